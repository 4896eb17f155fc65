"""Slow start and congestion avoidance by counting ACKs (RFC 2581, section 3.1).

This is also appendix B of Jacobson 1988, whose section 3 calls the two constants u and d.

Beyond what a plugin may use, it needs _window.py.
"""

from cc_core.packet.sender.controllers._window import equation_3
from cc_core.plugin import LOSS, Ack, Flow, State, param

BASE = "reno"
ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class Reno(State):
    increase_segs: float = param(1, 0, 1e6, "Growth in each round trip of congestion avoidance")
    decrease: float = param(0.5, 0.01, 1, "The share of the window that congestion leaves")
    integer_cwnd: bool = param(False, doc="Work equation 2 in whole bytes, at least one an ACK")
    overdamping: bool = param(False, doc="Halve once more after slow start (FACK, section 4.4)")


def on_ack(flow: Flow, cc: Reno, ack: Ack) -> None:
    mss = float(flow.mss_bytes)
    if flow.cwnd < flow.ssthresh:
        flow.cwnd += mss
    else:
        increase = cc.increase_segs * mss * mss / flow.cwnd  # Equation 2
        flow.cwnd += max(int(increase), 1) if cc.integer_cwnd else increase


def on_congestion(flow: Flow, cc: Reno, ack: Ack) -> None:
    factor = cc.decrease
    if cc.overdamping and ack.cause == LOSS and flow.cwnd <= flow.ssthresh + 0.5 * flow.mss_bytes:
        factor /= 2
    flow.ssthresh = equation_3(flow, factor)
    if cc.integer_cwnd:
        flow.ssthresh = int(flow.ssthresh)
