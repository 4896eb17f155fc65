"""The mean window of a class of loss- or mark-driven flows.

The starting point is dW/dt = 1/R - W(t) x(t - R) p(t - R) / 2 (Misra, Gong and Towsley 2000).
docs/fluid.md derives what is added: one reduction for each window of data, no growth during
recovery, the spread of windows within a class, timeouts, and slow start.
"""

import math

from cc_core.fluid.state import BY_DUPACKS, BY_TIME, BY_TIMEOUT, CUBIC, DCTCP, FlowClass, Moment
from cc_core.jit.primitives import inline

MIN_WINDOW = 2.0  # Equation 3 of RFC 2581 stops here.
WINDOW_FOR_DUPACKS = 4.0  # The lost segment, and three to draw duplicate ACKs
NEGLIGIBLE = 1e-12


@inline
def sending_rate(flows: FlowClass, step_s: float) -> float:
    """Returns the ACK clock's W / R, plus dW/dt because a window's growth is sent at once."""
    window = flows.window if flows.window >= flows.max_window else flows.window - flows.unused_segs
    in_flight = flows.starting * flows.start_window + flows.avoiding * window
    # A lost packet draws no ACK. Its place is filled when the loss is noticed.
    clocked = max(flows.in_flight - flows.unnoticed, 0.0) / flows.rtt_s + flows.noticed_rate
    most_change = flows.started * flows.max_rate - clocked
    change = min(max((in_flight - flows.in_flight) / step_s, -clocked), most_change)
    flows.in_flight += change * step_s
    return clocked + change


@inline
def admit(flows: FlowClass, share: float) -> None:
    total = flows.starting * flows.start_window + share * flows.first_window
    flows.starting += share
    flows.start_window = min(total / flows.starting, flows.max_window)


@inline
def advance(flows: FlowClass, past: Moment, step_s: float) -> tuple[float, float]:
    """Returns the shares of the class that have reduced, and timed out, in this step."""
    signal = past.loss + past.marks
    lost_share = past.loss / signal if signal > 0 else 0.0
    factor = flows.decrease
    if flows.law == DCTCP:  # RFC 8257, section 3.3
        flows.alpha += flows.dctcp_gain * (past.marks - flows.alpha) * step_s / flows.rtt_s
        factor = lost_share * 0.5 + (1 - lost_share) * (1 - flows.alpha / 2)
    hit = _avoid_congestion(flows, past, factor, step_s)
    timed_out = hit * lost_share * _timeout_chance(flows, past.loss) if hit > 0 else 0.0
    _wait_out(flows, timed_out + (hit - timed_out) * _collapse_cost(flows), past.loss, step_s)
    if flows.starting > 0:
        hit += _slow_start(flows, signal, factor, step_s)
    return hit - timed_out, timed_out


@inline
def _avoid_congestion(flows: FlowClass, past: Moment, factor: float, step_s: float) -> float:
    rounds, window = step_s / flows.rtt_s, flows.window
    is_open = 1 - flows.recovering
    # Losses that follow growth fall on different flows, and none on a flow that is recovering.
    own_rate = past.rate * past.own_loss
    random_rate = past.rate * (past.loss - past.further_loss + past.marks) - own_rate
    hit = min(own_rate * step_s - is_open * math.expm1(-random_rate * step_s), is_open)
    flows.recovering += hit - flows.recovering * rounds
    growth = flows.increase * rounds
    if flows.law == CUBIC:
        flows.epoch_s += step_s - hit * flows.epoch_s
        growth = max(growth, min(_cubic_slope(flows) * step_s, window * rounds / 2))
    room = max(flows.max_window - window, 0.0)  # The initial window may exceed the receiver's.
    flows.growth_rate = is_open * min(growth, rounds, room) / step_s
    # A larger window is likelier to be hit, so the one that is cut is larger than the mean.
    cut = hit * (1 - factor) * min(window * _spread(factor), flows.max_window)
    cut += hit * flows.rounding_segs
    flows.window = min(max(window + is_open * growth - cut, MIN_WINDOW), flows.max_window)
    return hit * flows.avoiding


@inline
def _spread(factor: float) -> float:
    """Returns E[W^2] / E[W]^2, from the first two moment equations with a lognormal closure."""
    return math.sqrt(2 / (1 + factor))


@inline
def _cubic_slope(flows: FlowClass) -> float:
    """Returns the mean slope up to K, or the convex part's once steeper (RFC 9438, 4.2)."""
    gap = (1 - flows.decrease) * flows.window * 4 / (3 + flows.decrease)
    k_s = (gap / flows.cubic_c) ** (1 / 3)
    beyond_s = max(flows.epoch_s - k_s, 0.0)
    return max(gap / k_s, 3 * flows.cubic_c * beyond_s * beyond_s)


@inline
def _timeout_chance(flows: FlowClass, loss: float) -> float:
    if flows.repair == BY_TIMEOUT:
        return 1.0
    if flows.repair == BY_TIME:  # RACK needs the whole window lost, and the probe too.
        return loss ** max(flows.window, 1.0)
    log_variance = max(math.log(_spread(flows.decrease)), NEGLIGIBLE)
    # Of the windows that are hit, the share too small for three duplicate ACKs.
    distance = math.log(WINDOW_FOR_DUPACKS / flows.window) - log_variance / 2
    is_repaired = 0.5 * math.erfc(distance / math.sqrt(2 * log_variance)) * (1 - loss)
    if flows.repair == BY_DUPACKS and not flows.collapses:  # Reno survives at most two losses.
        others = flows.window * loss
        is_repaired *= math.exp(-others) * (1 + others)
    return 1 - is_repaired


@inline
def _restart_s(flows: FlowClass) -> float:
    """Returns the time lost in slow start back to ssthresh, which sends about one window."""
    rounds = math.log(max(flows.window * flows.decrease, 1.0)) / math.log1p(flows.slow_start_gain)
    return max(rounds - 1, 0.0) * flows.rtt_s


@inline
def _collapse_cost(flows: FlowClass) -> float:
    """Returns the cost of Tahoe's slow start after a fast retransmit, relative to a timeout."""
    if not flows.collapses:
        return 0.0
    return _restart_s(flows) / (_restart_s(flows) + max(flows.min_rto_s, flows.rtt_s))


@inline
def _wait_out(flows: FlowClass, entering: float, loss: float, step_s: float) -> None:
    if entering == 0 and flows.idle < NEGLIGIBLE:
        return
    # Each lost retransmission doubles the wait, up to 64 times (Padhye et al. 1998).
    backoff = 1.0
    for doublings in range(6):
        backoff += loss * (2 * loss) ** doublings
    idle_s = max(flows.min_rto_s, flows.rtt_s) * backoff / max(1 - loss, 0.01) + _restart_s(flows)
    change = entering - flows.idle * min(step_s / idle_s, 1.0)
    flows.idle += change
    flows.avoiding -= change


@inline
def _slow_start(flows: FlowClass, signal: float, factor: float, step_s: float) -> float:
    rounds, window = step_s / flows.rtt_s, flows.start_window
    hit = flows.starting * -math.expm1(-window * signal * rounds)
    _join_avoidance(flows, hit, max(window * factor, MIN_WINDOW), 1.0)
    flows.start_window = window * (1 + flows.slow_start_gain) ** rounds
    ceiling = min(flows.first_ssthresh, flows.max_window, flows.max_rate * flows.rtt_s * 2)
    if flows.start_window >= ceiling or flows.starting < NEGLIGIBLE:
        _join_avoidance(flows, flows.starting, min(window, flows.max_window), 0.0)
    return hit


@inline
def _join_avoidance(flows: FlowClass, share: float, window: float, recovering: float) -> None:
    if share > 0:
        weight = share / (flows.avoiding + share)
        flows.window += weight * (window - flows.window)
        flows.recovering += weight * (recovering - flows.recovering)
        flows.epoch_s -= weight * flows.epoch_s
        flows.avoiding += share
        flows.starting -= share
