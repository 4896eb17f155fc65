"""Fast paths of link.arrive, for a simple FIFO link whose packets all go to one kind of host.

These loops call nothing, so their state stays in registers.
"""

from cc_core.jit.memory import has_room_for, reserve
from cc_core.jit.primitives import at, hot_loop, inline, unlikely
from cc_core.packet.events import calendar_queue
from cc_core.packet.events.heap import fill
from cc_core.packet.events.prefetching import fetch_ahead
from cc_core.packet.events.state import FROM_A_LINK
from cc_core.packet.network.departure import discard, reach_sender
from cc_core.packet.network.link import first_start_from
from cc_core.packet.network.state import Link, Packet
from cc_core.packet.network.wire import sending_ps
from cc_core.results.delay_bins import delay_bin
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@hot_loop
def carry_segments(link: Link, horizon_ps: int) -> None:
    """Carries segments over the link that is measured."""
    if link.net.pool.is_crowded:
        _carry_segments(link, horizon_ps, True)
    else:
        _carry_segments(link, horizon_ps, False)


@inline
def _carry_segments(link: Link, horizon_ps: int, is_crowded: bool) -> None:
    """Each caller gets a loop of its own, so the small one has registers to spare."""
    events, onward = link.stage.calendar.events, link.net.receivers.calendar
    index, end = events.head, _end(link, horizon_ps)
    calendar_queue.expect(onward, end - index)
    link.tally.arrivals += end - index
    slot, free_ps, waited_ps = onward.events.tail, link.free_ps, link.tally.waited_ps
    first_rank = link.passed - slot
    while index < end:
        now_ps, packet = at(events, index).key, at(events, index).packet
        fetch_ahead(events, index, end, is_crowded, False)
        index += 1
        if free_ps <= now_ps:
            link.tally.busy_ps -= now_ps - free_ps
            free_ps = now_ps
        elif unlikely(not _finds_place(link, now_ps, free_ps)):
            _discard(link, packet, now_ps, free_ps)
            continue
        receiver, size_bytes = packet.flow.receiver, packet.payload_bytes
        waited_ps += free_ps - now_ps
        delay = receiver.group.first_delay_bin + delay_bin(free_ps - now_ps)
        at(link.tally.delay_counts, delay).value += 1
        if unlikely(size_bytes + HEADER_BYTES != link.full_packet_bytes):
            free_ps += sending_ps(size_bytes, link.ps_per_byte)
            crossing_ps = sending_ps(size_bytes, receiver.group.access_ps_per_byte)
        else:
            free_ps, crossing_ps = free_ps + link.full_packet_ps, receiver.group.access_full_ps
        left_ps = max(receiver.last_hop.free_ps, free_ps) + crossing_ps
        if unlikely(left_ps >= NEVER):
            free_ps, left_ps = min(free_ps, NEVER), NEVER
        receiver.last_hop.free_ps = left_ps
        packet.rank, packet.stamp = first_rank + slot, FROM_A_LINK
        fill(at(onward.events, slot), left_ps + link.delay_ps, packet)
        slot += 1
    link.tally.busy_ps += free_ps - link.free_ps  # The idle times are taken off already.
    link.free_ps, link.tally.waited_ps = free_ps, waited_ps
    events.head, onward.events.tail, link.passed = end, slot, first_rank + slot


@hot_loop
def carry_acks(link: Link, horizon_ps: int) -> None:
    """Carries ACKs over a link that is not measured."""
    events, is_crowded = link.stage.calendar.events, link.net.pool.is_crowded
    index, end = events.head, _end(link, horizon_ps)
    rank, free_ps = link.passed, link.free_ps
    while index < end:
        now_ps, packet = at(events, index).key, at(events, index).packet
        fetch_ahead(events, index, end, is_crowded, True)
        packet.rank, rank, index = rank, rank + 1, index + 1
        if unlikely(free_ps > now_ps):
            if not _finds_place(link, now_ps, free_ps):
                _discard(link, packet, now_ps, free_ps)
                continue
            now_ps = min(free_ps, NEVER)
        free_ps = now_ps + sending_ps(packet.payload_bytes, link.ps_per_byte)
        reach_sender(link, packet, free_ps)
    events.head, link.passed, link.free_ps = end, rank, free_ps


@inline
def _end(link: Link, horizon_ps: int) -> int:
    """Returns the end index of the due packets, and makes room to note when each starts."""
    events, starts = link.stage.calendar.events, link.starts_ps
    end = calendar_queue.end_of_due(link.stage.calendar, horizon_ps)
    if not has_room_for(starts, end - events.head):
        starts.head = first_start_from(link, at(events, events.head).key)
        reserve(starts, 2 * (end - events.head))
    return end


@inline
def _finds_place(link: Link, now_ps: int, start_ps: int) -> bool:
    """The queue is full if the packet that is its length ahead of this one still waits."""
    starts = link.starts_ps
    starts[starts.tail].value, ahead = start_ps, starts.tail - link.limit_pkts
    if ahead >= starts.head and unlikely(starts[ahead].value > now_ps):
        return False
    starts.tail += 1
    return True


@inline
def _discard(link: Link, packet: Packet, now_ps: int, free_ps: int) -> None:
    link.tally.busy_ps += free_ps - link.free_ps
    link.free_ps = free_ps
    discard(link, packet, now_ps)
