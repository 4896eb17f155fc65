"""Turns the engine's counters into metrics over the span from the warm-up to the end."""

import math

from cc_core.jit.primitives import inline, outline
from cc_core.packet.events.state import FROM_A_LINK
from cc_core.packet.measure import applications, flow_rows
from cc_core.packet.measure.delays import report_delays
from cc_core.packet.measure.short_term_fairness import report_windows
from cc_core.packet.network.link import first_start_from, integrate_held
from cc_core.packet.network.state import Link
from cc_core.packet.network.varying_rate import measured_capacity_bytes
from cc_core.packet.setup.state import Network
from cc_core.results.flags import IS_ACK, SYN
from cc_core.results.rows import MAX_EARLY_SHARE, RunRow, add_row, ratio, total_flows
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@outline
def end_warmup(net: Network) -> None:
    net.progress.is_warm, net.progress.boundary_ps = True, net.duration_ps
    if net.warmup_ps == 0:
        return
    for index in range(net.flows.tail):
        flow = net.flows[index].flow
        if flow:
            flow_rows.end_warmup(flow)
    count_unoffered(net, 1)
    link = net.links[net.bottleneck]
    link.tally.warmup_arrivals, link.tally.warmup_drops = link.tally.arrivals, link.tally.drops
    link.tally.arrivals = link.tally.drops = link.tally.marks = link.tally.busy_ps = 0
    link.tally.waited_ps = link.tally.held_area = link.tally.unsent_wait_ps = 0.0
    link.tally.held_since_ps = net.warmup_ps
    link.tally.carried_wait_ps = wait_ahead_ps(link, net.warmup_ps)
    link.tally.carried_busy_ps = max(link.free_ps - net.warmup_ps, 0)
    for counts in (link.tally.delay_counts, net.links[net.bottleneck + 1].tally.delay_counts):
        for index in range(counts.tail):
            counts[index].value = 0


@outline
def end_run(net: Network) -> None:
    for index in range(net.flows.tail):
        flow = net.flows[index].flow
        if flow:
            flow_rows.end_run(flow)
    count_unoffered(net, -1)
    link = net.links[net.bottleneck]
    link.tally.carried_busy_ps -= max(link.free_ps - net.duration_ps, 0)
    link.tally.spilled_wait_ps = wait_ahead_ps(link, net.duration_ps)
    integrate_held(link, net.duration_ps)


@outline
def report(net: Network) -> bool:
    """Adds the run to the results, unless a controller has left a window that is no number."""
    for index in range(net.flows.tail):
        flow = net.flows[index].flow
        if flow:
            if not flow.cwnd >= 0:
                return False
            flow_rows.add_up(net, flow)
    results, sums, is_inflated = net.results, net.progress.sums[0], _is_inflated(net)
    for index in range(net.flows.tail):
        flow = net.flows[index].flow
        if flow:
            flow_rows.write(net, flow, is_inflated)
    first_flow = results.flows.tail
    results.flows.tail += net.flows.tail
    row = add_row(results.runs)
    total_flows(results, row, first_flow)
    row.burst_max_segs = sums.longest_burst_segs
    row.burst_mean_segs = ratio(row.segments_sent, sums.bursts)
    _report_link(net, net.links[net.bottleneck], row, sums.received_bytes)
    report_delays(net, row, first_flow)
    report_windows(net, row)
    for index in range(net.groups.tail):
        group = net.groups[index]
        if group.has_app_measures:
            applications.write_group(net, group, first_flow + group.first_flow)
    return True


@inline
def _is_inflated(net: Network) -> bool:
    """A hole that closes after the warm-up delivers data which crossed the link before it.

    Mostly the data that is held at the end makes up for that, and goodput is left as it is.
    """
    link, sums = net.links[net.bottleneck], net.progress.sums[0]
    possible_bytes = (net.duration_ps - net.warmup_ps) / link.ps_per_byte
    if link.rate_steps.tail > 0:
        possible_bytes = measured_capacity_bytes(link, 0, NEVER)
    possible_bytes *= 1 - HEADER_BYTES / link.full_packet_bytes
    is_mostly_early = sums.early_bytes > MAX_EARLY_SHARE * sums.delivered_bytes
    return sums.crossing_bytes > possible_bytes or is_mostly_early


@inline
def _report_link(net: Network, link: Link, row: RunRow, received_bytes: int) -> None:
    span_ps = net.duration_ps - net.warmup_ps
    row.utilization = (link.tally.carried_busy_ps + link.tally.busy_ps) / span_ps
    if link.rate_steps.tail > 0 and not link.medium.on_timer:
        possible_bytes = measured_capacity_bytes(link, 0, NEVER)
        unused_bytes = link.tally.unused_bytes + measured_capacity_bytes(link, link.free_ps, NEVER)
        row.utilization = ratio(max(possible_bytes - unused_bytes, 0.0), possible_bytes)
    row.loss_rate = ratio(min(link.tally.drops, link.tally.arrivals), link.tally.arrivals)
    row.marks = link.tally.marks
    area = link.tally.held_area
    if not link.holds_packets:
        area = link.tally.carried_wait_ps + link.tally.waited_ps - link.tally.spilled_wait_ps
        area += link.tally.unsent_wait_ps
    row.queue_mean_pkts = max(area, 0.0) / span_ps
    payload_share = 1 - HEADER_BYTES / link.full_packet_bytes
    # A full link can deliver a little more than it carries, since data is on its way at the start.
    row.lost_opportunity_bytes = max(span_ps / link.ps_per_byte * payload_share - received_bytes, 0)
    if net.links.tail > 2 or link.rate_steps.tail > 0 or link.medium.on_timer:
        row.lost_opportunity_bytes = math.nan


@inline
def wait_ahead_ps(link: Link, now_ps: int) -> float:
    """Returns the queued packets' remaining wait, which was already counted when they arrived."""
    wait_ps = 0.0
    for index in range(first_start_from(link, now_ps), link.starts_ps.tail):
        wait_ps += link.starts_ps[index].value - now_ps
    return wait_ps


@outline
def count_unoffered(net: Network, sign: int) -> None:
    """A flow's loss rate is over the packets that reached the first link during the span."""
    for index in range(net.links.tail):
        calendar = net.links[index].stage.calendar
        for events in (calendar.events, calendar.far):
            for position in range(events.head, events.tail):
                packet = events[position].packet
                if packet.stamp != FROM_A_LINK and packet.flags & (IS_ACK | SYN) == 0:
                    packet.flow.readings.offered_segs += sign
