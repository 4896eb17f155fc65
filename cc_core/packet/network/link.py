"""One direction of a link: impairments, the queue, and store-and-forward transmission.

In a first-in, first-out queue a packet's departure is known when it arrives, so it needs no
event. Only a discipline that holds packets itself (with enqueue and dequeue) is driven by a timer.
"""

from cc_core.jit.memory import append
from cc_core.jit.primitives import hot_loop, inline, invoke, outline
from cc_core.jit.records import NULL
from cc_core.jit.streams import uniform
from cc_core.packet.events.timer_tree import wake_by
from cc_core.packet.measure import trace
from cc_core.packet.network import varying_rate
from cc_core.packet.network.departure import count_departure, drop, finish_ps, forward, transmit
from cc_core.packet.network.packets import recycle
from cc_core.packet.network.state import ACCEPT, MARK, Link, Packet
from cc_core.packet.network.streams import streams_of
from cc_core.results.flags import CE, DOOMED, ECT, ECT_1, IS_ACK, SYN
from cc_core.results.trace_rows import ENQUEUE
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@inline
def arrive_fast(link: Link, packet: Packet, now_ps: int) -> None:
    """The fast path of arrive, for a drop-tail link without impairments."""
    if packet.flags & DOOMED:
        _arrive_doomed(link, packet, now_ps)
        return
    link.tally.arrivals += 1
    start_ps = max(now_ps, link.free_ps)
    if start_ps > now_ps and not has_room(link, now_ps, link.limit_pkts):
        drop(link, packet, now_ps)
        return
    link.free_ps = finish_ps(link, packet, start_ps)
    _commit(link, packet, now_ps, start_ps)
    forward(link, packet, link.free_ps, False)


@outline
def _arrive_doomed(link: Link, packet: Packet, now_ps: int) -> None:
    arrive(link, packet, now_ps)


@inline
def has_room(link: Link, now_ps: int, limit_pkts: int) -> bool:
    """Forgets departed packets only one at a time, and only when their place is needed."""
    starts = link.starts_ps
    if starts.tail > starts.head and starts[starts.head].value <= now_ps:
        starts.head += 1
    return starts.tail - starts.head < limit_pkts


@inline
def first_start_from(link: Link, now_ps: int) -> int:
    """Returns the index in Link.starts_ps of the first packet that has not started before now."""
    starts, low, high = link.starts_ps, link.starts_ps.head, link.starts_ps.tail
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if starts[middle].value < now_ps else (low, middle)
    return low


@inline
def _commit(link: Link, packet: Packet, arrived_ps: int, start_ps: int) -> None:
    if start_ps > arrived_ps:
        append(link.starts_ps).value = start_ps
    count_departure(link, packet, arrived_ps, start_ps)


@inline
def arrive(link: Link, packet: Packet, now_ps: int) -> None:
    link.tally.arrivals += 1
    link.now_ps = now_ps
    if not link.queue.enqueue:
        _count_waiting(link, now_ps)
    if is_lost(link, packet):
        drop(link, packet, now_ps)
    elif link.queue.enqueue:
        _hold(link, packet, now_ps)
    elif _is_admitted(link, packet):
        start_ps = max(now_ps, link.free_ps)
        link.waiting_pkts += start_ps > now_ps
        if link.limit_bytes >= 0 and start_ps > now_ps:
            append(link.waiting_sizes).value = packet.payload_bytes + HEADER_BYTES
            link.waiting_bytes += packet.payload_bytes + HEADER_BYTES
        if link.net.tracing:
            trace.note_link(link, ENQUEUE, packet, now_ps)
        if link.rate_steps.tail > 0 and start_ps >= link.net.duration_ps:
            _strand(link, packet, now_ps)
        else:
            transmit(link, packet, start_ps)
            _commit(link, packet, now_ps, start_ps)
    else:
        drop(link, packet, now_ps)


@inline
def _strand(link: Link, packet: Packet, now_ps: int) -> None:
    """Counts a packet that cannot leave before the run ends: it takes room but has no delay."""
    append(link.starts_ps).value = link.net.duration_ps
    link.tally.unsent_wait_ps += link.net.duration_ps - now_ps
    packet.flow.tally.packets -= 1
    recycle(link.net, packet)


@inline
def _count_waiting(link: Link, now_ps: int) -> None:
    starts = link.starts_ps
    while starts.tail > starts.head and starts[starts.head].value <= now_ps:
        starts.head += 1
    link.waiting_pkts, sizes = starts.tail - starts.head, link.waiting_sizes
    while sizes.tail - sizes.head > link.waiting_pkts:
        link.waiting_bytes -= sizes[sizes.head].value
        sizes.head += 1


@inline
def is_lost(link: Link, packet: Packet) -> bool:
    """Applies what may strike a packet before it reaches the queue."""
    if not link.impairs_arrivals or packet.flags & SYN:
        return False
    if link.clears_ecn:
        packet.flags &= ~(ECT | ECT_1 | CE)
    if link.varies_loss and _is_lost_by_trace(link, packet):
        return True
    if packet.flags & IS_ACK:
        stream = streams_of(link, packet.flow).ack_loss_stream
        return link.ack_loss > 0 and uniform(stream) < link.ack_loss
    model = link.loss_model
    return link.loss > 0 and invoke(model.on_arrival, link, model.state, packet) != ACCEPT


@outline
def _is_lost_by_trace(link: Link, packet: Packet) -> bool:
    loss_streams = streams_of(link, packet.flow)
    draw = uniform(
        loss_streams.ack_loss_stream if packet.flags & IS_ACK else loss_streams.loss_stream
    )
    return draw < varying_rate.step_at(link, link.now_ps).loss


@inline
def is_full_for(link: Link, packet: Packet) -> bool:
    """A packet that finds the link idle does not wait, and needs no room."""
    if link.free_ps <= link.now_ps:
        return False
    if link.limit_bytes >= 0:
        return link.waiting_bytes + packet.payload_bytes + HEADER_BYTES > link.limit_bytes
    return link.waiting_pkts >= link.limit_pkts


@inline
def _is_admitted(link: Link, packet: Packet) -> bool:
    verdict = ACCEPT
    if link.queue.on_arrival:
        verdict = invoke(link.queue.on_arrival, link, link.queue.state, packet)
    if is_full_for(link, packet):
        return False
    return verdict == ACCEPT or (verdict == MARK and mark(link, packet))


@inline
def mark(link: Link, packet: Packet) -> bool:
    """Sets Congestion Experienced, if the packet is ECN-capable (RFC 3168, section 5)."""
    if packet.flags & ECT == 0:
        return False
    packet.flags |= CE
    link.tally.marks += 1
    return True


@inline
def _hold(link: Link, packet: Packet, now_ps: int) -> None:
    if link.waiting_pkts > 0 and link.free_ps <= now_ps:
        _serve_on_arrival(link, now_ps)
    packet.stamp = now_ps
    packet.next = NULL
    integrate_held(link, now_ps)
    count_held(link, packet, 1)
    if link.net.tracing:
        trace.note_link(link, ENQUEUE, packet, now_ps)
    invoke(link.queue.enqueue, link, link.queue.state, packet)
    if link.free_ps <= now_ps:
        _serve_on_arrival(link, now_ps)
    else:
        wake_by(link.timer, link.free_ps)


@hot_loop
def _serve_on_arrival(link: Link, now_ps: int) -> None:
    _serve(link, now_ps)


@inline
def _serve(link: Link, now_ps: int) -> None:
    """Asks the discipline for the next packet, which it leaves in Link.outgoing."""
    link.now_ps = now_ps
    link.outgoing = NULL
    integrate_held(link, now_ps)
    invoke(link.queue.dequeue, link, link.queue.state, link.outgoing)
    packet = link.outgoing
    if packet:
        count_held(link, packet, -1)
        queued_ps = packet.stamp
        transmit(link, packet, now_ps)
        count_departure(link, packet, queued_ps, now_ps)


@inline
def on_timer(link: Link, now_ps: int) -> int:
    if link.waiting_pkts > 0 and link.free_ps <= now_ps:
        _serve(link, now_ps)
    return link.free_ps if link.waiting_pkts > 0 else NEVER


@inline
def drop_held(link: Link, packet: Packet) -> None:
    count_held(link, packet, -1)
    drop(link, packet, link.now_ps)


@inline
def count_held(link: Link, packet: Packet, sign: int) -> None:
    link.waiting_pkts += sign
    link.waiting_bytes += sign * (packet.payload_bytes + HEADER_BYTES)


@inline
def is_overfull(link: Link) -> bool:
    """Returns whether a discipline that holds packets is over its limit after an enqueue."""
    if link.free_ps <= link.now_ps and link.waiting_pkts == 1:
        return False
    if link.limit_bytes >= 0:
        return link.waiting_bytes > link.limit_bytes
    return link.waiting_pkts - (link.free_ps <= link.now_ps) > link.limit_pkts


@inline
def integrate_held(link: Link, now_ps: int) -> None:
    link.tally.held_area += float(link.waiting_pkts) * (now_ps - link.tally.held_since_ps)
    link.tally.held_since_ps = now_ps
