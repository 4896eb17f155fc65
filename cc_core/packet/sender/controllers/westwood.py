"""Westwood+ (Grieco and Mascolo 2004): grow as Reno does, and fall to the measured BDP."""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
IGNORES = {"grows_on_exit": "it grows on every ACK outside a recovery"}


class Westwood(State):
    filter_gain: float = param(1 / 8, 1e-3, 1, "The weight of a sample, in each of two filters")
    min_sample_ms: float = param(50, 0, 1e6, "A sample of the rate spans an RTT, and at least this")
    bw_mbps: float = logged()
    once_filtered_mbps: float
    sample_start_s: float
    sample_start_bytes: int
    min_rtt_s: float
    timed_out: bool
    forgets_rtt: bool


def on_start(flow: Flow, cc: Westwood, ack: Ack) -> None:
    cc.forgets_rtt = True


def on_ack(flow: Flow, cc: Westwood, ack: Ack) -> None:
    _measure_rate(flow, cc, ack)
    if ack.rtt_s > 0:  # Linux measures it afresh after a timeout, since the path may have changed.
        cc.min_rtt_s = ack.rtt_s if cc.forgets_rtt else min(cc.min_rtt_s, ack.rtt_s)
        cc.forgets_rtt = False
    if flow.in_recovery or ack.acked_bytes == 0 or not flow.window_limited:
        return
    if flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:
        flow.cwnd += ack.delivered_bytes * flow.mss_bytes / flow.cwnd


def _measure_rate(flow: Flow, cc: Westwood, ack: Ack) -> None:
    elapsed_s = ack.now_s - cc.sample_start_s
    if cc.sample_start_bytes == 0:
        cc.sample_start_s, cc.sample_start_bytes = ack.now_s, flow.delivered_bytes
    elif elapsed_s > max(ack.rtt_s or flow.srtt_s, cc.min_sample_ms / 1000):
        mbps = (flow.delivered_bytes - cc.sample_start_bytes) * 8e-6 / elapsed_s
        gain = cc.filter_gain if cc.bw_mbps > 0 else 1.0
        cc.once_filtered_mbps += gain * (mbps - cc.once_filtered_mbps)
        cc.bw_mbps += gain * (cc.once_filtered_mbps - cc.bw_mbps)
        cc.sample_start_s, cc.sample_start_bytes = ack.now_s, flow.delivered_bytes


def _bdp_bytes(flow: Flow, cc: Westwood) -> float:
    return max(cc.bw_mbps * 1e6 / 8 * cc.min_rtt_s, 2.0 * flow.mss_bytes)


def on_congestion(flow: Flow, cc: Westwood, ack: Ack) -> None:
    """The repair itself goes at half the window, and the estimate takes over when it ends."""
    cc.timed_out = ack.cause == TIMEOUT
    cc.forgets_rtt |= cc.timed_out
    halved = max(flow.cwnd / 2, 2.0 * flow.mss_bytes)
    flow.ssthresh = _bdp_bytes(flow, cc) if cc.timed_out else halved


def on_recovered(flow: Flow, cc: Westwood, ack: Ack) -> None:
    if not cc.timed_out:
        flow.cwnd = flow.ssthresh = _bdp_bytes(flow, cc)
