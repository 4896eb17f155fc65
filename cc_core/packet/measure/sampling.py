"""What is read at even intervals: the series that a user asks for, and the run's history."""

import math

from cc_core.jit.primitives import inline, outline
from cc_core.packet.measure import logged_state
from cc_core.packet.measure.flow_rows import arrived_bytes
from cc_core.packet.measure.state import OpenFlows
from cc_core.packet.network.link import first_start_from
from cc_core.packet.network.state import Link
from cc_core.packet.setup.state import Group, Network
from cc_core.results import history, series
from cc_core.results.jain import jain_index
from cc_core.results.rows import SeriesRow, ratio
from cc_core.units import MILLISECOND, NEVER, SECOND


@outline
def take_sample(net: Network) -> None:
    sampler = net.sampler
    now_ps = sampler.due_ps
    for index in range(sampler.tracks.tail):
        track = sampler.tracks[index]
        waiting_pkts = _waiting_pkts(net.links[track.link], now_ps)
        row = series.add_sample(net.results, index, now_ps / SECOND, float(waiting_pkts))
        if track.group != series.NO_GROUP:
            _read_track(net.groups[track.group], track.member, row, now_ps - sampler.sampled_ps)
    sampler.sampled_ps, sampler.samples_left = now_ps, sampler.samples_left - 1
    sampler.due_ps = now_ps + sampler.interval_ps
    if sampler.samples_left <= 1:
        sampler.due_ps = net.duration_ps if sampler.samples_left else NEVER


@outline
def extend_history(net: Network) -> None:
    own, link = net.history, net.links[net.bottleneck]
    arrivals = link.tally.warmup_arrivals + link.tally.arrivals
    drops = link.tally.warmup_drops + link.tally.drops
    history.add_bottleneck(net.results, arrivals, drops, _waiting_pkts(link, own.due_ps))
    for index in range(net.groups.tail):
        members = net.groups[index].members
        total_bytes = members.retired_bytes
        for position in range(members.flows.tail):
            total_bytes += arrived_bytes(members.flows[position].flow)
            if own.by_flow:
                history.add_track(net.results, arrived_bytes(members.flows[position].flow))
        if not own.by_flow:
            history.add_track(net.results, total_bytes)
    own.samples_taken += 1
    own.due_ps = min((own.samples_taken + 1) * own.interval_ps, net.duration_ps)
    if own.samples_taken == own.samples:
        own.due_ps = NEVER


@inline
def _read_track(group: Group, member: int, row: SeriesRow, span_ps: int) -> None:
    members = group.members
    first, end = 0, members.flows.tail
    if member == series.WHOLE_GROUP:
        total_bytes = members.retired_bytes + _arrived_bytes(members, first, end)
        gained_bytes, members.sampled_bytes = total_bytes - members.sampled_bytes, total_bytes
        row.jain = _jain(members)
    else:
        first, end, gained_bytes = member, min(member + 1, end), 0
        row.flow = group.first_flow + member
        if first < end:  # Or else it has yet to be opened.
            readings = members.flows[member].flow.readings
            gained_bytes = _arrived_bytes(members, first, end) - readings.sampled_bytes
            readings.sampled_bytes += gained_bytes
    row.goodput_mbps = gained_bytes * 8e6 / span_ps
    _read_senders(members, first, end, row)
    for position in range(group.logged.tail):
        row.logged[position] = _logged_value(group, first, end, position)


@inline
def _arrived_bytes(members: OpenFlows, first: int, end: int) -> int:
    total_bytes = 0
    for index in range(first, end):
        total_bytes += arrived_bytes(members.flows[index].flow)
    return total_bytes


@inline
def _jain(members: OpenFlows) -> float:
    """Returns Jain's index of the active flows' gains since the last sample; NaN for one flow."""
    count, total, squares = 0, 0.0, 0.0
    for index in range(members.flows.tail):
        flow = members.flows[index].flow
        gained_bytes = arrived_bytes(flow) - flow.readings.sampled_bytes
        flow.readings.sampled_bytes += gained_bytes
        if flow.data.has_started and not flow.data.has_stopped:
            count, total = count + 1, total + gained_bytes
            squares += float(gained_bytes) * gained_bytes
    return jain_index(count, total, squares) if count > 1 else math.nan


@inline
def _read_senders(members: OpenFlows, first: int, end: int, row: SeriesRow) -> None:
    active = windows = timed = 0
    cwnd_segs = rtt_ps = 0.0
    for index in range(first, end):
        flow = members.flows[index].flow
        if flow.data.has_started and not flow.data.has_stopped:
            active, windows = active + 1, windows + flow.group.has_window
            cwnd_segs += flow.cwnd / flow.mss_bytes
            timed, rtt_ps = timed + (flow.clock.srtt_ps > 0), rtt_ps + flow.clock.srtt_ps
    row.cwnd_segs, row.rtt_ms = ratio(cwnd_segs, windows), ratio(rtt_ps / MILLISECOND, timed)
    row.active_flows = active


@inline
def _logged_value(group: Group, first: int, end: int, position: int) -> float:
    """Returns a quantity's mean over the active flows, or else the first active flow's value."""
    total, count = 0.0, 0
    for index in range(first, end):
        flow = group.members.flows[index].flow
        if flow.data.has_started and not flow.data.has_stopped:
            value = logged_state.read(flow, position)
            if not group.logged[position].is_quantity:
                return value
            if not math.isnan(value):
                total, count = total + value, count + 1
    return ratio(total, count)


@inline
def _waiting_pkts(link: Link, now_ps: int) -> int:
    """Counts waiting packets without changing a FIFO, which forgets departed ones lazily."""
    if link.holds_packets:
        return link.waiting_pkts
    return link.starts_ps.tail - first_start_from(link, now_ps)
