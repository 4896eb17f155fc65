"""What the sender knows of each outstanding segment. Running counts stand in for rescans."""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, invoke, outline, unlikely
from cc_core.packet.events import heap
from cc_core.packet.network.packets import copy_edges
from cc_core.packet.network.state import Packet
from cc_core.packet.sender import delivery_rate
from cc_core.packet.sender.state import (
    DOUBLED,
    LOST,
    RESENT,
    SACKED,
    SLOW_RECOVERY,
    Ack,
    Flow,
    Segment,
)
from cc_core.results.flags import IS_ACK, SACK_BLOCKS_SHIFT
from cc_core.units import NEVER

NONE = -1


@inline
def update(flow: Flow, ack: Ack, packet: Packet) -> None:
    """Update() of RFC 6675, section 4. Fills in what the ACK newly covers."""
    segments, was_sacked_bytes = flow.board.segments, flow.board.sacked_bytes
    ack.acked_bytes = max(packet.seq - flow.snd_una, 0)
    ack.newest_sent_ps = ack.sample_sent_ps = ack.lowest_original = NONE
    ack.prior_highest_sacked = flow.board.highest_sacked
    while segments.head < packet.number:
        segment = segments[segments.head]
        if segment.flags & SACKED:
            run = min(segment.sacked_run, packet.number - segments.head)
            end_seq = segments[segments.head + run - 1].end_seq
            count_sacked(flow, segment.end_seq - segment.size_bytes - end_seq)
            flow.board.sacked_segs -= run
            segments.head += run
        else:
            _deliver(flow, ack, segments.head)
            segments.head += 1
    if ack.is_ambiguous:
        ack.rtt_ps = 0
    if ack.acked_bytes > 0:
        flow.snd_una = packet.seq
        if segments.head < segments.tail:
            _trim(flow, segments[segments.head])
    sacked_before = flow.board.sacked_segs
    flow.board.known_flags = NONE
    if not (flow.episode.phase == SLOW_RECOVERY and flow.group.ignores_sack_in_slow_start):
        _take_blocks(flow, ack, packet)
    ack.delivered_bytes = ack.acked_bytes + flow.board.sacked_bytes - was_sacked_bytes
    if ack.dsack and flow.group.counts_dsacks:
        ack.delivered_bytes += flow.mss_bytes
    flow.delivered_bytes += ack.delivered_bytes
    if flow.group.uses_sack:  # RFC 6675, section 2
        ack.is_duplicate = flow.board.sacked_segs > sacked_before
    else:  # RFC 2581, section 3.2
        ack.is_duplicate = ack.acked_bytes == 0 and packet.seq == flow.snd_una < flow.snd_max


@inline
def count_sacked(flow: Flow, size_bytes: int) -> None:
    flow.board.sacked_bytes += size_bytes
    flow.board.gone_bytes += size_bytes


@inline
def count_lost(flow: Flow, size_bytes: int) -> None:
    flow.board.lost_bytes += size_bytes
    flow.board.gone_bytes += size_bytes


@inline
def _trim(flow: Flow, segment: Segment) -> None:
    """Shortens the first segment when a divided ACK has covered part of it."""
    covered_bytes = segment.size_bytes - (segment.end_seq - flow.snd_una)
    if covered_bytes > 0:
        segment.size_bytes -= covered_bytes
        count_sacked(flow, -covered_bytes if segment.flags & SACKED else 0)
        count_lost(flow, -covered_bytes if segment.flags & LOST else 0)
        flow.board.gone_bytes += covered_bytes if segment.flags & DOUBLED else 0


@inline
def _take_blocks(flow: Flow, ack: Ack, packet: Packet) -> None:
    blocks, edges = packet.flags >> SACK_BLOCKS_SHIFT, packet.sack.edges
    if blocks == 0:
        return
    for block in range(blocks):
        _take_block(flow, ack, edges[2 * block], edges[2 * block + 1])
    is_ordinary = flow.group.allows_fast_path and flow.episode.phase != SLOW_RECOVERY
    if edges[1] == flow.board.highest_sacked + 1 and is_ordinary:
        flow.board.known_flags = IS_ACK | blocks << SACK_BLOCKS_SHIFT
        copy_edges(flow.board.known, packet.sack)


@inline
def _take_block(flow: Flow, ack: Ack, first: int, end: int) -> None:
    segments = flow.board.segments
    if unlikely(first < segments.head):
        first = segments.head
        if first >= end:
            return
    if first + segments[first].sacked_run >= end:
        return
    number = first + segments[first].sacked_run
    while number < end:
        segment = segments[number]
        if segment.flags & SACKED == 0:
            _deliver(flow, ack, number)
            segment.flags |= SACKED
            segment.sacked_run = 1
            count_sacked(flow, segment.size_bytes)
            flow.board.sacked_segs += 1
            _rank_sacked(flow, number)
        number += segment.sacked_run
    segments[first].sacked_run = number - first


@inline
def _rank_sacked(flow: Flow, number: int) -> None:
    highest, second = flow.board.highest_sacked, flow.board.second_sacked
    flow.board.highest_sacked = max(highest, number)
    flow.board.second_sacked = max(second, min(highest, number))
    flow.board.third_sacked = max(flow.board.third_sacked, min(second, number))


@inline
def _deliver(flow: Flow, ack: Ack, number: int) -> None:
    segment = flow.board.segments[number]
    _clear_marks(flow, segment)
    if flow.group.samples_rate:
        delivery_rate.on_delivered(flow, ack, number, segment.sent_ps)
    rtt_ps = ack.now_ps - segment.sent_ps
    if segment.flags & RESENT:
        ack.is_ambiguous, flow.board.oldest_resend_ps = True, NONE
        if (
            rtt_ps < flow.clock.min_rtt_ps
        ):  # RFC 8985, section 6.2, step 2: this ACKs an earlier copy.
            return
    else:
        ack.oldest_rtt_ps = rtt_ps if ack.rtt_ps == 0 else max(ack.oldest_rtt_ps, rtt_ps)
        ack.rtt_ps = rtt_ps if ack.rtt_ps == 0 else min(ack.rtt_ps, rtt_ps)
        ack.reordered |= number < ack.prior_highest_sacked
        if ack.lowest_original == NONE or number < ack.lowest_original:
            ack.lowest_original = number
    if sent_after(segment.sent_ps, number, ack.newest_sent_ps, ack.newest_number):
        ack.newest_sent_ps, ack.newest_number = segment.sent_ps, number


@inline
def _clear_marks(flow: Flow, segment: Segment) -> None:
    if segment.flags & LOST:
        count_lost(flow, -segment.size_bytes)
    if segment.flags & DOUBLED:
        flow.board.gone_bytes += segment.size_bytes
    segment.flags &= ~(LOST | DOUBLED)


@inline
def sent_after(sent_ps: int, number: int, other_sent_ps: int, other_number: int) -> bool:
    """Breaks a tie in time by taking the higher number as the later."""
    return sent_ps + (number > other_number) > other_sent_ps


@inline
def forward_number(flow: Flow) -> int:
    """Returns one past the highest segment that the receiver is known to hold."""
    return max(flow.board.highest_sacked + 1, flow.board.segments.head)


@inline
def forward_seq(flow: Flow) -> int:
    """Returns snd.fack (FACK, section 3)."""
    number = flow.board.highest_sacked
    return (
        flow.board.segments[number].end_seq if number >= flow.board.segments.head else flow.snd_una
    )


@outline
def mark_lost(flow: Flow, ack: Ack, number: int) -> None:
    segment = flow.board.segments[number]
    if segment.flags & (SACKED | LOST):
        return
    _clear_marks(flow, segment)
    segment.flags |= LOST
    flow.board.oldest_resend_ps = NONE
    count_lost(flow, segment.size_bytes)
    flow.board.total_lost_bytes += segment.size_bytes
    ack.lost_bytes += segment.size_bytes
    heap.push(flow.board.lost_numbers, number, flow.group.net.no_packet)
    if flow.group.controller.on_lost:
        ack.lost_segment = segment
        ack.lost_snapshot = delivery_rate.snapshot_of(flow, number)
        invoke(flow.group.controller.on_lost, flow, flow.states.controller, ack)


@inline
def mark_holes_below(flow: Flow, ack: Ack, end_number: int) -> None:
    """Takes the first copy of each segment below end_number as lost, unless it is SACKed."""
    for number in range(max(flow.board.judged_number, flow.board.segments.head), end_number):
        segment = flow.board.segments[number]
        if segment.flags & DOUBLED:
            _clear_marks(flow, segment)
        elif segment.flags & (RESENT | SACKED) == 0:
            mark_lost(flow, ack, number)
    flow.board.judged_number = max(flow.board.judged_number, end_number)


@outline
def rewind(flow: Flow, ack: Ack) -> None:
    """Go-back-N: forgets what was SACKed (RFC 2018, section 8), and takes everything as lost."""
    segments = flow.board.segments
    count_sacked(flow, -flow.board.sacked_bytes)
    flow.board.sacked_segs = 0
    flow.board.highest_sacked = flow.board.second_sacked = flow.board.third_sacked = NONE
    for number in range(segments.head, segments.tail):
        if segments[number].flags & SACKED:
            # SACKed anew, it would be timed from long ago; as if resent, it gives no sample.
            segments[number].flags = segments[number].flags & ~SACKED | RESENT
            segments[number].sacked_run = 0
            flow.delivered_bytes -= segments[number].size_bytes
        mark_lost(flow, ack, number)
    flow.board.judged_number = segments.tail


@outline
def unmark_lost(flow: Flow) -> None:
    """Takes all that awaits retransmission as in flight after all."""
    board = flow.board
    for number in range(board.segments.head, board.segments.tail):
        board.segments[number].flags &= ~LOST
        if board.segments[number].flags & RESENT:
            board.untimed_below = number + 1
    count_lost(flow, -board.lost_bytes)
    board.lost_numbers.tail = 0
    board.judged_number = board.segments.head


@inline
def first_lost(flow: Flow) -> int:
    """Returns the lowest segment that awaits retransmission. There must be one."""
    numbers, segments = flow.board.lost_numbers, flow.board.segments
    while numbers[0].key < segments.head or segments[numbers[0].key].flags & LOST == 0:
        heap.drop_first(numbers)
    return numbers[0].key


@inline
def list_resend(flow: Flow, number: int, now_ps: int) -> None:
    """An earlier copy of the segment may be the oldest in the list, and no longer counts."""
    flow.board.oldest_resend_ps = min(_find_oldest_resend(flow), now_ps)
    entry = append(flow.board.resends)
    entry.number, entry.sent_ps, entry.next_number = number, now_ps, flow.board.segments.tail


@inline
def is_outstanding_resend(flow: Flow) -> bool:
    """Whether a retransmission is in flight. If so, the oldest is first in Flow.resends."""
    if unlikely(flow.board.oldest_resend_ps == NONE):
        flow.board.oldest_resend_ps = _find_oldest_resend(flow)
    return flow.board.resends.head < flow.board.resends.tail


@inline
def _find_oldest_resend(flow: Flow) -> int:
    resends, segments = flow.board.resends, flow.board.segments
    while resends.head < resends.tail:
        resend = resends[resends.head]
        if resend.number >= segments.head:
            segment = segments[resend.number]
            if segment.flags & (SACKED | LOST) == 0 and segment.sent_ps == resend.sent_ps:
                return resend.sent_ps
        resends.head += 1
    return NEVER
