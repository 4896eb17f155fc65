"""The one sender. On an ACK: scoreboard, round-trip time, loss detection, controller, reduction,
and then whatever may be sent."""

from cc_core.jit.primitives import hot_loop, inline, invoke, outline, unlikely
from cc_core.packet.measure import trace
from cc_core.packet.network.packets import recycle
from cc_core.packet.network.state import Packet
from cc_core.packet.sender import (
    call,
    controller_timer,
    delivery_rate,
    handshake,
    idle,
    recovery,
    retransmit_timer,
    scoreboard,
    scoreboard_fast_paths,
    transmit,
)
from cc_core.packet.sender.offload import AVOIDANCE_PACING_GAIN, SLOW_START_PACING_GAIN
from cc_core.packet.sender.recovery import notify
from cc_core.packet.sender.state import NOT_ASKING, NOTHING, OPEN, Ack, Flow
from cc_core.packet.sender.waking import first_slow_deadline_ps, reset_timer, visit_by
from cc_core.packet.setup.state import Network
from cc_core.results.flags import DATAGRAM, DSACK, ECE, SYN
from cc_core.units import NEVER


@inline
def on_routine_ack(net: Network, flow: Flow, packet: Packet, now_ps: int) -> None:
    """The fast path of on_ack, for an ACK that finds nothing amiss and leaves it so."""
    ack, group, sent_before = net.ack, flow.group, flow.tally.segments_sent
    _begin(ack, now_ps, flow.flight_bytes)
    scoreboard_fast_paths.advance(flow, ack, packet)
    _measure(flow, ack, packet)
    verdict = NOTHING
    if group.detects_every_ack:
        verdict = invoke(group.on_ack.detection, flow, flow.states.detection, ack)
    if unlikely(verdict != NOTHING) or (group.counts_marks and ack.ece and not group.answers_marks):
        _respond_after_all(net, flow, packet, verdict)
    else:
        _take_back(net, flow, packet)
        retransmit_timer.restart(flow, now_ps)
        _control(flow, ack, True)
        if not transmit.send_fast_new_data(flow, now_ps, True):
            transmit.send_general(flow, ack)
    _end(flow, now_ps, sent_before)


@outline
def _respond_after_all(net: Network, flow: Flow, packet: Packet, verdict: int) -> None:
    _respond(net, flow, packet, verdict)


@inline
def on_ack(net: Network, flow: Flow, packet: Packet, now_ps: int) -> None:
    ack, sent_before = net.ack, flow.tally.segments_sent
    _begin(ack, now_ps, flow.in_flight_bytes)
    if scoreboard_fast_paths.is_one_more_sack(flow, packet):
        scoreboard_fast_paths.sack_one_more(flow, ack, packet)
    elif unlikely(packet.flags & (SYN | DATAGRAM) != 0):
        flow.tally.packets -= 1
        if packet.flags & SYN:
            handshake.on_answer(flow, ack, packet)
        else:
            call.on_report(flow, ack, packet)
        return
    else:
        ack.ece = packet.flags & ECE != 0
        ack.dsack = packet.flags & DSACK != 0
        scoreboard.update(flow, ack, packet)
        if unlikely(ack.dsack or flow.undo.frto != NOT_ASKING):
            ack.duplicate_number = packet.sack.duplicate
            recovery.undo_if_needless(flow, ack)
    _measure(flow, ack, packet)
    _respond(net, flow, packet, recovery.detect(flow, ack))
    _end(flow, now_ps, sent_before)


@inline
def _measure(flow: Flow, ack: Ack, packet: Packet) -> None:
    if unlikely(flow.group.measures_one_way):
        controller_timer.read_one_way_delay(flow, ack, packet)
    if flow.group.counts_marks:
        ack.marked_bytes = max(packet.sack.marked_bytes - flow.episode.marked_bytes, 0)
        flow.episode.marked_bytes += ack.marked_bytes
        ack.ece = ack.marked_bytes > 0
    if ack.rtt_ps > 0:
        retransmit_timer.note_rtt(flow, ack.rtt_ps)
    retransmit_timer.on_ack(flow, ack)
    if flow.group.samples_rate:
        delivery_rate.finish_sample(flow, ack)


@inline
def _respond(net: Network, flow: Flow, packet: Packet, verdict: int) -> None:
    ack = net.ack
    recovery.respond(flow, ack, verdict)
    if ack.acked_bytes > 0 and not ack.keeps_timer:
        retransmit_timer.restart(flow, ack.now_ps)
    is_progress = ack.acked_bytes > 0 or ack.grows_unordered
    _control(flow, ack, is_progress and not (flow.in_recovery or ack.ends_growth))
    recovery.shape_window(flow, ack)
    if net.tracing:
        trace.note_ack(flow, packet, ack.now_ps, ack.rtt_ps)
    _take_back(net, flow, packet)
    if unlikely(flow.snd_una == flow.data.written_bytes) and ack.acked_bytes > 0:
        _on_all_acked(flow, ack)
    if not transmit.send_fast_new_data(flow, ack.now_ps, False):
        transmit.send_general(flow, ack)
    _choose_next_path(flow)


@inline
def _take_back(net: Network, flow: Flow, packet: Packet) -> None:
    flow.tally.packets -= 1
    recycle(net, packet)


@inline
def _begin(ack: Ack, now_ps: int, in_flight_bytes: int) -> None:
    ack.now_ps, ack.prior_in_flight_bytes = now_ps, in_flight_bytes
    ack.acked_bytes = ack.delivered_bytes = ack.lost_bytes = ack.rtt_ps = 0
    ack.ece = ack.dsack = ack.is_duplicate = ack.ends_growth = ack.keeps_timer = False
    ack.is_ambiguous = ack.reordered = ack.grows_unordered = False
    ack.delivery_rate = 0.0


@inline
def _control(flow: Flow, ack: Ack, grows: bool) -> None:
    if flow.group.controls_every_ack or (grows and idle.may_grow(flow, ack)):
        invoke(flow.group.on_ack.controller, flow, flow.states.controller, ack)
    is_ours_to_pace = flow.group.options.pacing and flow.pacing_rate == flow.output.spread_rate
    if is_ours_to_pace and flow.clock.srtt_ps > 0:
        gain = SLOW_START_PACING_GAIN if flow.cwnd < flow.ssthresh else AVOIDANCE_PACING_GAIN
        flow.pacing_rate = flow.output.spread_rate = gain * flow.cwnd / flow.srtt_s


@inline
def _on_all_acked(flow: Flow, ack: Ack) -> None:
    if flow.snd_una == flow.data.size_bytes:
        flow.data.completed_ps = ack.now_ps
        flow.data.has_stopped = True
        flow.data.app_due_ps = NEVER
        reset_timer(flow)  # Or the deadlines that have gone would bring it one more visit.
    elif not flow.data.has_stopped:
        notify(flow.group.app.on_ack, flow, flow.states.app, ack)
        visit_by(flow, flow.data.app_due_ps)


@inline
def _choose_next_path(flow: Flow) -> None:
    is_clean = (
        flow.board.sacked_segs == 0 and flow.board.lost_bytes == 0 and flow.episode.duplicates == 0
    )
    is_clean = is_clean and not scoreboard.is_outstanding_resend(flow)
    is_clean = is_clean and flow.board.segments.head >= flow.board.untimed_below
    flow.board.fast_path_ok = (
        is_clean and flow.episode.phase == OPEN and flow.group.allows_fast_path
    )


@inline
def _end(flow: Flow, now_ps: int, sent_before: int) -> None:
    segments = flow.tally.segments_sent - sent_before
    if segments > 0:
        flow.tally.bursts += 1
        if unlikely(segments > flow.tally.burst_max_segs):
            flow.tally.burst_max_segs = segments
    if unlikely(flow.group.has_timer):
        controller_timer.arm(flow, now_ps)


@inline
def on_timer(flow: Flow, now_ps: int) -> None:
    """Does whatever has come due, and sets Flow.timer to when to look again."""
    sent_before = flow.tally.segments_sent
    is_only_pace = flow.output.pace_due_ps <= now_ps < flow.clock.slow_due_ps
    if is_only_pace and not flow.group.sends_datagrams:
        flow.output.pace_due_ps, flow.timer.due_ps = NEVER, flow.clock.slow_due_ps
        if not transmit.send_fast_new_data(flow, now_ps, False):
            _begin(flow.group.net.ack, now_ps, flow.in_flight_bytes)
            transmit.send_general(flow, flow.group.net.ack)
            _choose_next_path(flow)
    else:
        _on_any_timer(flow, now_ps)
    _end(flow, now_ps, sent_before)


@hot_loop
def _on_any_timer(flow: Flow, now_ps: int) -> None:
    ack, may_send = flow.group.net.ack, flow.output.pace_due_ps <= now_ps
    _begin(ack, now_ps, flow.in_flight_bytes)
    if may_send:
        flow.output.pace_due_ps = NEVER
    if first_slow_deadline_ps(flow) <= now_ps:
        may_send |= _run_slow_timers(flow, ack)
    if flow.group.is_call:
        call.send(flow, now_ps)
    elif flow.group.sends_datagrams:
        transmit.send_datagrams(flow, now_ps)
    elif may_send:
        if not transmit.is_only_waiting_for_pace(flow, now_ps):
            transmit.send_general(flow, ack)
        _choose_next_path(flow)
    reset_timer(flow)


@outline
def _run_slow_timers(flow: Flow, ack: Ack) -> bool:
    """Returns whether there may be something to send."""
    may_send = False
    if flow.data.stop_ps <= ack.now_ps:
        flow.data.written_bytes = flow.snd_max
        flow.data.has_stopped = True
        flow.data.stop_ps = flow.data.app_due_ps = NEVER
    if flow.data.app_due_ps <= ack.now_ps:
        _run_app(flow, ack)
        may_send = flow.data.has_started
    if flow.episode.detect_due_ps <= ack.now_ps:
        flow.episode.detect_due_ps = NEVER
        may_send |= _run_detection(flow, ack)
    if flow.clock.wake_due_ps <= ack.now_ps:
        controller_timer.fire(flow, ack)
        may_send = True
    if retransmit_timer.has_expired(flow, ack.now_ps):
        recovery.on_timeout(flow, ack)
        may_send = True
    return may_send


@inline
def _run_app(flow: Flow, ack: Ack) -> None:
    flow.data.app_due_ps = NEVER
    if not flow.data.has_started:
        if not handshake.is_done(flow, ack):
            return
        flow.data.has_started, flow.data.began_ps = True, ack.now_ps
        notify(flow.group.controller.on_start, flow, flow.states.controller, ack)
        notify(flow.group.detection.on_start, flow, flow.states.detection, ack)
    invoke(flow.group.app.on_timer, flow, flow.states.app, ack)


@inline
def _run_detection(flow: Flow, ack: Ack) -> bool:
    verdict = invoke(flow.group.detection.on_timer, flow, flow.states.detection, ack)
    recovery.follow(flow, ack, verdict)
    if ack.lost_bytes > 0:
        flow.episode.allowance_bytes = 0
        recovery.shape_window(flow, ack)
    return ack.lost_bytes > 0 or verdict != NOTHING
