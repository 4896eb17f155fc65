"""The rows that every engine writes. NaN, or -1 in a count, stands for what is undefined."""

from __future__ import annotations

import math
from typing import Annotated, TypeVar

from cc_core.jit.memory import make_room
from cc_core.jit.primitives import address_of, fill_bytes, inline, item_bytes, outline
from cc_core.jit.records import Arena, Record, Ring, record
from cc_core.results.jain import jain_index

T = TypeVar("T")
UNDEFINED = -1
MAX_LOGGED = 12
MAX_EARLY_SHARE = 0.02  # Of goodput, that may have crossed the link during the warm-up


@record
class RunRow(Record):
    goodput_mbps: float
    utilization: float
    loss_rate: float
    jain: float
    queue_mean_pkts: float
    queue_delay_ms: float
    queue_delay_p95_ms: float
    queue_delay_p99_ms: float
    segments_sent: int
    retransmits: int
    needless_retransmits: int
    drops: int
    timeouts: int
    recoveries: int
    marks: int
    burst_max_segs: int
    burst_mean_segs: float
    lost_opportunity_bytes: float
    jain_short: float
    starved_share: float
    convergence_s: float


@record
class FlowRow(Record):
    run: int  # Index in Results.runs
    flow: int
    group: int
    count: int
    is_reverse: bool
    goodput_mbps: float
    loss_rate: float
    segments_sent: int
    retransmits: int
    needless_retransmits: int
    drops: int
    timeouts: int
    recoveries: int
    rtt_mean_ms: float
    completion_s: float
    start_s: float
    size_bytes: int
    burst_max_segs: int
    rtt_ms: float
    group_queue_delay_ms: float
    group_queue_delay_p99_ms: float
    message_p50_s: float
    message_p99_s: float
    frame_delay_p50_ms: float
    frame_delay_p99_ms: float
    late_frame_share: float
    video_mbps: float
    stall_share: float
    startup_s: float
    group_message_p50_s: float
    group_message_p99_s: float
    group_frame_delay_p50_ms: float
    group_frame_delay_p99_ms: float
    group_round_completion_s: float
    marks: int  # Only of a program
    # The rest is evidence for metrics/suspect.py, and is not stored.
    arrived_mbps: float  # Whether in order, out of order or needless
    host_wait_ms: float  # The mean wait for the sender's access link
    ack_timer_s: float  # Spent waiting for the delayed-ACK timer
    timed_messages: float
    overdue_messages: float  # Undelivered, and older than the median time


@record
class SeriesRow(Record):
    run: int
    track: int  # Index in series.tracks()
    time_s: float  # The end of the interval
    goodput_mbps: float  # New data that arrived in it, in order or not
    cwnd_segs: float  # This and the rest are as they stand at its end.
    rtt_ms: float
    active_flows: float
    queue_pkts: float
    jain: float  # Of the goodputs in the interval, among the flows that are active at its end
    flow: int  # UNDEFINED in the row of a whole group, or of a link
    logged: Annotated[list[float], 12]  # See Engine.logged_fields.


@record
class Reading(Record):
    value: float


@record
class Results(Record):
    arena: Arena
    runs: Ring[RunRow]
    flows: Ring[FlowRow]
    series: Ring[SeriesRow]
    history: Ring[Reading]  # See history.py.


@inline
def blank_row(rows: Ring[T], index: int) -> T:
    """Returns a row in which every field is undefined. With all bits set, each is NaN or -1."""
    make_room(rows, index + 1 - rows.tail)
    fill_bytes(address_of(rows[index]), 0xFF, item_bytes(rows))
    return rows[index]


@inline
def add_row(rows: Ring[T]) -> T:
    row = blank_row(rows, rows.tail)
    rows.tail += 1
    return row


@inline
def _plus(total: int, count: int) -> int:
    return UNDEFINED if total == UNDEFINED or count == UNDEFINED else total + count


@inline
def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


@outline
def total_flows(results: Results, row: RunRow, first_flow: int) -> None:
    """Fills in the run metrics that are sums over its flows, and Jain's index."""
    row.segments_sent = row.retransmits = row.needless_retransmits = 0
    row.drops = row.timeouts = row.recoveries = 0
    flows, total, squares = 0, 0.0, 0.0
    for index in range(first_flow, results.flows.tail):
        flow = results.flows[index]
        row.segments_sent = _plus(row.segments_sent, flow.segments_sent)
        row.retransmits = _plus(row.retransmits, flow.retransmits)
        row.needless_retransmits = _plus(row.needless_retransmits, flow.needless_retransmits)
        row.drops = _plus(row.drops, flow.drops)
        row.timeouts = _plus(row.timeouts, flow.timeouts)
        row.recoveries = _plus(row.recoveries, flow.recoveries)
        if not flow.is_reverse:
            flows += flow.count
            total += flow.goodput_mbps
            squares += flow.goodput_mbps * flow.goodput_mbps / flow.count
    row.goodput_mbps = total
    row.jain = jain_index(flows, total, squares)
