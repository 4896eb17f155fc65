"""NADA (RFC 8698): a call's rate follows one signal that sums up delay, loss and ECN marks.

The receiver's calculations are done here, from its reports of each packet, as section 5.3 allows.
"""

import math

from cc_core.plugin import Ack, Flow, State, WindowedMin, array, logged, param, update

BASE = "nada"
# Figure 3. Times are in seconds.
KAPPA, ETA, TAU, DELTA, LOGWIN = 0.5, 2.0, 0.5, 0.1, 0.5
QEPS, DFILT, GAMMA_MAX, QBOUND = 0.01, 0.12, 0.5, 0.05
MULTILOSS, QTH, LAMBDA, PLRREF, PMRREF, DLOSS, DMARK = 7.0, 0.05, 0.5, 0.01, 0.01, 0.01, 0.002
BETA, ALPHA = 0.1, 0.1
FILTER_PKTS, BASE_DELAY_WINDOW_S = 15, 1200.0  # Section 5.1.1
MAX_SHAPING_SHARE = 0.05  # Section 5.2.2
LOSS_WEIGHTS = (1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.4, 0.2)  # RFC 5348, section 5.4
SLOTS = 50  # LOGWIN is kept in this many parts.


class Nada(State):
    priority: float = param(1, 1e-3, 1e3, "PRIO: the weight of this call against other calls")
    reference_ms: float = param(10, 0.1, 1e4, "XREF: the signal at which it sends at max_mbps")
    max_signal_ms: float = param(500, 1, 1e9, "A bound on the signal, which the RFC lacks")
    reference_mbps: float = logged()  # r_ref
    signal_ms: float = logged()  # x_curr
    is_ramping: bool = logged()
    base_delay_s: WindowedMin
    recent_delays_s: list[float] = array(FILTER_PKTS)
    packets: int
    slot: int  # Of the latest arrival
    arrived_bytes: list[int] = array(SLOTS)
    lost_bytes: list[int] = array(SLOTS)
    marked_bytes: list[int] = array(SLOTS)
    troubled_s: float  # When a packet last showed a queue or a loss
    loss_ratio: float
    mark_ratio: float
    loss_intervals_bytes: list[int] = array(len(LOSS_WEIGHTS))  # The newest first
    loss_event_s: float  # When the first packet of the latest loss event was sent
    loss_event_seq: int
    last_loss_seq: int
    reported_s: float


def on_start(flow: Flow, cc: Nada, ack: Ack) -> None:
    cc.reported_s, cc.troubled_s, cc.loss_event_s = ack.now_s, -math.inf, -math.inf
    _set_rates(flow, cc, flow.call.min_rate)


def on_ack(flow: Flow, cc: Nada, ack: Ack) -> None:
    arrived_s = ack.sent_s + ack.one_way_delay_s
    update(cc.base_delay_s, ack.one_way_delay_s, arrived_s, BASE_DELAY_WINDOW_S)
    cc.recent_delays_s[cc.packets % FILTER_PKTS] = ack.one_way_delay_s
    cc.packets += 1
    _count(cc, ack, arrived_s)
    if ack.lost_bytes > 0:
        _note_loss(flow, cc, ack)
    if ack.lost_bytes > 0 or ack.one_way_delay_s - cc.base_delay_s.best >= QEPS:
        cc.troubled_s = arrived_s
    if ack.ends_report:
        cc.is_ramping = arrived_s - cc.troubled_s > LOGWIN
        _update_rate(flow, cc, ack)


def _count(cc: Nada, ack: Ack, arrived_s: float) -> None:
    slot = int(arrived_s / LOGWIN * SLOTS)
    for passed in range(max(cc.slot + 1, slot - SLOTS + 1), slot + 1):
        index = passed % SLOTS
        cc.arrived_bytes[index] = cc.lost_bytes[index] = cc.marked_bytes[index] = 0
    cc.slot = slot
    cc.arrived_bytes[slot % SLOTS] += ack.delivered_bytes
    cc.lost_bytes[slot % SLOTS] += ack.lost_bytes
    cc.marked_bytes[slot % SLOTS] += ack.delivered_bytes * ack.ece


def _note_loss(flow: Flow, cc: Nada, ack: Ack) -> None:
    """Losses within one round trip are one event (RFC 5348, section 5.2)."""
    cc.last_loss_seq = flow.snd_una
    if ack.sent_s - cc.loss_event_s > flow.srtt_s:
        for index in range(len(LOSS_WEIGHTS) - 1, 0, -1):
            cc.loss_intervals_bytes[index] = cc.loss_intervals_bytes[index - 1]
        cc.loss_intervals_bytes[0] = flow.snd_una - cc.loss_event_seq
        cc.loss_event_s, cc.loss_event_seq = ack.sent_s, flow.snd_una


def _update_rate(flow: Flow, cc: Nada, ack: Ack) -> None:  # Section 4.3
    # Heavy loss makes the signal seconds long. As it then fades, equation 7 would drive the rate
    # to its greatest value, and so bring the loss back for ever.
    signal_s = min(_signal_s(flow, cc), cc.max_signal_ms / 1000)
    rate = cc.reference_mbps * 1e6 / 8
    if cc.is_ramping:
        gamma = min(GAMMA_MAX, QBOUND / (ack.rtt_s + DELTA + DFILT))  # Equation 3
        rate = max(rate, (1 + gamma) * sum(cc.arrived_bytes) / LOGWIN)  # Equation 4
    else:  # Equations 5 to 7
        offset_s = signal_s - cc.priority * cc.reference_ms / 1000 * flow.call.max_rate / rate
        change_s, elapsed_s = signal_s - cc.signal_ms / 1000, ack.now_s - cc.reported_s
        rate -= KAPPA * (elapsed_s / TAU * offset_s + ETA * change_s) / TAU * rate
    cc.signal_ms, cc.reported_s = 1000 * signal_s, ack.now_s
    _set_rates(flow, cc, min(max(rate, flow.call.min_rate), flow.call.max_rate))


def _signal_s(flow: Flow, cc: Nada) -> float:
    """Equation 2, with the ratios of section 5.1.2."""
    arrived_bytes, lost_bytes = sum(cc.arrived_bytes), sum(cc.lost_bytes)
    cc.loss_ratio += ALPHA * (lost_bytes / (lost_bytes + arrived_bytes) - cc.loss_ratio)
    cc.mark_ratio += ALPHA * (sum(cc.marked_bytes) / arrived_bytes - cc.mark_ratio)
    penalty_s = DMARK * (cc.mark_ratio / PMRREF) ** 2 + DLOSS * (cc.loss_ratio / PLRREF) ** 2
    return _warped_delay_s(flow, cc) + penalty_s


def _warped_delay_s(flow: Flow, cc: Nada) -> float:
    """Equation 1: while there are losses, a long queue is taken as that of a loss-based rival."""
    least_s = math.inf
    for index in range(min(cc.packets, FILTER_PKTS)):
        least_s = min(least_s, cc.recent_delays_s[index])
    queue_s, interval_bytes = max(least_s - cc.base_delay_s.best, 0.0), _loss_interval_bytes(cc)
    if queue_s < QTH or interval_bytes == 0:
        return queue_s
    warped_s = QTH * math.exp(-LAMBDA * (queue_s - QTH) / QTH)
    expired = (flow.snd_una - cc.last_loss_seq) / interval_bytes - MULTILOSS
    return warped_s + min(max(expired, 0.0), 1.0) * (queue_s - warped_s)


def _loss_interval_bytes(cc: Nada) -> float:
    total_bytes = weights = 0.0
    for index in range(len(LOSS_WEIGHTS)):
        if cc.loss_intervals_bytes[index] > 0:
            total_bytes += LOSS_WEIGHTS[index] * cc.loss_intervals_bytes[index]
            weights += LOSS_WEIGHTS[index]
    return total_bytes / weights if weights > 0 else 0.0


def _set_rates(flow: Flow, cc: Nada, rate: float) -> None:
    """Equations 11 to 14: the encoder slows down and the pacer speeds up, to empty the queue."""
    call = flow.call
    shaping = min(MAX_SHAPING_SHARE * rate, BETA * call.queued_bytes * call.frames_per_s)
    cc.reference_mbps = rate * 8e-6
    call.video_rate = max(call.min_rate, rate - shaping)
    flow.pacing_rate = min(call.max_rate, rate + shaping)
