"""Appropriate Byte Counting (RFC 3465).

Beyond what a plugin may use, it needs _window.py, and the sender's phase.
"""

from cc_core.packet.sender.controllers._window import equation_3
from cc_core.packet.sender.state import SLOW_RECOVERY
from cc_core.plugin import Ack, Flow, State, param

BASE = "abc1"
ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class Abc(State):
    limit_segs: float = param(1, 0.01, 1e6, "L, the most that one ACK adds in slow start")
    increase_segs: float = param(1, 0, 1e6, "Growth in each round trip of congestion avoidance")
    decrease: float = param(0.5, 0.01, 1, "The share of the window that congestion leaves")
    bytes_acked: float
    is_after_timeout: bool


def caveat(parameters: dict[str, float]) -> str | None:
    if parameters["limit_segs"] > 2:
        return "non-conforming: RFC 3465, section 2.3, forbids limit_segs above 2"
    return None


def on_ack(flow: Flow, cc: Abc, ack: Ack) -> None:
    cc.is_after_timeout |= flow.episode.phase == SLOW_RECOVERY
    if flow.cwnd < flow.ssthresh:  # Sections 2.2 and 2.3
        limit_segs = min(cc.limit_segs, 1.0) if cc.is_after_timeout else cc.limit_segs
        flow.cwnd += min(ack.acked_bytes, limit_segs * flow.mss_bytes)
        return
    cc.is_after_timeout = False
    cc.bytes_acked += ack.acked_bytes  # Section 2.1
    if cc.bytes_acked >= flow.cwnd:
        # One ACK that closes a hole can cover several windows; it still earns only one increase.
        cc.bytes_acked = (cc.bytes_acked - flow.cwnd) % flow.cwnd
        flow.cwnd += cc.increase_segs * flow.mss_bytes


def on_congestion(flow: Flow, cc: Abc, ack: Ack) -> None:
    flow.ssthresh = equation_3(flow, cc.decrease)
    cc.bytes_acked = 0


def on_recovered(flow: Flow, cc: Abc, ack: Ack) -> None:
    cc.is_after_timeout = flow.episode.phase == SLOW_RECOVERY
