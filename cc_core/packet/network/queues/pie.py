"""PIE (RFC 8033): the basic algorithm of appendix A, with sections 5.1 and 5.4."""

from cc_core.packet.network.state import ACCEPT, DROP, MARK, Link, Packet
from cc_core.plugin import State, param, uniform
from cc_core.specs.pie import IDLE_DECAY, next_probability
from cc_core.units import MILLISECOND, SECONDS_PER_PS

IS_RANDOM = True
MIN_SUM_P, MAX_SUM_P = 0.85, 8.5  # Section 5.4


class Pie(State):
    target_ms: float = param(15, 1e-6, 1e6, "QDELAY_REF, the delay to hold")
    update_ms: float = param(15, 1e-3, 1e6, "T_UPDATE, the time between updates")
    max_burst_ms: float = param(150, 0, 1e6, "How long a burst may pass untouched")
    alpha: float = param(0.125, 0, 1e6, "The weight of the distance from the target, per second")
    beta: float = param(1.25, 0, 1e6, "The weight of the change in delay, per second")
    ecn: bool = param(True, doc="Mark ECN-capable packets instead of dropping them")
    max_mark_p: float = param(0.1, 0, 1, "Above this probability, drop even so")
    derandomize: bool = param(True, doc="Keep drops from coming too close or too far apart")
    drop_p: float
    sum_p: float  # Of drop_p, over the arrivals since the last drop or mark
    old_delay_s: float
    burst_allowance_ms: float
    update_due_ps: int


def on_arrival(link: Link, pie: Pie, packet: Packet) -> int:
    # The delay at any time since the last arrival is known, so updates need no timer.
    while pie.update_due_ps <= link.now_ps:
        _update(pie, _delay_s(link, pie.update_due_ps))
        pie.update_due_ps += int(pie.update_ms * MILLISECOND)
    half_target_s = pie.target_ms / 2000
    was_low = pie.old_delay_s < half_target_s
    if pie.drop_p == 0 and was_low and _delay_s(link, link.now_ps) < half_target_s:
        pie.burst_allowance_ms = pie.max_burst_ms
    if pie.burst_allowance_ms > 0 or (was_low and pie.drop_p < 0.2) or link.waiting_pkts <= 2:
        return ACCEPT
    pie.sum_p = pie.sum_p + pie.drop_p if pie.drop_p > 0 else 0.0
    if pie.derandomize and pie.sum_p < MIN_SUM_P:
        return ACCEPT
    is_overdue = pie.derandomize and pie.sum_p >= MAX_SUM_P
    if not is_overdue and uniform(link.queue_stream) >= pie.drop_p:
        return ACCEPT
    pie.sum_p = 0.0
    return MARK if pie.ecn and pie.drop_p < pie.max_mark_p else DROP


def _delay_s(link: Link, now_ps: int) -> float:
    """Returns the backlog over the rate (section 4.3)."""
    return max(link.free_ps - now_ps, 0) * SECONDS_PER_PS


def _update(pie: Pie, delay_s: float) -> None:
    error_s = delay_s - pie.target_ms / 1000
    pie.drop_p = next_probability(
        pie.drop_p, pie.alpha * error_s + pie.beta * (delay_s - pie.old_delay_s)
    )
    if delay_s == 0 and pie.old_delay_s == 0:
        pie.drop_p *= IDLE_DECAY
    pie.old_delay_s = delay_s
    pie.burst_allowance_ms = max(pie.burst_allowance_ms - pie.update_ms, 0.0)
