"""Runs one stage up to a horizon, before which nothing more can reach it."""

from cc_core.jit.primitives import at, hot_loop, inline, invoke, unlikely
from cc_core.packet.events import calendar_queue, timer_tree
from cc_core.packet.events.prefetching import (
    fetch_ahead,
    fetch_belongings,
    fetch_next,
    fetch_sender,
)
from cc_core.packet.events.state import TIMER_RANK
from cc_core.packet.network import link, link_fast_paths
from cc_core.packet.network.state import ACKS_TO_HOSTS, SEGMENTS_TO_HOSTS, Link
from cc_core.packet.receiver import acknowledging
from cc_core.packet.sender import dispatch
from cc_core.packet.sender.scoreboard_fast_paths import is_routine
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.units import NEVER


@hot_loop
def run_senders(net: Network, horizon_ps: int) -> int:
    """Flows do not meet in a host, so each runs ahead alone, while its state is in the cache."""
    timers_due, events = net.sender_timers, 0
    count = timer_tree.gather(timers_due, horizon_ps)
    for position in range(count):
        if net.pool.is_crowded and position + 2 < count:
            later = net.flows[timer_tree.gathered(timers_due, position + 2)].flow
            following = net.flows[timer_tree.gathered(timers_due, position + 1)].flow
            if later:
                fetch_sender(later)
            if following:
                fetch_belongings(following)
        index, due_ps = timer_tree.gathered(timers_due, position), NEVER
        flow = net.flows[index].flow
        if flow:
            if flow.group.loop.address:
                events += invoke(flow.group.loop.address, flow, horizon_ps, net)
            else:
                events += run_sender(flow, horizon_ps, net)
            due_ps = min(flow.timer.due_ps, _next_ack_ps(flow))
        timer_tree.postpone(timers_due, index, due_ps)
    timer_tree.settle(timers_due)
    return events


@inline
def _next_ack_ps(flow: Flow) -> int:
    return flow.inbox.first.stamp if flow.inbox.first else NEVER


@hot_loop
def run_sender(flow: Flow, horizon_ps: int, net: Network) -> int:
    """Returns how many timers it ran; packets are counted at the links."""
    timers = 0
    while True:
        ack_ps, timer_ps = _next_ack_ps(flow), flow.timer.due_ps
        if timer_ps < ack_ps:
            if timer_ps >= horizon_ps:
                return timers
            net.rank = TIMER_RANK + flow.index
            dispatch.on_timer(flow, timer_ps)
            timers += 1
        elif ack_ps >= horizon_ps:
            return timers
        elif is_routine(flow, flow.inbox.first):
            _take_routine_acks(net, flow, horizon_ps)
        else:
            packet = calendar_queue.collect(flow.inbox)
            fetch_next(packet, True)
            net.rank = packet.rank
            dispatch.on_ack(net, flow, packet, ack_ps)


@hot_loop
def _take_routine_acks(net: Network, flow: Flow, horizon_ps: int) -> None:
    while flow.inbox.first:
        packet = flow.inbox.first
        if packet.stamp > min(horizon_ps - 1, flow.timer.due_ps) or not is_routine(flow, packet):
            return
        net.rank = calendar_queue.collect(flow.inbox).rank
        fetch_next(packet, False)
        dispatch.on_routine_ack(net, flow, packet, packet.stamp)


@hot_loop
def run_receivers(net: Network, horizon_ps: int) -> None:
    """A flow's timer is run when its next segment comes, or else at the end."""
    events = net.receivers.calendar.events
    end = calendar_queue.end_of_due(net.receivers.calendar, horizon_ps)
    index = events.head
    while index < end:
        now_ps, packet = at(events, index).key, at(events, index).packet
        fetch_ahead(events, index, end, net.pool.is_crowded, False)
        _run_receiver_timer(net, packet.flow, now_ps)
        acknowledging.on_segment(net, packet, now_ps)
        index += 1
    calendar_queue.forget_before(net.receivers.calendar, end)
    if timer_tree.earliest_ps(net.receiver_timers) < horizon_ps:
        _run_receiver_timers(net, horizon_ps)


@hot_loop
def _run_receiver_timers(net: Network, horizon_ps: int) -> None:
    timers_due = net.receiver_timers
    for position in range(timer_tree.gather(timers_due, horizon_ps)):
        index, due_ps = timer_tree.gathered(timers_due, position), NEVER
        flow = net.flows[index].flow
        if flow:
            _run_receiver_timer(net, flow, horizon_ps)
            due_ps = flow.receiver.timer.due_ps = flow.receiver.ack_due_ps
        timer_tree.postpone(timers_due, index, due_ps)
    timer_tree.settle(timers_due)


@inline
def _run_receiver_timer(net: Network, flow: Flow, before_ps: int) -> None:
    if unlikely(flow.receiver.ack_due_ps < before_ps):
        net.rank = TIMER_RANK + flow.index
        acknowledging.on_timer(flow, flow.receiver.ack_due_ps)


@inline
def run_link(onto: Link, horizon_ps: int) -> int:
    events, first = onto.stage.calendar.events, onto.stage.calendar.events.head
    if onto.is_simple_fifo and onto.traffic == SEGMENTS_TO_HOSTS and onto.is_measured:
        link_fast_paths.carry_segments(onto, horizon_ps)
    elif onto.is_simple_fifo and onto.traffic == ACKS_TO_HOSTS and not onto.is_measured:
        link_fast_paths.carry_acks(onto, horizon_ps)
    elif onto.is_simple_fifo:
        _run_simple_fifo(onto, horizon_ps)
    elif onto.medium.on_timer:
        _run_shared_medium(onto, horizon_ps)
    elif onto.loop.address:
        invoke(onto.loop.address, onto, horizon_ps, onto.net)
    else:
        run_any_link(onto, horizon_ps, onto.net)
    count = events.head - first
    calendar_queue.forget_before(onto.stage.calendar, events.head)
    return count


@hot_loop
def _run_simple_fifo(onto: Link, horizon_ps: int) -> None:
    events = onto.stage.calendar.events
    end = calendar_queue.end_of_due(onto.stage.calendar, horizon_ps)
    for index in range(events.head, end):
        fetch_ahead(events, index, end, onto.net.pool.is_crowded, onto.index & 1 == 1)
        link.arrive_fast(onto, at(events, index).packet, at(events, index).key)
    events.head = end


@hot_loop
def run_any_link(onto: Link, horizon_ps: int, net: Network) -> None:
    events = onto.stage.calendar.events
    end = calendar_queue.end_of_due(onto.stage.calendar, horizon_ps)
    for index in range(events.head, end + 1):
        now_ps = at(events, index).key if index < end else horizon_ps
        while onto.timer.due_ps < now_ps:
            onto.timer.due_ps = link.on_timer(onto, onto.timer.due_ps)
        if index < end:
            fetch_ahead(events, index, end, net.pool.is_crowded, onto.index & 1 == 1)
            link.arrive(onto, at(events, index).packet, now_ps)
    events.head = end


@hot_loop
def _run_shared_medium(onto: Link, horizon_ps: int) -> None:
    events, medium = onto.stage.calendar.events, onto.medium
    end = calendar_queue.end_of_due(onto.stage.calendar, horizon_ps)
    for index in range(events.head, end + 1):
        now_ps = at(events, index).key if index < end else horizon_ps
        while onto.timer.due_ps < now_ps:
            onto.now_ps = onto.timer.due_ps
            invoke(medium.on_timer, onto, medium.state, onto.net.no_packet)
        if index < end:
            onto.now_ps = now_ps
            invoke(medium.on_arrival, onto, medium.state, at(events, index).packet)
    events.head = end
