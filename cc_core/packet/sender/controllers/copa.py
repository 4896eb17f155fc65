"""Copa (Arun and Balakrishnan 2018): steer towards a rate of 1 / (delta * queueing delay).

Among its own kind the queue empties every five round trips or so. If it does not, a flow that fills
buffers is taken to be present, and with competes=true Copa answers it by AIMD on 1 / delta.
"""

from cc_core.plugin import (
    TIMEOUT,
    Ack,
    Flow,
    State,
    WindowedMax,
    WindowedMin,
    logged,
    param,
    update,
)

BASE = "copa"
ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
OWNS_WINDOW = True
IGNORES = dict.fromkeys(
    ("pacing", "whole_segments", "timeout_keeps_ssthresh", "dsack_undo"),
    "it sets its own window and pace",
)
MIN_RTT_WINDOW_S, MIN_CWND_SEGS, PACING_GAIN = 10, 2, 2
STEADY_ROUNDS = 3  # In one direction, before the velocity begins to double
# The paper ignores loss. Its authors' program cuts the window when loss is this heavy.
HEAVY_LOSS, LOSS_ROUNDS, KEPT_SHARE = 0.3, 2, 0.7
NEARLY_EMPTY, MAX_RTT_ROUNDS = 0.1, 4


class Copa(State):
    delta: float = param(0.5, 1e-3, 10, "It aims to keep 1 / delta of its segments in the queue")
    competes: bool = param(False, doc="Compete if the queue never empties; paper: true")
    empty_rounds: int = param(5, 1, 10**6, "It competes after this many with no nearly empty queue")
    queueing_ms: float = logged()
    target_queued_segs: float = logged()  # 1 / delta, as the mode has it now
    velocity: float = logged()
    is_competing: bool = logged()
    min_rtt_s: WindowedMin
    standing_rtt_s: WindowedMin
    max_rtt_s: WindowedMax
    has_left_slow_start: bool
    round_end_seq: int
    round_start_cwnd: float
    was_rising: bool
    rounds_in_direction: int
    rounds_since_empty: int
    counted_since_s: float
    delivered_bytes: int
    lost_bytes: int


def on_start(flow: Flow, cc: Copa, ack: Ack) -> None:
    cc.target_queued_segs, cc.velocity = 1 / cc.delta, 1.0


def on_ack(flow: Flow, cc: Copa, ack: Ack) -> None:
    _answer_heavy_loss(flow, cc, ack)
    if ack.rtt_s == 0:
        return
    update(cc.min_rtt_s, ack.rtt_s, ack.now_s, MIN_RTT_WINDOW_S)
    update(cc.standing_rtt_s, ack.rtt_s, ack.now_s, flow.srtt_s / 2)
    update(cc.max_rtt_s, ack.rtt_s, ack.now_s, MAX_RTT_ROUNDS * flow.srtt_s)
    queueing_s = cc.standing_rtt_s.best - cc.min_rtt_s.best
    cc.queueing_ms = 1000 * queueing_s
    queued_segs = flow.cwnd / flow.mss_bytes * queueing_s / cc.standing_rtt_s.best
    is_low = queueing_s <= NEARLY_EMPTY * (cc.max_rtt_s.best - cc.min_rtt_s.best)
    if is_low or queued_segs < 1:  # A tenth of a queue of a few packets is less than one.
        cc.rounds_since_empty = 0
    if flow.snd_una > cc.round_end_seq:
        _end_round(flow, cc)
    _step(flow, cc, ack, queued_segs <= cc.target_queued_segs)
    flow.pacing_rate = PACING_GAIN * flow.cwnd / cc.standing_rtt_s.best


def on_lost(flow: Flow, cc: Copa, ack: Ack) -> None:
    cc.lost_bytes += flow.mss_bytes


def _answer_heavy_loss(flow: Flow, cc: Copa, ack: Ack) -> None:
    cc.delivered_bytes += ack.delivered_bytes
    if ack.now_s - cc.counted_since_s < LOSS_ROUNDS * flow.srtt_s:
        return
    if cc.lost_bytes > HEAVY_LOSS * (cc.lost_bytes + cc.delivered_bytes):
        flow.cwnd = max(KEPT_SHARE * flow.cwnd, float(MIN_CWND_SEGS * flow.mss_bytes))
        cc.velocity, cc.rounds_in_direction, cc.has_left_slow_start = 1.0, 0, True
    cc.counted_since_s, cc.delivered_bytes, cc.lost_bytes = ack.now_s, 0, 0


def _step(flow: Flow, cc: Copa, ack: Ack, is_below_target: bool) -> None:
    cc.has_left_slow_start |= not is_below_target
    if is_below_target != cc.was_rising and cc.velocity > 1:
        cc.velocity, cc.rounds_in_direction = 1.0, 0
    # At most a doubling in each round trip, as in slow start
    share = min(cc.velocity * cc.target_queued_segs * flow.mss_bytes / flow.cwnd, 1.0)
    step_bytes = (share if cc.has_left_slow_start else 1.0) * ack.delivered_bytes
    if not is_below_target:
        flow.cwnd = max(flow.cwnd - step_bytes, float(MIN_CWND_SEGS * flow.mss_bytes))
    elif flow.cwnd < PACING_GAIN * (flow.in_flight_bytes + ack.delivered_bytes + flow.mss_bytes):
        flow.cwnd += step_bytes


def _end_round(flow: Flow, cc: Copa) -> None:
    is_rising = flow.cwnd > cc.round_start_cwnd
    cc.rounds_in_direction = cc.rounds_in_direction + 1 if is_rising == cc.was_rising else 0
    is_steady = cc.rounds_in_direction >= STEADY_ROUNDS and cc.has_left_slow_start
    cc.velocity = min(2 * cc.velocity, flow.cwnd / flow.mss_bytes) if is_steady else 1.0
    cc.was_rising, cc.round_start_cwnd, cc.round_end_seq = is_rising, flow.cwnd, flow.snd_max
    cc.rounds_since_empty += 1
    cc.is_competing = cc.competes and cc.rounds_since_empty > cc.empty_rounds
    cc.target_queued_segs = cc.target_queued_segs + 1 if cc.is_competing else 1 / cc.delta


def on_congestion(flow: Flow, cc: Copa, ack: Ack) -> None:
    cc.target_queued_segs = max(cc.target_queued_segs / 2, 1 / cc.delta)
    if ack.cause == TIMEOUT:  # The paper leaves this to TCP.
        flow.cwnd, cc.has_left_slow_start = float(MIN_CWND_SEGS * flow.mss_bytes), False
