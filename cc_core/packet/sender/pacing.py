"""When a segment that fits the window may leave: the host's queue, pacing, and bursts."""

from cc_core.jit.primitives import inline, quotient, unlikely
from cc_core.packet.sender import offload
from cc_core.packet.sender.state import LOST, Flow
from cc_core.packet.sender.waking import wait_until
from cc_core.units import NEVER, SECOND

UNPACED_SEGS = 10


@inline
def must_wait(flow: Flow, now_ps: int) -> bool:
    """Returns whether the host's queue or the pace holds back the next burst."""
    return waits_for_host(flow, now_ps) or (flow.pacing_rate > 0 and _waits_for_pace(flow, now_ps))


@inline
def begin_burst(flow: Flow, number: int, window_bytes: int, now_ps: int) -> int:
    """Returns the bytes that may leave as one burst, of adjacent lost or new segments, or 0."""
    if must_wait(flow, now_ps):
        return 0
    mss, segments = flow.mss_bytes, flow.board.segments
    room_bytes = window_bytes - flow.in_flight_bytes
    if number == segments.tail:
        return new_burst_bytes(flow, window_bytes, room_bytes, now_ps)
    count, most_bytes = 1, min(offload.burst_bytes(flow), room_bytes)
    while (
        (count + 1) * mss <= most_bytes
        and number + count < segments.tail
        and segments[number + count].flags & LOST
    ):
        count += 1
    flow.output.push_seq = segments[number + count - 1].end_seq if count > 1 else 0
    return count * mss


@inline
def new_burst_bytes(flow: Flow, window_bytes: int, room_bytes: int, now_ps: int) -> int:
    mss, wanted_bytes = flow.mss_bytes, offload.burst_bytes(flow)
    if offload.waits_for_more_room(flow, room_bytes, wanted_bytes, now_ps):
        flow.output.window_full_seq = flow.snd_max
        return 0
    size_bytes = max(min(wanted_bytes, window_bytes >> 1, room_bytes), mss)
    if flow.group.marks_pushes:
        count = quotient(size_bytes, mss)
        flow.output.push_seq = flow.snd_max + count * mss if count > 1 else 0
    return size_bytes


@inline
def may_leave(flow: Flow, burst_bytes: int, size_bytes: int, now_ps: int) -> bool:
    """Without offload, each segment is judged and booked alone."""
    if waits_for_host(flow, now_ps):
        return False
    return not flow.pacing_rate > 0 or pace(flow, burst_bytes, size_bytes, now_ps)


@inline
def waits_for_host(flow: Flow, now_ps: int) -> bool:
    """Returns whether the host's queue holds the sender back; then its window need not grow."""
    if not unlikely(flow.output.access_free_ps - now_ps > flow.group.host_queue_ps):
        return False
    wait_until(flow, flow.output.access_free_ps - flow.group.host_queue_ps)
    return True


@inline
def pace(flow: Flow, burst_bytes: int, size_bytes: int, now_ps: int) -> bool:
    """Lets one send quantum go at a time."""
    joins_burst = burst_bytes > 0 and burst_bytes + size_bytes <= flow.output.send_quantum_bytes
    if not joins_burst and _waits_for_pace(flow, now_ps):
        return False
    book(flow, size_bytes, 1, now_ps)
    return True


@inline
def _waits_for_pace(flow: Flow, now_ps: int) -> bool:
    if flow.output.next_send_ps > now_ps:
        wait_until(flow, flow.output.next_send_ps)
    return flow.output.next_send_ps > now_ps


@inline
def book(flow: Flow, size_bytes: int, count: int, now_ps: int) -> None:
    """Puts off the next segment by the time that these take at the pacing rate, if any."""
    output, made_up_ps = flow.output, 0
    if not flow.pacing_rate > 0:
        return
    gap_ps = max(int(min(size_bytes * float(SECOND) / flow.pacing_rate, NEVER / 4)), 1)
    if flow.group.options.loose_pacing:
        unpaced_bytes = UNPACED_SEGS * flow.mss_bytes - flow.total_sent_bytes
        if unlikely(unpaced_bytes > 0):
            count -= quotient(unpaced_bytes - 1, size_bytes)
            if count <= 0:
                return
        if output.next_send_ps <= now_ps:
            output.late_ps = now_ps - output.next_send_ps if output.next_send_ps else 0
        made_up_ps = min(output.late_ps, count * (gap_ps >> 1))
        output.late_ps -= made_up_ps
    output.next_send_ps = max(output.next_send_ps, now_ps) + count * gap_ps - made_up_ps
