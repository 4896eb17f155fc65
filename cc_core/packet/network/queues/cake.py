"""CAKE: a shaper, fair queues under COBALT, and an ACK filter, without DiffServ.

After Høiland-Jørgensen, Täht and Morton, 2018. Its hash never collides.
"""

from __future__ import annotations

from cc_core.jit.memory import Cell, make_table
from cc_core.jit.records import NULL, Ref, Ring, record
from cc_core.packet.events.timer_tree import wake_by
from cc_core.packet.network.link import drop_held, is_overfull
from cc_core.packet.network.queues import _ack_filter, _cobalt
from cc_core.packet.network.queues._cobalt import Cobalt, Targets
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State, param
from cc_core.results.flags import IS_ACK
from cc_core.scenario import HEADER_BYTES
from cc_core.units import BYTES_PER_S_PER_MBPS, MILLISECOND

IS_RANDOM = True
TARGET_SHARE = 0.05  # Of the interval
FULL_BYTES, MIN_QUANTUM_BYTES, QUANTA_PER_S = 1514, 300, 4096
UNLISTED, SPARSE, WAITING, BULK = range(4)


@record
class FlowQueue(State):
    first: Ref[Packet]
    last: Ref[Packet]
    size_bytes: int
    deficit_bytes: float
    standing: int  # Only a queue that has stayed backlogged for a turn counts as BULK.
    host: int
    cobalt: Cobalt
    next: Ref[FlowQueue]


@record
class Turns(State):
    first: Ref[FlowQueue]
    last: Ref[FlowQueue]


class Cake(State):
    shaper_mbps: float = param(0, 0, 1e7, "The rate to hold the link to, headers included; 0: off")
    interval_ms: float = param(100, 1e-3, 1e6, "The RTT that it expects; its target is 5% of that")
    host_isolation: bool = param(False, doc="Share equally among groups first, as among hosts")
    ack_filter: bool = param(False, doc="Drop a waiting ACK that two newer ones have overtaken")
    targets: Targets
    quantum_bytes: int
    full_packet_ps: int  # At the shaper's rate
    queues: Ring[FlowQueue]
    bulk_flows: Ring[Cell]  # Of each group
    all_bulk_flows: int
    new: Turns
    old: Turns
    next_send_ps: int
    waiting_bytes: int


def enqueue(link: Link, cake: Cake, packet: Packet) -> None:
    if cake.queues.tail == 0:
        _open(link, cake)
    if cake.waiting_bytes == 0:  # An idle shaper saves nothing up.
        cake.next_send_ps = max(cake.next_send_ps, link.now_ps)
    queue = cake.queues[packet.flow.queue_index]
    if queue.first:
        queue.last.next = packet
    else:
        queue.first = packet
    queue.last, queue.host = packet, packet.flow.group.index
    _account(cake, queue, packet, 1)
    if cake.ack_filter and packet.flags & IS_ACK and not packet.flow.group.tunnel:
        _filter_acks(link, cake, queue)
    if queue.standing == UNLISTED:
        queue.standing, queue.deficit_bytes = SPARSE, _quantum_bytes(cake, queue)
        _append(cake.new, queue)
    elif queue.standing == WAITING:
        _set_standing(cake, queue, BULK)
    while is_overfull(link) and cake.waiting_bytes > 0:
        longest = _longest(cake.old, _longest(cake.new, queue))
        _cobalt.on_overflow(cake.targets, longest.cobalt, link.now_ps)
        drop_held(link, _pop(cake, longest))


def _open(link: Link, cake: Cake) -> None:
    """On a slow link the target leaves room for a packet and a half, and turns are shorter."""
    make_table(cake.queues, link.net.arena, link.net.flows.tail)
    make_table(cake.bulk_flows, link.net.arena, link.net.groups.tail)
    cake.quantum_bytes, interval_ps = FULL_BYTES, int(cake.interval_ms * MILLISECOND)
    if cake.shaper_mbps > 0:
        cake.full_packet_ps = int(FULL_BYTES * 8e6 / cake.shaper_mbps)
        even_bytes = int(cake.shaper_mbps * BYTES_PER_S_PER_MBPS / QUANTA_PER_S)
        cake.quantum_bytes = min(max(even_bytes, MIN_QUANTUM_BYTES), FULL_BYTES)
    usual_ps = int(TARGET_SHARE * interval_ps)
    target_ps = cake.targets.target_ps = max(usual_ps, 3 * cake.full_packet_ps // 2)
    cake.targets.interval_ps = max(interval_ps + target_ps - usual_ps, 2 * target_ps)


def dequeue(link: Link, cake: Cake, unused: Packet) -> None:
    if cake.next_send_ps > link.now_ps:
        link.free_ps = cake.next_send_ps
        wake_by(link.timer, link.free_ps)
        return
    while cake.new.first or cake.old.first:
        turns = cake.new if cake.new.first else cake.old
        queue = turns.first
        if queue.deficit_bytes <= 0:
            _set_standing(cake, queue, BULK if queue.first else max(queue.standing, WAITING))
            queue.deficit_bytes += _quantum_bytes(cake, queue)
            turns.first = queue.next
            _append(cake.old, queue)
        elif not queue.first:
            _cobalt.on_empty(cake.targets, queue.cobalt, link.now_ps)
            _set_standing(cake, queue, UNLISTED)
            turns.first = queue.next
        elif _sends(link, cake, queue):
            return


def _sends(link: Link, cake: Cake, queue: FlowQueue) -> bool:
    """The last packet of a queue is never dropped."""
    packet = _pop(cake, queue)
    cake.targets.floor_ps = max(2 * cake.all_bulk_flows, 4) * cake.full_packet_ps
    if not _cobalt.passes(link, cake.targets, queue.cobalt, packet) and queue.first:
        drop_held(link, packet)
        return False
    link.outgoing = packet
    queue.deficit_bytes -= packet.payload_bytes + HEADER_BYTES
    if cake.shaper_mbps > 0:
        cake.next_send_ps += int((packet.payload_bytes + HEADER_BYTES) * 8e6 / cake.shaper_mbps)
    return True


def _quantum_bytes(cake: Cake, queue: FlowQueue) -> float:
    flows = cake.bulk_flows[queue.host].value if cake.host_isolation else 1
    return cake.quantum_bytes / max(flows, 1)


def _set_standing(cake: Cake, queue: FlowQueue, standing: int) -> None:
    change = int(standing == BULK) - int(queue.standing == BULK)
    cake.bulk_flows[queue.host].value += change
    cake.all_bulk_flows, queue.standing = cake.all_bulk_flows + change, standing


def _filter_acks(link: Link, cake: Cake, queue: FlowQueue) -> None:
    """Drops the oldest redundant ACK, provided that another stays."""
    before = victim = before_victim = link.net.no_packet
    packet = queue.first
    while packet.next:
        if _ack_filter.is_redundant(packet, queue.last):
            if victim:
                if before_victim:
                    before_victim.next = victim.next
                else:
                    queue.first = victim.next
                _account(cake, queue, victim, -1)
                drop_held(link, victim)
                return
            victim, before_victim = packet, before
        before, packet = packet, packet.next


def _pop(cake: Cake, queue: FlowQueue) -> Packet:
    packet = queue.first
    queue.first = packet.next
    _account(cake, queue, packet, -1)
    return packet


def _account(cake: Cake, queue: FlowQueue, packet: Packet, sign: int) -> None:
    queue.size_bytes += sign * (packet.payload_bytes + HEADER_BYTES)
    cake.waiting_bytes += sign * (packet.payload_bytes + HEADER_BYTES)


def _append(turns: Turns, queue: FlowQueue) -> None:
    queue.next = NULL
    if turns.first:
        turns.last.next = queue
    else:
        turns.first = queue
    turns.last = queue


def _longest(turns: Turns, longest: FlowQueue) -> FlowQueue:
    queue = turns.first
    while queue:
        if queue.size_bytes > longest.size_bytes:
            longest = queue
        queue = queue.next
    return longest
