"""The one sender. On an ACK: scoreboard, round-trip time, loss detection, controller, reduction,
and then whatever may be sent."""

from cc_core.jit.primitives import inline, invoke, outline, unlikely
from cc_core.packet.events.timer_tree import wake_by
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
from cc_core.packet.sender.state import NOTHING, OPEN, Ack, Flow
from cc_core.packet.setup.state import Network
from cc_core.results.flags import DATAGRAM, DSACK, ECE, SYN
from cc_core.units import NEVER


@inline
def on_routine_ack(net: Network, flow: Flow, packet: Packet, now_ps: int) -> None:
    """The fast path of on_ack, for a routine ACK of a group that does not watch every one."""
    ack, sent_before = net.ack, flow.tally.segments_sent
    flow.tally.packets -= 1
    ack.now_ps, ack.prior_in_flight_bytes, ack.lost_bytes = now_ps, flow.flight_bytes, 0
    ack.ece = ack.dsack = ack.is_duplicate = ack.ends_growth = False
    scoreboard_fast_paths.advance(flow, ack, packet)
    recycle(net, packet)
    retransmit_timer.note_rtt(flow, ack.rtt_ps)
    retransmit_timer.on_ack(flow, ack)
    retransmit_timer.restart(flow, now_ps)
    invoke(flow.controller.on_ack, flow, flow.controller.state, ack)
    if flow.pacing_rate > 0:
        transmit.send_general(flow, ack)
    else:
        transmit.send_fast_unpaced(flow, ack)
    _note_burst(flow, flow.tally.segments_sent - sent_before)


@inline
def on_ack(net: Network, flow: Flow, packet: Packet, now_ps: int) -> None:
    ack, sent_before = net.ack, flow.tally.segments_sent
    flow.tally.packets -= 1
    _begin(flow, ack, now_ps)
    if scoreboard_fast_paths.is_routine(flow, packet):
        ack.oldest_rtt_ps = now_ps - flow.board.segments[flow.board.segments.head].sent_ps
        scoreboard_fast_paths.advance(flow, ack, packet)
        scoreboard_fast_paths.note_newest(flow, ack, packet.number - 1)
    elif scoreboard_fast_paths.is_one_more_sack(flow, packet):
        scoreboard_fast_paths.sack_one_more(flow, ack, packet)
    elif unlikely(packet.flags & (SYN | DATAGRAM) != 0):
        if packet.flags & SYN:
            handshake.on_answer(flow, ack, packet)
        else:
            call.on_report(flow, ack, packet)
        return
    else:
        ack.ece = packet.flags & ECE != 0
        ack.dsack = packet.flags & DSACK != 0
        scoreboard.update(flow, ack, packet)
        if ack.dsack or flow.undo.frto:
            ack.duplicate_number = packet.sack.duplicate
            recovery.undo_if_needless(flow, ack)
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
    recovery.on_ack(flow, ack)
    if ack.acked_bytes > 0 and not ack.keeps_timer:
        retransmit_timer.restart(flow, now_ps)
    _control(flow, ack)
    recovery.shape_window(flow, ack)
    if net.tracing:
        trace.note_ack(flow, packet, now_ps, ack.rtt_ps)
    recycle(net, packet)
    if ack.acked_bytes > 0 and flow.snd_una == flow.data.written_bytes:
        _on_all_acked(flow, ack)
    _send(flow, ack)
    _note_burst(flow, flow.tally.segments_sent - sent_before)
    if unlikely(flow.group.has_timer):
        controller_timer.arm(flow, now_ps)


@inline
def _begin(flow: Flow, ack: Ack, now_ps: int) -> None:
    ack.now_ps, ack.prior_in_flight_bytes = now_ps, flow.in_flight_bytes
    ack.acked_bytes = ack.delivered_bytes = ack.lost_bytes = ack.rtt_ps = 0
    ack.ece = ack.dsack = ack.is_duplicate = ack.ends_growth = ack.keeps_timer = False
    ack.delivery_rate, ack.grows_unordered = 0.0, False


@inline
def _control(flow: Flow, ack: Ack) -> None:
    is_progress = ack.acked_bytes > 0 or ack.grows_unordered
    grows = is_progress and not (flow.in_recovery or ack.ends_growth)
    if flow.group.controls_every_ack or (grows and idle.may_grow(flow, ack)):
        invoke(flow.controller.on_ack, flow, flow.controller.state, ack)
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
    elif not flow.data.has_stopped:
        notify(flow.app, flow.app.on_ack, flow, ack)
        wake_by(flow.timer, flow.data.app_due_ps)


@inline
def _send(flow: Flow, ack: Ack) -> None:
    transmit.send_fast_new_data(flow, ack)
    is_clean = (
        flow.board.sacked_segs == 0 and flow.board.lost_bytes == 0 and flow.episode.duplicates == 0
    )
    is_clean = is_clean and not scoreboard.is_outstanding_resend(flow)
    is_clean = is_clean and flow.board.segments.head >= flow.board.untimed_below
    flow.board.fast_path_ok = (
        is_clean and flow.episode.phase == OPEN and flow.group.allows_fast_path
    )


@inline
def _note_burst(flow: Flow, segments: int) -> None:
    flow.tally.bursts += segments > 0
    if unlikely(segments > flow.tally.burst_max_segs):
        flow.tally.burst_max_segs = segments


@inline
def on_timer(flow: Flow, now_ps: int) -> int:
    """Does whatever has come due, and says when to look again."""
    ack, sent_before = flow.group.net.ack, flow.tally.segments_sent
    _begin(flow, ack, now_ps)
    may_send = flow.output.pace_due_ps <= now_ps
    if may_send:
        flow.output.pace_due_ps = NEVER
    if _slow_timers_due_ps(flow) <= now_ps:
        may_send |= _run_slow_timers(flow, ack)
    if flow.group.sends_datagrams:
        if flow.group.is_call:
            call.send(flow, now_ps)
        else:
            transmit.send_datagrams(flow, now_ps)
    elif may_send:
        _send(flow, ack)
    _note_burst(flow, flow.tally.segments_sent - sent_before)
    if unlikely(flow.group.has_timer):
        controller_timer.arm(flow, now_ps)
    return min(flow.output.pace_due_ps, _slow_timers_due_ps(flow))


@inline
def _slow_timers_due_ps(flow: Flow) -> int:
    """Returns the earliest deadline except pacing's, which may fire for every segment."""
    own_ps = min(flow.clock.rto_due_ps, flow.episode.detect_due_ps, flow.clock.wake_due_ps)
    return min(own_ps, flow.data.app_due_ps, flow.data.stop_ps)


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
        notify(flow.controller, flow.controller.on_start, flow, ack)
        notify(flow.detection, flow.detection.on_start, flow, ack)
    invoke(flow.app.on_timer, flow, flow.app.state, ack)


@inline
def _run_detection(flow: Flow, ack: Ack) -> bool:
    verdict = invoke(flow.detection.on_timer, flow, flow.detection.state, ack)
    recovery.follow(flow, ack, verdict)
    if ack.lost_bytes > 0:
        flow.episode.allowance_bytes = 0
        recovery.shape_window(flow, ack)
    return ack.lost_bytes > 0 or verdict != NOTHING
