"""Veno (Fu and Liew 2003): Reno, with Vegas's backlog to tell random loss from congestion."""

from cc_core.plugin import Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class Veno(State):
    congested_segs: float = param(3, 0, 1e6, "Beta: a backlog of this much means congestion")
    random_loss_decrease: float = param(0.8, 0.01, 1, "The share that any other loss leaves")
    backlog_segs: float = logged()  # N


def on_ack(flow: Flow, cc: Veno, ack: Ack) -> None:
    if ack.rtt_s > 0:
        cc.backlog_segs = flow.cwnd / flow.mss_bytes * (1 - flow.min_rtt_s / ack.rtt_s)
    if not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:
        increase_segs = 1.0 if cc.backlog_segs < cc.congested_segs else 0.5
        flow.cwnd += increase_segs * ack.delivered_bytes * flow.mss_bytes / flow.cwnd


def on_congestion(flow: Flow, cc: Veno, ack: Ack) -> None:
    kept = cc.random_loss_decrease if cc.backlog_segs < cc.congested_segs else 0.5
    flow.ssthresh = max(kept * flow.cwnd, 2.0 * flow.mss_bytes)
