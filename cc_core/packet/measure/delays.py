"""Queueing delays at the bottleneck: of each group, and of all together."""

import math

from cc_core.jit.primitives import at, inline, outline
from cc_core.packet.network.state import Link
from cc_core.packet.setup.state import Network
from cc_core.results.delay_bins import MAX_HISTOGRAMS, bin_middle_ms
from cc_core.results.rows import RunRow, ratio
from cc_core.units import MILLISECOND


@outline
def report_delays(net: Network, row: RunRow, first_flow: int) -> None:
    """Once the groups are reported, their histograms are added into the first."""
    link, counts = net.links[net.bottleneck], net.links[net.bottleneck].tally.delay_counts
    for index in range(net.groups.tail):
        group, mean_ms, p99_ms = net.groups[index], math.nan, math.nan
        own = net.links[net.bottleneck + group.pattern.is_reverse]
        is_alone = net.groups.tail == 1 and not group.pattern.is_reverse
        if own.is_measured and index < MAX_HISTOGRAMS - 1 and not is_alone:
            mean_ms, p99_ms = _mean_and_p99_ms(own, group.first_delay_bin)
        for position in range(first_flow, first_flow + group.draws.count):
            flow = net.results.flows[position]
            flow.group_queue_delay_ms, flow.group_queue_delay_p99_ms = mean_ms, p99_ms
        first_flow += group.draws.count
    for first_bin in range(net.delay_bins, counts.tail, net.delay_bins):
        for index in range(net.delay_bins):
            at(counts, index).value += at(counts, first_bin + index).value
    packets = _packets(link, 0)
    row.queue_delay_ms = ratio(link.tally.waited_ps / MILLISECOND, packets)
    row.queue_delay_p95_ms = _percentile_ms(link, 0, packets, 0.95)
    row.queue_delay_p99_ms = _percentile_ms(link, 0, packets, 0.99)
    if net.groups.tail == 1 and not net.groups[0].pattern.is_reverse:
        for position in range(first_flow - net.flows.tail, first_flow):
            flow = net.results.flows[position]
            flow.group_queue_delay_ms = row.queue_delay_ms
            flow.group_queue_delay_p99_ms = row.queue_delay_p99_ms


@inline
def _mean_and_p99_ms(link: Link, first_bin: int) -> tuple[float, float]:
    packets, total_ms = 0, 0.0
    for index in range(link.net.delay_bins):
        count = at(link.tally.delay_counts, first_bin + index).value
        if count > 0:
            packets, total_ms = packets + count, total_ms + count * bin_middle_ms(index)
    return ratio(total_ms, packets), _percentile_ms(link, first_bin, packets, 0.99)


@inline
def _packets(link: Link, first_bin: int) -> int:
    packets = 0
    for index in range(link.net.delay_bins):
        packets += at(link.tally.delay_counts, first_bin + index).value
    return packets


@inline
def _percentile_ms(link: Link, first_bin: int, packets: int, share: float) -> float:
    """Returns the middle of the bin in which the running count reaches that share of packets."""
    if packets == 0:
        return math.nan
    index, below = link.net.delay_bins, packets  # It is quicker from the top.
    while below >= share * packets:
        index -= 1
        below -= at(link.tally.delay_counts, first_bin + index).value
    return bin_middle_ms(index)
