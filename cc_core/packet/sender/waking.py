"""When a sender next needs a visit without an ACK.

Flow.timer stands for all of its deadlines. Clock.slow_due_ps stands for all but pacing's, which
may come for every segment, so that such a visit need look at no other. Both are lazy: a later
deadline costs nothing now, and is found when the old one passes.
"""

from cc_core.jit.primitives import inline, unlikely
from cc_core.packet.sender.state import Flow


@inline
def visit_by(flow: Flow, due_ps: int) -> None:
    if unlikely(due_ps < flow.clock.slow_due_ps):
        flow.clock.slow_due_ps = due_ps
        flow.timer.due_ps = min(flow.timer.due_ps, due_ps)


@inline
def wait_until(flow: Flow, due_ps: int) -> None:
    """Has the sender try to send again at that time."""
    flow.output.pace_due_ps = due_ps
    flow.timer.due_ps = min(flow.timer.due_ps, due_ps)


@inline
def first_slow_deadline_ps(flow: Flow) -> int:
    own_ps = min(flow.clock.rto_due_ps, flow.episode.detect_due_ps, flow.clock.wake_due_ps)
    return min(own_ps, flow.data.app_due_ps, flow.data.stop_ps)


@inline
def reset_timer(flow: Flow) -> None:
    flow.clock.slow_due_ps = first_slow_deadline_ps(flow)
    flow.timer.due_ps = min(flow.clock.slow_due_ps, flow.output.pace_due_ps)
