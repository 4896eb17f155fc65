"""The TCP flows of a capture: their goodput, RTT and retransmissions."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

from analysis.measurements import captures
from analysis.measurements.model import BULK, REVERSE, Measurement, Options
from analysis.measurements.tcp_sender import Sender

SYN, RST, ACK = 2, 4, 16
END, NOTHING, MSS, SACK, TIMESTAMPS, TIMESTAMPS_BYTES = 0, 1, 2, 5, 8, 12
ONLY_TIMESTAMPS = bytes([NOTHING, NOTHING, TIMESTAMPS, 10])
FRAMES_PER_REPORT = 1 << 16
HEADER = struct.Struct(">2s2sIIBB")
AT_THE_RECEIVER = "it was captured near the receiver, and so shows no RTT but the handshake's"


class Connections:
    def __init__(self, step_s: float) -> None:
        self._step_s, self._origin_s, self._end_s = step_s, math.inf, 0.0
        self._open: dict[tuple[bytes, ...], Sender] = {}
        self._all: list[tuple[tuple[bytes, ...], Sender]] = []
        self._peers: dict[Sender, Sender] = {}

    def add(self, time_s: float, data: bytes, found: tuple[bytes, bytes, int, int]) -> None:
        source, destination, at, size_bytes = found
        port, peer_port, seq, number, offset, flags = HEADER.unpack_from(data, at)
        key, header_bytes = (source, destination, port, peer_port), 4 * (offset >> 4)
        own, options = self._open.get(key), data[at + 20 : at + header_bytes]
        if own is None or (flags & SYN and own.first_seq != seq + 1):
            if flags & SYN and not flags & ACK:  # The ports are used again.
                self._open.pop((destination, source, peer_port, port), None)
            own = self._open[key] = Sender(seq + bool(flags & SYN), self._step_s)
            self._all.append((key, own))
            if other := self._open.get((destination, source, peer_port, port)):
                self._peers[own], self._peers[other] = other, own
        peer, size_bytes = self._peers.get(own), size_bytes - header_bytes
        if flags & SYN:
            own.syn_s = time_s
            _agree_on_mss(own, peer, _options(options))
        if size_bytes > 0 and self._origin_s == math.inf:  # As in a simulation, data starts at 0.
            self._origin_s = time_s
        index = int(max(time_s - self._origin_s, 0) / self._step_s)
        if size_bytes > 0 and not flags & (SYN | RST):
            own.on_data(time_s, index, seq, size_bytes)
            self._end_s = max(self._end_s, time_s - self._origin_s)
        if peer and flags & ACK:
            if not peer.is_acked:
                peer.syn_rtt_s = time_s - peer.syn_s
            if peer.acked < peer.sent:
                self._end_s = max(self._end_s, time_s - self._origin_s)
            peer.on_ack(time_s, index, number, _sack_edges(options))

    def measurement(self) -> Measurement:
        """A reverse flow goes from a host that mostly receives to one that mostly sends."""
        found, balance = Measurement("a capture", []), dict[bytes, int]()
        senders = [(key, own) for key, own in self._all if own.segments]
        for (source, destination, *_), own in senders:
            balance[source] = balance.get(source, 0) + own.sent - own.first_seq
            balance[destination] = balance.get(destination, 0) - own.sent + own.first_seq
        for (source, destination, *_), own in senders:
            flow = own.flow(self._peers.get(own), self._end_s)
            flow.group = REVERSE if balance[source] < 0 < balance[destination] else BULK
            found.flows.append(flow)
        if senders:
            largest = max((own for _, own in senders), key=lambda own: own.segments)
            found.warnings += [AT_THE_RECEIVER] * largest.is_captured_at_the_receiver(
                self._peers.get(largest)
            )
        return found


def read(
    file: BinaryIO, options: Options, share_read: Callable[[], float]
) -> Iterator[Measurement]:
    connections, count, warnings = Connections(options.series_s), 0, []
    try:
        for count, (time_s, link_type, data, whole_size) in enumerate(captures.frames(file), 1):
            if found := captures.segment(link_type, data, whole_size):
                connections.add(time_s, data, found)
            if count % FRAMES_PER_REPORT == 0:
                options.on_progress(share_read())
    except (captures.DamageError, struct.error, IndexError, EOFError, zlib.error):
        warnings.append(f"it is damaged or cut short after packet {count:,}, and read to there")
    measurement = connections.measurement()
    measurement.warnings += warnings
    yield measurement


def _options(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at + 1 < len(data) and data[at] != END:
        size = 1 if data[at] == NOTHING else max(data[at + 1], 2)
        found[data[at]] = data[at + 2 : at + size]
        at += size
    return found


def _sack_edges(options: bytes) -> tuple[int, ...]:
    if not options or (len(options) == TIMESTAMPS_BYTES and options[:4] == ONLY_TIMESTAMPS):
        return ()
    blocks = _options(options).get(SACK, b"")
    return struct.unpack_from(f">{len(blocks) // 8 * 2}I", blocks)


def _agree_on_mss(own: Sender, peer: Sender | None, options: dict[int, bytes]) -> None:
    if len(options.get(MSS, b"")) == 2:
        offered = int.from_bytes(options[MSS]) - TIMESTAMPS_BYTES * (TIMESTAMPS in options)
        own.mss_bytes = max(offered, 1)
        if peer and peer.mss_bytes:
            own.mss_bytes = peer.mss_bytes = min(own.mss_bytes, peer.mss_bytes)
