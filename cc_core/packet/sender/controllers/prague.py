"""Prague (RFC 9331, section 4, and draft-briscoe-iccrg-prague-congestion-control).

It is DCTCP with pacing, growth that goes on through a reduction, and less bias towards short
RTTs. Its pace, not cwnd, sets its rate, so its window can be any fraction of a segment. It does
not detect a Classic ECN queue.

Beyond what a plugin may use, it needs _window.py, counts of marked bytes, times in picoseconds, the
size of a burst, and ANSWERS_MARKS.
"""

from cc_core.jit.primitives import ceiling
from cc_core.packet.sender.controllers._window import is_repeated_timeout
from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param
from cc_core.units import BYTES_PER_S_PER_MBPS, MILLISECOND

BASE = "prague"
ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True
EVERY_ACK = True
ANSWERS_MARKS = True  # Its pace spreads a cut, so the sender's reduction is for losses alone.
IGNORES = {"pacing": "it sets its own pace"}
MIN_CWND_SEGS = 2.0


class Prague(State):
    gain: float = param(1 / 16, 1e-6, 1, "g, the weight of the latest window in alpha")
    least_rtt_ms: float = param(25, 0, 1e6, "On a shorter path, take the rate of this RTT")
    young_rounds: int = param(500, 0, 1e9, "The round trips for which a new flow uses its own RTT")
    burst_ms: float = param(0.25, 0, 1e3, "The most queue that one burst may cause")
    min_rate_mbps: float = param(0.1, 1e-3, 1e6, "The least rate that marks leave")
    window_bytes: float
    alpha: float = logged()
    has_seen_mark: bool
    rounds: int
    round_end_seq: int
    round_end_ps: int
    round_bytes: int
    round_marked_bytes: int
    no_cut_until_seq: int  # No further cut until both of these have passed
    no_cut_until_ps: int


def on_start(flow: Flow, cc: Prague, ack: Ack) -> None:
    cc.alpha, cc.no_cut_until_seq, cc.window_bytes = 1.0, -1, flow.cwnd
    _set_pace(flow, cc)


def on_ack(flow: Flow, cc: Prague, ack: Ack) -> None:
    counts = flow.group.counts_marks
    marked_bytes = ack.marked_bytes if counts else ack.delivered_bytes * ack.ece
    _update_alpha(flow, cc, ack, marked_bytes)
    if not (flow.in_recovery or ack.ends_growth):
        if ack.ece and flow.snd_una > cc.no_cut_until_seq and ack.now_ps >= cc.no_cut_until_ps:
            least_bytes = min(
                cc.min_rate_mbps * BYTES_PER_S_PER_MBPS * flow.srtt_s,
                MIN_CWND_SEGS * flow.mss_bytes,
            )
            _cut(flow, cc, ack, max(cc.window_bytes * (1 - cc.alpha / 2), least_bytes, 1.0))
            flow.tally.recoveries += 1
        if 2 * ack.prior_in_flight_bytes >= cc.window_bytes:  # A paced window is seldom quite full.
            _grow(flow, cc, max(ack.delivered_bytes - marked_bytes, 0))
        segs = ceiling(cc.window_bytes / flow.mss_bytes)
        flow.cwnd = max(segs, MIN_CWND_SEGS) * flow.mss_bytes
    _set_pace(flow, cc)


def _least_round_ps(cc: Prague) -> int:
    return int(cc.least_rtt_ms * MILLISECOND) if cc.rounds >= cc.young_rounds else 0


def _update_alpha(flow: Flow, cc: Prague, ack: Ack, marked_bytes: int) -> None:
    """alpha stays at 1 until the first mark, so that the first cut is a halving."""
    cc.has_seen_mark |= marked_bytes > 0
    cc.round_bytes += ack.delivered_bytes
    cc.round_marked_bytes += marked_bytes
    if flow.snd_una > cc.round_end_seq and ack.now_ps >= cc.round_end_ps and cc.round_bytes > 0:
        if cc.has_seen_mark:
            cc.alpha += cc.gain * (min(cc.round_marked_bytes / cc.round_bytes, 1.0) - cc.alpha)
        cc.rounds, cc.round_bytes, cc.round_marked_bytes = cc.rounds + 1, 0, 0
        cc.round_end_seq, cc.round_end_ps = flow.snd_max, ack.now_ps + _least_round_ps(cc)


def _cut(flow: Flow, cc: Prague, ack: Ack, window_bytes: float) -> None:
    flow.ssthresh = cc.window_bytes = window_bytes
    cc.no_cut_until_seq, cc.no_cut_until_ps = flow.snd_max, ack.now_ps + _least_round_ps(cc)


def _grow(flow: Flow, cc: Prague, unmarked_bytes: int) -> None:
    if cc.window_bytes < flow.ssthresh:
        cc.window_bytes = min(cc.window_bytes + unmarked_bytes, flow.ssthresh)
        return
    # RTT / RR of a segment in each reference round trip RR
    scale = flow.clock.srtt_ps / max(flow.clock.srtt_ps, _least_round_ps(cc), 1)
    segs = max(cc.window_bytes / flow.mss_bytes, 1.0)
    cc.window_bytes += scale * scale * unmarked_bytes / segs


def _set_pace(flow: Flow, cc: Prague) -> None:
    if flow.clock.srtt_ps > 0:
        gain = 2 if cc.window_bytes < flow.ssthresh / 2 else 1
        flow.pacing_rate = gain * cc.window_bytes / flow.srtt_s
        burst_bytes = int(flow.pacing_rate * cc.burst_ms / 1000)
        flow.output.send_quantum_bytes = max(burst_bytes, flow.mss_bytes)


def on_congestion(flow: Flow, cc: Prague, ack: Ack) -> None:
    """A loss gets Reno's answer (RFC 9331, section 4.3, item 2)."""
    if not is_repeated_timeout(flow, ack):
        _cut(flow, cc, ack, max(cc.window_bytes / 2, MIN_CWND_SEGS * flow.mss_bytes))
    if ack.cause == TIMEOUT:
        cc.window_bytes = flow.mss_bytes


def on_undo(flow: Flow, cc: Prague, ack: Ack) -> None:
    cc.window_bytes = flow.cwnd


def on_restart(flow: Flow, cc: Prague, ack: Ack) -> None:
    cc.window_bytes = min(cc.window_bytes, flow.cwnd)
