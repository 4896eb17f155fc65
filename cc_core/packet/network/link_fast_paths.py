"""Fast paths of link.arrive, for a simple FIFO link whose packets all go to one kind of host.

These loops call nothing, so their state stays in registers.
"""

from cc_core.jit.memory import append_within, reserve
from cc_core.jit.primitives import at, hot_loop, inline, unlikely
from cc_core.packet.events import calendar_queue
from cc_core.packet.events.heap import fill
from cc_core.packet.events.prefetching import fetch_ahead
from cc_core.packet.events.state import FROM_A_LINK
from cc_core.packet.network.departure import discard, reach_sender
from cc_core.packet.network.link import has_room
from cc_core.packet.network.state import Link
from cc_core.packet.network.wire import sending_ps
from cc_core.results.delay_bins import delay_bin
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@hot_loop
def carry_segments(link: Link, horizon_ps: int) -> None:
    """Carries segments over the link that is measured."""
    events, onward, end = (
        link.stage.calendar.events,
        link.net.receivers.calendar,
        _end(link, horizon_ps),
    )
    calendar_queue.expect(onward, end - events.head)
    tail, free_ps, busy_ps = onward.events.tail, link.free_ps, 0
    rank, is_crowded = link.passed - tail, link.net.pool.is_crowded
    for index in range(events.head, end):
        now_ps, packet = at(events, index).key, at(events, index).packet
        fetch_ahead(events, index, end, is_crowded, False)
        start_ps = max(now_ps, free_ps)
        if not _is_let_in(link, now_ps, start_ps):
            link.free_ps = free_ps
            discard(link, packet, now_ps)
            continue
        receiver, size_bytes = packet.flow.receiver, packet.payload_bytes
        takes_ps, crossing_ps = link.full_packet_ps, receiver.group.access_full_ps
        if unlikely(size_bytes + HEADER_BYTES != link.full_packet_bytes):
            takes_ps = sending_ps(size_bytes, link.ps_per_byte)
            crossing_ps = sending_ps(size_bytes, receiver.group.access_ps_per_byte)
        free_ps = min(start_ps + takes_ps, NEVER)
        busy_ps += free_ps - start_ps
        link.tally.waited_ps += start_ps - now_ps
        delay = receiver.group.first_delay_bin + delay_bin(start_ps - now_ps)
        at(link.tally.delay_counts, delay).value += 1
        receiver.last_hop.free_ps = min(
            max(receiver.last_hop.free_ps, free_ps) + crossing_ps, NEVER
        )
        packet.rank, packet.stamp = rank + tail, FROM_A_LINK
        fill(at(onward.events, tail), receiver.last_hop.free_ps + link.delay_ps, packet)
        tail += 1
    link.tally.arrivals += end - events.head
    link.tally.busy_ps += busy_ps
    events.head, onward.events.tail, link.passed, link.free_ps = end, tail, rank + tail, free_ps


@hot_loop
def carry_acks(link: Link, horizon_ps: int) -> None:
    """Carries ACKs over a link that is not measured."""
    events, ack_ps = link.stage.calendar.events, sending_ps(0, link.ps_per_byte)
    end, is_crowded = _end(link, horizon_ps), link.net.pool.is_crowded
    rank, free_ps = link.passed - events.head, link.free_ps
    for index in range(events.head, end):
        now_ps, packet = at(events, index).key, at(events, index).packet
        fetch_ahead(events, index, end, is_crowded, True)
        if unlikely(free_ps > now_ps):
            if not _is_let_in(link, now_ps, free_ps):
                link.free_ps = free_ps
                discard(link, packet, now_ps)
                continue
            now_ps = min(free_ps, NEVER)
        free_ps, packet.rank = now_ps + ack_ps, rank + index
        if unlikely(packet.payload_bytes > 0):
            free_ps = now_ps + sending_ps(packet.payload_bytes, link.ps_per_byte)
        reach_sender(link, packet, free_ps)
    events.head, link.passed, link.free_ps = end, rank + end, free_ps


@inline
def _end(link: Link, horizon_ps: int) -> int:
    """Returns the end index of the due packets, and reserves queue storage for them."""
    end = calendar_queue.end_of_due(link.stage.calendar, horizon_ps)
    reserve(link.starts_ps, min(end - link.stage.calendar.events.head, link.limit_pkts))
    return end


@inline
def _is_let_in(link: Link, now_ps: int, start_ps: int) -> bool:
    if start_ps > now_ps:
        if unlikely(not has_room(link, now_ps, link.limit_pkts)):
            return False
        append_within(link.starts_ps).value = start_ps
    return True
