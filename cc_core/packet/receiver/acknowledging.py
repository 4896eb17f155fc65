"""When to ACK, and what an ACK says: SACK blocks (RFC 2018) and ECN echoes."""

from cc_core.jit.primitives import hot_loop, inline, outline, unlikely
from cc_core.packet.events.calendar_queue import schedule
from cc_core.packet.events.timer_tree import schedule_by
from cc_core.packet.measure import trace
from cc_core.packet.network.packets import copy_edges, new_packet, recycle
from cc_core.packet.network.state import SENT, Packet
from cc_core.packet.network.wire import cross_access_as_ack
from cc_core.packet.receiver import callee, messages, window_tuning
from cc_core.packet.receiver.reassembly import (
    extend_newest_block,
    is_missing,
    reassemble,
    would_hide_a_block,
)
from cc_core.packet.receiver.state import NO_BLOCK, Receiver
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.results.flags import (
    CE,
    CWR,
    DATAGRAM,
    DSACK,
    ECE,
    ECT,
    ENDS_CHUNK,
    IS_ACK,
    PUSH,
    SACK_BLOCKS_SHIFT,
    SYN,
)
from cc_core.units import MILLISECOND, NEVER

NO_DUPLICATE = -1
PAUSE_MS = 200  # Beyond the RTT: a sender that was silent for an RTO is likely in slow start.
QUICK_ACKS_FOR_A_MARK = 2
SACK_DELAY_SHARE, MAX_MERGED_SACKS, PROMPT_DUPLICATES = 0.05, 44, 3
SACK_OPTION_BYTES, BLOCK_BYTES = 4, 8  # RFC 2018, section 3, with the padding
SACK_SLACK_PS = MILLISECOND // 10  # tcp_comp_sack_slack_ns


@inline
def on_segment(net: Network, packet: Packet, now_ps: int) -> None:
    flow = packet.flow
    receiver = flow.receiver
    is_expected = packet.number == receiver.next_number and receiver.newest_block == NO_BLOCK
    if is_expected and receiver.group.allows_fast_ack:
        receiver.next_number += 1
        receiver.next_seq += packet.payload_bytes
        if _may_wait(flow, packet, now_ps):
            _discard(net, packet)
        else:
            _send(flow, packet, receiver.next_seq, receiver.next_number, IS_ACK, now_ps)
    elif receiver.group.allows_fast_ack and extend_newest_block(receiver, packet):
        if receiver.group.sack_delay_ps and _may_merge_sack(receiver, now_ps):
            _discard(net, packet)
        else:
            _report(flow, packet, IS_ACK, now_ps)
    elif receiver.group.acks_gaps_at_once and is_missing(receiver, packet.number):
        reassemble(receiver, packet)
        _report(flow, packet, IS_ACK, now_ps)
    else:
        net.rank = packet.rank
        _on_any_segment(flow, packet, now_ps)
        _discard(net, packet)


@inline
def _discard(net: Network, packet: Packet) -> None:
    packet.flow.receiver.packets -= 1
    recycle(net, packet)


@inline
def _new_ack(flow: Flow) -> Packet:
    """Returns a packet for an ACK. The fast paths reuse the segment's own instead."""
    receiver, net = flow.receiver, flow.receiver.group.net
    receiver.packets += 1
    packet = new_packet(net)
    packet.flow, packet.rank = flow, net.rank
    packet.sack.marked_bytes, packet.sack.duplicate = receiver.marked_bytes, receiver.one_way_ps
    return packet


@inline
def _acknowledge_by(receiver: Receiver, due_ps: int) -> None:
    receiver.ack_due_ps = due_ps
    if due_ps < receiver.timer.due_ps:
        receiver.timer.due_ps = due_ps
        schedule_by(receiver.group.net.receiver_timers, receiver.index, due_ps)


@inline
def on_timer(flow: Flow, now_ps: int) -> int:
    if flow.receiver.ack_due_ps <= now_ps:
        if flow.group.is_call:
            _send_report(flow, now_ps)
        else:
            flow.receiver.timed_acks += 1
            _acknowledge(flow, NO_DUPLICATE, now_ps)
    return flow.receiver.ack_due_ps


@outline
def _send_report(flow: Flow, now_ps: int) -> None:
    packet = _new_ack(flow)
    _send(flow, packet, 0, 0, IS_ACK | DATAGRAM, now_ps)
    callee.fill_report(flow, packet, now_ps)


@inline
def _may_merge_sack(receiver: Receiver, now_ps: int) -> bool:
    """Delays the ACK as Linux's SACK compression (tcp_comp_sack_nr) does after 3 duplicates."""
    if receiver.group.policy.tunes_window:
        window_tuning.grow(receiver)
    if receiver.quick_acks > 0 or receiver.unacked_segs >= MAX_MERGED_SACKS:
        return False
    receiver.duplicate_acks += 1
    if receiver.duplicate_acks <= PROMPT_DUPLICATES:
        return False
    receiver.unacked_segs += 1
    delay_ps = receiver.group.sack_delay_ps
    if receiver.group.policy.tunes_window:  # It may not know the RTT yet.
        delay_ps = min(delay_ps, int(SACK_DELAY_SHARE * receiver.tuning.rtt_ps)) + SACK_SLACK_PS
    _acknowledge_by(receiver, min(receiver.ack_due_ps, now_ps + delay_ps))
    return True


@inline
def _may_wait(flow: Flow, packet: Packet, now_ps: int) -> bool:
    """Delays the ACK for an in-order segment, if the policy allows (RFC 2581, section 4.2)."""
    receiver, group = flow.receiver, flow.receiver.group
    if unlikely(group.has_quick_acks) and _is_quick(receiver, packet, now_ps):
        return False
    is_opening = packet.number < group.opening_segs
    if receiver.unacked_segs + 1 >= group.ack_every_segs or is_opening:
        return False
    if receiver.unacked_segs == 0:
        _acknowledge_by(receiver, now_ps + receiver.group.ack_delay_ps)
    receiver.unacked_segs += 1
    return True


@inline
def _is_quick(receiver: Receiver, packet: Packet, now_ps: int) -> bool:
    """Linux's further reasons to ACK a segment in order at once."""
    group = receiver.group
    if now_ps - receiver.access_free_ps > group.ack_pause_ps:
        receiver.quick_acks = group.policy.quick_acks
    if group.policy.tunes_window:
        window_tuning.on_segment_in_order(receiver, now_ps)
    # Such a segment ends a write or a burst, and a reader that then has it all draws the ACK.
    is_pushed = packet.payload_bytes < group.mss_bytes or packet.flags & PUSH != 0
    return receiver.quick_acks > 0 or is_pushed


@hot_loop
def _on_any_segment(flow: Flow, packet: Packet, now_ps: int) -> None:
    receiver = flow.receiver
    if packet.flags & SYN:
        _send(flow, _new_ack(flow), 0, 0, IS_ACK | SYN, now_ps)
        receiver.quick_acks += 1
        return
    if flow.group.measures_one_way:
        receiver.one_way_ps = now_ps - packet.sack.edges[SENT]
    if packet.flags & DATAGRAM:
        receiver.next_seq += packet.payload_bytes
        if flow.group.is_call:
            _acknowledge_by(
                receiver, min(callee.on_packet(flow, packet, now_ps), receiver.ack_due_ps)
            )
    else:
        echo_changed = flow.group.options.ecn and _note_ecn(flow, packet, now_ps)
        in_order = packet.number == receiver.next_number
        had_gap = receiver.newest_block != NO_BLOCK
        is_merging = flow.group.sack_delay_ps > 0 and not (in_order or echo_changed)
        if is_merging and receiver.unacked_segs > 0 and would_hide_a_block(receiver, packet.number):
            _acknowledge(flow, NO_DUPLICATE, now_ps)
        is_old, is_new = packet.number < receiver.next_number, reassemble(receiver, packet)
        receiver.needless += not is_new
        if flow.group.most_messages:
            messages.note_delivered(flow, now_ps)
        if is_old:
            receiver.quick_acks = flow.group.policy.quick_acks
        # RFC 2581, section 4.2: data out of order, or into a gap, is ACKed at once.
        if in_order:
            is_urgent = had_gap or echo_changed or packet.flags & ENDS_CHUNK != 0
            may_wait = _may_wait_in_order(flow, packet, is_urgent, now_ps)
        else:
            may_wait = is_merging and is_new and _may_merge_sack(receiver, now_ps) and had_gap
        if not may_wait:
            if in_order:
                _divide(flow, packet, now_ps)
            # A forger keeps quiet about repeats, or its needless retransmissions would snowball.
            for _ in range(1 + flow.group.policy.copies * (in_order and not had_gap)):
                _acknowledge(flow, NO_DUPLICATE if is_new else packet.number, now_ps)
    if flow.group.net.tracing:
        trace.note_receive(flow, packet, now_ps)


@inline
def _may_wait_in_order(flow: Flow, packet: Packet, is_urgent: bool, now_ps: int) -> bool:
    receiver = flow.receiver
    receiver.duplicate_acks = int(receiver.newest_block != NO_BLOCK)
    if is_urgent and flow.group.policy.tunes_window:
        window_tuning.on_segment_in_order(receiver, now_ps)
    return not is_urgent and _may_wait(flow, packet, now_ps)


@inline
def _note_ecn(flow: Flow, packet: Packet, now_ps: int) -> bool:
    """Updates the echo, and says whether an ACK must leave at once."""
    receiver, marked = flow.receiver, packet.flags & CE != 0
    if flow.group.counts_marks:  # Each ACK has the total, so a lost one loses nothing.
        receiver.marked_bytes += packet.payload_bytes * marked
        is_first, receiver.echoes = marked and not receiver.echoes, marked
        return is_first
    if not flow.group.echoes_each_mark:
        is_quick = flow.group.policy.quick_acks > 0
        if is_quick and ((marked and not receiver.echoes) or packet.flags & ECT == 0):
            receiver.quick_acks = max(receiver.quick_acks, QUICK_ACKS_FOR_A_MARK)
        # RFC 3168, section 6.1.3: echo until the sender says that it has reduced its window.
        receiver.echoes = marked or (receiver.echoes and packet.flags & CWR == 0)
        return is_quick and packet.flags & CWR != 0  # The sender's window may be a lone segment.
    if marked == receiver.echoes:
        return False
    # RFC 8257, section 3.2, with the optional ACK for what arrived in the old state.
    if receiver.unacked_segs > 0:
        _acknowledge(flow, NO_DUPLICATE, now_ps)
    receiver.echoes = marked
    return True


@inline
def _divide(flow: Flow, packet: Packet, now_ps: int) -> None:
    """Sends ACKs for all but the last piece of a segment (ACK division, RFC 3465, section 3.3)."""
    pieces = min(flow.group.policy.pieces, packet.payload_bytes)
    for piece in range(1, pieces):
        seq = packet.seq + packet.payload_bytes * piece // pieces
        flags = IS_ACK | ECE * flow.receiver.echoes
        _send(flow, _new_ack(flow), seq, packet.number, flags, now_ps)


@hot_loop
def _acknowledge(flow: Flow, duplicate: int, now_ps: int) -> None:
    packet = _new_ack(flow)
    if duplicate != NO_DUPLICATE:
        packet.sack.duplicate = duplicate
    flags = IS_ACK | ECE * flow.receiver.echoes | DSACK * (duplicate != NO_DUPLICATE)
    _report(flow, packet, flags, now_ps)


@inline
def _report(flow: Flow, packet: Packet, flags: int, now_ps: int) -> None:
    """Makes a packet into an ACK of all that has arrived, and sends it."""
    receiver, blocks = flow.receiver, flow.receiver.blocks
    flags, listed = flags | blocks << SACK_BLOCKS_SHIFT, blocks + (flags & DSACK != 0)
    _send(flow, packet, receiver.next_seq, receiver.next_number, flags, now_ps)
    if listed == 0:
        return
    if receiver.group.sizes_sacks:
        packet.payload_bytes = SACK_OPTION_BYTES + BLOCK_BYTES * listed
    sack, newest_end = packet.sack, receiver.newest_end
    copy_edges(sack, receiver.report)
    sack.edges[1] = newest_end


@inline
def _send(flow: Flow, packet: Packet, seq: int, number: int, flags: int, now_ps: int) -> None:
    receiver = flow.receiver
    receiver.unacked_segs = 0
    receiver.quick_acks -= 1
    receiver.ack_due_ps = NEVER
    packet.seq = seq
    packet.number = number
    packet.payload_bytes = 0
    packet.flags = flags
    packet.stamp = now_ps
    receiver.access_free_ps = cross_access_as_ack(receiver.group, receiver.access_free_ps, now_ps)
    schedule(receiver.group.ack_calendar, receiver.access_free_ps, packet)
