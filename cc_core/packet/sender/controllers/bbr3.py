"""BBR version 3 (draft-ietf-ccwg-bbr). Functions follow the names of the draft's pseudocode.

STARTUP -> DRAIN -> DOWN -> CRUISE -> REFILL -> UP -> DOWN ...   (the ProbeBW cycle)
any state -> PROBE_RTT -> CRUISE, or STARTUP if the pipe was never filled

Beyond what a plugin may use, it needs _bbr_model.py and _bbr3_marks.py, the rate sample's details,
the sender's phase, the size of a burst, and the flags for ECN and for keeping its own window.
"""

import math
from enum import IntEnum

from cc_core.jit.primitives import ceiling
from cc_core.jit.records import logged, logged_as
from cc_core.packet.sender.controllers import _bbr3_marks
from cc_core.packet.sender.controllers import _bbr_model as model
from cc_core.packet.sender.controllers._bbr3_marks import Marks
from cc_core.packet.sender.controllers._bbr_model import Aggregation, Rounds, SlottedMax
from cc_core.packet.sender.delivery_rate import mark_app_limited
from cc_core.packet.sender.state import RECOVERY
from cc_core.plugin import Ack, Flow, State, param, uniform
from cc_core.specs.bbr import (
    FILTER_ROUNDS,
    FULL_BW_GROWTH,
    FULL_BW_ROUNDS,
    MAX_QUANTUM_BYTES,
    MIN_PIPE_SEGS,
    MIN_RTT_WINDOW_PS,
    PROBE_RTT_PS,
)
from cc_core.units import NEVER, SECOND, SECONDS_PER_PS

BASE = "bbr3"
ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
SAMPLES_RATE = True
KEEPS_OWN_WINDOW = True
ANSWERS_MARKS = True
ECHOES_EACH_MARK = True
IGNORES = model.IGNORES

STARTUP_PACING_GAIN, DRAIN_PACING_GAIN = 4 * math.log(2), 0.5
DOWN_PACING_GAIN, UP_PACING_GAIN = 0.9, 1.25
DEFAULT_CWND_GAIN, UP_CWND_GAIN, PROBE_RTT_CWND_GAIN = 2.0, 2.25, 0.5
ACKS_INIT, ACKS_PROBE_STOPPING = range(2)  # The draft's other ACK phases decide nothing.
PACING_MARGIN = 0.01
MAX_BW_CYCLES = 2
STARTUP_LOST_RANGES, STARTUP_MARKED_ROUNDS = 6, 2
MAX_DRAIN_ROUNDS = 3
MAX_RENO_ROUNDS = 63


class Bbr3State(IntEnum):
    STARTUP = 0
    DRAIN = 1
    PROBE_RTT = 2
    DOWN = 3  # This and the next three are the phases of ProbeBW.
    CRUISE = 4
    REFILL = 5
    UP = 6


class Bbr3(State):
    loss_thresh: float = param(0.02, 0, 0.99, "The loss rate in a round trip that ends a probe")
    beta: float = param(0.7, 0.01, 1, "The share of the bounds that a lossy round leaves")
    headroom: float = param(0.15, 0, 0.99, "The share of inflight_longterm left free in CRUISE")
    probe_rtt_interval_s: float = param(5, 0.01, 10, "Between ProbeRTTs; the latest draft has 10")
    by_the_draft: bool = param(False, doc="Follow the draft where Google's kernel differs")
    ecn_thresh: float = param(
        0.5, 0, 1, "With ecn: the share of marks in a round that ends a probe"
    )
    ecn_factor: float = param(1 / 3, 0, 1, "With ecn: the cut of a round in which all is marked")
    marks: Marks
    state: int = logged()  # A Bbr3State
    pacing_gain: float = logged()
    cwnd_gain: float = logged()
    probe_rtt_min_ps: int
    probe_rtt_min_stamp_ps: int
    undo_bw_shortterm: float
    undo_inflight_shortterm: float
    undo_inflight_longterm: float
    rounds: Rounds
    max_bw: SlottedMax = logged_as("max_bw_mbps", 8e-6)
    cycle_count: int
    bw: float = logged_as("bw_mbps", 8e-6)
    bw_shortterm: float
    bw_latest: float
    inflight_longterm: float = logged_as("inflight_longterm_bytes")
    inflight_shortterm: float = logged_as("inflight_shortterm_bytes")
    inflight_latest: float
    min_rtt_ps: int = logged_as("min_rtt_ms", 1e-9)
    min_rtt_stamp_ps: int
    aggregation: Aggregation
    full_bw: float
    full_bw_count: int
    full_bw_now: bool
    full_bw_reached: bool
    has_paced_by_rtt: bool
    idle_restart: bool
    is_loss_in_round: bool
    is_bw_probe_sample: bool
    prev_probe_too_high: bool
    prev_probe_precautionary: bool
    probe_rtt_round_done: bool
    loss_round_delivered: int
    lost_ranges: int
    last_lost_seq: int
    ack_phase: int
    drain_start_round: int
    probe_due_ps: int
    rounds_since_probe_up: int
    probe_up_rounds: int
    probe_up_acked: float
    probe_up_acked_per_inc: float
    probe_rtt_cwnd: float
    probe_rtt_done_ps: int
    prior_cwnd: float


def on_start(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    cc.min_rtt_ps = cc.probe_rtt_min_ps = flow.clock.handshake_rtt_ps
    cc.min_rtt_stamp_ps = cc.probe_rtt_min_stamp_ps = cc.aggregation.since_ps = ack.now_ps
    cc.inflight_longterm, cc.has_paced_by_rtt = math.inf, flow.clock.srtt_ps > 0
    _reset_short_term_model(cc)
    _enter(cc, Bbr3State.STARTUP)
    cc.marks.alpha = 1.0
    flow.pacing_rate = model.first_pacing_rate(flow, STARTUP_PACING_GAIN)


def on_ack(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    if ack.sample_bytes == 0:
        return
    is_loss_round_start = _update_latest_delivery_signals(flow, cc, ack)
    _update_max_bw(flow, cc, ack)
    if flow.group.options.ecn:
        _answer_marks(flow, cc, ack)
    if is_loss_round_start:
        _check_startup_high_loss(flow, cc, ack)
        _adapt_lower_bounds(flow, cc)
    filter_rounds = FILTER_ROUNDS if cc.full_bw_reached else 1
    model.update_aggregation(flow, cc.aggregation, ack, cc.bw, cc.rounds.count, filter_rounds)
    _check_full_bw_reached(cc, ack)
    _check_startup_and_drain_done(flow, cc, ack)
    if cc.full_bw_reached and not _adapt_long_term_model(flow, cc, ack):
        _update_probe_bw_cycle_phase(flow, cc, ack)
    _update_min_rtt(flow, cc, ack)
    if is_loss_round_start:
        cc.bw_latest, cc.inflight_latest = ack.delivery_rate, ack.sample_bytes
    cc.bw = min(cc.max_bw.best, cc.bw_shortterm)
    _set_pacing_rate(flow, cc, cc.pacing_gain)
    _set_cwnd(flow, cc, ack)


# The states


def _enter(cc: Bbr3, state: int) -> None:
    cc.state, cc.pacing_gain, cc.cwnd_gain = state, 1.0, DEFAULT_CWND_GAIN
    if state == Bbr3State.STARTUP:
        cc.pacing_gain = STARTUP_PACING_GAIN
    elif state == Bbr3State.DRAIN:
        cc.pacing_gain = DRAIN_PACING_GAIN
    elif state == Bbr3State.DOWN:
        cc.pacing_gain = DOWN_PACING_GAIN
    elif state == Bbr3State.UP:
        cc.pacing_gain, cc.cwnd_gain = UP_PACING_GAIN, UP_CWND_GAIN
    elif state == Bbr3State.PROBE_RTT:
        cc.cwnd_gain = PROBE_RTT_CWND_GAIN


def _is_in_a_probe_bw_state(cc: Bbr3) -> bool:
    return not (
        cc.state == Bbr3State.STARTUP
        or cc.state == Bbr3State.DRAIN
        or cc.state == Bbr3State.PROBE_RTT
    )


def _is_probing_bw(cc: Bbr3) -> bool:
    return cc.state == Bbr3State.STARTUP or cc.state == Bbr3State.REFILL or cc.state == Bbr3State.UP


# The model of the path


def _update_latest_delivery_signals(flow: Flow, cc: Bbr3, ack: Ack) -> bool:
    cc.bw_latest = max(cc.bw_latest, ack.delivery_rate)
    cc.inflight_latest = max(cc.inflight_latest, ack.sample_bytes)
    if ack.sample.delivered_bytes < cc.loss_round_delivered:
        return False
    cc.loss_round_delivered = flow.delivered_bytes
    return True


def _update_max_bw(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    model.update_round(flow, cc.rounds, ack)
    cc.rounds_since_probe_up += cc.rounds.is_start
    rate = ack.delivery_rate
    if rate > 0 and (rate >= cc.max_bw.best or not ack.sample.app_limited):
        model.update_max(cc.max_bw, rate, cc.cycle_count, MAX_BW_CYCLES)


def _adapt_lower_bounds(flow: Flow, cc: Bbr3) -> None:
    if cc.is_loss_in_round and not _is_probing_bw(cc):
        bw = cc.max_bw.best if cc.bw_shortterm == math.inf else cc.bw_shortterm
        inflight = flow.cwnd if cc.inflight_shortterm == math.inf else cc.inflight_shortterm
        cc.bw_shortterm = max(cc.bw_latest, cc.beta * bw)
        cc.inflight_shortterm = max(cc.inflight_latest, cc.beta * inflight)
    cc.is_loss_in_round, cc.lost_ranges = False, 0


def _reset_short_term_model(cc: Bbr3) -> None:
    cc.bw_shortterm = cc.inflight_shortterm = math.inf


def _is_inflight_too_high(flow: Flow, cc: Bbr3, lost_before: int, tx_in_flight: int) -> bool:
    lost_bytes = flow.board.total_lost_bytes - lost_before
    return lost_bytes > (tx_in_flight * cc.loss_thresh if flow.group.uses_sack else 0)


def on_lost(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    """Implements HandleLostPacket()."""
    sent, size_bytes = ack.lost_snapshot, ack.lost_segment.size_bytes
    if not cc.is_loss_in_round:
        cc.is_loss_in_round, cc.loss_round_delivered = True, flow.delivered_bytes
    cc.lost_ranges += ack.lost_segment.end_seq - size_bytes != cc.last_lost_seq
    cc.last_lost_seq = ack.lost_segment.end_seq
    if not cc.is_bw_probe_sample:
        return
    if _is_inflight_too_high(flow, cc, sent.lost_bytes, sent.in_flight_bytes):
        inflight_prev = sent.in_flight_bytes - size_bytes
        lost_prev = flow.board.total_lost_bytes - sent.lost_bytes - size_bytes
        lost_prefix = (cc.loss_thresh * inflight_prev - lost_prev) / (1 - cc.loss_thresh)
        _handle_inflight_too_high(flow, cc, ack, inflight_prev + lost_prefix, sent.app_limited)


def _handle_inflight_too_high(
    flow: Flow, cc: Bbr3, ack: Ack, inflight: float, is_app_limited: bool
) -> None:
    cc.prev_probe_too_high, cc.is_bw_probe_sample = True, False
    if not is_app_limited:
        bound = max(inflight, _target_inflight(flow, cc) * cc.beta)
        cc.inflight_longterm = _rounded_up(flow, cc, bound)
    if cc.state == Bbr3State.UP:
        _start_down(flow, cc, ack)


def _answer_marks(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    """The draft leaves ECN open. Like loss, too many marks end a probe, and some cut the window."""
    _bbr3_marks.count(flow, cc.marks, ack)
    if not cc.rounds.is_start:
        return
    share = _bbr3_marks.end_round(cc.marks)
    cc.marks.high_rounds = cc.marks.high_rounds + 1 if share > cc.ecn_thresh else 0
    if cc.state == Bbr3State.STARTUP and cc.marks.high_rounds >= STARTUP_MARKED_ROUNDS:
        _end_startup_early(flow, cc)
    elif cc.is_bw_probe_sample and cc.marks.high_rounds > 0:
        _handle_inflight_too_high(flow, cc, ack, ack.sample.in_flight_bytes, ack.sample.app_limited)
    elif share > 0 and not _is_probing_bw(cc):
        inflight = flow.cwnd if cc.inflight_shortterm == math.inf else cc.inflight_shortterm
        cc.inflight_shortterm = inflight * (1 - cc.marks.alpha * cc.ecn_factor)


def _bdp(flow: Flow, cc: Bbr3, bw: float, gain: float) -> float:
    if cc.min_rtt_ps == NEVER:
        return flow.group.iw_bytes
    return _rounded_up(flow, cc, gain * bw * cc.min_rtt_ps * SECONDS_PER_PS)


def _rounded_up(flow: Flow, cc: Bbr3, size_bytes: float) -> float:
    """The kernel counts in whole segments, which matters in a small window."""
    return size_bytes if cc.by_the_draft else ceiling(size_bytes / flow.mss_bytes) * flow.mss_bytes


def _quantization_budget(flow: Flow, cc: Bbr3, inflight: float) -> float:
    inflight = max(inflight, 3 * flow.output.send_quantum_bytes, MIN_PIPE_SEGS * flow.mss_bytes)
    return inflight + 2 * flow.mss_bytes if cc.state == Bbr3State.UP else inflight


def _is_drained(flow: Flow, cc: Bbr3, bw: float) -> bool:
    return flow.in_flight_bytes <= _quantization_budget(flow, cc, _bdp(flow, cc, bw, 1.0))


def _target_inflight(flow: Flow, cc: Bbr3) -> float:
    return min(_bdp(flow, cc, cc.bw, 1.0), flow.cwnd)


def _inflight_with_headroom(flow: Flow, cc: Bbr3) -> float:
    if cc.inflight_longterm == math.inf:
        return math.inf
    headroom = max(flow.mss_bytes, cc.headroom * cc.inflight_longterm)
    if not cc.by_the_draft:
        headroom -= headroom % flow.mss_bytes
    return max(cc.inflight_longterm - headroom, MIN_PIPE_SEGS * flow.mss_bytes)


# Startup and Drain


def _reset_full_bw(cc: Bbr3, baseline: float) -> None:
    cc.full_bw, cc.full_bw_count, cc.full_bw_now = baseline, 0, False


def _check_full_bw_reached(cc: Bbr3, ack: Ack) -> None:
    if cc.full_bw_now or not cc.rounds.is_start or ack.sample.app_limited:
        return
    if ack.delivery_rate >= cc.full_bw * FULL_BW_GROWTH:
        _reset_full_bw(cc, ack.delivery_rate)
    else:
        cc.full_bw_count += 1
        cc.full_bw_now = cc.full_bw_count >= FULL_BW_ROUNDS
        cc.full_bw_reached |= cc.full_bw_now


def _check_startup_high_loss(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    """Runs a round trip after the round's first loss."""
    if cc.state != Bbr3State.STARTUP or flow.episode.phase != RECOVERY:
        return
    has_many = cc.lost_ranges >= STARTUP_LOST_RANGES or not flow.group.uses_sack
    sample = ack.sample
    if has_many and _is_inflight_too_high(flow, cc, sample.lost_bytes, sample.in_flight_bytes):
        _end_startup_early(flow, cc)


def _end_startup_early(flow: Flow, cc: Bbr3) -> None:
    cc.full_bw_reached = cc.full_bw_now = True
    cc.inflight_longterm = max(_bdp(flow, cc, cc.bw, 1.0), cc.inflight_latest)


def _check_startup_and_drain_done(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    if cc.state == Bbr3State.STARTUP and cc.full_bw_reached:
        _enter(cc, Bbr3State.DRAIN)
        cc.drain_start_round = cc.rounds.count
    if cc.state == Bbr3State.DRAIN:
        is_overdue = cc.rounds.count > cc.drain_start_round + MAX_DRAIN_ROUNDS
        if is_overdue or _is_drained(flow, cc, cc.bw):
            _start_down(flow, cc, ack)


# ProbeBW


def _start_down(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    cc.is_loss_in_round, cc.bw_latest, cc.inflight_latest = False, 0.0, 0.0
    cc.probe_up_acked_per_inc = math.inf
    cc.rounds_since_probe_up = int(2 * uniform(flow.stream))
    cc.probe_due_ps = ack.now_ps + int((2 + uniform(flow.stream)) * SECOND)
    _start_phase(flow, cc, Bbr3State.DOWN, ACKS_PROBE_STOPPING)


def _start_refill(flow: Flow, cc: Bbr3) -> None:
    _reset_short_term_model(cc)
    cc.probe_up_rounds, cc.probe_up_acked, cc.prev_probe_precautionary = 0, 0.0, False
    _start_phase(flow, cc, Bbr3State.REFILL, ACKS_INIT)


def _start_phase(flow: Flow, cc: Bbr3, state: int, ack_phase: int) -> None:
    _enter(cc, state)
    cc.ack_phase = ack_phase
    model.start_round(flow, cc.rounds)


def _update_probe_bw_cycle_phase(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    if cc.state == Bbr3State.DOWN or cc.state == Bbr3State.CRUISE:
        reno_rounds = min(_target_inflight(flow, cc) / flow.mss_bytes, MAX_RENO_ROUNDS)
        if ack.now_ps > cc.probe_due_ps or cc.rounds_since_probe_up >= reno_rounds:
            _start_refill(flow, cc)
        elif cc.state == Bbr3State.DOWN and _is_time_to_cruise(flow, cc):
            _enter(cc, Bbr3State.CRUISE)
    elif cc.state == Bbr3State.REFILL and cc.rounds.is_start:
        cc.is_bw_probe_sample = True
        _reset_full_bw(cc, ack.delivery_rate)
        _start_phase(flow, cc, Bbr3State.UP, ACKS_INIT)
        _raise_inflight_longterm_slope(flow, cc)
    elif cc.state == Bbr3State.UP and _is_time_to_go_down(flow, cc, ack):
        cc.prev_probe_too_high = False
        _start_down(flow, cc, ack)


def _is_time_to_cruise(flow: Flow, cc: Bbr3) -> bool:
    has_headroom = flow.in_flight_bytes <= _inflight_with_headroom(flow, cc)
    return has_headroom and _is_drained(flow, cc, cc.max_bw.best)


def _is_time_to_go_down(flow: Flow, cc: Bbr3, ack: Ack) -> bool:
    # After the ACK, cwnd has capped the flight already, so Google's kernel judges by that before.
    before_bytes = ack.prior_in_flight_bytes + flow.output.send_quantum_bytes
    inflight = flow.in_flight_bytes if cc.by_the_draft else before_bytes
    if cc.prev_probe_too_high and inflight >= cc.inflight_longterm:
        cc.prev_probe_precautionary = True
        return True
    if _is_held_by_longterm(flow, cc):
        _reset_full_bw(cc, ack.delivery_rate)
    return cc.full_bw_now


def _is_held_by_longterm(flow: Flow, cc: Bbr3) -> bool:
    return flow.window_limited and flow.cwnd >= cc.inflight_longterm


def _raise_inflight_longterm_slope(flow: Flow, cc: Bbr3) -> None:
    cc.probe_up_acked_per_inc = max(flow.cwnd / (1 << cc.probe_up_rounds), flow.mss_bytes)
    cc.probe_up_rounds = min(cc.probe_up_rounds + 1, 30)


def _adapt_long_term_model(flow: Flow, cc: Bbr3, ack: Ack) -> bool:
    """Returns whether it has changed the state."""
    if cc.ack_phase == ACKS_PROBE_STOPPING and cc.rounds.is_start:
        cc.is_bw_probe_sample, cc.ack_phase = False, ACKS_INIT
        if _is_in_a_probe_bw_state(cc):
            cc.cycle_count += not ack.sample.app_limited
            if cc.prev_probe_precautionary and not cc.prev_probe_too_high:
                _start_refill(flow, cc)
                return True
    sample = ack.sample
    if _is_inflight_too_high(flow, cc, sample.lost_bytes, sample.in_flight_bytes):
        if cc.is_bw_probe_sample and not cc.by_the_draft:  # This counts losses late in REFILL too.
            _handle_inflight_too_high(flow, cc, ack, sample.in_flight_bytes, sample.app_limited)
    elif cc.marks.high_rounds == 0:
        cc.inflight_longterm = max(cc.inflight_longterm, sample.in_flight_bytes)
        if cc.state == Bbr3State.UP and _is_held_by_longterm(flow, cc):
            cc.probe_up_acked += ack.delivered_bytes
            steps = int(cc.probe_up_acked / cc.probe_up_acked_per_inc)
            cc.probe_up_acked -= steps * cc.probe_up_acked_per_inc
            cc.inflight_longterm += steps * flow.mss_bytes
            if cc.rounds.is_start:
                _raise_inflight_longterm_slope(flow, cc)
    return False


# ProbeRTT


def _update_min_rtt(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    """The least RTT since the last ProbeRTT decides on the next, and feeds the longer filter."""
    has_expired = ack.now_ps > cc.probe_rtt_min_stamp_ps + cc.probe_rtt_interval_s * SECOND
    if has_expired and cc.state != Bbr3State.PROBE_RTT and not cc.idle_restart:
        half_bdp = _bdp(flow, cc, cc.bw, PROBE_RTT_CWND_GAIN)
        cc.probe_rtt_cwnd = max(half_bdp, MIN_PIPE_SEGS * flow.mss_bytes)
        cc.prior_cwnd = model.saved_cwnd(flow, cc.prior_cwnd, False)
        cc.probe_rtt_done_ps = 0
        _start_phase(flow, cc, Bbr3State.PROBE_RTT, ACKS_PROBE_STOPPING)
    if ack.rtt_ps > 0 and (ack.rtt_ps < cc.probe_rtt_min_ps or has_expired):
        cc.probe_rtt_min_ps, cc.probe_rtt_min_stamp_ps = ack.rtt_ps, ack.now_ps
    if cc.probe_rtt_min_ps <= cc.min_rtt_ps or ack.now_ps > cc.min_rtt_stamp_ps + MIN_RTT_WINDOW_PS:
        cc.min_rtt_ps, cc.min_rtt_stamp_ps = cc.probe_rtt_min_ps, cc.probe_rtt_min_stamp_ps
    if cc.state == Bbr3State.PROBE_RTT:
        _handle_probe_rtt(flow, cc, ack)
    cc.idle_restart = False


def _handle_probe_rtt(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    mark_app_limited(flow)
    if cc.probe_rtt_done_ps:
        cc.probe_rtt_round_done |= cc.rounds.is_start
        if cc.probe_rtt_round_done:
            _check_probe_rtt_done(flow, cc, ack)
    elif flow.in_flight_bytes <= cc.probe_rtt_cwnd:
        cc.probe_rtt_done_ps, cc.probe_rtt_round_done = ack.now_ps + PROBE_RTT_PS, False
        model.start_round(flow, cc.rounds)


def _check_probe_rtt_done(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    if cc.probe_rtt_done_ps and ack.now_ps > cc.probe_rtt_done_ps:
        cc.probe_rtt_min_stamp_ps = ack.now_ps
        flow.cwnd = max(flow.cwnd, cc.prior_cwnd)
        _reset_short_term_model(cc)
        if cc.full_bw_reached:
            _start_down(flow, cc, ack)
            _enter(cc, Bbr3State.CRUISE)
        else:
            _enter(cc, Bbr3State.STARTUP)


# Control parameters


def _set_pacing_rate(flow: Flow, cc: Bbr3, gain: float) -> None:
    if not cc.has_paced_by_rtt and flow.clock.srtt_ps > 0:
        cc.has_paced_by_rtt = True
        flow.pacing_rate = model.first_pacing_rate(flow, STARTUP_PACING_GAIN)
    rate = gain * cc.bw * (1 - PACING_MARGIN)
    if rate > 0 and (cc.full_bw_reached or rate > flow.pacing_rate):
        flow.pacing_rate = rate
    quantum_bytes = int(min(flow.pacing_rate * 1e-3, MAX_QUANTUM_BYTES))
    flow.output.send_quantum_bytes = max(quantum_bytes, 2 * flow.mss_bytes)


def _set_cwnd(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    inflight = _bdp(flow, cc, cc.bw, cc.cwnd_gain) + cc.aggregation.extra_acked.best
    max_inflight = _quantization_budget(flow, cc, inflight)
    if cc.full_bw_reached:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, max_inflight)
    elif flow.cwnd < max_inflight or flow.delivered_bytes < flow.group.iw_bytes:
        flow.cwnd += ack.delivered_bytes
    cap = cc.inflight_shortterm
    if cc.state == Bbr3State.PROBE_RTT:
        cap = min(cap, cc.probe_rtt_cwnd)
    if cc.state == Bbr3State.PROBE_RTT or cc.state == Bbr3State.CRUISE:
        cap = min(cap, _inflight_with_headroom(flow, cc))
    elif _is_in_a_probe_bw_state(cc):
        cap = min(cap, cc.inflight_longterm)
    flow.cwnd = max(min(flow.cwnd, cap), MIN_PIPE_SEGS * flow.mss_bytes)


def on_congestion(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    cc.prior_cwnd = model.saved_cwnd(flow, cc.prior_cwnd, cc.state == Bbr3State.PROBE_RTT)
    cc.undo_bw_shortterm, cc.undo_inflight_shortterm = cc.bw_shortterm, cc.inflight_shortterm
    cc.undo_inflight_longterm = cc.inflight_longterm


def on_undo(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    cc.is_loss_in_round = False
    _reset_full_bw(cc, 0.0)
    cc.bw_shortterm = max(cc.bw_shortterm, cc.undo_bw_shortterm)
    cc.inflight_shortterm = max(cc.inflight_shortterm, cc.undo_inflight_shortterm)
    cc.inflight_longterm = max(cc.inflight_longterm, cc.undo_inflight_longterm)


def on_recovered(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    flow.cwnd = max(flow.cwnd, cc.prior_cwnd)


def on_restart(flow: Flow, cc: Bbr3, ack: Ack) -> None:
    if flow.delivery.app_limited_until_bytes:
        cc.idle_restart, cc.aggregation.since_ps = True, ack.now_ps
        if _is_in_a_probe_bw_state(cc):
            _set_pacing_rate(flow, cc, 1.0)
        elif cc.state == Bbr3State.PROBE_RTT:
            _check_probe_rtt_done(flow, cc, ack)
