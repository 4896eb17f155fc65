"""The window that a Linux receiver offers. While that grows, it ACKs every segment.

The window grows by two segments for each that comes, up to what the buffer holds. The buffer is
tuned to stay ahead of the sender: once in a round trip, which the receiver takes to be the least
time in which a whole window has come. The window is not sent, and so limits no sender.
"""

from cc_core.jit.primitives import inline, outline, unlikely
from cc_core.packet.receiver.state import Receiver
from cc_core.packet.setup.state import Group
from cc_core.specs.receive_buffer import FIRST_BUFFER_BYTES, LARGE_BUFFER_BYTES, MAX_BUFFER_BYTES

OVERHEAD_BYTES = 836  # The memory that a segment takes besides its payload
FIRST_SEGS, SPARE_SEGS = 10, 16


def start(receiver: Receiver, group: Group) -> None:
    """Until it has seen a segment, Linux counts on half of the buffer."""
    buffer_bytes = LARGE_BUFFER_BYTES if group.policy.large_buffer else FIRST_BUFFER_BYTES
    tuning = receiver.tuning
    tuning.offered_segs = buffer_bytes // 2 // group.mss_bytes
    tuning.limit_segs = buffer_bytes // (group.mss_bytes + OVERHEAD_BYTES)
    tuning.most_segs = FIRST_SEGS


@inline
def grow(receiver: Receiver) -> None:
    if unlikely(receiver.tuning.offered_segs < receiver.tuning.limit_segs):
        receiver.tuning.offered_segs += 2
        receiver.quick_acks = max(receiver.quick_acks, 0) | 1


@inline
def on_segment_in_order(receiver: Receiver, now_ps: int) -> None:
    tuning = receiver.tuning
    if unlikely(receiver.next_number >= tuning.window_end_number):
        _time_window(receiver, now_ps)
    grow(receiver)
    if unlikely(0 < tuning.rtt_ps <= now_ps - tuning.span_began_ps):
        _size_buffer(receiver, now_ps)


@outline
def _time_window(receiver: Receiver, now_ps: int) -> None:
    tuning = receiver.tuning
    if tuning.window_end_number == 0:
        tuning.span_began_ps = now_ps
    else:
        took_ps = max(now_ps - tuning.window_began_ps, 1)
        tuning.rtt_ps = min(tuning.rtt_ps, took_ps) if tuning.rtt_ps else took_ps
    tuning.window_end_number = receiver.next_number + tuning.offered_segs
    tuning.window_began_ps = now_ps


@outline
def _size_buffer(receiver: Receiver, now_ps: int) -> None:
    """Makes room for twice what came in the last span, and for it to grow again as it has."""
    tuning = receiver.tuning
    segs = receiver.next_number - tuning.span_first_number
    if segs > tuning.most_segs:
        wanted_segs = (2 * segs + SPARE_SEGS) * (2 * segs - tuning.most_segs) / tuning.most_segs
        most_segs = MAX_BUFFER_BYTES // (receiver.group.mss_bytes + OVERHEAD_BYTES)
        tuning.limit_segs = max(tuning.limit_segs, int(min(wanted_segs, most_segs)))
        tuning.most_segs = segs
    tuning.span_first_number, tuning.span_began_ps = receiver.next_number, now_ps
