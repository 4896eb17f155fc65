"""The linear controls of Chiu and Jain (1989): AIMD, AIAD, MIMD and MIAD."""

from cc_core.plugin import Ack, Flow, State, param

BASE = "chiu_jain"
ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class Linear(State):
    increase_segs: float = param(1, 0, 1e6, "Added in each round trip")
    increase_share: float = param(0, 0, 1, "Share of the window added in each round trip")
    decrease: float = param(0.5, 0.01, 1, "The share of the window that congestion leaves")
    decrease_segs: float = param(0, 0, 1e6, "Taken off on congestion")


def on_ack(flow: Flow, cc: Linear, ack: Ack) -> None:
    """There is no slow start, so that the control alone moves the window."""
    per_round = cc.increase_segs * flow.mss_bytes + cc.increase_share * flow.cwnd
    flow.cwnd += per_round * ack.delivered_bytes / flow.cwnd


def on_congestion(flow: Flow, cc: Linear, ack: Ack) -> None:
    window = flow.cwnd * cc.decrease - cc.decrease_segs * flow.mss_bytes
    flow.ssthresh = max(window, 2.0 * flow.mss_bytes)
