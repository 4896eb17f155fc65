"""How a packet leaves a link: for the next link, for a host, or dropped."""

from cc_core.jit.primitives import hot_loop, inline, outline, unlikely
from cc_core.jit.streams import uniform
from cc_core.packet.events import heap
from cc_core.packet.events.calendar_queue import post, schedule
from cc_core.packet.events.state import FROM_A_LINK
from cc_core.packet.events.timer_tree import schedule_by
from cc_core.packet.measure import trace
from cc_core.packet.network import varying_rate
from cc_core.packet.network.packets import recycle
from cc_core.packet.network.state import TO_LINKS, Link, Packet
from cc_core.packet.network.streams import streams_of
from cc_core.packet.network.wire import cross_access, sending_ps
from cc_core.results.delay_bins import delay_bin
from cc_core.results.flags import DOOMED, IS_ACK, SYN
from cc_core.results.trace_rows import DEQUEUE, DROPPED
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@inline
def transmit(link: Link, packet: Packet, start_ps: int) -> None:
    if link.is_steady and packet.flags & DOOMED == 0:
        link.free_ps = finish_ps(link, packet, start_ps)
        forward(link, packet, link.free_ps, False)
    else:
        _transmit_general(link, packet, start_ps)


@hot_loop
def _transmit_general(link: Link, packet: Packet, start_ps: int) -> None:
    if link.rate_steps.tail > 0:
        link.free_ps = varying_rate.finish_ps(link, start_ps, packet.payload_bytes + HEADER_BYTES)
    else:
        link.free_ps = finish_ps(link, packet, start_ps)
    if link.net.tracing:
        trace.note_link(link, DEQUEUE, packet, start_ps)
    leave(link, packet)


@inline
def leave(link: Link, packet: Packet) -> None:
    """Lets a packet go whose sending ends at link.free_ps."""
    left_ps = _release_ps(link) if link.varies_delay or link.burst_gap_ps else link.free_ps
    if packet.flags & DOOMED:
        drop(link, packet, link.free_ps)
    elif link.delay_jitter_ps > 0 and packet.flags & IS_ACK == 0:
        forward(link, packet, left_ps + _jittered_delay_ps(link, packet), True)
    else:
        is_reordered = _is_reordered(link, packet)
        forward(link, packet, left_ps + link.reorder_ps * is_reordered, is_reordered)


@inline
def finish_ps(link: Link, packet: Packet, start_ps: int) -> int:
    if unlikely(packet.payload_bytes + HEADER_BYTES != link.full_packet_bytes):
        return min(start_ps + sending_ps(packet.payload_bytes, link.ps_per_byte), NEVER)
    return min(start_ps + link.full_packet_ps, NEVER)


@outline
def _release_ps(link: Link) -> int:
    """Delays a packet for the next burst and by the trace's delay, keeping packets in order."""
    left_ps = link.free_ps
    if link.burst_gap_ps:
        if left_ps > link.burst_ps:  # It opens a burst, and waits the whole gap, as on Linux.
            link.burst_ps = min(left_ps + link.burst_gap_ps, NEVER)
        left_ps = link.burst_ps
    if link.varies_delay:
        left_ps += varying_rate.step_at(link, link.free_ps).delay_ps
    link.released_ps = min(max(left_ps, link.released_ps), NEVER)
    return link.released_ps


@outline
def _jittered_delay_ps(link: Link, packet: Packet) -> int:
    jitter_ps = uniform(streams_of(link, packet.flow).reorder_stream) * link.delay_jitter_ps
    return int(jitter_ps) + (link.reorder_ps if _is_reordered(link, packet) else 0)


@inline
def _is_reordered(link: Link, packet: Packet) -> bool:
    if link.reorder == 0 or packet.flags & IS_ACK:
        return False
    return uniform(streams_of(link, packet.flow).reorder_stream) < link.reorder


@inline
def forward(link: Link, packet: Packet, left_ps: int, is_reordered: bool) -> None:
    """A reordered segment does not hold up the access link that it leaves by."""
    flow, net = packet.flow, link.net
    link.passed += 1
    packet.rank, packet.stamp = link.passed, FROM_A_LINK
    if link.traffic & TO_LINKS and flow.group.onward[link.index].stage:
        schedule(flow.group.onward[link.index].stage.calendar, left_ps + link.delay_ps, packet)
    elif packet.flags & IS_ACK:
        reach_sender(link, packet, left_ps)
    else:
        if not is_reordered:
            receiver, start_ps = flow.receiver, max(flow.receiver.last_hop.free_ps, left_ps)
            left_ps = cross_access(receiver.group, start_ps, packet.payload_bytes)
            receiver.last_hop.free_ps = left_ps
        schedule(net.receivers.calendar, left_ps + link.delay_ps, packet)


@inline
def reach_sender(link: Link, packet: Packet, left_ps: int) -> None:
    flow = packet.flow
    flow.last_hop.free_ps = max(flow.last_hop.free_ps, left_ps) + flow.last_hop.ack_ps
    due_ps = flow.last_hop.free_ps + link.delay_ps + flow.last_hop.delay_ps
    if post(flow.inbox, due_ps, packet):
        schedule_by(link.net.sender_timers, flow.index, due_ps)


@inline
def count_departure(link: Link, packet: Packet, arrived_ps: int, start_ps: int) -> None:
    if link.is_measured:
        link.tally.busy_ps += link.free_ps - start_ps
        count_wait(link, packet, start_ps - arrived_ps)


@inline
def count_wait(link: Link, packet: Packet, wait_ps: int) -> None:
    link.tally.waited_ps += wait_ps
    first_bin = packet.flow.receiver.group.first_delay_bin
    link.tally.delay_counts[first_bin + delay_bin(wait_ps)].value += 1


@outline
def drop(link: Link, packet: Packet, now_ps: int) -> None:
    if link.net.tracing:
        trace.note_link(link, DROPPED, packet, now_ps)
    discard(link, packet, now_ps)


@inline
def discard(link: Link, packet: Packet, now_ps: int) -> None:
    if unlikely(packet.flags & SYN != 0):
        _spare(link, packet, now_ps)
        return
    link.tally.drops += 1
    packet.flow.tally.packets -= 1
    packet.flow.tally.drops += packet.flags & IS_ACK == 0
    recycle(link.net, packet)


@outline
def _spare(link: Link, packet: Packet, now_ps: int) -> None:
    """Lets a packet of the handshake go on from the end of the queue, without a place in it.

    It goes by the far heap, since a fast path may be filling the calendar queue itself.
    """
    onward, left_ps = packet.flow.group.onward[link.index].stage, max(now_ps, link.free_ps)
    packet.rank, packet.stamp = packet.flow.index, FROM_A_LINK - 1
    if onward:
        heap.push(onward.calendar.far, left_ps + link.delay_ps + 1, packet)
    elif packet.flags & IS_ACK:
        reach_sender(link, packet, left_ps)
    else:
        heap.push(link.net.receivers.calendar.far, left_ps + link.delay_ps + 1, packet)
