"""Follows one direction of a captured TCP connection, as its sender would."""

import bisect
import math
from collections import deque

from analysis.measurements.model import Flow, Intervals

SPACE, USUAL_MSS_BYTES = 1 << 32, 1448


class Sender:
    def __init__(self, first_seq: int, step_s: float) -> None:
        self.first_seq, self.intervals = first_seq, Intervals(step_s)
        self.syn_s = self.syn_rtt_s = math.nan  # From the capture to the peer, and back
        self.mss_bytes = 0  # From the handshake
        self.sent = self.acked = self.highest = first_seq  # The last counts SACKs too.
        self.is_acked = False
        self.new_bytes: dict[int, float] = {}  # By interval, for a capture without ACKs
        self.segments = self.retransmits = 0
        self.in_flight: deque[tuple[int, float]] = deque()  # Each segment's start, and its time
        self.sacked: list[int] = []  # The edges of the ranges
        self.resent_end = self.recover = first_seq
        self.srtt_s = self.rtts_s = self.most_rtt_s = 0.0
        self.least_rtt_s, self.rtt_count = math.inf, 0

    def unwrapped(self, seq: int) -> int:
        return self.sent + (seq - self.sent + SPACE // 2) % SPACE - SPACE // 2

    def on_data(self, now_s: float, index: int, seq: int, size_bytes: int) -> None:
        start, mss_bytes = self.unwrapped(seq), self.mss_bytes or USUAL_MSS_BYTES
        end = start + size_bytes
        self.segments += -(-size_bytes // mss_bytes)
        if start < self.sent:
            self.retransmits += -(-(min(end, self.sent) - start) // mss_bytes)
            self.resent_end, self.recover = max(self.resent_end, min(end, self.sent)), self.sent
        if end > self.sent:
            self.new_bytes[index] = self.new_bytes.get(index, 0) + end - self.sent
            if self.is_acked or len(self.in_flight) < 100_000:
                self.in_flight.append((max(start, self.sent), now_s))
            self.sent = end

    def on_ack(self, now_s: float, index: int, number: int, edges: tuple[int, ...]) -> None:
        """Counts data as delivered when it is first ACKed or SACKed."""
        self.is_acked, delivered = True, 0
        highest = acked = min(self.unwrapped(number), self.sent)
        if acked > self.acked:
            delivered = self._cover(self.acked, acked) if self.sacked else acked - self.acked
            self.acked = acked
            del self.sacked[: bisect.bisect_right(self.sacked, acked) & -2]
        for left, right in zip(edges[::2], edges[1::2], strict=False):
            start, end = (
                max(self.unwrapped(left), self.acked),
                min(self.unwrapped(right), self.sent),
            )
            if start < end:
                delivered, highest = delivered + self._cover(start, end), max(highest, end)
        if delivered:
            self.intervals.bytes[index] = self.intervals.bytes.get(index, 0) + delivered
        if highest > self.highest:
            self._time(now_s, index, highest, bool(edges))

    def _cover(self, start: int, end: int) -> int:
        """Adds a range to those that are delivered, and returns how much of it is new."""
        first, last = bisect.bisect_left(self.sacked, start), bisect.bisect_right(self.sacked, end)
        within = [start] * (first % 2) + self.sacked[first:last] + [end] * (last % 2)
        self.sacked[first:last] = [start] * (1 - first % 2) + [end] * (1 - last % 2)
        return end - start - (sum(within[1::2]) - sum(within[::2]))

    def _time(self, now_s: float, index: int, highest: int, has_sack: bool) -> None:
        """Karn's rule: what may have been resent, or have waited behind a hole, is not timed."""
        sent_s, new_bytes, self.highest = None, highest - self.highest, highest
        while len(self.in_flight) > 1 and self.in_flight[1][0] < highest:
            self.in_flight.popleft()
        if self.in_flight and highest > (self.resent_end if has_sack else self.recover):
            sent_s = self.in_flight[0][1]
        if sent_s is None:
            return
        rtt_s = now_s - sent_s
        self.srtt_s = self.srtt_s + (rtt_s - self.srtt_s) / 8 if self.rtt_count else rtt_s
        self.intervals.rtts_ms[index] = 1000 * self.srtt_s
        self.rtts_s, self.rtt_count = self.rtts_s + rtt_s, self.rtt_count + 1
        self.least_rtt_s = min(self.least_rtt_s, rtt_s)
        if has_sack or new_bytes > (self.mss_bytes or USUAL_MSS_BYTES):  # Or it may be delayed.
            self.most_rtt_s = max(self.most_rtt_s, rtt_s)

    def is_captured_at_the_receiver(self, peer: "Sender | None") -> bool:
        return peer is not None and peer.syn_rtt_s > 2 * self.syn_rtt_s + 1e-4

    def flow(self, peer: "Sender | None", end_s: float) -> Flow:
        intervals = self.intervals
        intervals.bytes = intervals.bytes if self.is_acked else self.new_bytes
        flow = Flow(retransmits=self.retransmits, segments_sent=self.segments)
        flow.mss_bytes = self.mss_bytes or None
        behind_ms = 1000 * peer.syn_rtt_s if peer else math.nan  # Between sender and capture
        # The handshake of a simulation's own capture is made up, and takes no time.
        if self.syn_rtt_s > 0 and math.isfinite(behind_ms):
            flow.rtt_min_ms = 1000 * min(self.syn_rtt_s, self.least_rtt_s) + behind_ms
        elif self.syn_rtt_s == 0 and math.isfinite(self.least_rtt_s):
            flow.data_rtt_min_ms = 1000 * self.least_rtt_s
        behind_ms = 0 if math.isnan(behind_ms) else behind_ms
        if self.is_captured_at_the_receiver(peer):
            intervals.rtts_ms = {}
        elif self.rtt_count:
            intervals.rtts_ms = {n: ms + behind_ms for n, ms in intervals.rtts_ms.items()}
            flow.rtt_mean_ms = 1000 * self.rtts_s / self.rtt_count + behind_ms
            flow.rtt_max_ms = 1000 * self.most_rtt_s + behind_ms if self.most_rtt_s else None
        flow.samples = intervals.samples(end_s)
        return flow
