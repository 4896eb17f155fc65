"""Where the packet engine and Linux part: python -m benchmarks.parting [FILE] KEY=VALUE ...

It runs a scenario on Linux, and follows its first flow in three ways. The packet engine runs the
whole scenario. Its sender alone is given Linux's ACKs, and its receiver alone is given Linux's
segments. The last two share no chance with the network, so they work under random loss too, and
say which end is at fault. Packets agree if they are the same, and leave within --within-us.
"""

import argparse
import struct
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.ends import Block, End, blocks_of
from cc_core.linux import experiment, measure
from cc_core.linux.job import ENDS
from cc_core.linux.network import FIRST_PORT
from cc_core.packet.network.state import Packet
from cc_core.results.flags import CE, CWR, DSACK, ECE, ECT, IS_ACK, PUSH
from cc_core.results.trace_rows import STATE
from cc_core.scenario import Scenario
from cc_core.units import ENDLESS, MILLISECOND, SECOND
from sweeps.cli.arguments import file_and_overrides
from sweeps.config.expansion import sweep_spec
from sweeps.execution.single_run import run_once

MICROSECOND = MILLISECOND // 1000
TCP_SYN_OR_RESET, TCP_PUSH, TCP_ECE, TCP_CWR, SACK_OPTION = 0x06, 0x08, 0x40, 0x80, 5
ECN_FIELD = (0, ECT, ECT, ECT | CE)
BBR_PHASES = 7  # It draws the first phase of its cycle, so the replay tries several seeds.


class Seen(NamedTuple):
    """A segment or an ACK. Its time is counted from the flow's first segment."""

    time_ps: int
    flags: int
    number: int  # In an ACK, the next that is expected
    size_bytes: int = 0  # In an ACK, all that has arrived in order
    blocks: tuple[Block, ...] = ()
    duplicate: int | None = None
    state: str = ""  # Of the end that sent or took it

    @property
    def text(self) -> str:
        if not self.flags & IS_ACK:
            return f"segment {self.number}"
        words = [f"ACK {self.number}", *(f"{first}-{end}" for first, end in self.blocks)]
        if self.duplicate is not None:
            words.append(f"DSACK {self.duplicate}")
        return " ".join(words)


class Linux(NamedTuple):
    at_sender: list[Seen]
    at_receiver: list[Seen]
    states: np.ndarray  # Trace rows, timed as the packets are


def run_linux(scenario: Scenario, seed: int) -> Linux:
    with tempfile.TemporaryDirectory() as folder:
        captures = {end: Path(folder, end) for end in ENDS}
        job, readings = experiment.run(scenario._replace(trace=True), seed, captures)
        group = scenario.groups[0]
        sent, came = (list(_captured(path, group.mss_bytes)) for path in captures.values())
    first_ps = next(each.time_ps for each in sent if not each.flags & IS_ACK)
    sent, came = ([x._replace(time_ps=x.time_ps - first_ps) for x in end] for end in (sent, came))
    states = measure.trace(job, readings)
    states = states[(states["event"] == STATE) & (states["flow"] == 0)]
    states["time_ps"] += round(readings.origin_s * SECOND) - first_ps
    return Linux(sent, came, states)


def _captured(path: Path, mss: int) -> Iterator[Seen]:
    data, at, first_seq = path.read_bytes(), 24, None
    while at < len(data):
        seconds, nanoseconds, kept_bytes, whole_bytes = struct.unpack_from("IIII", data, at)
        frame, at = data[at + 16 : at + 16 + kept_bytes], at + 16 + kept_bytes
        source, target, seq, ack, offset, bits = struct.unpack_from("!HHIIBB", frame, 34)
        time_ps, header_end = seconds * SECOND + 1000 * nanoseconds, 34 + (offset >> 2)
        if target == FIRST_PORT and first_seq is None:
            first_seq = seq + 1
        if bits & TCP_SYN_OR_RESET or first_seq is None:
            continue
        if target == FIRST_PORT and whole_bytes > header_end:
            flags = ECN_FIELD[frame[15] & 3] | (CWR if bits & TCP_CWR else 0)
            flags |= PUSH if bits & TCP_PUSH else 0
            yield Seen(time_ps, flags, (seq - first_seq) % 2**32 // mss, whole_bytes - header_end)
        elif source == FIRST_PORT:
            seqs = (ack, *_sack_edges(frame[54:header_end]))
            acked = (ack - first_seq) % 2**32
            number, *edges = (-(-((each - first_seq) % 2**32) // mss) for each in seqs)
            blocks, duplicate = list(zip(edges[::2], edges[1::2], strict=True)), None
            if blocks and _is_a_dsack(number, blocks):
                duplicate = blocks.pop(0)[0]
            flags = IS_ACK | (ECE if bits & TCP_ECE else 0)
            yield Seen(time_ps, flags, number, acked, tuple(blocks[:3]), duplicate)


def _sack_edges(options: bytes) -> tuple[int, ...]:
    options = options.lstrip(b"\x01")
    if not options or options[0] != SACK_OPTION:
        return ()
    return struct.unpack_from(f"!{options[1] // 4}I", options, 2)


def _is_a_dsack(number: int, blocks: list[Block]) -> bool:
    """RFC 2883, section 5: the first block lies below the ACK, or within the second."""
    (first, end), others = blocks[0], blocks[1:2]
    return end <= number or any(low <= first and end <= high for low, high in others)


def whole_run(scenario: Scenario, seed: int) -> list[Seen]:
    pieces: list[pl.DataFrame] = []
    run_once(scenario._replace(trace=True), seed, pieces.append)
    rows = pl.concat(pieces).filter(pl.col("event").is_in(["send", "ack"]), flow=0)
    rows = rows.sort("time_s", maintain_order=True)
    mss, seen = scenario.groups[0].mss_bytes, []
    for row in rows.with_columns(pl.col("time_s") - pl.first("time_s")).iter_rows(named=True):
        edges = [-(-edge // mss) for edge in row["sack"] or ()]
        blocks = tuple(zip(edges[::2], edges[1::2], strict=True))
        state = _state([row["cwnd_segs"], row["ssthresh_segs"], row["in_flight_segs"]])
        time_ps, flags = round(row["time_s"] * SECOND), IS_ACK if row["is_ack"] else 0
        seen.append(Seen(time_ps, flags, row["segment"], 0, blocks, None, state))
    return seen


def replay_sender(scenario: Scenario, seed: int, linux: list[Seen]) -> list[Seen]:
    """Stops at the first ACK of a segment that our sender has not sent."""
    end, seen = End(scenario, seed), list[Seen]()
    flow, start_ps = end.flow, end.flow.data.start_ps

    def note(packets: list[Packet], *acks: Seen) -> None:
        windows = [x / flow.mss_bytes for x in (flow.cwnd, flow.ssthresh, flow.in_flight_bytes)]
        state = _state(windows, flow.clock.srtt_ps)
        sent = [_seen(packet, start_ps) for packet in packets]
        seen.extend(each._replace(state=state) for each in (*acks, *sent))

    for ack in (each for each in linux if each.flags & IS_ACK):
        note(end.run_sender(start_ps + ack.time_ps))
        if max([ack.number, *(block[1] for block in ack.blocks)]) > flow.board.segments.tail:
            break
        note(end.take_ack(ack.size_bytes, ack.number, ack.blocks, ack.duplicate, ack.flags), ack)
    return seen


def replay_receiver(scenario: Scenario, linux: list[Seen]) -> list[Seen]:
    end, seen = End(scenario), list[Seen]()
    for segment in (each for each in linux if not each.flags & IS_ACK):
        seen += [_seen(packet, 0) for packet in end.run_receiver(segment.time_ps)]
        flags = segment.flags if end.flow.group.marks_pushes else segment.flags & ~PUSH
        acks = end.take_segment(segment.number, segment.size_bytes, flags)
        receiver = end.flow.receiver
        state = f"quick ACKs {max(receiver.quick_acks, 0)}, window {receiver.tuning.offered_segs}"
        seen += [segment._replace(state=state), *(_seen(packet, 0) for packet in acks)]
    return seen


def _seen(packet: Packet, start_ps: int) -> Seen:
    duplicate = packet.sack.duplicate if packet.flags & DSACK else None
    return Seen(
        packet.stamp - start_ps, packet.flags, packet.number, 0, blocks_of(packet), duplicate
    )


def _state(windows_segs: Sequence[float | None], srtt_ps: int = 0) -> str:
    named = zip(("cwnd", "ssthresh", "in flight"), windows_segs, strict=True)
    words = [f"{name} {segs:.4g}" for name, segs in named if segs is not None and segs < 2**31]
    return ", ".join([*words, f"srtt {srtt_ps / MILLISECOND:.3f}"] if srtt_ps else words)


def differences(ours: list[Seen], linux: list[Seen], within_ps: int) -> list[int]:
    """Returns when each packet left that the other engine does not send at about that time."""
    mine, theirs = _by_copy(ours), _by_copy(linux)
    end_ps = min(ours[-1].time_ps, linux[-1].time_ps) - within_ps
    pairs = ((mine.get(key, ENDLESS), theirs.get(key, ENDLESS)) for key in mine | theirs)
    return sorted(min(a, b) for a, b in pairs if abs(a - b) > within_ps and min(a, b) < end_ps)


def _by_copy(packets: list[Seen]) -> dict[tuple[int, ...], int]:
    """Leaves out all of the SACK blocks but the highest end, since Linux forgets old blocks."""
    copies, times_ps = Counter[tuple[int, ...]](), dict[tuple[int, ...], int]()
    for packet in packets:
        highest = max([end for _, end in packet.blocks], default=0)
        name = packet.flags & IS_ACK, packet.number, highest
        copies[name] += 1
        times_ps[*name, copies[name]] = packet.time_ps
    return times_ps


def _around(packets: list[Seen], time_ps: int, lines: int) -> list[Seen]:
    index = next((n for n, each in enumerate(packets) if each.time_ps >= time_ps), len(packets))
    return packets[max(index - lines, 0) : index + lines]


def _with_states(packets: list[Seen], states: np.ndarray) -> Iterator[Seen]:
    """Linux's state is sampled, so a packet gets the first sample that follows it, if any."""
    ends_ps = [each.time_ps for each in packets[1:]] + [packets[-1].time_ps + MILLISECOND]
    for packet, end_ps in zip(packets, ends_ps, strict=True):
        for row in states[(packet.time_ps <= states["time_ps"]) & (states["time_ps"] < end_ps)][:1]:
            segs = [row[key] / row["mss_bytes"] for key in ("cwnd", "ssthresh", "in_flight_bytes")]
            packet = packet._replace(state=_state(segs, row["rtt_ps"]))
        yield packet


def report(
    title: str, ours: list[Seen], linux: list[Seen], states: np.ndarray, options: argparse.Namespace
) -> None:
    times_ps = differences(ours, linux, options.within_us * MICROSECOND)
    end_ms = min(ours[-1].time_ps, linux[-1].time_ps) / MILLISECOND
    print(f"\n{title}: {len(times_ps)} of {len(ours)} packets differ in {end_ms:.0f} ms")
    for time_ps in [each for each in times_ps if each >= options.after_ms * MILLISECOND][:1]:
        print(f"The first is at {time_ps / MILLISECOND:.3f} ms.")
        theirs = _with_states(_around(linux, time_ps, options.lines), states)
        for name, packets in (("Linux", theirs), ("Ours", _around(ours, time_ps, options.lines))):
            print(f"  {name}")
            for each in packets:
                print(f"  {each.time_ps / MILLISECOND:12.3f}  {each.text:42} {each.state}".rstrip())


def main(args: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keys", nargs="+", metavar="KEY=VALUE")
    parser.add_argument("--within-us", type=float, default=100)
    parser.add_argument("--after-ms", type=float, default=0, help="skip earlier differences")
    parser.add_argument("--lines", type=int, default=6, help="packets to show on each side")
    options = parser.parse_args(args)
    _, content, typed = file_and_overrides(options.keys)
    specs = [sweep_spec.build(content | {"engine": e}, typed) for e in ("packet", "linux")]
    (ours, theirs), seed = (spec.grid.scenario(0) for spec in specs), specs[0].seeds[0]
    linux = run_linux(theirs, seed)
    report("The whole run", whole_run(ours, seed), linux.at_sender, linux.states, options)
    seeds = range(3 * BBR_PHASES if ours.groups[0].variant.controller.name == "bbr" else 1)
    replays = (replay_sender(ours, each, linux.at_sender) for each in seeds)
    within_ps = options.within_us * MICROSECOND
    replay = max(replays, key=lambda x: len(x) - len(differences(x, linux.at_sender, within_ps)))
    report("Our sender, given Linux's ACKs", replay, linux.at_sender, linux.states, options)
    replay = replay_receiver(ours, linux.at_receiver)
    title = "Our receiver, given Linux's segments"
    report(title, replay, linux.at_receiver, linux.states[:0], options)


if __name__ == "__main__":
    main()
