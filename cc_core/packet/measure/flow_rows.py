"""One flow's readings, its row, and its part of the run's sums."""

import math

from cc_core.jit.memory import make_room
from cc_core.jit.primitives import inline, outline
from cc_core.packet.measure import applications
from cc_core.packet.measure.state import WAIT_TICK_PS
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.results.rows import UNDEFINED, blank_row, ratio
from cc_core.units import ENDLESS, MILLISECOND, NEVER, SECONDS_PER_PS


@inline
def arrived_bytes(flow: Flow) -> int:
    return flow.receiver.next_seq + flow.receiver.held_bytes


@inline
def end_warmup(flow: Flow) -> None:
    readings, tally = flow.readings, flow.tally
    readings.warmup_bytes = flow.receiver.next_seq
    readings.warmup_held_bytes = flow.receiver.held_bytes
    readings.warmup_needless = flow.receiver.needless
    tally.segments_sent = tally.retransmits = tally.drops = tally.timeouts = tally.recoveries = 0
    tally.bursts = tally.burst_max_segs = tally.rtt_samples = tally.host_wait_ticks = 0
    tally.rtt_sum_ps = 0.0


@inline
def end_run(flow: Flow) -> None:
    readings, receiver = flow.readings, flow.receiver
    readings.final_bytes, readings.final_held_bytes = receiver.next_seq, receiver.held_bytes
    readings.final_needless = receiver.needless


@outline
def add_up(net: Network, flow: Flow) -> None:
    sums, path = net.progress.sums[0], flow.group.path
    gained_bytes = flow.readings.final_bytes - flow.readings.warmup_bytes
    early_bytes = flow.readings.warmup_held_bytes - flow.readings.final_held_bytes
    sums.bursts += flow.tally.bursts
    sums.longest_burst_segs = max(sums.longest_burst_segs, flow.tally.burst_max_segs)
    sums.delivered_bytes += gained_bytes
    sums.early_bytes += early_bytes
    for hop in range(path.tail):
        sums.crossing_bytes += gained_bytes * (path[hop].value == net.bottleneck)
    if not flow.is_reverse:
        sums.received_bytes += gained_bytes - early_bytes
        if flow.data.has_started and flow.group.draws.gap_ps == 0:
            sums.joined_ps = max(sums.joined_ps, flow.data.start_ps)


@outline
def write(net: Network, flow: Flow, is_inflated: bool) -> None:
    """Writes the flow's row past the tail of the results, which moves only if the run succeeds."""
    rows, span_s = net.results.flows, (net.duration_ps - net.warmup_ps) * SECONDS_PER_PS
    make_room(rows, net.flows.tail)
    row = blank_row(rows, rows.tail + flow.index)
    row.run, row.flow, row.group = net.results.runs.tail, flow.index, flow.group.index
    row.count, row.is_reverse = 1, flow.is_reverse
    readings = flow.readings
    gained_bytes = readings.final_bytes - readings.warmup_bytes
    early_bytes = readings.warmup_held_bytes - readings.final_held_bytes
    row.goodput_mbps = (gained_bytes - max(early_bytes, 0) * is_inflated) * 8e-6 / span_s
    offered_segs = flow.tally.segments_sent + flow.readings.offered_segs
    row.loss_rate = ratio(min(flow.tally.drops, offered_segs), offered_segs)
    row.segments_sent = flow.tally.segments_sent
    row.retransmits = flow.tally.retransmits
    row.needless_retransmits = readings.final_needless - readings.warmup_needless
    row.drops = flow.tally.drops
    row.timeouts = flow.tally.timeouts
    row.recoveries = flow.tally.recoveries
    row.rtt_mean_ms = ratio(flow.tally.rtt_sum_ps / MILLISECOND, flow.tally.rtt_samples)
    took_s = (flow.data.completed_ps - flow.data.began_ps) * SECONDS_PER_PS
    row.completion_s = took_s if flow.data.completed_ps < NEVER else math.nan
    row.start_s = flow.data.start_ps * SECONDS_PER_PS
    row.size_bytes = flow.data.size_bytes if flow.data.size_bytes < ENDLESS else UNDEFINED
    row.burst_max_segs = flow.tally.burst_max_segs
    row.rtt_ms = flow.group.rtt_ms + flow.output.extra_rtt_ps / MILLISECOND
    fresh_bytes = gained_bytes - early_bytes
    row.arrived_mbps = (fresh_bytes + row.needless_retransmits * flow.mss_bytes) * 8e-6 / span_s
    waited_ps = ratio(flow.tally.host_wait_ticks, flow.tally.segments_sent) * WAIT_TICK_PS
    row.host_wait_ms = (waited_ps - flow.group.jitter_ps) / MILLISECOND
    row.ack_timer_s = flow.receiver.timed_acks * (flow.group.ack_delay_ps * SECONDS_PER_PS)
    if flow.group.has_app_measures:
        applications.write(net, flow, row)
