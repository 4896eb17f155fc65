"""What the sender may send."""

from cc_core.jit.memory import grow, has_room_for, is_exhausted, reserve
from cc_core.jit.primitives import hot_loop, inline, invoke, outline, quotient, unlikely
from cc_core.packet.sender import delivery_rate, idle, offload, pacing, retransmit_timer, scoreboard
from cc_core.packet.sender.emission import count_burst, emit, emit_in_burst
from cc_core.packet.sender.pacing import pace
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
from cc_core.packet.sender.waking import wait_until
from cc_core.results.flags import DATAGRAM, REPEAT
from cc_core.units import ENDLESS, NEVER


@inline
def send_fast_new_data(flow: Flow, now_ps: int, is_routine: bool) -> bool:
    """A fast path of send_general, for when new data is plentiful. Returns False if it is not.

    After a routine ACK the flow is under way, and all that it has outstanding is in flight.
    """
    if is_only_waiting_for_pace(flow, now_ps):
        return True
    if is_routine:
        window_bytes = _whole_bytes(flow.cwnd)
        end_seq = flow.snd_una + window_bytes
    elif unlikely(flow.board.lost_bytes > 0) or not _is_under_way(flow):
        return False
    else:
        window_bytes = _whole_bytes(flow.cwnd + flow.episode.allowance_bytes)
        end_seq = flow.snd_max + window_bytes - flow.in_flight_bytes
    if not flow.group.allows_fast_send:
        return False
    if unlikely(max(end_seq, flow.snd_max) + flow.mss_bytes > _offered_seq(flow)):
        if flow.snd_max < flow.data.written_bytes or flow.episode.phase == RECOVERY:
            return False
        _note_lack_of_data(flow)
    else:
        _send_up_to(flow, end_seq, window_bytes, now_ps)
    return True


@inline
def _send_up_to(flow: Flow, end_seq: int, window_bytes: int, now_ps: int) -> None:
    mss, first_seq = flow.mss_bytes, flow.snd_max
    while flow.snd_max + mss <= end_seq:
        count = 1
        if flow.group.options.offload:
            if pacing.must_wait(flow, now_ps):
                return
            most_bytes = pacing.new_burst_bytes(flow, window_bytes, end_seq - flow.snd_max, now_ps)
            if most_bytes == 0:
                return
            is_pair = most_bytes == 2 * mss  # Most are, and a division is slow.
            count = 2 if is_pair else quotient(most_bytes, mss)
            pacing.book(flow, mss, count, now_ps)
        elif not pacing.may_leave(flow, flow.snd_max - first_seq, mss, now_ps):
            return
        if not _send_new(flow, mss, count, now_ps):
            return
    flow.output.window_full_seq = flow.snd_max


@inline
def _is_under_way(flow: Flow) -> bool:
    return not (unlikely(flow.snd_una == 0) or unlikely(flow.snd_una == flow.snd_max))


@inline
def is_only_waiting_for_pace(flow: Flow, now_ps: int) -> bool:
    if flow.output.next_send_ps <= now_ps:
        return False
    if unlikely(flow.output.pace_due_ps != flow.output.next_send_ps) or not _is_under_way(flow):
        return False
    if unlikely(flow.snd_max + flow.mss_bytes > _offered_seq(flow)):
        return False
    window = flow.cwnd + flow.episode.allowance_bytes
    return flow.pacing_rate > 0 and flow.in_flight_bytes + flow.mss_bytes <= window


@inline
def _offered_seq(flow: Flow) -> int:
    if not flow.group.has_rwnd:
        return flow.data.written_bytes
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
            _note_lack_of_data(flow)
            break
        window_bytes = _whole_bytes(flow.cwnd + flow.episode.allowance_bytes)
        room_bytes, first_bytes = window_bytes - flow.in_flight_bytes, _first_window_bytes(flow)
        if flow.flight_bytes > 0 and (size_bytes > room_bytes or first_bytes <= 0):
            flow.output.window_full_seq = flow.snd_max
            break
        count = 1
        if flow.group.options.offload:
            if size_bytes > left_bytes:
                left_bytes = pacing.begin_burst(flow, number, window_bytes, now_ps)
                if left_bytes == 0:
                    break
            if number == flow.board.segments.tail and flow.group.allows_fast_send:
                ready_bytes = min(_offered_seq(flow) - flow.snd_max, first_bytes)
                most_bytes = min(left_bytes, room_bytes, ready_bytes)
                count = quotient(max(most_bytes, flow.mss_bytes), flow.mss_bytes)
            pacing.book(flow, size_bytes, count, now_ps)
        elif not pacing.may_leave(flow, burst_bytes, size_bytes, now_ps):
            break
        burst_bytes, left_bytes = burst_bytes + count * size_bytes, left_bytes - count * size_bytes
        if number < flow.board.segments.tail:
            resend(flow, ack, number, flow.board.segments[number].flags & LOST == 0)
        elif not _send_new(flow, size_bytes, count, now_ps):
            break
    if flow.group.options.validate_cwnd and burst_bytes > 0:
        idle.validate(flow, now_ps)


@inline
def _note_lack_of_data(flow: Flow) -> None:
    if flow.snd_max == flow.data.written_bytes and flow.in_flight_bytes < flow.cwnd:
        delivery_rate.mark_app_limited(flow)


@inline
def _small_window_due_ps(flow: Flow) -> int:
    """A window of 1/n segments sends one segment in n round trips."""
    if not (0 < flow.cwnd < flow.mss_bytes and flow.snd_max > 0):
        return 0
    gap_ps = min(flow.clock.srtt_ps * (flow.mss_bytes / flow.cwnd), NEVER / 4)
    return flow.output.last_sent_ps + int(gap_ps)


@inline
def _first_window_bytes(flow: Flow) -> int:
    """Returns what is left of the initial window, in which a short segment counts as a full one
    (RFC 2581, section 3.1). After that window it is endless."""
    is_first = flow.snd_una == 0 and flow.episode.duplicates == 0 and flow.episode.phase == OPEN
    if not (is_first and flow.group.has_window):
        return ENDLESS
    return flow.group.iw_bytes - flow.board.segments.tail * flow.mss_bytes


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
    return size_bytes if flow.snd_max + size_bytes <= _offered_seq(flow) else 0


@outline
def _restart(flow: Flow, ack: Ack) -> None:
    idle.on_restart(flow, ack.now_ps)
    if flow.group.controller.on_restart:
        invoke(flow.group.controller.on_restart, flow, flow.states.controller, ack)
    if flow.group.detection.on_restart:
        invoke(flow.group.detection.on_restart, flow, flow.states.detection, ack)


@inline
def _send_new(flow: Flow, size_bytes: int, count: int, now_ps: int) -> bool:
    """Sends a burst of one or more segments. Returns False if the run is out of memory."""
    segments = flow.board.segments
    if unlikely(not has_room_for(segments, count)) and not _widen_scoreboard(flow, count):
        return False
    if flow.group.samples_rate and unlikely(flow.snd_una == flow.snd_max):
        delivery_rate.on_restart(flow, now_ps)
    retransmit_timer.on_new_segment(flow, flow.snd_max + size_bytes, now_ps)
    count_burst(flow, count, now_ps)
    while True:
        number, seq = segments.tail, flow.snd_max
        segments.tail, flow.snd_max = number + 1, seq + size_bytes
        segment = segments[number]
        segment.end_seq, segment.sent_ps, segment.size_bytes = flow.snd_max, now_ps, size_bytes
        segment.sends, segment.flags, segment.sacked_run = 1, 0, 0
        if flow.group.samples_rate:
            delivery_rate.on_sent(flow, number)
        emit_in_burst(flow, number, seq, size_bytes, 0, now_ps)
        count -= 1
        if count == 0:
            return True


@outline
def _widen_scoreboard(flow: Flow, count: int) -> bool:
    segments, snapshots = flow.board.segments, flow.delivery.snapshots
    if is_exhausted(segments.arena):
        return False
    reserve(segments, count)
    while flow.group.samples_rate and snapshots.mask < segments.mask:
        grow(snapshots)
    return True


@hot_loop
def resend(flow: Flow, ack: Ack, number: int, may_be_in_flight: bool) -> None:
    segment, now_ps = flow.board.segments[number], ack.now_ps
    if segment.flags & LOST:
        scoreboard.count_lost(flow, -segment.size_bytes)
    elif may_be_in_flight and segment.flags & DOUBLED == 0:  # SetPipe() counts both copies.
        flow.board.gone_bytes -= segment.size_bytes
        segment.flags |= DOUBLED
    segment.flags = segment.flags & ~LOST | RESENT
    segment.sent_ps = now_ps
    segment.sends += 1
    if flow.board.lost_bytes == 0:
        flow.board.lost_numbers.tail = 0
    scoreboard.list_resend(flow, number, now_ps)
    flow.tally.retransmits += 1
    flow.undo.unexplained += 1
    flow.output.resent_bytes += segment.size_bytes
    retransmit_timer.on_resend(flow)
    postpones = retransmit_timer.may_postpone_timeout(flow, segment)
    if number == flow.board.segments.head and postpones and not ack.keeps_timer:
        # RFC 6298, section 5: the timer must not resend a segment within an RTO of its last copy.
        retransmit_timer.restart(flow, now_ps)
    if flow.group.samples_rate:
        delivery_rate.on_sent(flow, number)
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
            _send_new(flow, next_new_bytes(flow), 1, ack.now_ps)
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
