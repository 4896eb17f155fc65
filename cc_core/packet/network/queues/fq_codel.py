"""FQ-CoDel (RFC 8290), with a queue for each flow, as if the hash never collided."""

from __future__ import annotations

from cc_core.jit.memory import make_table
from cc_core.jit.records import NULL, Ref, Ring, record
from cc_core.packet.network.link import drop_held, is_overfull
from cc_core.packet.network.queues import _codel
from cc_core.packet.network.queues._codel import CodelQueue, Law
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State, param
from cc_core.scenario import ETHERNET_BYTES, HEADER_BYTES

MAX_OVERLOAD_DROPS = 64


@record
class FlowList(State):
    first: Ref[CodelQueue]
    last: Ref[CodelQueue]


class FqCodel(State):
    target_ms: float = param(5, 1e-6, 1e6, "The standing delay to tolerate")
    interval_ms: float = param(100, 1e-6, 1e6, "How long the delay may exceed the target")
    quantum_bytes: int = param(1514, 40, 1e9, "What each queue may send in its turn")
    ecn: bool = param(True, doc="Mark ECN-capable packets instead of dropping them")
    ce_threshold_ms: float = param(
        0, 0, 1e6, "Mark each ECN-capable packet that waits longer; 0: off"
    )
    law: Law
    queues: Ring[CodelQueue]
    new: FlowList
    old: FlowList


def enqueue(link: Link, fq: FqCodel, packet: Packet) -> None:  # Section 4.1
    if fq.queues.tail == 0:
        make_table(fq.queues, link.net.arena, link.net.flows.tail)
        _codel.set_law(fq.law, fq.target_ms, fq.interval_ms, fq.ecn, fq.ce_threshold_ms)
    queue = fq.queues[packet.flow.queue_index]
    _codel.push(fq.law, queue, packet)
    if not queue.is_listed:
        queue.is_listed, queue.credits = True, fq.quantum_bytes
        _append(fq.new, queue)
    while (
        is_overfull(link) and fq.law.backlog_bytes > 0
    ):  # Once is enough, unless the limit is in bytes.
        fattest = _fattest(fq.old, _fattest(fq.new, queue))
        for _ in range(min(max(fattest.packets // 2, 1), MAX_OVERLOAD_DROPS)):
            drop_held(link, _codel.pop(fq.law, fattest))


def dequeue(link: Link, fq: FqCodel, unused: Packet) -> None:  # Section 4.2
    while fq.new.first or fq.old.first:
        is_new = bool(fq.new.first)
        turns = fq.new if is_new else fq.old
        queue = turns.first
        if queue.credits <= 0:
            turns.first = queue.next
            queue.credits += fq.quantum_bytes
            _append(fq.old, queue)
            continue
        link.outgoing = _codel.dequeue(link, fq.law, queue)
        if link.outgoing:
            queue.credits -= link.outgoing.payload_bytes + HEADER_BYTES + ETHERNET_BYTES
            return
        turns.first, queue.is_listed = queue.next, is_new
        if is_new:  # A turn among the old ones keeps a sparse flow from starving the rest.
            _append(fq.old, queue)


def _append(turns: FlowList, queue: CodelQueue) -> None:
    queue.next = NULL
    if turns.first:
        turns.last.next = queue
    else:
        turns.first = queue
    turns.last = queue


def _fattest(turns: FlowList, fattest: CodelQueue) -> CodelQueue:
    queue = turns.first
    while queue:
        if queue.size_bytes > fattest.size_bytes:
            fattest = queue
        queue = queue.next
    return fattest
