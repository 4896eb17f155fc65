"""What is due, and when."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cc_core.jit.memory import Cell
from cc_core.jit.records import Record, Ref, Ring, Small, record

if TYPE_CHECKING:
    from cc_core.packet.network.state import Link, Packet

LOOK_AHEAD = 32  # How far past a calendar queue's tail
FROM_A_LINK = -1  # Packet.stamp in a calendar queue, unless a host has just sent it
TIMER_RANK = 2**61  # Plus the flow's index. At one moment, a host takes packets before timers.


@record
class Event(Record):
    key: int
    packet: Ref[Packet]


@record
class Timer(Record):
    due_ps: int  # When to look again. Nothing need be due by then.


@record
class TimerTree(Record):
    """When each of many flows, or groups, next needs a visit."""

    nodes: Ring[Cell]
    first_leaf: int
    found: Ring[Cell]
    first_found_leaf: int


@record
class Bucket(Record):
    count: Small


@record
class CalendarQueue(Record):
    """The packets on their way to one link, or to the receivers."""

    events: Ring[Event]  # It never wraps, and may be read a little past its tail.
    capacity: int  # The tail at which it needs more storage
    ordered_end: int  # The events below this index are known to be in order of arrival.
    spare: Ring[Event]
    buckets: Ring[Bucket]
    far: Ring[Event]  # A heap of those that have waited through many rounds
    wasted: int  # Looks at packets that were not yet due
    rounds_to_deal: int  # Before an insertion sort is tried again


@record
class Inbox(Record):
    """The ACKs on their way to one sender. They never overtake each other."""

    first: Ref[Packet]
    last: Ref[Packet]


@record
class Stage(Record):
    """All senders, all receivers, or one direction of a link."""

    calendar: CalendarQueue
    done_ps: int  # It has handled all that comes before this.
    quiet_ps: int  # Nothing more that it sends can leave before this.
    link: Ref[Link]
    feeders: Ring[Upstream]


@record
class Upstream(Record):
    stage: Ref[Stage]
    least_ps: int  # The least time that a packet takes from there
