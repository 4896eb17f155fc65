"""Counts and readings, from which the metrics come."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cc_core.jit.memory import Cell
from cc_core.jit.records import Record, Ref, Ring, Small, record
from cc_core.results.fairness_windows import Window
from cc_core.results.series import Track

if TYPE_CHECKING:
    from cc_core.packet.sender.state import Flow

# Coarse and capped, so that a run's sum fits an integer, which is quicker to add to than a float
WAIT_TICK_PS, MAX_HOST_WAIT_PS = 2**20, 2**50


@record
class FlowTally(Record):
    """Counts since the warm-up. Any subpackage may add to them."""

    packets: int  # From the start. With Receiver.packets, how many of its packets exist.
    segments_sent: int
    bursts: int
    burst_max_segs: int
    rtt_sum_ps: float
    rtt_samples: int
    host_wait_ticks: int  # Summed over the segments sent
    retransmits: int
    drops: int
    timeouts: int
    recoveries: int


@record
class LinkTally(Record):
    """Counts since the warm-up, which the link adds to."""

    arrivals: int
    warmup_arrivals: int
    warmup_drops: int
    busy_ps: int
    waited_ps: float
    delay_counts: Ring[Cell]
    drops: int
    marks: int
    held_area: float  # Packets that a discipline holds, integrated over time.
    held_since_ps: int
    carried_wait_ps: float  # Waiting and sending that spill over from before the warm-up's end.
    carried_busy_ps: int  # Less what spills over the end, once that has come
    spilled_wait_ps: float  # The waiting that spills over the end
    unused_bytes: float  # What a varying rate could have carried while the link was idle
    unsent_wait_ps: float  # Of packets that a varying rate keeps waiting past the end


@record
class AppTally(Record):
    """What the application of a flow, or of a whole group, has seen since the warm-up."""

    delays: Ring[Cell]  # A histogram, of messages or of frames
    messages: int  # Delivered from the start; of a group, by each of its flows
    awaited_flows: int  # For the group's present round
    rounds: int
    rounds_ps: float
    frames: int  # Those whose deadline comes before the end
    timely_frames: int
    chunks: int
    chunks_mbps: float  # Their sum
    playing_ps: int  # When the video began to play; 0 before that
    dry_ps: int  # When the player's buffer runs out
    stalled_ps: int


@record
class Readings(Record):
    """The receiver's progress at the moments that the metrics compare."""

    window_start_bytes: int
    warmup_bytes: int
    warmup_held_bytes: int
    offered_segs: int  # Corrects segments_sent to those that reached the first link.
    warmup_needless: int
    sampled_bytes: int  # At the latest sample of the series
    final_bytes: int
    final_held_bytes: int
    final_needless: int


@record
class Sums(Record):
    bursts: int
    longest_burst_segs: int
    received_bytes: int
    delivered_bytes: int
    early_bytes: int
    crossing_bytes: int
    joined_ps: int


@record
class Progress(Record):
    """Which readings have been taken, and when the next are due."""

    is_warm: bool
    boundary_ps: int  # The end of the warm-up, and then that of the run
    window_due_ps: int
    windows: Ring[Window]
    sums: Ring[Sums]  # One, which each run gets anew


@record
class FlowRef(Record):
    flow: Ref[Flow]


@record
class OpenFlows(Record):
    """The flows of a group that are open, in order of index. See retirement.py."""

    flows: Ring[FlowRef]
    spares: Ring[FlowRef]  # The records of retired flows
    survivors: int  # Of the latest look for finished ones
    retired_bytes: int
    sampled_bytes: int


@record
class LoggedField(Record):
    """Where a logged field lies in the state of a group's controller."""

    offset: int
    is_float: bool
    is_bool: bool
    is_quantity: bool  # Then it has a mean over flows, which the number of a state has not.


@record
class Sampler(Record):
    due_ps: int
    interval_ps: int
    samples: int
    samples_left: int
    sampled_ps: int
    by_flow: bool
    tracks: Ring[Track]


@record
class History(Record):
    """When the readings of cc_core/results/history.py are taken."""

    due_ps: int
    interval_ps: int
    samples: int
    samples_taken: int
    pause_after: int  # The run pauses once it has this many samples.
    by_flow: bool


@record
class Bookmark(Record):
    """The bottleneck's counts from time 0 up to one moment. See bookmarks.py."""

    arrivals: int
    drops: int
    marks: int
    busy_ps: int
    waited_ps: float
    held_area: float
    busy_ahead_ps: int
    wait_ahead_ps: float
    windows: int
    bins_end: int  # In Bookmarks.bins


@record
class FlowBookmark(Record):
    tally: FlowTally  # From time 0, but its longest burst is since the bookmark before
    next_seq: int
    held_bytes: int
    needless: int
    unoffered_segs: int


@record
class BinCount(Record):
    link: Small
    index: Small
    count: int


@record
class Bookmarks(Record):
    moments_ps: Ring[Cell]  # In order. There are none unless the run chooses its own span.
    due_ps: int
    links: Ring[Bookmark]  # One for each moment so far
    flows: Ring[FlowBookmark]  # For each of those, one for each flow
    bins: Ring[BinCount]  # What the histograms of delays gained from each bookmark to the next
