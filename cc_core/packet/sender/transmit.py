"""What the sender may send."""

from cc_core.jit.memory import append, is_exhausted, is_full
from cc_core.jit.primitives import hot_loop, inline, invoke, outline
from cc_core.packet.sender import delivery_rate, idle, offload, retransmit_timer, scoreboard
from cc_core.packet.sender.emission import emit
from cc_core.packet.sender.pacing import HELD, clear_to_send, pace, wait_until, waits_for_host
from cc_core.packet.sender.state import (
    DOUBLED,
    LOST,
    OPEN,
    RECOVERY,
    RESENT,
    SACKED,
    SENT_NEW,
    Ack,
    Flow,
)
from cc_core.results.flags import DATAGRAM, REPEAT
from cc_core.units import ENDLESS, NEVER


@inline
def send_fast_unpaced(flow: Flow, ack: Ack) -> None:
    """A fast path of send_general, for a flow with no losses that is neither paced nor idle."""
    mss, offered_seq = flow.mss_bytes, _offered_seq(flow)
    end_seq = min(flow.snd_una + _whole_bytes(flow.cwnd), offered_seq)
    while flow.snd_max + mss <= end_seq:
        if waits_for_host(flow, ack.now_ps) or not _send_new(flow, mss, ack.now_ps):
            return
    if flow.snd_max + mss <= offered_seq:
        flow.output.window_full_seq = flow.snd_max
    elif flow.snd_max < flow.data.written_bytes == offered_seq:  # A short segment is left.
        send_general(flow, ack)


@inline
def send_fast_new_data(flow: Flow, ack: Ack) -> None:
    """A fast path of send_general, for when new data is plentiful. Otherwise it calls that."""
    mss, now_ps, burst_bytes, left_bytes = flow.mss_bytes, ack.now_ps, 0, 0
    if _is_only_waiting_for_pace(flow, now_ps):
        return
    window_bytes = _whole_bytes(flow.cwnd + flow.episode.allowance_bytes)
    end_seq = flow.snd_max + window_bytes - flow.in_flight_bytes
    has_plenty = max(end_seq, flow.snd_max) + mss <= _offered_seq(flow)
    is_under_way = 0 < flow.snd_una < flow.snd_max and flow.board.lost_bytes == 0
    if not (has_plenty and is_under_way and flow.group.allows_fast_send):
        send_general(flow, ack)
        return
    while flow.snd_max + mss <= end_seq:
        number = flow.board.segments.tail
        left_bytes = clear_to_send(flow, number, mss, window_bytes, burst_bytes, left_bytes, now_ps)
        if left_bytes == HELD or not _send_new(flow, mss, now_ps):
            return
        burst_bytes += mss
    flow.output.window_full_seq = flow.snd_max


@inline
def _is_only_waiting_for_pace(flow: Flow, now_ps: int) -> bool:
    return (
        flow.output.pace_due_ps == flow.output.next_send_ps > now_ps
        and flow.pacing_rate > 0
        and flow.in_flight_bytes + flow.mss_bytes <= flow.cwnd + flow.episode.allowance_bytes
        and flow.snd_max + flow.mss_bytes <= _offered_seq(flow)
        and 0 < flow.snd_una < flow.snd_max
    )


@inline
def _offered_seq(flow: Flow) -> int:
    return min(flow.data.written_bytes, flow.snd_una + flow.group.rwnd_bytes)


@inline
def _whole_bytes(window: float) -> int:
    return int(min(window if window > 0 else 0.0, ENDLESS))  # A user's controller may leave a NaN.


@hot_loop
def send_general(flow: Flow, ack: Ack) -> None:
    """The general rule: send while the window and the pacing allow, by NextSeg() of RFC 6675."""
    now_ps = ack.now_ps
    if flow.snd_una == flow.snd_max < flow.data.written_bytes:
        due_ps = max(flow.output.silent_until_ps, _small_window_due_ps(flow))
        if due_ps > now_ps:
            wait_until(flow, due_ps)
            return
        _restart(flow, ack)
    burst_bytes = left_bytes = 0  # The second is what remains of an offloaded burst.
    while True:
        number, size_bytes = _choose(flow)
        if size_bytes == 0:
            if flow.snd_max == flow.data.written_bytes and flow.in_flight_bytes < flow.cwnd:
                delivery_rate.mark_app_limited(flow)
            break
        window = flow.cwnd + flow.episode.allowance_bytes
        fits = flow.in_flight_bytes + size_bytes <= window
        if flow.flight_bytes > 0 and (not fits or _has_sent_first_window(flow)):
            flow.output.window_full_seq = flow.snd_max
            break
        whole = _whole_bytes(window)
        left_bytes = clear_to_send(flow, number, size_bytes, whole, burst_bytes, left_bytes, now_ps)
        if left_bytes == HELD:
            break
        burst_bytes += size_bytes
        if number < flow.board.segments.tail:
            resend(flow, ack, number, flow.board.segments[number].flags & LOST == 0)
        elif not _send_new(flow, size_bytes, now_ps):
            break
    if flow.group.options.validate_cwnd and burst_bytes > 0:
        idle.validate(flow, now_ps)


@inline
def _small_window_due_ps(flow: Flow) -> int:
    """A window of 1/n segments sends one segment in n round trips."""
    if not (0 < flow.cwnd < flow.mss_bytes and flow.snd_max > 0):
        return 0
    gap_ps = min(flow.clock.srtt_ps * (flow.mss_bytes / flow.cwnd), NEVER / 4)
    return flow.output.last_sent_ps + int(gap_ps)


@inline
def _has_sent_first_window(flow: Flow) -> bool:
    """RFC 2581, section 3.1, limits the initial window in segments too, however small."""
    is_first = flow.snd_una == 0 and flow.episode.duplicates == 0 and flow.episode.phase == OPEN
    has_sent_all = flow.board.segments.tail * flow.mss_bytes >= flow.group.iw_bytes
    return is_first and has_sent_all and flow.group.has_window


@inline
def _choose(flow: Flow) -> tuple[int, int]:
    """Returns the number and size of the next segment to send. The size is 0 if there is none."""
    segments = flow.board.segments
    is_asking = flow.undo.frto == SENT_NEW and next_new_bytes(flow) > 0  # RFC 5682, 3.1, step 2b
    if flow.board.lost_bytes > 0 and not is_asking:  # Rule 1
        number = scoreboard.first_lost(flow)
        return number, segments[number].size_bytes
    size_bytes = next_new_bytes(flow)  # Rule 2
    if size_bytes == 0 and flow.episode.phase == RECOVERY:  # Rule 3
        for number in range(
            max(flow.board.judged_number, segments.head), flow.board.last_resort_number
        ):
            if segments[number].flags & (SACKED | RESENT) == 0:
                return number, segments[number].size_bytes
    return segments.tail, size_bytes


@inline
def next_new_bytes(flow: Flow) -> int:
    size_bytes = min(flow.mss_bytes, flow.data.written_bytes - flow.snd_max)
    return size_bytes if flow.flight_bytes + size_bytes <= flow.group.rwnd_bytes else 0


@outline
def _restart(flow: Flow, ack: Ack) -> None:
    idle.on_restart(flow, ack.now_ps)
    if flow.controller.on_restart:
        invoke(flow.controller.on_restart, flow, flow.controller.state, ack)
    if flow.detection.on_restart:
        invoke(flow.detection.on_restart, flow, flow.detection.state, ack)


@inline
def _send_new(flow: Flow, size_bytes: int, now_ps: int) -> bool:
    segments = flow.board.segments
    if is_full(segments) and is_exhausted(segments.arena):
        return False
    flow.snd_max += size_bytes
    segment = append(segments)
    segment.end_seq = flow.snd_max
    segment.sent_ps = now_ps
    segment.size_bytes = size_bytes
    segment.flags = segment.sacked_run = 0
    segment.sends = 1
    retransmit_timer.on_new_segment(flow, now_ps)
    if flow.clock.rto_due_ps == NEVER:
        retransmit_timer.restart(flow, now_ps)
    if flow.group.samples_rate:
        delivery_rate.on_sent(flow, segments.tail - 1, size_bytes, now_ps)
    emit(flow, segments.tail - 1, flow.snd_max - size_bytes, size_bytes, 0, now_ps)
    return True


@outline
def resend(flow: Flow, ack: Ack, number: int, may_be_in_flight: bool) -> None:
    segment, now_ps = flow.board.segments[number], ack.now_ps
    if segment.flags & LOST:
        flow.board.lost_bytes -= segment.size_bytes
    elif may_be_in_flight and segment.flags & DOUBLED == 0:  # SetPipe() counts both copies.
        flow.board.doubled_bytes += segment.size_bytes
        segment.flags |= DOUBLED
    segment.flags = segment.flags & ~LOST | RESENT
    segment.sent_ps = now_ps
    segment.sends += 1
    if flow.board.lost_bytes == 0:
        flow.board.lost_numbers.tail = 0
    scoreboard.is_outstanding_resend(flow)
    entry = append(flow.board.resends)
    entry.number, entry.sent_ps, entry.next_number = number, now_ps, flow.board.segments.tail
    flow.tally.retransmits += 1
    flow.undo.unexplained += 1
    flow.output.resent_bytes += segment.size_bytes
    retransmit_timer.on_resend(flow)
    postpones = retransmit_timer.may_postpone_timeout(flow, segment)
    if number == flow.board.segments.head and postpones and not ack.keeps_timer:
        # RFC 6298, section 5: the timer must not resend a segment within an RTO of its last copy.
        retransmit_timer.restart(flow, now_ps)
    if flow.group.samples_rate:
        delivery_rate.on_sent(flow, number, segment.size_bytes, now_ps)
    emit(flow, number, segment.end_seq - segment.size_bytes, segment.size_bytes, REPEAT, now_ps)


@outline
def send_probe(flow: Flow, ack: Ack) -> None:
    """Sends a tail loss probe: new data if any, or the last segment (RFC 8985, section 7.3)."""
    if next_new_bytes(flow) == 0:
        resend(flow, ack, flow.board.segments.tail - 1, True)
    # The room that was kept for a whole burst is used too.
    room_bytes = flow.cwnd - flow.in_flight_bytes if flow.group.options.offload else 0.0
    for _ in range(max(int(min(room_bytes, offload.burst_bytes(flow))) // flow.mss_bytes, 1)):
        if next_new_bytes(flow) > 0:
            _send_new(flow, next_new_bytes(flow), ack.now_ps)
    retransmit_timer.restart(flow, ack.now_ps)


@outline
def send_datagrams(flow: Flow, now_ps: int) -> None:
    while True:
        size_bytes = min(flow.mss_bytes, flow.data.written_bytes - flow.snd_max)
        if size_bytes <= 0:
            break
        if not pace(flow, 0, size_bytes, now_ps):
            return
        emit(flow, flow.snd_max // flow.mss_bytes, flow.snd_max, size_bytes, DATAGRAM, now_ps)
        flow.snd_una = flow.snd_max = flow.snd_max + size_bytes
