"""BBR version 1 (draft-cardwell-iccrg-bbr-congestion-control-00), whose sections are cited.

STARTUP -> DRAIN -> PROBE_BW <-> PROBE_RTT (entered from any state, every ten seconds)

Beyond what a plugin may use, it needs _bbr_model.py and _policer.py, the rate sample's details, the
sender's phase, the size of a burst, and KEEPS_OWN_WINDOW.
"""

from cc_core.jit.primitives import ceiling, outline, unlikely
from cc_core.jit.records import logged, logged_as
from cc_core.packet.sender.controllers import _bbr_filters, _policer
from cc_core.packet.sender.controllers import _bbr_model as model
from cc_core.packet.sender.controllers._bbr_filters import BestThree, ExtraAcked
from cc_core.packet.sender.controllers._bbr_model import Rounds, SlottedMax
from cc_core.packet.sender.controllers._policer import Policer
from cc_core.packet.sender.delivery_rate import mark_app_limited
from cc_core.packet.sender.state import RECOVERY, SLOW_RECOVERY, repairs_loss
from cc_core.plugin import TIMEOUT, Ack, Flow, State, param, uniform
from cc_core.specs.bbr import (
    CYCLE_GAINS,
    FILTER_ROUNDS,
    FULL_BW_GROWTH,
    FULL_BW_ROUNDS,
    HIGH_GAIN,
    MAX_QUANTUM_BYTES,
    MIN_PIPE_SEGS,
    MIN_RTT_WINDOW_PS,
    PROBE_RTT_PS,
    BbrState,
)
from cc_core.units import NEVER, SECONDS_PER_PS

BASE = "bbr"
ONE_CUT_PER_WINDOW = True
EVERY_ACK = True
SAMPLES_RATE = True
KEEPS_OWN_WINDOW = True
IGNORES = model.IGNORES
MAX_AGGREGATION_S = 0.1


class Bbr(State):
    cwnd_gain: float = param(2, 0.1, 100, "The window in PROBE_BW, in estimated BDPs")
    pacing_margin: float = param(0.01, 0, 0.5, "Pace this share below the estimate; draft: 0")
    ack_aggregation: bool = param(True, doc="Add extra_acked to the window; draft: false")
    whole_pairs: bool = param(True, doc="Round windows up to pairs of segments; draft: false")
    finds_policers: bool = param(True, doc="Hold a steady rate under heavy loss; draft: false")
    three_samples: bool = param(True, doc="Keep only three samples of the top rate; draft: false")
    state: int = logged()  # A BbrState
    phase: int  # The sender's, at the last ACK
    pacing_gain: float = logged()
    window_gain: float = logged_as("cwnd_gain")
    btl_bw: SlottedMax = logged_as("bw_mbps", 8e-6)
    best_three: BestThree
    rtprop_ps: int = logged_as("min_rtt_ms", 1e-9)
    rtprop_stamp_ps: int
    rounds: Rounds
    full_bw: float
    full_bw_count: int
    filled_pipe: bool
    idle_restart: bool
    has_paced_by_rtt: bool
    follows_model: bool  # The pace, the quantum and target_cwnd are up to date.
    target_cwnd: float
    calm_until_ps: int  # Until then, only a change in the model can change the state.
    cycle_index: int
    cycle_stamp_ps: int
    prior_cwnd: float
    conserves_packets: bool
    probe_rtt_round_done: bool
    probe_rtt_done_ps: int
    aggregation: ExtraAcked
    policer: Policer


def caveat(parameters: dict[str, float]) -> str | None:
    return "ECN-capable but ignores marks, as on Linux" if parameters["ecn"] else None


def on_start(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.3.1
    cc.rtprop_ps, cc.rtprop_stamp_ps = flow.clock.handshake_rtt_ps, ack.now_ps
    _enter(cc, BbrState.STARTUP, HIGH_GAIN, HIGH_GAIN)
    flow.pacing_rate = model.first_pacing_rate(flow, HIGH_GAIN * (1 - cc.pacing_margin))
    cc.has_paced_by_rtt, cc.aggregation.since_ps = flow.clock.srtt_ps > 0, ack.now_ps


def on_ack(flow: Flow, cc: Bbr, ack: Ack) -> None:
    if _is_uneventful(flow, cc, ack):
        cc.rounds.is_start = False
        _filter_sample(flow, cc, ack)
        if unlikely(not cc.follows_model):
            _follow_model(flow, cc)
        grown = min(flow.cwnd + ack.delivered_bytes, cc.target_cwnd)
        flow.cwnd = max(grown, MIN_PIPE_SEGS * flow.mss_bytes)
    else:
        _on_any_ack(flow, cc, ack)


def _is_uneventful(flow: Flow, cc: Bbr, ack: Ack) -> bool:
    """Returns whether the ACK can do no more than bring a sample, and refill the window."""
    if ack.now_ps > cc.calm_until_ps or unlikely(ack.lost_bytes > 0):
        return False
    if unlikely(ack.delivery_rate <= 0) or unlikely(ack.delivered_bytes == 0):
        return False
    if unlikely(ack.sample.delivered_bytes >= cc.rounds.next_delivered_bytes):
        return False
    if unlikely(ack.sample.app_limited) or unlikely(0 < ack.rtt_ps < cc.rtprop_ps):
        return False
    return not (unlikely(flow.episode.phase != cc.phase) or unlikely(cc.conserves_packets))


def _on_any_ack(flow: Flow, cc: Bbr, ack: Ack) -> None:
    _update_btl_bw(flow, cc, ack)
    if cc.state != BbrState.PROBE_BW:
        _check_full_pipe(cc, ack)
        _check_drain(flow, cc, ack)
    elif _is_next_cycle_phase(flow, cc, ack):
        _advance_cycle(cc, ack)
    _update_rtprop(flow, cc, ack)
    if not cc.follows_model:
        _follow_model(flow, cc)
    if ack.delivered_bytes > 0:
        _set_cwnd(flow, cc, ack)


def _note_change(cc: Bbr) -> None:
    cc.follows_model, cc.calm_until_ps = False, -1


@outline
def _follow_model(flow: Flow, cc: Bbr) -> None:
    """Sets what depends on the model and the gains alone, which few ACKs change."""
    _set_pacing_rate(flow, cc, _pacing_gain(cc))
    _set_send_quantum(flow)
    cc.target_cwnd, cc.follows_model = _target_cwnd(flow, cc), cc.has_paced_by_rtt
    if cc.follows_model and cc.state == BbrState.PROBE_BW and _pacing_gain(cc) >= 1:
        expiry_ps = cc.rtprop_stamp_ps + MIN_RTT_WINDOW_PS
        cc.calm_until_ps = min(cc.cycle_stamp_ps + cc.rtprop_ps, expiry_ps)


def _enter(cc: Bbr, state: int, pacing_gain: float, window_gain: float) -> None:
    cc.state, cc.pacing_gain, cc.window_gain = state, pacing_gain, window_gain
    _note_change(cc)


def _bandwidth(cc: Bbr) -> float:
    return cc.policer.rate if cc.policer.is_found else cc.btl_bw.best


def _pacing_gain(cc: Bbr) -> float:
    return 1.0 if cc.policer.is_found and cc.state == BbrState.PROBE_BW else cc.pacing_gain


def _watch_for_policer(flow: Flow, cc: Bbr, ack: Ack) -> None:
    if not cc.policer.is_found:
        _policer.watch(flow, cc.policer, ack, cc.rounds.is_start)
        if cc.policer.is_found:
            _note_change(cc)
    elif cc.state == BbrState.PROBE_BW and cc.rounds.is_start:
        cc.policer.rounds += 1
        if cc.policer.rounds >= _policer.HELD_ROUNDS:
            _policer.reset(cc.policer)
            _enter_probe_bw(flow, cc, ack)


def _update_btl_bw(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.1.1.5
    model.update_round(flow, cc.rounds, ack)
    if unlikely(cc.rounds.is_start):
        cc.conserves_packets = False
        _note_change(cc)
    if ack.delivery_rate > 0:
        if cc.finds_policers:
            _watch_for_policer(flow, cc, ack)
        _filter_sample(flow, cc, ack)


def _filter_sample(flow: Flow, cc: Bbr, ack: Ack) -> None:
    rate, rounds, before = ack.delivery_rate, cc.rounds.count, cc.btl_bw.best
    if not ack.sample.app_limited or rate >= before:
        if cc.three_samples:
            cc.btl_bw.best = _bbr_filters.update_best(cc.best_three, rate, rounds)
        else:
            model.update_max(cc.btl_bw, rate, rounds, FILTER_ROUNDS)
        if unlikely(cc.btl_bw.best != before):
            _note_change(cc)
    extra, is_start = cc.aggregation, cc.rounds.is_start
    if cc.ack_aggregation and _bbr_filters.update_extra(flow, extra, ack, _bandwidth(cc), is_start):
        _note_change(cc)


def _inflight(flow: Flow, cc: Bbr, gain: float) -> float:  # 4.2.3.2
    if cc.rtprop_ps == NEVER:
        return flow.group.iw_bytes
    return (
        gain * _bandwidth(cc) * cc.rtprop_ps * SECONDS_PER_PS + 3 * flow.output.send_quantum_bytes
    )


def _in_pairs(flow: Flow, cc: Bbr, window: float) -> float:
    """Rounds up to pairs of segments like Linux, plus one pair while probing, as in BBRv3."""
    pair_bytes = 2 * flow.mss_bytes
    is_probing = cc.state == BbrState.PROBE_BW and cc.pacing_gain > 1
    return (ceiling(window / pair_bytes) + is_probing) * pair_bytes


def _budget(flow: Flow, cc: Bbr, gain: float) -> float:
    budget = _inflight(flow, cc, gain)
    return _in_pairs(flow, cc, budget) if cc.whole_pairs else budget


def _is_next_cycle_phase(flow: Flow, cc: Bbr, ack: Ack) -> bool:  # 4.3.4.3
    is_full_length = ack.now_ps - cc.cycle_stamp_ps > cc.rtprop_ps
    gain = _pacing_gain(cc)
    if gain == 1 or (gain > 1 and not is_full_length):
        return is_full_length
    budget = _budget(flow, cc, max(gain, 1.0))
    in_flight = _in_network(flow, cc, ack, ack.prior_in_flight_bytes)
    if gain > 1:
        return ack.lost_bytes > 0 or in_flight >= budget
    return is_full_length or in_flight <= budget


def _in_network(flow: Flow, cc: Bbr, ack: Ack, in_flight_bytes: int) -> float:
    """Returns the bytes in flight, as they will be when the next burst leaves if offloading."""
    if not flow.group.options.offload:
        return float(in_flight_bytes)
    delivered_bytes = (
        _bandwidth(cc) * max(flow.output.next_send_ps - ack.now_ps, 0) * SECONDS_PER_PS
    )
    burst_bytes = flow.output.send_quantum_bytes if _pacing_gain(cc) > 1 else 0
    return float(
        in_flight_bytes + burst_bytes - int(delivered_bytes / flow.mss_bytes) * flow.mss_bytes
    )


def _advance_cycle(cc: Bbr, ack: Ack) -> None:
    cc.cycle_stamp_ps = ack.now_ps
    cc.cycle_index = (cc.cycle_index + 1) % len(CYCLE_GAINS)
    cc.pacing_gain = CYCLE_GAINS[cc.cycle_index]
    _note_change(cc)


def _enter_probe_bw(flow: Flow, cc: Bbr, ack: Ack) -> None:
    """Starts in any phase but the draining one (4.3.4.2)."""
    _enter(cc, BbrState.PROBE_BW, 1.0, cc.cwnd_gain)
    cc.cycle_index = len(CYCLE_GAINS) - 1 - int(uniform(flow.stream) * 7)
    _advance_cycle(cc, ack)


def _check_full_pipe(cc: Bbr, ack: Ack) -> None:  # 4.3.2.2
    if cc.filled_pipe or not cc.rounds.is_start or ack.sample.app_limited:
        return
    if cc.btl_bw.best >= cc.full_bw * FULL_BW_GROWTH:
        cc.full_bw, cc.full_bw_count = cc.btl_bw.best, 0
    else:
        cc.full_bw_count += 1
        cc.filled_pipe = cc.full_bw_count >= FULL_BW_ROUNDS


def _check_drain(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.3.3
    if cc.state == BbrState.STARTUP and cc.filled_pipe:
        _enter(cc, BbrState.DRAIN, 1 / HIGH_GAIN, HIGH_GAIN)
    if cc.state == BbrState.DRAIN and _is_drained(flow, cc, ack):
        _enter_probe_bw(flow, cc, ack)


def _is_drained(flow: Flow, cc: Bbr, ack: Ack) -> bool:
    return _in_network(flow, cc, ack, flow.in_flight_bytes) <= _budget(flow, cc, 1.0)


def _update_rtprop(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.1.2.3 and 4.3.5
    has_expired = ack.now_ps > cc.rtprop_stamp_ps + MIN_RTT_WINDOW_PS
    if ack.rtt_ps > 0 and (ack.rtt_ps < cc.rtprop_ps or has_expired):
        cc.rtprop_ps, cc.rtprop_stamp_ps = ack.rtt_ps, ack.now_ps
        _note_change(cc)
    if cc.state != BbrState.PROBE_RTT and has_expired and not cc.idle_restart:
        cc.prior_cwnd = model.saved_cwnd(flow, cc.prior_cwnd, False)
        _enter(cc, BbrState.PROBE_RTT, 1.0, 1.0)
        cc.probe_rtt_done_ps = 0
    if cc.state == BbrState.PROBE_RTT:
        _handle_probe_rtt(flow, cc, ack)
    cc.idle_restart = False


def _handle_probe_rtt(flow: Flow, cc: Bbr, ack: Ack) -> None:
    mark_app_limited(flow)
    if cc.probe_rtt_done_ps == 0:
        if flow.in_flight_bytes <= MIN_PIPE_SEGS * flow.mss_bytes:
            cc.probe_rtt_done_ps = ack.now_ps + PROBE_RTT_PS
            cc.probe_rtt_round_done = False
            model.start_round(flow, cc.rounds)
        return
    cc.probe_rtt_round_done |= cc.rounds.is_start
    if cc.probe_rtt_round_done and ack.now_ps > cc.probe_rtt_done_ps:
        cc.rtprop_stamp_ps = ack.now_ps
        flow.cwnd = max(flow.cwnd, cc.prior_cwnd)
        if cc.filled_pipe:
            _enter_probe_bw(flow, cc, ack)
        else:
            _enter(cc, BbrState.STARTUP, HIGH_GAIN, HIGH_GAIN)


def _set_pacing_rate(flow: Flow, cc: Bbr, gain: float) -> None:  # 4.2.1
    if not cc.has_paced_by_rtt and flow.clock.srtt_ps > 0:
        cc.has_paced_by_rtt = True
        flow.pacing_rate = model.first_pacing_rate(flow, HIGH_GAIN)
    rate = gain * _bandwidth(cc) * (1 - cc.pacing_margin)
    if cc.filled_pipe or rate > flow.pacing_rate:
        flow.pacing_rate = rate


def _set_send_quantum(flow: Flow) -> None:  # 4.2.2
    if flow.pacing_rate < 1.2e6 / 8:
        flow.output.send_quantum_bytes = flow.mss_bytes
    elif flow.pacing_rate < 24e6 / 8:
        flow.output.send_quantum_bytes = 2 * flow.mss_bytes
    else:
        segments = int(min(flow.pacing_rate * 1e-3, MAX_QUANTUM_BYTES) / flow.mss_bytes)
        flow.output.send_quantum_bytes = max(segments, 2) * flow.mss_bytes


def _target_cwnd(flow: Flow, cc: Bbr) -> float:  # 4.2.3.2
    target = _inflight(flow, cc, cc.window_gain)
    if cc.filled_pipe:
        most_segs = int(_bandwidth(cc) * MAX_AGGREGATION_S / flow.mss_bytes)
        target += min(cc.aggregation.best_segs, most_segs) * flow.mss_bytes
    return _in_pairs(flow, cc, target) if cc.whole_pairs else target


def _set_cwnd(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.2.3.4 to 4.2.3.6
    least, target = float(MIN_PIPE_SEGS * flow.mss_bytes), cc.target_cwnd
    flow.cwnd = max(flow.cwnd - ack.lost_bytes, flow.mss_bytes)
    if unlikely(flow.episode.phase != cc.phase):
        _follow_phase(flow, cc, ack)
    if unlikely(cc.conserves_packets):
        flow.cwnd = max(flow.cwnd, flow.in_flight_bytes + ack.delivered_bytes)
    else:
        if cc.filled_pipe:
            flow.cwnd = min(flow.cwnd + ack.delivered_bytes, target)
        elif flow.cwnd < target or flow.delivered_bytes < flow.group.iw_bytes:
            flow.cwnd += ack.delivered_bytes
        flow.cwnd = max(flow.cwnd, least)
    if unlikely(cc.state == BbrState.PROBE_RTT):
        flow.cwnd = min(flow.cwnd, least)


def _follow_phase(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.2.3.4
    """A recovery that starts with the ACK that ends another is the same one."""
    phase = flow.episode.phase
    if phase == RECOVERY and cc.phase != RECOVERY:
        cc.conserves_packets = True
        flow.cwnd = flow.in_flight_bytes + max(ack.delivered_bytes, flow.mss_bytes)
        model.start_round(flow, cc.rounds)
    elif repairs_loss(cc.phase) and not repairs_loss(phase):
        cc.conserves_packets = False
        flow.cwnd = max(flow.cwnd, cc.prior_cwnd)
    cc.phase = phase


def on_congestion(flow: Flow, cc: Bbr, ack: Ack) -> None:
    is_whole = not repairs_loss(cc.phase) and cc.state != BbrState.PROBE_RTT
    cc.prior_cwnd = flow.cwnd if is_whole else max(cc.prior_cwnd, flow.cwnd)
    if ack.cause == TIMEOUT:
        cc.phase, cc.conserves_packets, cc.full_bw = SLOW_RECOVERY, False, 0.0


def on_undo(flow: Flow, cc: Bbr, ack: Ack) -> None:
    cc.full_bw, cc.full_bw_count = 0.0, 0
    _note_change(cc)
    _policer.reset(cc.policer)


def on_restart(flow: Flow, cc: Bbr, ack: Ack) -> None:  # 4.3.4.4
    if flow.delivery.app_limited_until_bytes:
        cc.idle_restart = True
        _note_change(cc)
        if cc.state == BbrState.PROBE_BW:
            _set_pacing_rate(flow, cc, 1.0)
