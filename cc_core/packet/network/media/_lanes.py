"""The packets that wait to go one way between the access point and one station.

The link's discipline sees each station's radio as a link of its own. At the access point, all lanes
share one limit. A discipline that holds packets has a copy in each, and any other judges them all.
"""

from __future__ import annotations

from cc_core.jit.memory import allocate, open_ring
from cc_core.jit.primitives import copy_bytes, inline, invoke
from cc_core.jit.records import NULL, Ref, Ring, record
from cc_core.packet.measure import trace
from cc_core.packet.network.departure import drop
from cc_core.packet.network.link import count_held, integrate_held, mark
from cc_core.packet.network.state import ACCEPT, MARK, Link, Packet
from cc_core.plugin import State
from cc_core.results.trace_rows import ENQUEUE
from cc_core.scenario import HEADER_BYTES


@record
class Mpdu(State):
    """A frame that has left the queue, and has yet to be delivered in order."""

    packet: Ref[Packet]  # Null once it has been given up
    attempts: int
    is_received: bool


@record
class Lane(State):
    link: Ref[Link]
    is_upward: bool
    phy_mbps: float  # At the link's nominal rate
    queue_state: int
    first: Ref[Packet]  # Unless the discipline holds them
    last: Ref[Packet]
    waiting_pkts: int
    waiting_bytes: int
    frames: Ring[Mpdu]
    batch_end: int  # The aggregate on the air has the frames before this that are not received.
    batch_frames: int
    service: int  # The turns or the airtime that it has had from the access point


@inline
def open_lane(lane: Lane, link: Link, is_upward: bool, phy_mbps: float) -> None:
    lane.link, lane.is_upward, lane.phy_mbps = link, is_upward, phy_mbps
    lane.queue_state = link.queue.state
    if is_upward or link.queue.enqueue:
        lane.queue_state = allocate(link.net.arena, link.queue.state_bytes)
        copy_bytes(lane.queue_state, link.queue.state, link.queue.state_bytes)
    open_ring(lane.frames, link.net.arena)


@inline
def has_frames(lane: Lane) -> bool:
    return lane.waiting_pkts > 0 or lane.frames.head < lane.frames.tail


@inline
def is_full_for(lane: Lane, packet: Packet) -> bool:
    link = lane.link
    if link.limit_bytes < 0:
        return (lane.waiting_pkts if lane.is_upward else link.waiting_pkts) >= link.limit_pkts
    waiting_bytes = lane.waiting_bytes if lane.is_upward else link.waiting_bytes
    return waiting_bytes + packet.payload_bytes + HEADER_BYTES > link.limit_bytes


@inline
def offer(lane: Lane, packet: Packet) -> None:
    link = lane.link
    integrate_held(link, link.now_ps)
    if not link.queue.enqueue and not _is_admitted(lane, packet):
        drop(link, packet, link.now_ps)
        return
    packet.stamp, packet.next = link.now_ps, NULL
    _count(lane, packet, 1)
    if link.net.tracing:
        trace.note_link(link, ENQUEUE, packet, link.now_ps)
    if link.queue.enqueue:
        _ask(lane, link.queue.enqueue, packet)
    elif lane.first:
        lane.last.next, lane.last = packet, packet
    else:
        lane.first = lane.last = packet


@inline
def _is_admitted(lane: Lane, packet: Packet) -> bool:
    link, verdict = lane.link, ACCEPT
    if link.queue.on_arrival:
        busy_until_ps = link.free_ps
        if lane.first:  # From free_ps, a discipline reads how long a packet would wait.
            link.free_ps = max(busy_until_ps, 2 * link.now_ps - lane.first.stamp)
        verdict = _ask(lane, link.queue.on_arrival, packet)
        link.free_ps = busy_until_ps
    if is_full_for(lane, packet):
        return False
    return verdict == ACCEPT or (verdict == MARK and mark(link, packet))


@inline
def take(lane: Lane) -> Packet:
    """Returns NULL if the discipline has dropped all that was waiting."""
    link = lane.link
    integrate_held(link, link.now_ps)
    link.outgoing = lane.first
    if link.queue.enqueue:
        _ask(lane, link.queue.dequeue, link.outgoing)
    elif lane.first:
        lane.first = lane.first.next
    packet = link.outgoing
    if packet:
        _count(lane, packet, -1)
    if link.queue.enqueue and lane.waiting_pkts == 0:
        # An aggregate asks for more until none is left, which is how COBALT sees an empty queue.
        link.outgoing = NULL
        _ask(lane, link.queue.dequeue, link.outgoing)
    return packet


@inline
def _count(lane: Lane, packet: Packet, sign: int) -> None:
    count_held(lane.link, packet, sign)
    lane.waiting_pkts += sign
    lane.waiting_bytes += sign * (packet.payload_bytes + HEADER_BYTES)


@inline
def _ask(lane: Lane, hook: int, packet: Packet) -> int:
    """Calls the discipline, and charges the lane with whatever that drops."""
    link = lane.link
    other_pkts = link.waiting_pkts - lane.waiting_pkts
    other_bytes = link.waiting_bytes - lane.waiting_bytes
    link.waiting_pkts -= other_pkts * lane.is_upward
    link.waiting_bytes -= other_bytes * lane.is_upward
    verdict = invoke(hook, link, lane.queue_state, packet)
    link.waiting_pkts += other_pkts * lane.is_upward
    link.waiting_bytes += other_bytes * lane.is_upward
    lane.waiting_pkts = link.waiting_pkts - other_pkts
    lane.waiting_bytes = link.waiting_bytes - other_bytes
    return verdict
