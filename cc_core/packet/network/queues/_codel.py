"""One queue under the CoDel control law (RFC 8289, section 5)."""

from __future__ import annotations

import math

from cc_core.jit.primitives import inline, outline
from cc_core.jit.records import Ref, record
from cc_core.packet.events.prefetching import fetch_next
from cc_core.packet.network.link import drop_held, mark
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State
from cc_core.results.flags import CE
from cc_core.scenario import HEADER_BYTES
from cc_core.units import MILLISECOND

RECENT_INTERVALS = 16  # A dropping state that ended this recently resumes near its old rate.


@record
class CodelQueue(State):
    first: Ref[Packet]
    last: Ref[Packet]
    packets: int
    size_bytes: int
    first_above_ps: int
    drop_next_ps: int
    count: int
    last_count: int
    is_dropping: bool
    is_listed: bool  # From here on, for FQ-CoDel's scheduler.
    credits: int
    next: Ref[CodelQueue]


@record
class Law(State):
    target_ps: int
    interval_ps: int
    ecn: bool
    ce_threshold_ps: int
    backlog_bytes: int  # Over all of the link's queues (section 4.4).


@inline
def set_law(
    law: Law, target_ms: float, interval_ms: float, ecn: bool, ce_threshold_ms: float
) -> None:
    law.target_ps, law.interval_ps = int(target_ms * MILLISECOND), int(interval_ms * MILLISECOND)
    law.ecn, law.ce_threshold_ps = ecn, int(ce_threshold_ms * MILLISECOND)


@inline
def push(law: Law, queue: CodelQueue, packet: Packet) -> None:
    if queue.first:
        queue.last.next = packet
    else:
        queue.first = packet
    queue.last = packet
    _account(law, queue, packet, 1)


@inline
def pop(law: Law, queue: CodelQueue) -> Packet:
    packet = queue.first
    if packet:
        queue.first = packet.next
        fetch_next(packet, False)
        _account(law, queue, packet, -1)
    return packet


@inline
def _account(law: Law, queue: CodelQueue, packet: Packet, sign: int) -> None:
    queue.packets += sign
    queue.size_bytes += sign * (packet.payload_bytes + HEADER_BYTES)
    law.backlog_bytes += sign * (packet.payload_bytes + HEADER_BYTES)


@inline
def dequeue(link: Link, law: Law, queue: CodelQueue) -> Packet:
    """Returns NULL if no packet is left. The CE threshold follows RFC 8290, section 5.2.7."""
    packet = _dequeue_by_the_law(link, law, queue)
    if law.ce_threshold_ps > 0 and packet:
        is_late = link.now_ps - packet.stamp > law.ce_threshold_ps
        if is_late and packet.flags & CE == 0:
            mark(link, packet)
    return packet


@inline
def _dequeue_by_the_law(link: Link, law: Law, queue: CodelQueue) -> Packet:  # Section 5.5
    packet = pop(law, queue)
    if not _is_ok_to_drop(link, law, queue, packet):
        queue.is_dropping = False
        return packet
    if queue.is_dropping and link.now_ps < queue.drop_next_ps:
        return packet
    return _signal(link, law, queue, packet)


@outline
def _signal(link: Link, law: Law, queue: CodelQueue, packet: Packet) -> Packet:
    if not queue.is_dropping:
        drops = queue.count - queue.last_count
        is_recent = link.now_ps - queue.drop_next_ps < RECENT_INTERVALS * law.interval_ps
        queue.count = queue.last_count = drops if drops > 1 and is_recent else 1
        queue.is_dropping = True
        queue.drop_next_ps = _control_law(law, queue, link.now_ps)
        if not (law.ecn and mark(link, packet)):
            drop_held(link, packet)
            packet = pop(law, queue)
            _is_ok_to_drop(link, law, queue, packet)
        return packet
    while queue.is_dropping and link.now_ps >= queue.drop_next_ps:
        queue.count += 1
        if law.ecn and mark(link, packet):
            queue.drop_next_ps = _control_law(law, queue, queue.drop_next_ps)
            break
        drop_held(link, packet)
        packet = pop(law, queue)
        queue.is_dropping = _is_ok_to_drop(link, law, queue, packet)
        if queue.is_dropping:
            queue.drop_next_ps = _control_law(law, queue, queue.drop_next_ps)
    return packet


@inline
def _control_law(law: Law, queue: CodelQueue, from_ps: int) -> int:
    return from_ps + int(law.interval_ps / math.sqrt(queue.count))


@inline
def _is_ok_to_drop(link: Link, law: Law, queue: CodelQueue, packet: Packet) -> bool:
    """Section 5.6: the wait has been above the target for a whole interval."""
    is_short = law.backlog_bytes <= link.full_packet_bytes
    if not packet or is_short or link.now_ps - packet.stamp < law.target_ps:
        queue.first_above_ps = 0
        return False
    if queue.first_above_ps == 0:
        queue.first_above_ps = link.now_ps + law.interval_ps
    return link.now_ps >= queue.first_above_ps
