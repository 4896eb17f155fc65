"""The output of `ss -tin`, polled again and again."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from analysis.measurements.model import (
    MBPS_PER_BYTE_PER_S,
    Flow,
    Measurement,
    Options,
    Sample,
    busiest_way_forward,
    variant_of,
)
from analysis.reading import clock_times

SOCKET = re.compile(r"\b\d+\s+\d+\s+(\S+:\w+)\s+(\S+:\w+)")
FIELD = re.compile(r"\b(\w+):(\d[\d.]*)(?:/(\d+))?")
CONTROLLER = re.compile(r"(\w+) (?:wscale|rto):")
STAMP = re.compile(r"\W*(?:time\w*\W*)?(\d+(?:\.\d+)?)\W*", re.IGNORECASE)
LEADING_STAMP = re.compile(r"\[?(\d{9,}(?:\.\d+)?)\]?\s")
NO_TIMES = "it has no time stamps; set trace_step_s to the time between its polls"


@dataclass
class Reading:
    poll: int
    fields: dict[str, float]
    controller: str | None


def is_its(head: str) -> bool:
    return bool(re.search(r"\brtt:[\d.]+/.*\bcwnd:\d", head))


def read(text: str, options: Options) -> Iterator[Measurement]:
    sockets, stamps = _polls(text)
    if stamps and not options.step_s:
        is_plain = all(each.replace(".", "", 1).isdecimal() for each in stamps)
        times_s = list(map(float, stamps)) if is_plain else clock_times.seconds(stamps)
    elif options.step_s:
        polls = 1 + max((own[-1].poll for own in sockets.values()), default=0)
        times_s = [options.step_s * poll for poll in range(polls)]
    else:
        raise ValueError(NO_TIMES)
    first = min((own[0].poll for own in sockets.values()), default=0)
    times_s = [round(time_s - times_s[first], 6) for time_s in times_s]
    flows, sources = [], list[object]()
    for (local, peer), readings in sockets.items():
        # A connection within one host is listed from both ends.
        for counter in ("bytes_acked", *["bytes_received"] * ((peer, local) not in sockets)):
            if counter in readings[-1].fields:
                flows.append(_flow(readings, counter, times_s))
                sources.append(counter)
    busiest_way_forward(flows, sources)
    yield Measurement("a log of ss", flows)


def _polls(text: str) -> tuple[dict[tuple[str, str], list[Reading]], list[str]]:
    """Without stamps, a poll begins at a header, or where a socket comes again."""
    sockets, stamps, poll, name = dict[tuple[str, str], list[Reading]](), list[str](), -1, None
    for line in map(str.strip, text.splitlines()):
        if stamp := _stamp(line):
            if not (stamps and LEADING_STAMP.match(line) and stamps[-1] == stamp):
                stamps.append(stamp)
            poll = len(stamps) - 1
        elif "Recv-Q" in line and not stamps:
            poll += 1
        if found := SOCKET.search(line):
            name = found[1], found[2]
        if name and "cwnd:" in line:
            own = sockets.setdefault(name, [])
            if not stamps and (poll < 0 or (own and own[-1].poll == poll)):
                poll += 1
            # Of retrans:1/20, the second is the total.
            pairs = (
                (key, total if key == "retrans" else value)
                for key, value, total in FIELD.findall(line.partition(name[1])[2] or line)
            )
            controller = CONTROLLER.search(line)
            fields = {
                key: float(value) for key, value in pairs if re.fullmatch(r"\d+\.?\d*", value)
            }
            own.append(Reading(poll, fields, controller[1] if controller else None))
    return sockets, stamps


def _stamp(line: str) -> str | None:
    if found := STAMP.fullmatch(line) or LEADING_STAMP.match(line):
        return found[1]
    line = re.sub(r" [A-Z]{3,5}( \d{4})$", r"\1", line)  # The zone that `date` names
    return line if len(line) < 60 and clock_times.is_clock(line) else None


def _flow(readings: list[Reading], counter: str, times_s: list[float]) -> Flow:
    # Of polls with one stamp, as from a clock of whole seconds, the first is nearest to it.
    readings = list({times_s[each.poll]: each for each in reversed(readings)}.values())[::-1]
    flow, is_sender = Flow(), counter == "bytes_acked"
    for before, now in itertools.pairwise(readings):
        seconds = times_s[now.poll] - times_s[before.poll]
        size_bytes = now.fields.get(counter, 0) - before.fields.get(counter, 0)
        if seconds > 0 and size_bytes >= 0:
            state = (now.fields.get(name) if is_sender else None for name in ("rtt", "cwnd"))
            mbps = size_bytes * MBPS_PER_BYTE_PER_S / seconds
            flow.samples.append(Sample(times_s[now.poll], seconds, mbps, *state))
    first, last = readings[0].fields, readings[-1].fields
    if is_sender:
        flow.variant, flow.rtt_min_ms = variant_of(readings[-1].controller), last.get("minrtt")
        flow.mss_bytes = int(last.get("mss", 0)) or None
        flow.retransmits = int(last.get("retrans", 0) - first.get("retrans", 0))
        flow.segments_sent = (
            int(last.get("data_segs_out", 0) - first.get("data_segs_out", 0)) or None
        )
    return flow
