"""The fast paths of scoreboard.update, for the two commonest kinds of ACK."""

from cc_core.jit.primitives import inline, prefetch
from cc_core.jit.records import LINE_BYTES
from cc_core.packet.network.packets import has_same_older_blocks
from cc_core.packet.network.state import Packet
from cc_core.packet.sender import delivery_rate, scoreboard
from cc_core.packet.sender.state import SACKED, Ack, Flow, Segment
from cc_core.results.flags import IS_ACK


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
    """Applies a routine ACK."""
    segments = flow.board.segments
    ack.acked_bytes = ack.delivered_bytes = packet.seq - flow.snd_una
    _note_newest(flow, ack, packet.number - 1, segments[packet.number - 1])
    if flow.group.times_oldest:
        ack.oldest_rtt_ps = ack.now_ps - segments[segments.head].sent_ps
    flow.delivered_bytes += ack.acked_bytes
    flow.snd_una, segments.head = packet.seq, packet.number


@inline
def _note_newest(flow: Flow, ack: Ack, number: int, segment: Segment) -> None:
    """Fills in what is known of the newest segment delivered, which was never resent."""
    ack.rtt_ps = ack.now_ps - segment.sent_ps
    ack.newest_sent_ps, ack.newest_number = segment.sent_ps, number
    prefetch(segment, 2 * LINE_BYTES)
    if flow.group.samples_rate:
        ack.sample_sent_ps, ack.sample = segment.sent_ps, delivery_rate.snapshot_of(flow, number)


@inline
def is_one_more_sack(flow: Flow, packet: Packet) -> bool:
    """Returns whether the ACK only adds a first copy just above the highest SACKed segment."""
    board, edges, known = flow.board, packet.sack.edges, flow.board.known.edges
    if packet.flags != board.known_flags:
        return False
    number = board.highest_sacked + 1
    if packet.seq != flow.snd_una or edges[0] != known[0] or edges[1] != number + 1:
        return False
    return has_same_older_blocks(packet.sack, board.known) and board.segments[number].flags == 0


@inline
def sack_one_more(flow: Flow, ack: Ack, packet: Packet) -> None:
    number = flow.board.highest_sacked + 1
    segment = flow.board.segments[number]
    first = packet.sack.edges[0]
    flow.board.segments[first].sacked_run = number + 1 - first
    segment.flags, segment.sacked_run = SACKED, 1
    flow.board.third_sacked, flow.board.second_sacked = (
        flow.board.second_sacked,
        flow.board.highest_sacked,
    )
    flow.board.highest_sacked = number
    flow.board.sacked_segs += 1
    scoreboard.count_sacked(flow, segment.size_bytes)
    flow.delivered_bytes += segment.size_bytes
    ack.delivered_bytes, ack.is_duplicate = segment.size_bytes, True
    _note_newest(flow, ack, number, segment)
    ack.oldest_rtt_ps = ack.rtt_ps
