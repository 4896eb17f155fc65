"""HighSpeed TCP (RFC 3649): the larger the window, the faster it grows and the less it is cut."""

import math

from cc_core.plugin import Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True


class HighSpeed(State):
    low_window_segs: float = param(38, 2, 1e4, "Low_Window: up to this, it is Reno")
    high_window_segs: float = param(83_000, 2e4, 1e9, "High_Window")
    high_decrease: float = param(0.1, 0.01, 0.5, "High_Decrease: the cut at High_Window")
    whole_increase: bool = param(True, doc="Round w up to a row of table 12, as Linux does")
    increase_segs: float = logged()  # a(w)


def _decrease(cc: HighSpeed, segs: float) -> float:
    """b(w) is linear in the logarithm of the window."""
    span = math.log(cc.high_window_segs / cc.low_window_segs)
    position = math.log(max(segs / cc.low_window_segs, 1.0)) / span
    return 0.5 + (cc.high_decrease - 0.5) * min(position, 1.0)


def _increase_segs(cc: HighSpeed, segs: float) -> float:
    """Returns the a(w) that sustains window w at the response function's loss rate p(w)."""
    if segs <= cc.low_window_segs:
        return 1.0
    loss_rate, decrease = 0.078 / segs**1.2, _decrease(cc, segs)
    increase = max(segs * segs * loss_rate * 2 * decrease / (2 - decrease), 1.0)
    return float(math.ceil(increase)) if cc.whole_increase else increase


def on_ack(flow: Flow, cc: HighSpeed, ack: Ack) -> None:
    if not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:  # For each ACK, however much it covers
        segs = flow.cwnd / flow.mss_bytes
        cc.increase_segs = _increase_segs(cc, segs)
        flow.cwnd += cc.increase_segs / segs * flow.mss_bytes


def on_congestion(flow: Flow, cc: HighSpeed, ack: Ack) -> None:
    segs = flow.cwnd / flow.mss_bytes
    decrease = _decrease(cc, _next_row_segs(cc, segs) if cc.whole_increase else segs)
    flow.ssthresh = max(segs - int(segs * decrease), 2.0) * flow.mss_bytes


def _next_row_segs(cc: HighSpeed, segs: float) -> float:
    """Returns the largest window with the same whole a(w), which is a row of the RFC's table 12."""
    row_segs, increase = segs, _increase_segs(cc, segs)
    while _increase_segs(cc, row_segs * 1.01) <= increase and row_segs < cc.high_window_segs:
        row_segs *= 1.01
    return row_segs
