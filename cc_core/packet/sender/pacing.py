"""When a segment that fits the window may leave: the host's queue, pacing, and bursts."""

from cc_core.jit.primitives import inline
from cc_core.packet.events.timer_tree import wake_soon
from cc_core.packet.sender import offload
from cc_core.packet.sender.state import LOST, Flow
from cc_core.units import NEVER, SECOND

UNPACED_SEGS = 10
HELD = -1


@inline
def clear_to_send(
    flow: Flow,
    number: int,
    size_bytes: int,
    window_bytes: int,
    burst_bytes: int,
    left_bytes: int,
    now_ps: int,
) -> int:
    """Returns what is left of the burst if a segment that fits the window may leave, or HELD."""
    if not flow.group.options.offload:
        return 0 if _may_leave(flow, burst_bytes, size_bytes, now_ps) else HELD
    if size_bytes > left_bytes:
        left_bytes = _begin_burst(flow, number, window_bytes, now_ps)
        if left_bytes == 0:
            return HELD
    if flow.pacing_rate > 0:
        _book(flow, size_bytes, now_ps)
    return left_bytes - size_bytes


@inline
def _begin_burst(flow: Flow, number: int, window_bytes: int, now_ps: int) -> int:
    """Returns the bytes that may leave as one burst, of adjacent lost or new segments, or 0."""
    if waits_for_host(flow, now_ps) or (flow.pacing_rate > 0 and _waits_for_pace(flow, now_ps)):
        return 0
    mss, segments, wanted_bytes = flow.mss_bytes, flow.board.segments, offload.burst_bytes(flow)
    room_bytes = window_bytes - flow.in_flight_bytes
    if number < segments.tail:
        count, most_bytes = 1, min(wanted_bytes, room_bytes)
        while (
            (count + 1) * mss <= most_bytes
            and number + count < segments.tail
            and segments[number + count].flags & LOST
        ):
            count += 1
        flow.output.push_seq = segments[number + count - 1].end_seq if count > 1 else 0
        return count * mss
    if offload.waits_for_more_room(flow, room_bytes, wanted_bytes, now_ps):
        flow.output.window_full_seq = flow.snd_max
        return 0
    size_bytes = max(min(wanted_bytes, window_bytes >> 1, room_bytes), mss)
    if flow.group.marks_pushes:
        count = size_bytes // mss
        flow.output.push_seq = flow.snd_max + count * mss if count > 1 else 0
    return size_bytes


@inline
def _may_leave(flow: Flow, burst_bytes: int, size_bytes: int, now_ps: int) -> bool:
    if waits_for_host(flow, now_ps):
        return False
    return not flow.pacing_rate > 0 or pace(flow, burst_bytes, size_bytes, now_ps)


@inline
def waits_for_host(flow: Flow, now_ps: int) -> bool:
    """Returns whether the host's queue holds the sender back; then its window need not grow."""
    if flow.output.access_free_ps - now_ps <= flow.group.host_queue_ps:
        return False
    wait_until(flow, flow.output.access_free_ps - flow.group.host_queue_ps)
    return True


@inline
def pace(flow: Flow, burst_bytes: int, size_bytes: int, now_ps: int) -> bool:
    """Lets one send quantum go at a time."""
    joins_burst = burst_bytes > 0 and burst_bytes + size_bytes <= flow.output.send_quantum_bytes
    if not joins_burst and _waits_for_pace(flow, now_ps):
        return False
    _book(flow, size_bytes, now_ps)
    return True


@inline
def _waits_for_pace(flow: Flow, now_ps: int) -> bool:
    if flow.output.next_send_ps > now_ps:
        wait_until(flow, flow.output.next_send_ps)
    return flow.output.next_send_ps > now_ps


@inline
def _book(flow: Flow, size_bytes: int, now_ps: int) -> None:
    """Puts off the next segment by this one's time at the pacing rate."""
    output = flow.output
    gap_ps = max(int(min(size_bytes * float(SECOND) / flow.pacing_rate, NEVER / 4)), 1)
    if flow.group.options.loose_pacing:
        if flow.total_sent_bytes + size_bytes < UNPACED_SEGS * flow.mss_bytes:
            return
        if output.next_send_ps <= now_ps:
            output.late_ps = now_ps - output.next_send_ps if output.next_send_ps else 0
        made_up_ps = min(output.late_ps, gap_ps // 2)
        output.late_ps -= made_up_ps
        gap_ps -= made_up_ps
    output.next_send_ps = max(output.next_send_ps, now_ps) + gap_ps


@inline
def wait_until(flow: Flow, due_ps: int) -> None:
    flow.output.pace_due_ps = due_ps
    wake_soon(flow.timer, due_ps)
