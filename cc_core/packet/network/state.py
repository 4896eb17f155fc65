"""Packets and links."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from cc_core.jit.memory import Cell
from cc_core.jit.records import Record, Ref, Ring, Small, record
from cc_core.jit.streams import Stream
from cc_core.packet.events.state import Stage, Timer
from cc_core.packet.measure.state import LinkTally
from cc_core.packet.part import Loop, Part

if TYPE_CHECKING:
    from cc_core.packet.sender.state import Flow
    from cc_core.packet.setup.state import Network

PACKETS_PER_BATCH = 56
# What a queue discipline answers.
ACCEPT, MARK, DROP = range(3)
# Bits of Link.traffic: what the link's packets are, and where they go from there
SEGMENTS_TO_HOSTS, ACKS_TO_HOSTS, TO_LINKS, SCRIPTED_DROPS = (1 << bit for bit in range(4))

# What a packet without SACK blocks carries in SackBlocks.edges
SENT, FRAME_NUMBER, FRAME_CAPTURED, FRAME_PKTS = range(4)


@record
class SackBlocks(Record):
    """An ACK's SACK blocks, in one cache line. For want of room, a segment carries other things
    in edges, and an ACK without a DSACK carries the one-way delay in duplicate."""

    edges: Annotated[list[int], 6]  # Each block's first segment, and the one after its last.
    duplicate: int  # The segment that a DSACK is for
    marked_bytes: int  # Accurate ECN feedback: all that has arrived marked


@record
class Packet(Record):
    """A segment or an ACK. Segments are never cut anew, so SACK blocks can name them by number."""

    flow: Ref[Flow]
    seq: int  # First byte; in an ACK, the next byte expected.
    number: int  # The same, counted in segments.
    payload_bytes: Small  # Of an ACK, the bytes of its options
    flags: Small
    next: Ref[Packet]
    stamp: int  # When it was queued. In a calendar queue, when sent; in an inbox, when due.
    rank: int  # Among packets of one stamp, the lesser left first.
    sack: Ref[SackBlocks]  # Kept apart, so that a packet fills just one cache line.


@record
class Pool(Record):
    """Packets are reused, and never freed before the end."""

    spare_packet: Ref[Packet]
    is_crowded: bool  # The flows do not fit in the processor's cache.
    packets: Ring[Packet]
    sack_blocks: Ring[SackBlocks]


@record
class AccessLink(Record):
    """An access link on the way out of the network, to a host."""

    free_ps: int


@record
class AckAccessLink(Record):
    """An access link to a sender. It copies two of the group's fields to spare a cache miss."""

    free_ps: int
    ack_ps: int
    delay_ps: int


@record
class LossStreams(Record):
    """A flow's own draws, so that one seed pairs its losses across a grid."""

    loss_stream: Stream
    ack_loss_stream: Stream
    reorder_stream: Stream


@record
class RateStep(Record):
    until_ps: int
    bytes_per_ps: float
    from_ps: int
    earlier_bytes: float  # What all steps before this one can carry
    delay_ps: int
    loss: float


@record
class Link(Record):
    """One direction of a link."""

    net: Ref[Network]
    now_ps: int
    free_ps: int  # When all that the link has committed to will have been sent.
    ps_per_byte: float
    limit_pkts: int
    is_simple_fifo: bool  # Drop-tail at a fixed rate, without impairments.
    is_steady: bool  # What it sends leaves in order, at a fixed rate and untraced.
    impairs_arrivals: bool
    holds_packets: bool  # When one will leave is not known as it arrives.
    clears_ecn: bool
    is_measured: bool
    traffic: int
    passed: int
    starts_ps: Ring[Cell]  # When each admitted packet starts to be sent.
    tally: LinkTally
    waiting_pkts: int
    outgoing: Ref[Packet]
    index: int
    name_key: int
    delay_ps: int
    full_packet_bytes: int
    full_packet_ps: int  # At the fixed rate
    loss: float
    ack_loss: float
    reorder: float
    reorder_ps: int
    delay_jitter_ps: float
    loop: Ref[Loop]
    queue: Part
    loss_model: Part
    queue_stream: Stream
    loss_stream: Stream
    has_own_streams: bool  # An earlier link draws from the flows' streams already.
    flow_streams: Ring[LossStreams]  # Then this has its own, by Flow.index.
    timer: Timer
    stage: Stage
    rate_steps: Ring[RateStep]
    rate_step: int
    rate_origin_ps: int
    varies_delay: bool
    varies_loss: bool
    burst_gap_ps: int
    burst_ps: int  # When the latest burst leaves
    released_ps: int  # When the latest packet was let go, after any such delay or burst
    limit_bytes: int  # -1 unless the limit is in bytes
    waiting_bytes: int
    waiting_sizes: Ring[Cell]  # Beside starts_ps, under such a limit
    medium: Part  # Without hooks for a wire. Otherwise the forward link's carries both directions.
    medium_stream: Stream
