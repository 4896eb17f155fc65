"""The far end of a call. It puts frames together, and reports each packet, as in RFC 8888.

A report names a stretch of the log of arrivals, and covers whatever a lost report had.
"""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, outline
from cc_core.packet.network.state import FRAME_CAPTURED, FRAME_NUMBER, FRAME_PKTS, SENT, Packet
from cc_core.packet.sender.state import Flow
from cc_core.results import histogram
from cc_core.results.flags import CE

REPORT_BYTES, BYTES_PER_PACKET = 8, 2


@outline
def on_packet(flow: Flow, packet: Packet, now_ps: int) -> int:
    """Returns when the next report is due."""
    callee, period_ps = flow.callee, flow.group.feedback_ps
    log = callee.arrivals
    if log.tail == 0:
        callee.first_arrival_ps = now_ps
    log.head = max(log.head, flow.call.arrivals_read)
    forgotten_ps = now_ps - 2 * flow.group.report_memory_ps
    while log.head < log.tail and log[log.head].arrived_ps < forgotten_ps:
        log.head += 1
    arrival = append(log)
    arrival.seq, arrival.size_bytes = packet.seq, packet.payload_bytes
    arrival.sent_ps, arrival.arrived_ps = packet.sack.edges[SENT], now_ps
    arrival.is_marked = packet.flags & CE != 0
    _assemble(flow, packet, now_ps)
    return now_ps + period_ps - (now_ps - callee.first_arrival_ps) % period_ps


@inline
def _assemble(flow: Flow, packet: Packet, now_ps: int) -> None:
    """A frame whose place a later one has taken is lost."""
    frames, edges, net = flow.callee.frames, packet.sack.edges, flow.group.net
    frame, captured_ps = frames[edges[FRAME_NUMBER] % frames.tail], edges[FRAME_CAPTURED]
    if frame.number < edges[FRAME_NUMBER]:
        frame.number, frame.missing_pkts = edges[FRAME_NUMBER], edges[FRAME_PKTS]
    if frame.number > edges[FRAME_NUMBER]:
        return
    frame.missing_pkts -= 1
    if frame.missing_pkts == 0 and captured_ps >= net.warmup_ps:
        histogram.add(flow.app_tally.delays, now_ps - captured_ps)
        histogram.add(flow.group.app_tally.delays, now_ps - captured_ps)
        deadline_ps = captured_ps + flow.frame_deadline_ps
        flow.app_tally.timely_frames += now_ps <= deadline_ps < net.duration_ps


@inline
def fill_report(flow: Flow, packet: Packet, now_ps: int) -> None:
    callee = flow.callee
    size_bytes = REPORT_BYTES + BYTES_PER_PACKET * (callee.arrivals.tail - callee.reported)
    packet.payload_bytes = min(size_bytes, flow.mss_bytes)
    packet.number = callee.reported = callee.arrivals.tail
    packet.sack.edges[SENT] = now_ps
