"""How a flow or a link holds a part that was chosen by name."""

from __future__ import annotations

from cc_core.jit.records import Record, record


@record
class Part(Record):
    """The private state of a plugged-in part, and the addresses of its hooks (0: none)."""

    state: int
    on_ack: int
    on_start: int
    on_congestion: int
    on_recovered: int
    on_lost: int
    on_undo: int
    on_restart: int
    on_timer: int
    on_arrival: int
    enqueue: int
    dequeue: int
    state_bytes: int


@record
class AckHooks(Record):
    """The on_ack of each part of a sender. Under names of their own, they can be inlined."""

    controller: int
    detection: int
    reduction: int
    rto: int


@record
class Loop(Record):
    """The specialised loop of one kind of sender or link. See specialising.py."""

    address: int  # 0 until it has one
