"""BIC (Xu, Harfoush and Rhee 2004): a binary search for the window at which loss begins.

Below the last such window it closes a share of the gap in each round trip. Above it, it probes
in steps that grow with the distance. Windows here are in segments.
"""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
FIRST_GROWTH = 0.05  # Before any loss, it grows by at least this share in each round trip.


class Bic(State):
    kept_share: float = param(0.8, 0.01, 0.99, "The share of the window that congestion leaves")
    max_step_segs: float = param(16, 1, 1e6, "S_max: the most added in a round trip; paper: 32")
    min_step_segs: float = param(0.2, 1e-3, 1, "S_min: the least; paper: 0.01")
    search_divisor: float = param(4, 2, 100, "A step is the gap over this; paper: 2")
    reno_below_segs: float = param(14, 0, 1e6, "Up to this window, it is Reno")
    scales_by_acks: bool = param(True, doc="Grow faster by the segments for each ACK; paper: false")
    segs_per_ack: float
    w_max: float = logged()


def on_ack(flow: Flow, cc: Bic, ack: Ack) -> None:
    acked_segs = min(ack.acked_bytes / flow.mss_bytes, 2.0)  # More means that a hole was filled.
    cc.segs_per_ack += (acked_segs - cc.segs_per_ack) / 16
    if not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:
        segs = flow.cwnd / flow.mss_bytes
        flow.cwnd += _step_segs(cc, int(segs)) * ack.delivered_bytes / segs


def _step_segs(cc: Bic, segs: int) -> float:
    if segs <= cc.reno_below_segs:
        return 1.0
    gap = cc.w_max - segs
    if gap > 0:
        step = float(int(gap / cc.search_divisor))
        step = step if step > 1 else cc.min_step_segs
    else:
        step = -gap / (cc.search_divisor - 1) if -gap >= cc.search_divisor else cc.min_step_segs
    step = min(step, cc.max_step_segs)
    step = step if cc.w_max > 0 else max(step, FIRST_GROWTH * segs)
    return step * cc.segs_per_ack if cc.scales_by_acks else step


def on_congestion(flow: Flow, cc: Bic, ack: Ack) -> None:
    segs = flow.cwnd / flow.mss_bytes
    # Fast convergence: a flow whose maximum is falling aims lower, to make room for others.
    cc.w_max = int(segs * (1 + cc.kept_share) / 2 if segs < cc.w_max else segs)
    if ack.cause == TIMEOUT:
        cc.w_max = 0.0
    kept = cc.kept_share if segs > cc.reno_below_segs else 0.5
    flow.ssthresh = max(kept * segs, 2.0) * flow.mss_bytes
