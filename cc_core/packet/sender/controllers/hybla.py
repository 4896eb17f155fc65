"""Hybla (Caini and Firrincieli 2004): whatever its RTT, gain rate as fast as Reno at 25 ms."""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
MAX_DOUBLINGS = 16


class Hybla(State):
    rtt0_ms: float = param(25, 1, 1e6, "The RTT of the connection that it keeps up with")
    rho: float = logged()  # Its own RTT over that, and at least 1
    repair_end_seq: int  # Of the latest timeout


def on_start(flow: Flow, cc: Hybla, ack: Ack) -> None:
    if flow.srtt_s > 0:  # The handshake has measured it. Linux then starts from rho, and not ten.
        _update_rho(flow, cc)
        flow.cwnd = float(int(cc.rho + 1e-9) * flow.mss_bytes)


def _update_rho(flow: Flow, cc: Hybla) -> None:
    rho = max(1000 * flow.srtt_s / cc.rtt0_ms, 1.0)
    cc.rho = min(cc.rho, rho) if cc.rho > 0 else rho


def on_ack(flow: Flow, cc: Hybla, ack: Ack) -> None:
    _update_rho(flow, cc)
    if not flow.window_limited:
        return
    if flow.snd_una < cc.repair_end_seq:  # Linux grows as Reno does while it repairs a timeout.
        share = 1.0 if flow.cwnd < flow.ssthresh else flow.mss_bytes / flow.cwnd
        flow.cwnd += share * ack.delivered_bytes
    elif flow.cwnd < flow.ssthresh:  # This step and the next are for each ACK, whatever it covers.
        step_segs = 2 ** min(cc.rho, MAX_DOUBLINGS) - 1
        flow.cwnd = min(flow.cwnd + step_segs * flow.mss_bytes, flow.ssthresh)
    else:
        flow.cwnd += cc.rho**2 * flow.mss_bytes * flow.mss_bytes / flow.cwnd


def on_congestion(flow: Flow, cc: Hybla, ack: Ack) -> None:
    flow.ssthresh = max(flow.cwnd / 2, 2.0 * flow.mss_bytes)
    if ack.cause == TIMEOUT:
        cc.repair_end_seq = flow.snd_max


def on_undo(flow: Flow, cc: Hybla, ack: Ack) -> None:
    cc.repair_end_seq = 0
