"""Lays out a run's links, groups and stages from the patterns that patterns.py made."""

from cc_core.jit.memory import allocate, append, make_table, open_ring
from cc_core.jit.primitives import address_of, copy_bytes, inline, item_bytes, mix, outline
from cc_core.jit.records import NULL
from cc_core.packet.events.calendar_queue import open_calendar
from cc_core.packet.events.state import CalendarQueue, Stage
from cc_core.packet.events.timer_tree import open_timer_tree, schedule_by
from cc_core.packet.network.state import (
    ACKS_TO_HOSTS,
    SCRIPTED_DROPS,
    SEGMENTS_TO_HOSTS,
    TO_LINKS,
    Link,
)
from cc_core.packet.setup.flows import open_flows, open_stream
from cc_core.packet.setup.state import Group, Network
from cc_core.results.delay_bins import BINS_AT_ONCE, MAX_HISTOGRAMS, delay_bin
from cc_core.specs import workload
from cc_core.units import NEVER


@outline
def open_network(net: Network) -> None:
    net.is_open = True
    net.pool.spare_packet, net.pool.is_crowded = NULL, False
    net.flows_made, net.paused_ps, net.pause_ps = 0, 0, NEVER
    open_ring(net.trace, net.arena)
    _open_stage(net, net.senders)
    _open_stage(net, net.receivers)
    _open_links(net)
    _open_histograms(net)
    _open_groups(net)
    _order_turns(net)
    _open_measures(net)


@inline
def _open_measures(net: Network) -> None:
    progress, sampler = net.progress, net.sampler
    progress.is_warm, progress.boundary_ps = False, net.warmup_ps
    progress.window_due_ps = net.window_ps if net.flows.tail > 1 else NEVER
    open_ring(progress.windows, net.arena)
    make_table(progress.sums, net.arena, 1)
    sampler.sampled_ps, sampler.samples_left = 0, sampler.samples
    sampler.due_ps = min(sampler.interval_ps, net.duration_ps) if sampler.samples else NEVER
    net.history.samples_taken = 0
    first_ps = min(net.history.interval_ps, net.duration_ps)
    net.history.due_ps = first_ps if net.history.samples else NEVER
    bookmarks = net.bookmarks
    bookmarks.due_ps = bookmarks.moments_ps[0].value if bookmarks.moments_ps.tail > 0 else NEVER
    open_ring(bookmarks.links, net.arena)
    open_ring(bookmarks.flows, net.arena)
    open_ring(bookmarks.bins, net.arena)


@inline
def _open_stage(net: Network, stage: Stage) -> None:
    stage.done_ps = stage.quiet_ps = 0
    open_calendar(stage.calendar, net.arena)
    open_ring(stage.feeders, net.arena)


@inline
def _open_links(net: Network) -> None:
    make_table(net.links, net.arena, net.link_patterns.tail)
    for index in range(net.links.tail):
        link = net.links[index]
        copy_bytes(address_of(link), net.link_patterns[index].value, item_bytes(net.links))
        link.net, link.index, link.stage.link = net, index, link
        link.is_measured = index == net.bottleneck or (
            index == net.bottleneck + 1 and net.is_two_way
        )
        link.timer.due_ps = NEVER
        _open_stage(net, link.stage)
        open_ring(link.starts_ps, net.arena)
        open_ring(link.waiting_sizes, net.arena)
        for part in (link.queue, link.loss_model, link.medium):
            address = allocate(net.arena, part.state_bytes)
            copy_bytes(address, part.state, part.state_bytes)
            part.state = address
        key = mix(link.name_key, net.seed)
        open_stream(link.queue_stream, key, 1)
        open_stream(link.loss_stream, key, 2)
        open_stream(link.medium_stream, key, 3)


@inline
def _open_histograms(net: Network) -> None:
    """They end at the longest possible wait, since clearing and reading them takes time."""
    forward, back = net.links[net.bottleneck], net.links[net.bottleneck + 1]
    longest_ps = max(_longest_wait_ps(forward), _longest_wait_ps(back))
    net.delay_bins = (delay_bin(int(min(longest_ps, NEVER))) + BINS_AT_ONCE) & -BINS_AT_ONCE
    for link in (forward, back):
        if link.is_measured:
            histograms = min(net.group_patterns.tail, MAX_HISTOGRAMS)
            make_table(link.tally.delay_counts, net.arena, histograms * net.delay_bins)


@inline
def _longest_wait_ps(link: Link) -> float:
    if not link.is_measured:
        return 0.0
    # An ACK with SACK blocks can be longer than a tiny segment, but not twice as long.
    return 2.0 * link.full_packet_ps * (link.limit_pkts + 1) if link.is_simple_fifo else NEVER


@inline
def _open_groups(net: Network) -> None:
    make_table(net.groups, net.arena, net.group_patterns.tail)
    flows = 0
    for index in range(net.groups.tail):
        group = net.groups[index]
        copy_bytes(address_of(group), net.group_patterns[index].value, item_bytes(net.groups))
        group.net, group.index, group.first_flow = net, index, flows
        group.first_delay_bin = min(index, MAX_HISTOGRAMS - 1) * net.delay_bins
        workload.begin(group.draws, net.seed, net.duration_ps)
        flows += group.draws.count
        make_table(group.onward, net.arena, net.links.tail)
        group.data_calendar = _open_route(net, group, False)
        group.ack_calendar = _open_route(net, group, True)
        open_ring(group.members.flows, net.arena)
        open_ring(group.members.spares, net.arena)
        open_ring(group.app_tally.delays, net.arena)
    make_table(net.flows, net.arena, flows)
    for index in range(net.links.tail):
        if net.links[index].has_own_streams:
            make_table(net.links[index].flow_streams, net.arena, flows)
    open_timer_tree(net.sender_timers, net.arena, flows)
    open_timer_tree(net.receiver_timers, net.arena, flows)
    open_timer_tree(net.arrival_timers, net.arena, net.groups.tail)
    for index in range(net.groups.tail):
        schedule_by(net.arrival_timers, index, open_flows(net, net.groups[index], 0))


@outline
def _open_route(net: Network, group: Group, is_back: bool) -> CalendarQueue:
    """Half of the round trip's spare delay lies on the sender's access link, each way."""
    hops, link = group.path.tail, net.links[_link_at(group, 0, is_back)]
    first, least_ps = _stage_of(link), group.access_ack_ps
    if is_back:
        _feed(first, net.receivers, least_ps)
    else:
        _feed(first, net.senders, least_ps + group.access_delay_ps)
    for hop in range(1, hops):
        following = net.links[_link_at(group, hop, is_back)]
        _feed(_stage_of(following), _stage_of(link), link.delay_ps + 1)
        link.traffic |= TO_LINKS
        group.onward[link.index].stage = _stage_of(following)
        link = following
    if is_back:
        link.traffic |= ACKS_TO_HOSTS
        _feed(net.senders, _stage_of(link), link.delay_ps + group.access_delay_ps + 1)
    else:
        link.traffic |= SEGMENTS_TO_HOSTS | SCRIPTED_DROPS * (group.drop_numbers.tail > 0)
        _feed(net.receivers, _stage_of(link), link.delay_ps + 1)
    return first.calendar


@inline
def _stage_of(link: Link) -> Stage:
    """Both directions of a shared medium meet in one stage."""
    return link.net.links[link.index & ~1].stage if link.medium.on_timer else link.stage


@inline
def _link_at(group: Group, hop: int, is_back: bool) -> int:
    return group.path[group.path.tail - 1 - hop].value ^ 1 if is_back else group.path[hop].value


@outline
def _feed(stage: Stage, origin: Stage, least_ps: int) -> None:
    for index in range(stage.feeders.tail):
        feeder = stage.feeders[index]
        if address_of(feeder.stage) == address_of(origin):
            feeder.least_ps = min(feeder.least_ps, least_ps)
            return
    feeder = append(stage.feeders)
    feeder.stage, feeder.least_ps = origin, least_ps


@inline
def _order_turns(net: Network) -> None:
    pairs = net.links.tail // 2
    make_table(net.turns, net.arena, 2 * pairs + 1)
    net.turns[pairs].stage = net.receivers
    for pair in range(pairs):
        net.turns[pair].stage = net.links[2 * pair].stage
        net.turns[2 * pairs - pair].stage = net.links[2 * pair + 1].stage
