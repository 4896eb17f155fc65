"""The one sender. On an ACK: scoreboard, round-trip time, loss detection, controller, reduction,
and then whatever may be sent."""

from cc_core.native.primitives import inline, invoke, outline
from cc_core.packet import (
    delivery_rate,
    idle,
    recovery,
    retransmit_timer,
    scoreboard,
    trace,
    transmit,
)
from cc_core.packet.agenda import wake_by
from cc_core.packet.lanes import recycle
from cc_core.packet.recovery import notify
from cc_core.packet.state import DSACK, ECE, IS_ACK, NOTHING, OPEN, Ack, Flow, Network, Packet
from cc_core.packet.units import NEVER

# Pacing runs ahead of cwnd / SRTT, so that it does not hold back the window's growth.
SLOW_START_PACING_GAIN = 2.0
AVOIDANCE_PACING_GAIN = 1.2


@inline
def on_ack(net: Network, packet: Packet, now_ps: int) -> None:
    flow, ack = packet.flow, net.ack
    ack.now_ps = now_ps
    sent_before = flow.segments_sent
    is_routine = packet.flags == IS_ACK and flow.snd_una < packet.seq < flow.snd_max
    if is_routine and flow.is_calm:
        _on_routine_ack(flow, ack, packet)
        recycle(net, packet)
        if flow.pacing_rate == 0:
            transmit.send_plainly(flow, ack)
        else:
            transmit.send_allowed(flow, ack)
    else:
        _on_any_ack(flow, ack, packet)
        recycle(net, packet)
    _note_burst(flow, flow.segments_sent - sent_before)


@inline
def _on_routine_ack(flow: Flow, ack: Ack, packet: Packet) -> None:
    """What _on_any_ack comes to for whole segments, in order, while nothing is amiss."""
    ack.prior_in_flight_bytes = flow.flight_bytes
    ack.acked_bytes = ack.delivered_bytes = packet.seq - flow.snd_una
    ack.rtt_ps = ack.now_ps - flow.segments[packet.number - 1].sent_ps
    ack.lost_bytes = 0
    ack.ece = ack.dsack = ack.is_duplicate = ack.ends_growth = False
    flow.delivered_bytes += ack.acked_bytes
    flow.snd_una = packet.seq
    flow.segments.head = packet.number
    retransmit_timer.note_rtt(flow, ack.rtt_ps)
    retransmit_timer.on_ack(flow, ack)
    retransmit_timer.restart(flow, ack.now_ps)
    invoke(flow.controller.on_ack, flow, flow.controller.state, ack)


@outline
def _on_any_ack(flow: Flow, ack: Ack, packet: Packet) -> None:
    _begin(flow, ack)
    ack.ece = packet.flags & ECE != 0
    ack.dsack = packet.flags & DSACK != 0
    scoreboard.update(flow, ack, packet)
    if ack.rtt_ps > 0:
        retransmit_timer.note_rtt(flow, ack.rtt_ps)
    retransmit_timer.on_ack(flow, ack)
    if flow.group.samples_rate:
        delivery_rate.finish_sample(flow, ack)
    recovery.on_ack(flow, ack)
    if ack.acked_bytes > 0 and not ack.keeps_timer:
        retransmit_timer.restart(flow, ack.now_ps)
    _control(flow, ack)
    recovery.shape_window(flow, ack)
    if flow.group.net.tracing:
        trace.note_ack(flow, packet, ack.now_ps, ack.rtt_ps)
    if ack.acked_bytes > 0 and flow.snd_una == flow.written_bytes:
        _on_all_acked(flow, ack)
    _send(flow, ack)


@inline
def _begin(flow: Flow, ack: Ack) -> None:
    ack.prior_in_flight_bytes = flow.in_flight_bytes
    ack.acked_bytes = ack.delivered_bytes = ack.lost_bytes = ack.rtt_ps = 0
    ack.ece = ack.dsack = ack.is_duplicate = ack.ends_growth = ack.keeps_timer = False
    ack.delivery_rate = 0.0


@inline
def _control(flow: Flow, ack: Ack) -> None:
    grows = ack.acked_bytes > 0 and not (flow.in_recovery or ack.ends_growth)
    if flow.group.controls_every_ack or (grows and idle.may_grow(flow, ack)):
        invoke(flow.controller.on_ack, flow, flow.controller.state, ack)
    if flow.group.options.pacing and flow.srtt_ps > 0:
        gain = SLOW_START_PACING_GAIN if flow.cwnd < flow.ssthresh else AVOIDANCE_PACING_GAIN
        flow.pacing_rate = gain * flow.cwnd / flow.srtt_s


@inline
def _on_all_acked(flow: Flow, ack: Ack) -> None:
    if flow.snd_una == flow.size_bytes:
        flow.completed_ps = ack.now_ps
        flow.has_stopped = True
        flow.app_due_ps = NEVER
    elif not flow.has_stopped:
        notify(flow.app, flow.app.on_ack, flow, ack)
        wake_by(flow.timer, flow.app_due_ps)


@inline
def _send(flow: Flow, ack: Ack) -> None:
    transmit.send_allowed(flow, ack)
    is_clean = flow.sacked_segs == 0 and flow.lost_bytes == 0 and flow.duplicates == 0
    is_clean = is_clean and not scoreboard.is_outstanding_resend(flow)
    flow.is_calm = is_clean and flow.phase == OPEN and not flow.group.watches_every_ack


@inline
def _note_burst(flow: Flow, segments: int) -> None:
    flow.bursts += segments > 0
    flow.burst_max_segs = max(flow.burst_max_segs, segments)


@outline
def on_timer(flow: Flow, now_ps: int) -> int:
    """Does whatever has come due, and says when to look again."""
    ack, sent_before = flow.group.net.ack, flow.segments_sent
    ack.now_ps = now_ps
    _begin(flow, ack)
    may_send = flow.pace_due_ps <= now_ps
    if may_send:
        flow.pace_due_ps = NEVER
    if flow.stop_ps <= now_ps:
        flow.written_bytes = flow.snd_max
        flow.has_stopped = True
        flow.stop_ps = flow.app_due_ps = NEVER
    if flow.app_due_ps <= now_ps:
        _run_app(flow, ack)
        may_send = True
    if flow.detect_due_ps <= now_ps:
        flow.detect_due_ps = NEVER
        may_send |= _run_detection(flow, ack)
    if retransmit_timer.has_expired(flow, now_ps):
        recovery.on_timeout(flow, ack)
        may_send = True
    if flow.group.sends_datagrams:
        transmit.send_datagrams(flow, now_ps)
    elif may_send:
        _send(flow, ack)
    _note_burst(flow, flow.segments_sent - sent_before)
    due_ps = min(flow.rto_due_ps, flow.detect_due_ps, flow.pace_due_ps)
    return min(due_ps, flow.app_due_ps, flow.stop_ps)


@inline
def _run_app(flow: Flow, ack: Ack) -> None:
    flow.app_due_ps = NEVER
    if not flow.has_started:
        flow.has_started = True
        notify(flow.controller, flow.controller.on_start, flow, ack)
        notify(flow.detection, flow.detection.on_start, flow, ack)
    invoke(flow.app.on_timer, flow, flow.app.state, ack)


@inline
def _run_detection(flow: Flow, ack: Ack) -> bool:
    verdict = invoke(flow.detection.on_timer, flow, flow.detection.state, ack)
    recovery.follow(flow, ack, verdict)
    if ack.lost_bytes > 0:
        flow.allowance_bytes = 0
        recovery.shape_window(flow, ack)
    return ack.lost_bytes > 0 or verdict != NOTHING
