"""Hybla (Caini and Firrincieli 2004): whatever its RTT, gain rate as fast as Reno at 25 ms."""

from cc_core.plugin import Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
MAX_DOUBLINGS = 16


class Hybla(State):
    rtt0_ms: float = param(25, 1, 1e6, "The RTT of the connection that it keeps up with")
    rho: float = logged()  # Its own RTT over that, and at least 1


def on_ack(flow: Flow, cc: Hybla, ack: Ack) -> None:
    rho = max(1000 * flow.srtt_s / cc.rtt0_ms, 1.0)
    cc.rho = min(cc.rho, rho) if cc.rho > 0 else rho
    if not flow.window_limited:
        return
    # Both steps are for each ACK, however much it covers.
    if flow.cwnd < flow.ssthresh:
        step_segs = 2 ** min(cc.rho, MAX_DOUBLINGS) - 1
        flow.cwnd = min(flow.cwnd + step_segs * flow.mss_bytes, flow.ssthresh)
    else:
        flow.cwnd += cc.rho**2 * flow.mss_bytes * flow.mss_bytes / flow.cwnd


def on_congestion(flow: Flow, cc: Hybla, ack: Ack) -> None:
    flow.ssthresh = max(flow.cwnd / 2, 2.0 * flow.mss_bytes)
