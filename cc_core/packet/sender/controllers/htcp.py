"""H-TCP (Leith and Shorten 2004): grow faster the longer ago the last congestion was.

The cut is just deep enough to empty the queue, unless the throughput has changed much.
"""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
IGNORES = {"grows_on_exit": "it grows on every ACK outside a recovery"}
MIN_BACKOFF, MAX_BACKOFF, STEADY_CHANGE = 0.5, 0.8, 0.2
MIN_SCALE, MAX_SCALE = 0.1, 2.0
# As on Linux: shorter paths always halve, and a sample this far above the greatest is an outlier.
SHORT_RTT_S, OUTLIER_S = 0.01, 0.02
MAX_RTT_FADE = 0.05  # At each congestion, so that a change of path is forgotten


class Htcp(State):
    low_speed_s: float = param(1, 0, 1e6, "Delta_L: it is Reno for this long after congestion")
    reference_rtt_ms: float = param(100, 0, 1e6, "Scale growth by the RTT over this; 0: do not")
    increase_segs: float = logged()  # alpha
    backoff: float = logged()  # beta
    congested_s: float
    max_rtt_s: float
    undo_congested_s: float
    undo_max_rtt_s: float
    round_end_seq: int
    round_start_s: float
    round_start_bytes: int
    rate: float  # The highest smoothed throughput since the last congestion
    smoothed_rate: float
    prior_rate: float
    was_steady: bool
    counted_bytes: int


def on_start(flow: Flow, cc: Htcp, ack: Ack) -> None:
    cc.backoff, cc.congested_s, cc.round_start_s = MIN_BACKOFF, ack.now_s, ack.now_s


def on_ack(flow: Flow, cc: Htcp, ack: Ack) -> None:
    if flow.in_recovery:
        cc.round_end_seq, cc.round_start_s = flow.snd_max, ack.now_s
        cc.round_start_bytes = flow.delivered_bytes
        return
    if ack.rtt_s > 0:
        cc.max_rtt_s = max(cc.max_rtt_s, flow.min_rtt_s)
    if cc.max_rtt_s < ack.rtt_s <= cc.max_rtt_s + OUTLIER_S:
        cc.max_rtt_s = ack.rtt_s
    _measure_rate(flow, cc, ack)
    if ack.acked_bytes == 0 or not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
        return
    # As on Linux, it grows by whole segments, and the ACK that adds one is not counted.
    cc.increase_segs = _increase_segs(flow, cc, ack.now_s - cc.congested_s)
    if cc.counted_bytes * cc.increase_segs >= flow.cwnd:
        flow.cwnd, cc.counted_bytes = flow.cwnd + flow.mss_bytes, 0
    else:
        cc.counted_bytes += ack.delivered_bytes


def _measure_rate(flow: Flow, cc: Htcp, ack: Ack) -> None:
    if flow.snd_una > cc.round_end_seq and ack.now_s > cc.round_start_s:
        rate = (flow.delivered_bytes - cc.round_start_bytes) / (ack.now_s - cc.round_start_s)
        cc.smoothed_rate += (rate - cc.smoothed_rate) / (4 if cc.rate > 0 else 1)
        cc.rate = max(cc.rate, cc.smoothed_rate)
        cc.round_end_seq, cc.round_start_s = flow.snd_max, ack.now_s
        cc.round_start_bytes = flow.delivered_bytes


def _increase_segs(flow: Flow, cc: Htcp, elapsed_s: float) -> float:
    fast_s = max(elapsed_s - cc.low_speed_s, 0.0)
    increase = 1 + 10 * fast_s + (fast_s / 2) ** 2
    if cc.reference_rtt_ms > 0:
        increase *= min(max(1000 * flow.min_rtt_s / cc.reference_rtt_ms, MIN_SCALE), MAX_SCALE)
    return 2 * (1 - cc.backoff) * max(int(increase), 1)  # Linux grows in whole multiples.


def on_congestion(flow: Flow, cc: Htcp, ack: Ack) -> None:
    is_steady = abs(cc.rate - cc.prior_rate) <= STEADY_CHANGE * cc.prior_rate
    cc.undo_congested_s, cc.undo_max_rtt_s = cc.congested_s, cc.max_rtt_s
    cc.backoff = MIN_BACKOFF
    may_adapt = is_steady and cc.was_steady and flow.min_rtt_s > SHORT_RTT_S
    if may_adapt and cc.max_rtt_s > 0 and ack.cause != TIMEOUT:
        cc.backoff = min(max(flow.min_rtt_s / cc.max_rtt_s, MIN_BACKOFF), MAX_BACKOFF)
    cc.congested_s, cc.prior_rate, cc.rate, cc.was_steady = ack.now_s, cc.rate, 0.0, is_steady
    if cc.max_rtt_s > flow.min_rtt_s:
        cc.max_rtt_s -= MAX_RTT_FADE * (cc.max_rtt_s - flow.min_rtt_s)
    flow.ssthresh = max(cc.backoff * flow.cwnd, 2.0 * flow.mss_bytes)


def on_recovered(flow: Flow, cc: Htcp, ack: Ack) -> None:
    cc.congested_s, cc.counted_bytes = ack.now_s, 0


def on_undo(flow: Flow, cc: Htcp, ack: Ack) -> None:
    cc.congested_s, cc.max_rtt_s = cc.undo_congested_s, cc.undo_max_rtt_s
