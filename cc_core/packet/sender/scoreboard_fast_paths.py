"""The fast paths of scoreboard.update, for the two commonest kinds of ACK."""

from cc_core.jit.primitives import inline, prefetch
from cc_core.jit.records import LINE_BYTES
from cc_core.packet.network.state import Packet
from cc_core.packet.sender import delivery_rate
from cc_core.packet.sender.scoreboard import NONE
from cc_core.packet.sender.state import SACKED, SLOW_RECOVERY, Ack, Flow
from cc_core.results.flags import IS_ACK, SACK_BLOCKS_SHIFT


@inline
def is_routine(flow: Flow, packet: Packet) -> bool:
    """A routine ACK covers whole segments in order, with nothing amiss and more outstanding."""
    return (
        flow.board.fast_path_ok
        and packet.flags == IS_ACK
        and flow.snd_una < packet.seq < flow.snd_max
    )


@inline
def advance(flow: Flow, ack: Ack, packet: Packet) -> None:
    """Applies a routine ACK, updating only what a controller can see."""
    ack.acked_bytes = ack.delivered_bytes = packet.seq - flow.snd_una
    ack.rtt_ps = ack.now_ps - flow.board.segments[packet.number - 1].sent_ps
    flow.delivered_bytes += ack.acked_bytes
    flow.snd_una, flow.board.segments.head = packet.seq, packet.number


@inline
def note_newest(flow: Flow, ack: Ack, number: int) -> None:
    """Fills in what loss detection and rate sampling also need, if nothing ACKed was resent."""
    ack.newest_sent_ps, ack.newest_number = ack.now_ps - ack.rtt_ps, number
    ack.sample_sent_ps, ack.reordered = NONE, False
    prefetch(flow.board.segments[max(number, flow.board.segments.head)], 2 * LINE_BYTES)
    if flow.group.samples_rate:
        delivery_rate.on_delivered(flow, ack, number, ack.newest_sent_ps)


@inline
def is_one_more_sack(flow: Flow, packet: Packet) -> bool:
    """Returns whether the ACK only adds a first copy just above the highest SACKed segment."""
    blocks, segments, edges = (
        packet.flags >> SACK_BLOCKS_SHIFT,
        flow.board.segments,
        packet.sack.edges,
    )
    is_bare = blocks > 0 and packet.flags == IS_ACK | blocks << SACK_BLOCKS_SHIFT
    if not (is_bare and packet.seq == flow.snd_una and flow.group.allows_fast_path):
        return False
    number = flow.board.highest_sacked + 1
    if edges[1] != number + 1 or edges[0] + segments[edges[0]].sacked_run != number:
        return False
    for block in range(1, blocks):
        if edges[2 * block] + segments[edges[2 * block]].sacked_run < edges[2 * block + 1]:
            return False
    return segments[number].flags == 0 and flow.episode.phase != SLOW_RECOVERY


@inline
def sack_one_more(flow: Flow, ack: Ack, packet: Packet) -> None:
    number = flow.board.highest_sacked + 1
    segment = flow.board.segments[number]
    flow.board.segments[packet.sack.edges[0]].sacked_run += 1
    segment.flags, segment.sacked_run = SACKED, 1
    flow.board.third_sacked, flow.board.second_sacked = (
        flow.board.second_sacked,
        flow.board.highest_sacked,
    )
    flow.board.highest_sacked = number
    flow.board.sacked_segs += 1
    flow.board.sacked_bytes += segment.size_bytes
    flow.delivered_bytes += segment.size_bytes
    ack.delivered_bytes, ack.is_duplicate = segment.size_bytes, True
    ack.rtt_ps = ack.oldest_rtt_ps = ack.now_ps - segment.sent_ps
    note_newest(flow, ack, number)
