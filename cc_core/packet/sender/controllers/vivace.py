"""PCC Vivace (Dong et al. 2018): climb the gradient of a utility that experiments measure.

It sends for one monitor interval a little above its rate, and for one a little below, in random
order, and then does so again. If the two pairs agree, it moves towards the higher utility,

    mbps ** exponent - latency_weight * mbps * d(RTT)/dt - loss_weight * mbps * loss rate.

At the start it doubles the rate instead, until the utility falls.
"""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, array, logged, param, uniform

BASE = "vivace"
ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
OWNS_WINDOW = True
IGNORES = dict.fromkeys(
    ("pacing", "whole_segments", "timeout_keeps_ssthresh", "dsack_undo", "limited_transmit"),
    "it sends by rate",
)
TRIALS = 2
WAITING = TRIALS  # Both trials have been sent.
MIN_TRIAL_SEGS, MIN_SEGS_PER_S, WINDOW_GAIN = 10, 4, 4
FIRST_BOUND, BOUND_STEP = 0.05, 0.1  # Of a change, as a share of the rate
LIGHT_LOSS, LIGHT_LOSS_WEIGHT = 0.03, 1.0  # Its authors' program takes such loss for random.
MIN_RTT_SLOPE = 0.01  # Less than this is taken for jitter.


class Vivace(State):
    utility_exponent: float = param(0.9, 0.01, 0.999, "t, which makes the utility concave")
    latency_weight: float = param(900, 0, 1e6, "b, the price of a rising RTT")
    loss_weight: float = param(11.35, 0, 1e6, "c, the price of loss; it tolerates about 5%")
    probe_share: float = param(0.05, 1e-3, 0.5, "Epsilon: how far from its rate the trials are")
    sending_mbps: float = logged()
    utility: float = logged()
    has_left_start: bool = logged()
    sending: int  # The trial under way, or WAITING
    hearing: int  # The trial that ACKs are now about; -1 before the first
    agreeing_steps: int  # In a row, and negative if they went down
    bounded_steps: int
    first_gradient: float  # Of the pair that awaits its second; 0 if there is none
    trial_mbps: list[float] = array(TRIALS)
    edges_s: list[float] = array(TRIALS + 1)
    delivered_bytes: list[float] = array(TRIALS)
    lost_bytes: list[float] = array(TRIALS)
    # For each trial, the sums of a least-squares line of RTT against sending time
    samples: list[float] = array(TRIALS)
    sum_t: list[float] = array(TRIALS)
    sum_tt: list[float] = array(TRIALS)
    sum_rtt: list[float] = array(TRIALS)
    sum_t_rtt: list[float] = array(TRIALS)


def on_ack(flow: Flow, cc: Vivace, ack: Ack) -> None:
    if ack.rtt_s == 0:
        return
    if cc.sending_mbps == 0:
        cc.sending_mbps = flow.cwnd * 8e-6 / ack.rtt_s
        _begin_trials(flow, cc, ack)
    sent_s = ack.now_s - ack.rtt_s
    while cc.hearing < cc.sending and sent_s >= cc.edges_s[cc.hearing + 1]:
        cc.hearing += 1
    if cc.hearing == WAITING:
        _decide(cc)
        _begin_trials(flow, cc, ack)
    elif cc.hearing >= 0:
        trial, t_s = cc.hearing, sent_s - cc.edges_s[cc.hearing]
        cc.delivered_bytes[trial] += ack.delivered_bytes
        cc.samples[trial] += 1
        cc.sum_t[trial] += t_s
        cc.sum_tt[trial] += t_s * t_s
        cc.sum_rtt[trial] += ack.rtt_s
        cc.sum_t_rtt[trial] += t_s * ack.rtt_s


def on_lost(flow: Flow, cc: Vivace, ack: Ack) -> None:
    if 0 <= cc.hearing < TRIALS:
        cc.lost_bytes[cc.hearing] += flow.mss_bytes


def on_timer(flow: Flow, cc: Vivace, ack: Ack) -> None:
    _send_trial(flow, cc, ack, cc.sending + 1)


def on_congestion(flow: Flow, cc: Vivace, ack: Ack) -> None:
    """With no ACKs there is no utility, so a timeout halves the rate."""
    if ack.cause == TIMEOUT and cc.sending_mbps > 0:
        cc.sending_mbps, cc.has_left_start = cc.sending_mbps / 2, True
        _begin_trials(flow, cc, ack)


def _begin_trials(flow: Flow, cc: Vivace, ack: Ack) -> None:
    mbps = cc.sending_mbps = max(cc.sending_mbps, MIN_SEGS_PER_S * flow.mss_bytes * 8e-6)
    if cc.has_left_start:
        step = cc.probe_share if uniform(flow.stream) < 0.5 else -cc.probe_share
        cc.trial_mbps[0], cc.trial_mbps[1] = mbps * (1 + step), mbps * (1 - step)
    else:
        cc.trial_mbps[0], cc.trial_mbps[1] = mbps, 2 * mbps
    for trial in range(TRIALS):
        cc.delivered_bytes[trial] = cc.lost_bytes[trial] = cc.samples[trial] = 0.0
        cc.sum_t[trial] = cc.sum_tt[trial] = cc.sum_rtt[trial] = cc.sum_t_rtt[trial] = 0.0
    cc.hearing = -1
    _send_trial(flow, cc, ack, 0)


def _send_trial(flow: Flow, cc: Vivace, ack: Ack, trial: int) -> None:
    cc.sending, cc.edges_s[trial] = trial, ack.now_s
    flow.pacing_rate = 1e6 / 8 * (cc.sending_mbps if trial == WAITING else cc.trial_mbps[trial])
    flow.cwnd = WINDOW_GAIN * (flow.pacing_rate * flow.srtt_s + flow.mss_bytes)
    if trial != WAITING:
        least_s = MIN_TRIAL_SEGS * flow.mss_bytes / flow.pacing_rate
        flow.wake_at_s = ack.now_s + max(flow.srtt_s, least_s)


def _utility(cc: Vivace, trial: int) -> float:
    count, sum_t = cc.samples[trial], cc.sum_t[trial]
    spread = count * cc.sum_tt[trial] - sum_t * sum_t
    slope = (count * cc.sum_t_rtt[trial] - sum_t * cc.sum_rtt[trial]) / max(spread, 1e-18)
    slope = slope if count > 1 and abs(slope) >= MIN_RTT_SLOPE else 0.0
    loss_rate = cc.lost_bytes[trial] / max(cc.lost_bytes[trial] + cc.delivered_bytes[trial], 1.0)
    mbps = cc.trial_mbps[trial]
    loss_weight = cc.loss_weight if loss_rate > LIGHT_LOSS else LIGHT_LOSS_WEIGHT
    return mbps**cc.utility_exponent - mbps * (cc.latency_weight * slope + loss_weight * loss_rate)


def _decide(cc: Vivace) -> None:
    first, second = _utility(cc, 0), _utility(cc, 1)
    cc.utility = (first + second) / 2
    # An application that leaves the rate unused has tested nothing.
    sent_bytes = cc.delivered_bytes[0] + cc.lost_bytes[0]
    is_tested = 2 * sent_bytes >= cc.trial_mbps[0] * 1e6 / 8 * (cc.edges_s[1] - cc.edges_s[0])
    gradient = (first - second) / (cc.trial_mbps[0] - cc.trial_mbps[1])
    if gradient > 0 and not is_tested:
        return
    if cc.has_left_start:
        earlier, cc.first_gradient = cc.first_gradient, gradient if cc.first_gradient == 0 else 0.0
        if earlier * gradient > 0:  # If the halves disagree, the trial is repeated.
            _climb(cc, (earlier + gradient) / 2)
    elif gradient > 0 and first > 0:
        cc.sending_mbps *= 2
    else:
        cc.sending_mbps, cc.has_left_start = cc.sending_mbps / (1 if first > 0 else 2), True


def _climb(cc: Vivace, gradient: float) -> None:
    """Steps along the gradient. Repeated steps one way grow, as does a bound they keep hitting."""
    direction = 1 if gradient > 0 else -1
    if cc.agreeing_steps * direction <= 0:
        cc.agreeing_steps = cc.bounded_steps = 0
    cc.agreeing_steps += direction
    agreeing = abs(cc.agreeing_steps)
    step_mbps = abs(gradient) * (agreeing if agreeing <= 3 else 2 * agreeing - 3)
    bound_mbps = min(FIRST_BOUND + BOUND_STEP * cc.bounded_steps, 0.5) * cc.sending_mbps
    cc.bounded_steps = cc.bounded_steps + 1 if step_mbps > bound_mbps else 0
    cc.sending_mbps += direction * min(step_mbps, bound_mbps)
