"""LEDBAT (RFC 6817): hold the one-way queueing delay at a target, and so yield to other flows."""

from cc_core.plugin import (
    Ack,
    Flow,
    State,
    WindowedMin,
    array,
    logged,
    param,
    update,
)

ONE_CUT_PER_WINDOW = True
BASE_HISTORY_S, CURRENT_FILTER, MIN_CWND_SEGS = 600, 4, 2  # Section 2.5
ALLOWED_INCREASE = 1
SLOW_START_UNTIL = 0.25  # Of the target. The RFC allows a slow start, and does not define one.


class Ledbat(State):
    target_delay_ms: float = param(100, 0.1, 100, "TARGET: the queueing delay to hold")
    window_gain: float = param(1, 1e-3, 1, "GAIN: the most segments added in a round trip")
    slow_start: bool = param(True, doc="Double the window until a queue begins to form")
    queueing_ms: float = logged()
    base_delay_s: WindowedMin = logged()
    recent_delays_s: list[float] = array(CURRENT_FILTER)
    samples: int


def on_ack(flow: Flow, cc: Ledbat, ack: Ack) -> None:
    """Section 2.4.2"""
    update(cc.base_delay_s, ack.one_way_delay_s, ack.now_s, BASE_HISTORY_S)
    cc.recent_delays_s[cc.samples % CURRENT_FILTER] = current_s = ack.one_way_delay_s
    cc.samples += 1
    for index in range(min(cc.samples, CURRENT_FILTER)):
        current_s = min(current_s, cc.recent_delays_s[index])
    cc.queueing_ms = 1000 * (current_s - cc.base_delay_s.best)
    off_target = 1 - cc.queueing_ms / cc.target_delay_ms
    if not (cc.slow_start and flow.cwnd < flow.ssthresh):
        flow.cwnd += cc.window_gain * off_target * ack.acked_bytes * flow.mss_bytes / flow.cwnd
    elif cc.queueing_ms < SLOW_START_UNTIL * cc.target_delay_ms:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    else:  # The delay is a round trip old, and the window has doubled since.
        flow.cwnd = flow.ssthresh = flow.cwnd / 2
    flow.cwnd = max(
        min(flow.cwnd, _max_allowed_cwnd(flow, ack)), float(MIN_CWND_SEGS * flow.mss_bytes)
    )
    if off_target < 1 - SLOW_START_UNTIL:
        flow.ssthresh = min(flow.ssthresh, flow.cwnd)


def _max_allowed_cwnd(flow: Flow, ack: Ack) -> float:
    """A sender that its window held back in this round trip counts as having filled it."""
    if flow.window_limited:
        return flow.cwnd
    return float(flow.flight_bytes + ack.acked_bytes + ALLOWED_INCREASE * flow.mss_bytes)


def on_congestion(flow: Flow, cc: Ledbat, ack: Ack) -> None:
    flow.ssthresh = max(flow.cwnd / 2, float(MIN_CWND_SEGS * flow.mss_bytes))
