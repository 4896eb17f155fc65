"""Records events for traces. Callers test Network.tracing first, and nothing here alters a run."""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, outline
from cc_core.packet.measure import logged_state
from cc_core.packet.network.state import Link, Packet
from cc_core.packet.sender.state import Flow
from cc_core.results.flags import IS_ACK, SACK_BLOCKS_SHIFT, SYN
from cc_core.results.trace_rows import ACKED, RECEIVE, SEND, TraceRow


@outline
def note_sender(flow: Flow, event: int, now_ps: int) -> TraceRow:
    row = _row(flow, event, now_ps)
    row.seq = flow.snd_una
    row.number = flow.board.segments.head
    row.cwnd = flow.cwnd
    row.ssthresh = flow.ssthresh
    row.in_flight_bytes = flow.in_flight_bytes
    row.rto_ps = flow.clock.rto_ps
    row.group = flow.group.index
    for position in range(flow.group.logged.tail):
        row.logged[position] = logged_state.read(flow, position)
    return row


@outline
def note_send(flow: Flow, packet: Packet, now_ps: int) -> None:
    _describe(note_sender(flow, SEND, now_ps), packet)


@outline
def note_ack(flow: Flow, packet: Packet, now_ps: int, rtt_ps: int) -> None:
    row, segments = note_sender(flow, ACKED, now_ps), flow.board.segments
    _describe(row, packet)
    row.rtt_ps = rtt_ps
    for edge in range(2 * (packet.flags >> SACK_BLOCKS_SHIFT)):
        before = packet.sack.edges[edge] - 1
        row.sack[edge] = segments[before].end_seq if before >= segments.head else flow.snd_una


@outline
def note_link(link: Link, event: int, packet: Packet, now_ps: int) -> None:
    if packet.flags & SYN:
        return
    row = _row(packet.flow, event, now_ps)
    _describe(row, packet)
    row.link = link.index
    row.queue_pkts = link.waiting_pkts


@outline
def note_receive(flow: Flow, packet: Packet, now_ps: int) -> None:
    """A receive row's seq is how many bytes have now been delivered in order."""
    row = _row(flow, RECEIVE, now_ps)
    _describe(row, packet)
    row.seq = flow.receiver.next_seq


@inline
def _row(flow: Flow, event: int, now_ps: int) -> TraceRow:
    row = append(flow.group.net.trace)
    row.time_ps = now_ps
    row.event = event
    row.flow = flow.index
    row.mss_bytes = flow.mss_bytes
    row.payload_bytes = row.flags = row.rtt_ps = 0
    return row


@inline
def _describe(row: TraceRow, packet: Packet) -> None:
    row.seq = packet.seq
    row.number = packet.number
    row.payload_bytes = 0 if packet.flags & IS_ACK else packet.payload_bytes
    row.flags = packet.flags
