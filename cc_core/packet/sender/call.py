"""The sender of a call: a camera, an ideal encoder, a queue of frames, and a pacer.

Nothing is resent. The controller hears of each packet from the reports of receiver/callee.py.
"""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, invoke, outline
from cc_core.packet.measure import trace
from cc_core.packet.network.packets import recycle
from cc_core.packet.network.state import SENT, Packet
from cc_core.packet.sender import controller_timer, retransmit_timer
from cc_core.packet.sender.emission import emit
from cc_core.packet.sender.pacing import pace
from cc_core.packet.sender.state import Ack, Flow
from cc_core.packet.sender.waking import wait_until
from cc_core.results.flags import DATAGRAM
from cc_core.units import NEVER, SECOND

MAX_WAIT_PS = 2 * SECOND  # The encoder skips frames while an older one still waits.


@outline
def send(flow: Flow, now_ps: int) -> None:
    flow.output.pace_due_ps = NEVER
    if not flow.data.has_started:
        return
    next_frame_ps = _capture(flow, now_ps)
    frames = flow.call.frames
    while frames.head < frames.tail:
        frame = frames[frames.head]
        size_bytes = frame.unsent_bytes // frame.unsent_pkts
        if _waits_for_window(flow, size_bytes, now_ps):
            break
        if flow.pacing_rate > 0 and not pace(flow, 0, size_bytes, now_ps):
            break
        emit(flow, flow.call.packets_sent, flow.snd_max, size_bytes, DATAGRAM, now_ps)
        flow.snd_max, flow.call.packets_sent = flow.snd_max + size_bytes, flow.call.packets_sent + 1
        flow.call.queued_bytes -= size_bytes
        frame.unsent_bytes, frame.unsent_pkts = (
            frame.unsent_bytes - size_bytes,
            frame.unsent_pkts - 1,
        )
        frames.head += frame.unsent_pkts == 0
    wait_until(flow, min(flow.output.pace_due_ps, next_frame_ps))


@inline
def _capture(flow: Flow, now_ps: int) -> int:
    """Takes the frame that is due, if any, and returns when the next is."""
    call, frames, net = flow.call, flow.call.frames, flow.group.net
    if flow.data.has_stopped:
        return NEVER
    if now_ps < _frame_due_ps(flow):
        return _frame_due_ps(flow)
    call.frames_taken += 1
    if flow.data.written_bytes < flow.data.size_bytes:  # The application has paused the camera.
        return _frame_due_ps(flow)
    is_judged = net.warmup_ps <= now_ps < net.duration_ps - flow.frame_deadline_ps
    flow.app_tally.frames += is_judged
    if frames.head == frames.tail or now_ps - frames[frames.head].captured_ps <= MAX_WAIT_PS:
        wanted = call.video_rate if call.video_rate > 0 else flow.pacing_rate
        rate = min(wanted, call.max_rate) if wanted > call.min_rate else call.min_rate
        frame = append(frames)
        frame.number, frame.captured_ps = frames.tail, now_ps
        frame.unsent_bytes = max(int(rate / call.frames_per_s + 0.5), 1)
        frame.pkts = frame.unsent_pkts = -(-frame.unsent_bytes // flow.mss_bytes)
        call.queued_bytes += frame.unsent_bytes
    return _frame_due_ps(flow)


@inline
def _frame_due_ps(flow: Flow) -> int:
    return flow.data.start_ps + int(flow.call.frames_taken / flow.call.frames_per_s * SECOND)


@inline
def _waits_for_window(flow: Flow, size_bytes: int, now_ps: int) -> bool:
    """Only a later packet reveals a loss, so a full window still lets one go for each report."""
    probe_ps = flow.output.last_sent_ps + flow.group.feedback_ps
    if flow.flight_bytes + size_bytes <= flow.cwnd or now_ps >= probe_ps:
        return False
    flow.output.window_full_seq = flow.snd_max
    wait_until(flow, probe_ps)
    return True


@outline
def on_report(flow: Flow, ack: Ack, packet: Packet) -> None:
    call, log = flow.call, flow.callee.arrivals
    for index in range(max(call.arrivals_read, log.head), packet.number):
        arrival = log[index]
        if arrival.arrived_ps < ack.now_ps - flow.group.report_memory_ps:
            continue
        ack.prior_in_flight_bytes = flow.flight_bytes
        ack.acked_bytes = ack.delivered_bytes = arrival.size_bytes
        ack.lost_bytes = max(arrival.seq - flow.snd_una, 0)
        ack.ece, ack.ends_report = arrival.is_marked, index == packet.number - 1
        ack.sent_s = arrival.sent_ps / SECOND
        ack.one_way_delay_s = (arrival.arrived_ps - arrival.sent_ps) / SECOND
        ack.rtt_ps = ack.now_ps - arrival.sent_ps - (packet.sack.edges[SENT] - arrival.arrived_ps)
        flow.snd_una = max(flow.snd_una, arrival.seq + arrival.size_bytes)
        flow.delivered_bytes += arrival.size_bytes
        retransmit_timer.note_rtt(flow, ack.rtt_ps)
        retransmit_timer.smooth(flow, 0, ack.rtt_ps)
        invoke(flow.group.controller.on_ack, flow, flow.states.controller, ack)
    call.arrivals_read = max(call.arrivals_read, packet.number)
    if flow.group.net.tracing:
        packet.seq = flow.snd_una
        trace.note_ack(flow, packet, ack.now_ps, ack.rtt_ps)
    recycle(flow.group.net, packet)
    send(flow, ack.now_ps)
    if flow.group.has_timer:
        controller_timer.arm(flow, ack.now_ps)
