"""Puts a segment on the wire: its flags, its jitter, and the sender's access link."""

from cc_core.jit.primitives import inline, outline, unlikely
from cc_core.jit.streams import uniform_below
from cc_core.packet.events.calendar_queue import expect, schedule, schedule_expected
from cc_core.packet.measure import trace
from cc_core.packet.measure.state import MAX_HOST_WAIT_PS, WAIT_TICK_PS
from cc_core.packet.network.packets import new_packet
from cc_core.packet.network.state import FRAME_CAPTURED, FRAME_NUMBER, FRAME_PKTS, SENT, Packet
from cc_core.packet.network.wire import access_ps
from cc_core.packet.sender.state import Flow
from cc_core.results.flags import CWR, DOOMED, ECT, ECT_1, ENDS_CHUNK, PUSH, REPEAT, SYN
from cc_core.units import NEVER

NO_SEGMENT = -2


@inline
def emit(flow: Flow, number: int, seq: int, size_bytes: int, flags: int, now_ps: int) -> None:
    count_burst(flow, 1, now_ps)
    emit_in_burst(flow, number, seq, size_bytes, flags, now_ps)


@inline
def count_burst(flow: Flow, count: int, now_ps: int) -> None:
    """Counts the segments that emit_in_burst is about to send, and makes room for them."""
    flow.tally.segments_sent += count
    flow.tally.packets += count
    flow.output.last_sent_ps = now_ps
    expect(flow.group.data_calendar, count)


@inline
def emit_in_burst(
    flow: Flow, number: int, seq: int, size_bytes: int, flags: int, now_ps: int
) -> None:
    group, output, ready_ps = flow.group, flow.output, now_ps
    packet = new_packet(group.net)
    packet.flow, packet.seq, packet.number = flow, seq, number
    packet.payload_bytes, packet.flags = size_bytes, flags
    packet.stamp, packet.rank = now_ps, group.net.rank
    if not group.allows_fast_emit:
        _annotate(flow, packet, now_ps)
    if group.has_jitter:
        ready_ps += int(uniform_below(output.jitter_stream, group.jitter_ps))
    wait_ps = max(output.access_free_ps - ready_ps, 0)
    left_ps = ready_ps + wait_ps + access_ps(group, size_bytes)
    if unlikely(wait_ps > MAX_HOST_WAIT_PS):
        wait_ps, left_ps = MAX_HOST_WAIT_PS, min(left_ps, NEVER)
    flow.tally.host_wait_ticks += wait_ps // WAIT_TICK_PS
    output.access_free_ps = left_ps
    schedule_expected(group.data_calendar, left_ps + output.delay_ps, packet)


@outline
def emit_syn(flow: Flow, now_ps: int) -> None:
    """It draws no jitter, and takes the mean of it."""
    group, packet = flow.group, new_packet(flow.group.net)
    packet.flow, packet.number, packet.payload_bytes, packet.flags = flow, NO_SEGMENT, 0, SYN
    packet.stamp, packet.rank, flow.output.last_sent_ps = now_ps, group.net.rank, now_ps
    flow.tally.packets += 1
    delay_ps = flow.output.delay_ps + int(group.jitter_ps / 2)
    schedule(group.data_calendar, now_ps + group.access_ack_ps + delay_ps, packet)


@outline
def _annotate(flow: Flow, packet: Packet, now_ps: int) -> None:
    group = flow.group
    if group.options.ecn and group.options.ect1:  # Resends too, or they would change queues.
        packet.flags |= ECT | ECT_1
    if group.options.ecn and packet.flags & REPEAT == 0:  # RFC 3168, sections 6.1.2 and 6.1.5
        packet.flags |= ECT | CWR * flow.output.sends_cwr
        flow.output.sends_cwr = False
    if packet.seq + packet.payload_bytes == flow.output.push_seq:
        packet.flags |= PUSH
    if group.drop_numbers.tail > 0 and _is_scripted_drop(flow, packet):
        packet.flags |= DOOMED
    if group.measures_one_way:
        packet.sack.edges[SENT] = now_ps
    if group.is_call:
        frame, edges = flow.call.frames[flow.call.frames.head], packet.sack.edges
        edges[FRAME_NUMBER], edges[FRAME_CAPTURED] = frame.number, frame.captured_ps
        edges[FRAME_PKTS] = frame.pkts
    if group.streams_video and packet.seq + packet.payload_bytes == flow.data.written_bytes:
        packet.flags |= ENDS_CHUNK
    if group.net.tracing:
        trace.note_send(flow, packet, now_ps)


@inline
def _is_scripted_drop(flow: Flow, packet: Packet) -> bool:
    """A segment that is listed n times loses its first n copies."""
    numbers, low, high = flow.group.drop_numbers, 0, flow.group.drop_numbers.tail
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if numbers[middle].value < packet.number else (low, middle)
    if packet.flags & REPEAT:
        low += flow.board.segments[packet.number].sends - 1
    return low < numbers.tail and numbers[low].value == packet.number
