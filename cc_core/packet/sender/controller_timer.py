"""A controller's own timer, and its one-way delays. Groups that use neither never come here."""

import math

from cc_core.jit.primitives import inline, invoke, outline
from cc_core.packet.network.state import Packet
from cc_core.packet.sender.state import Ack, Flow
from cc_core.packet.sender.waking import visit_by
from cc_core.results.flags import DSACK
from cc_core.units import NEVER, SECOND, SECONDS_PER_PS

MIN_PERIOD_PS = 10**6  # So that time passes even if a hook keeps asking for the present


@inline
def arm(flow: Flow, now_ps: int) -> None:
    """Sets the timer from flow.wake_at_s, which any hook may have changed."""
    is_over = flow.data.has_stopped and flow.snd_una == flow.snd_max
    if is_over or not flow.wake_at_s * SECOND < NEVER:
        flow.clock.wake_due_ps = NEVER
        return
    asked_ps = int(max(flow.wake_at_s, 0.0) * SECOND)
    while asked_ps * SECONDS_PER_PS < flow.wake_at_s:  # The hook never sees an earlier time.
        asked_ps += 1
    flow.clock.wake_due_ps = max(asked_ps, now_ps, flow.clock.woke_ps + MIN_PERIOD_PS)
    visit_by(flow, flow.clock.wake_due_ps)


@outline
def fire(flow: Flow, ack: Ack) -> None:
    flow.wake_at_s, flow.clock.wake_due_ps, flow.clock.woke_ps = math.inf, NEVER, ack.now_ps
    ack.one_way_delay_s = 0.0
    invoke(flow.group.controller.on_timer, flow, flow.states.controller, ack)


@inline
def read_one_way_delay(flow: Flow, ack: Ack, packet: Packet) -> None:
    """A DSACK has no room for a delay, so it repeats the last."""
    if packet.flags & DSACK == 0:
        flow.clock.one_way_ps = packet.sack.duplicate
    ack.one_way_delay_s = flow.clock.one_way_ps * SECONDS_PER_PS
