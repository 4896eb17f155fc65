"""Scalable TCP (Kelly 2003): grow and shrink by fixed shares, so recovery takes a fixed time."""

from cc_core.plugin import Ack, Flow, State, param

ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class Scalable(State):
    growth_share: float = param(0.01, 1e-6, 1, "a: segments added for each one that is ACKed")
    cut_share: float = param(0.125, 1e-3, 0.99, "b: the share of the window that congestion takes")
    legacy_segs: float = param(0, 0, 1e9, "Halve a window below this, as Reno does; paper: 16")


def on_ack(flow: Flow, cc: Scalable, ack: Ack) -> None:
    if not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:  # Never slower than Reno
        flow.cwnd += ack.delivered_bytes * max(cc.growth_share, flow.mss_bytes / flow.cwnd)


def on_congestion(flow: Flow, cc: Scalable, ack: Ack) -> None:
    segs = flow.cwnd / flow.mss_bytes
    cut_segs = int(segs * (0.5 if segs < cc.legacy_segs else cc.cut_share))
    flow.ssthresh = max(segs - cut_segs, 2.0) * flow.mss_bytes
