"""COBALT, the AQM of each of CAKE's queues: CoDel, and BLUE for flows that ignore it.

This CoDel never resets its count. That falls again, on the schedule by which it rose.
"""

from __future__ import annotations

import math

from cc_core.jit.primitives import inline
from cc_core.jit.records import record
from cc_core.packet.network.link import mark
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State, uniform

BLUE_RISE, BLUE_FALL = 1 / 256, 1 / 4096


@record
class Cobalt(State):
    count: int
    is_dropping: bool
    drop_next_ps: int
    blue_p: float
    blue_changed_ps: int


@record
class Targets(State):
    target_ps: int
    interval_ps: int
    floor_ps: int  # A wait this short is no queue, whatever the target.


@inline
def passes(link: Link, targets: Targets, cobalt: Cobalt, packet: Packet) -> bool:
    """Returns whether a packet that leaves its queue is sent. It may have been marked."""
    now_ps, is_dropped = link.now_ps, False
    is_late = now_ps - packet.stamp > max(targets.target_ps, targets.floor_ps)
    is_due = cobalt.count > 0 and now_ps >= cobalt.drop_next_ps
    if is_late and not cobalt.is_dropping:
        cobalt.drop_next_ps = now_ps + _gap_ps(targets, cobalt)
    cobalt.is_dropping, cobalt.count = is_late, max(cobalt.count, int(is_late))
    if is_due and is_late:
        is_dropped = not mark(link, packet)
        cobalt.count += 1
        cobalt.drop_next_ps += _gap_ps(targets, cobalt)
    elif is_due:
        while cobalt.count > 0 and now_ps >= cobalt.drop_next_ps:
            _relax(targets, cobalt)
    if cobalt.blue_p > 0 and uniform(link.queue_stream) < cobalt.blue_p:
        is_dropped = True
    if cobalt.count == 0:
        cobalt.drop_next_ps = now_ps + targets.interval_ps
    elif not is_dropped:
        cobalt.drop_next_ps = max(cobalt.drop_next_ps, now_ps)
    return not is_dropped


@inline
def on_overflow(targets: Targets, cobalt: Cobalt, now_ps: int) -> None:
    _move_blue(targets, cobalt, BLUE_RISE, now_ps)
    cobalt.is_dropping, cobalt.drop_next_ps, cobalt.count = True, now_ps, max(cobalt.count, 1)


@inline
def on_empty(targets: Targets, cobalt: Cobalt, now_ps: int) -> None:
    if cobalt.blue_p > 0:
        _move_blue(targets, cobalt, -BLUE_FALL, now_ps)
    cobalt.is_dropping = False
    if cobalt.count > 0 and now_ps >= cobalt.drop_next_ps:
        _relax(targets, cobalt)


@inline
def _move_blue(targets: Targets, cobalt: Cobalt, step: float, now_ps: int) -> None:
    if now_ps - cobalt.blue_changed_ps > targets.target_ps:
        cobalt.blue_p, cobalt.blue_changed_ps = min(max(cobalt.blue_p + step, 0.0), 1.0), now_ps


@inline
def _relax(targets: Targets, cobalt: Cobalt) -> None:
    cobalt.count -= 1
    cobalt.drop_next_ps += _gap_ps(targets, cobalt)


@inline
def _gap_ps(targets: Targets, cobalt: Cobalt) -> int:
    return int(targets.interval_ps / math.sqrt(max(cobalt.count, 1)))
