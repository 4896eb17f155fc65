"""A receiver's options and state."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cc_core.jit.records import Record, Ref, Ring, param, record
from cc_core.packet.events.state import Timer
from cc_core.packet.network.state import AccessLink, SackBlocks

if TYPE_CHECKING:
    from cc_core.packet.setup.state import Group

NO_BLOCK = -1
PARTIAL_FRAMES = 256


@record
class AckPolicy(Record):
    every_segs: int = param(1, 1, 10**6, "ACK after this many segments")
    delay_ms: float = param(200, 0, 10**6, "Longest wait for more segments")
    quick_acks: int = param(0, 0, 10**6, "Undelayed ACKs at the start, after a pause or a repeat")
    opening_segs: int = param(0, 0, 1e12, "ACK each of the first so many, while the window opens")
    tunes_window: bool = param(True, doc="ACK each segment while the window grows to fit the flow")
    large_buffer: bool = param(False, doc="Start with a buffer of 64 MB, and read in large chunks")
    sack_delay_ms: float = param(0, 0, 1e6, "Longest wait to merge SACKs; at most 5% of the RTT")
    window_share: float = param(0, 0.001, 1, "ACK when this share of the window is waiting")
    pieces: int = param(1, 1, 10**4, "ACKs for each segment, each covering a part of it")
    copies: int = param(0, 0, 10**4, "Forged duplicates after each ACK of data in order")


@record
class OutOfOrder(Record):
    """A segment that arrived out of order. A block's first segment holds the block's fields."""

    number: int
    leader: int
    end_number: int
    end_seq: int
    newer: int
    older: int


@record
class Tuning(Record):
    """The window that a Linux receiver offers, in segments. See window_tuning.py."""

    offered_segs: int
    limit_segs: int
    window_end_number: int  # The end of the window that is being timed
    window_began_ps: int
    rtt_ps: int  # The least time that a whole window took to come; 0 if none has
    span_first_number: int
    span_began_ps: int
    most_segs: int  # That came in one such time


@record
class Arrival(Record):
    seq: int
    size_bytes: int
    sent_ps: int
    arrived_ps: int
    is_marked: bool


@record
class PartialFrame(Record):
    number: int
    missing_pkts: int


@record
class Callee(Record):
    """The far end of a call. See callee.py."""

    arrivals: Ring[Arrival]
    reported: int  # The arrivals below this index
    first_arrival_ps: int
    frames: Ring[PartialFrame]  # A table, by the frame's number modulo its length


@record
class Receiver(Record):
    is_aligned = True
    group: Ref[Group]
    next_seq: int
    next_number: int
    newest_block: int  # -1 while nothing is held out of order.
    unacked_segs: int
    quick_acks: int  # Left to send, if above 0
    ack_due_ps: int
    access_free_ps: int  # When the access link can take the next ACK
    last_hop: AccessLink
    packets: int  # Taken from the pool, less those given back
    timer: Timer
    index: int  # The flow's
    held_bytes: int
    duplicate_acks: int  # For segments out of order, since the last one in order
    needless: int
    timed_acks: int  # Those that the timer had to send
    echoes: bool
    marked_bytes: int
    held: Ring[OutOfOrder]
    blocks: int  # How many are in the report
    report: SackBlocks  # The newest blocks, for the next ACK. The first ends at newest_end.
    newest_end: int  # The number after the newest block's last; NO_BLOCK if there is none
    tuning: Tuning
    one_way_ps: int  # Of the latest segment, if the group measures that
