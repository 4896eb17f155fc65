"""Sending in bursts, as a host does that cuts its segments late (TSO autosizing).

The sizes are those that Linux's Documentation/networking/ip-sysctl.rst gives for tcp_tso_rtt_log,
tcp_min_tso_segs and tcp_tso_win_divisor.
"""

from cc_core.jit.primitives import inline, quotient
from cc_core.packet.sender.state import Flow, repairs_loss
from cc_core.units import MILLISECOND, SECOND

MAX_BYTES = 65536
MIN_SEGS = 2
BURSTS_PER_S = 1024
NEARBY_RTT_PS = 512 * MILLISECOND // 1000  # Each this much of RTT halves a nearby host's extra.
FAR_RTT_PS = MAX_BYTES.bit_length() * NEARBY_RTT_PS  # From here on, nothing is left of it.
WINDOW_DIVISOR = 3
# Data waits in pieces of MAX_BYTES, or of half the largest window that has been offered. That
# halves those that are written before the first ACK.
FIRST_WRITE_BYTES = 12 * MAX_BYTES
# Pacing runs ahead of cwnd / SRTT, so that it does not hold back the window's growth.
SLOW_START_PACING_GAIN = 2.0
AVOIDANCE_PACING_GAIN = 1.2


@inline
def burst_bytes(flow: Flow) -> int:
    """Returns about 1 ms of data. A controller's quantum of one segment lowers the minimum."""
    rate, mss = flow.pacing_rate, flow.mss_bytes
    if rate == 0 and flow.clock.srtt_ps > 0:
        is_early = flow.cwnd < flow.ssthresh / 2
        gain = SLOW_START_PACING_GAIN if is_early else AVOIDANCE_PACING_GAIN
        rate = gain * max(flow.cwnd, flow.flight_bytes) * SECOND / flow.clock.srtt_ps
    wanted_bytes = rate / BURSTS_PER_S
    if flow.clock.min_rtt_ps < FAR_RTT_PS:
        wanted_bytes += MAX_BYTES >> quotient(flow.clock.min_rtt_ps, NEARBY_RTT_PS)
    wanted_bytes = min(wanted_bytes, MAX_BYTES)
    if wanted_bytes < (MIN_SEGS + 1) * mss:
        is_single = flow.output.send_quantum_bytes == mss and wanted_bytes < MIN_SEGS * mss
        return mss if is_single else MIN_SEGS * mss
    return quotient(int(wanted_bytes), mss) * mss


@inline
def waits_for_more_room(flow: Flow, room_bytes: int, wanted_bytes: int, now_ps: int) -> bool:
    """A sender that is busy, and soon due an ACK, lets room gather for a whole burst."""
    if room_bytes >= wanted_bytes or repairs_loss(flow.episode.phase) or flow.flight_bytes == 0:
        return False
    if now_ps - max(flow.output.last_sent_ps, flow.output.next_send_ps) > MILLISECOND:
        return False
    srtt_ps, segments, mss = flow.clock.srtt_ps, flow.board.segments, flow.mss_bytes
    if segments[segments.head].sent_ps + srtt_ps - now_ps > min(srtt_ps >> 1, MILLISECOND):
        return False
    room_bytes -= room_bytes % mss
    if room_bytes * WINDOW_DIVISOR + mss > flow.cwnd:  # A third of the window, in whole segments
        return False
    if flow.snd_max + room_bytes >= flow.data.written_bytes:
        return False
    if flow.snd_max >= flow.output.piece_end_seq:
        _find_piece(flow)
    return flow.snd_max + room_bytes < flow.output.piece_end_seq


@inline
def _find_piece(flow: Flow) -> None:
    output, mss = flow.output, flow.mss_bytes
    output.piece_end_seq = max(output.piece_end_seq, flow.group.iw_bytes)
    while output.piece_end_seq <= flow.snd_max:
        is_early = output.piece_end_seq + MAX_BYTES // 8 < FIRST_WRITE_BYTES
        output.piece_end_seq += max((MAX_BYTES >> is_early) // mss, 1) * mss
