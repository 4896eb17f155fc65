"""BIC (Xu, Harfoush and Rhee 2004): a binary search for the window at which loss begins.

Below the last such window it closes a share of the gap in each round trip. Above it, it probes
in steps that grow with the distance. Windows here are in segments.
"""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

EVERY_ACK = True
ONE_CUT_PER_WINDOW = True
IGNORES = {"grows_on_exit": "it grows on every ACK outside a recovery"}
FIRST_GROWTH = 0.05  # Before any loss, it grows by at least this share in each round trip.


class Bic(State):
    kept_share: float = param(0.8, 0.01, 0.99, "The share of the window that congestion leaves")
    max_step_segs: float = param(16, 1, 1e6, "S_max: the most added in a round trip; paper: 32")
    min_step_segs: float = param(0.2, 1e-3, 1, "S_min: the least; paper: 0.01")
    search_divisor: float = param(4, 2, 100, "A step is the gap over this; paper: 2")
    reno_below_segs: float = param(14, 0, 1e6, "Up to this window, it is Reno")
    scales_by_acks: bool = param(True, doc="Grow faster by the segments for each ACK; paper: false")
    sixteenths_per_ack: int  # A mean of the segments that an ACK covers
    has_gap: bool
    counted_segs: float
    w_max: float = logged()


def on_start(flow: Flow, cc: Bic, ack: Ack) -> None:
    cc.sixteenths_per_ack = 2 * 16


def on_ack(flow: Flow, cc: Bic, ack: Ack) -> None:
    if not (cc.has_gap or flow.in_recovery):  # The ACK that fills a gap says nothing of the rest.
        # Linux rounds the mean down, so ACKs of one segment each leave it just below two.
        cc.sixteenths_per_ack += ack.acked_bytes // flow.mss_bytes - cc.sixteenths_per_ack // 16
    cc.has_gap = flow.in_recovery or flow.in_flight_bytes < flow.flight_bytes
    if flow.in_recovery or ack.acked_bytes == 0 or not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
        return
    needed_segs = _segs_for_a_step(cc, int(flow.cwnd / flow.mss_bytes))
    if cc.counted_segs >= needed_segs:  # What was counted towards a longer step earns just one.
        flow.cwnd, cc.counted_segs = flow.cwnd + flow.mss_bytes, 0.0
    cc.counted_segs += ack.delivered_bytes / flow.mss_bytes
    flow.cwnd += cc.counted_segs // needed_segs * flow.mss_bytes
    cc.counted_segs %= needed_segs


def _segs_for_a_step(cc: Bic, segs: int) -> int:
    """Returns how many must be ACKed to add a segment. Linux rounds that down, and so gains."""
    if segs <= cc.reno_below_segs:
        return max(segs, 1)
    needed_segs = int(segs / _step_segs(cc, segs) + 1e-9)
    if cc.scales_by_acks:
        needed_segs = needed_segs * 16 // max(cc.sixteenths_per_ack, 1)
    return max(needed_segs, 1)


def _step_segs(cc: Bic, segs: int) -> float:
    gap = cc.w_max - segs
    if gap > 0:
        step = float(int(gap / cc.search_divisor))
        step = step if step > 1 else cc.min_step_segs
    else:
        step = -gap / (cc.search_divisor - 1) if -gap >= cc.search_divisor else cc.min_step_segs
    step = min(step, cc.max_step_segs)
    return step if cc.w_max > 0 else max(step, FIRST_GROWTH * segs)


def on_congestion(flow: Flow, cc: Bic, ack: Ack) -> None:
    segs = flow.cwnd / flow.mss_bytes
    # Fast convergence: a flow whose maximum is falling aims lower, to make room for others.
    cc.w_max = int(segs * (1 + cc.kept_share) / 2 if segs < cc.w_max else segs)
    if ack.cause == TIMEOUT:
        cc.w_max, cc.sixteenths_per_ack = 0.0, 2 * 16
    cc.counted_segs = 0.0
    kept = cc.kept_share if segs > cc.reno_below_segs else 0.5
    flow.ssthresh = max(kept * segs, 2.0) * flow.mss_bytes
