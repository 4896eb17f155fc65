"""What link.arrive comes to for the one flow group that crosses a plain link to its hosts.

These loops call nothing, so their state stays in registers. Each takes packets from the front of
a lane, and stops at the first that is not yet due or that needs more care.
"""

from cc_core.native.memory import append_within
from cc_core.native.primitives import inline
from cc_core.packet import prefetching
from cc_core.packet.lanes import line_up, sending_ps
from cc_core.packet.link import count_departure, has_room
from cc_core.packet.state import ANY_PACKETS, PLAIN_ACKS, PLAIN_SEGMENTS, Group, Lane, Link
from cc_core.packet.units import NEVER


@inline
def classify(link: Link, group: Group, is_back: bool) -> int:
    """The Lane.traffic for the last link of a route."""
    if not link.is_plain:
        return ANY_PACKETS
    if not is_back:
        return PLAIN_SEGMENTS if group.drop_numbers.tail == 0 else ANY_PACKETS
    # ACKs are all of one size, so none waits for an access link that is at least as fast.
    exits_freely = group.access_ack_ps <= sending_ps(0, link.ps_per_byte)
    return PLAIN_ACKS if exits_freely and not link.is_measured else ANY_PACKETS


@inline
def carry_segments(link: Link, lane: Lane, limit_ps: int) -> None:
    """Full segments that are not dropped."""
    events, onward, group, is_crowded = lane.events, lane.next, lane.group, link.net.is_crowded
    full_ps = sending_ps(group.mss_bytes, link.ps_per_byte)
    limit_pkts = min(link.limit_pkts, link.starts_ps.mask + 1)
    for place in range(events.head, _end(lane)):
        now_ps, packet = events[place].key, events[place].packet
        if now_ps > limit_ps or packet.payload_bytes != group.mss_bytes:
            return
        if is_crowded:
            prefetching.fetch_receivers(lane, place)
        start_ps, receiver = max(now_ps, link.free_ps), packet.flow.receiver
        left_ps = max(start_ps + full_ps, receiver.data_exit_free_ps) + group.access_full_ps
        if not onward.last_ps <= left_ps + onward.delay_ps < NEVER:
            return
        if start_ps > now_ps:
            if not has_room(link, now_ps, limit_pkts):
                return
            append_within(link.starts_ps).value = start_ps
        link.arrivals += 1
        link.free_ps, receiver.data_exit_free_ps = start_ps + full_ps, left_ps
        count_departure(link, now_ps, start_ps)
        line_up(onward, left_ps + onward.delay_ps, packet)
        events.head = place + 1


@inline
def carry_acks(link: Link, lane: Lane, limit_ps: int) -> None:
    """ACKs that find the link idle."""
    events, onward, ack_ps = lane.events, lane.next, sending_ps(0, link.ps_per_byte)
    takes_ps = ack_ps + lane.group.access_ack_ps + onward.delay_ps
    for place in range(events.head, _end(lane)):
        now_ps = events[place].key
        if not link.free_ps <= now_ps <= limit_ps:
            return
        link.free_ps = now_ps + ack_ps
        line_up(onward, now_ps + takes_ps, events[place].packet)
        events.head = place + 1


@inline
def _end(lane: Lane) -> int:
    return min(lane.events.tail, lane.events.head + lane.next.easy_tail - lane.next.events.tail)
