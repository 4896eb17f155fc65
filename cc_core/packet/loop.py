"""The event loop.

Events are kept by stage: senders, receivers, and each direction of a link. What one stage does
takes time to reach another, so the earliest stage can safely run ahead to the first moment at
which anything could still reach it (conservative lookahead). Each stage then works through about
a round trip of events in one tight loop. Ties are broken by fixed ranks, so the outcome is that of
a single global event queue, wherever the run is paused.
"""

from cc_core.native.memory import LINE_BYTES, is_exhausted
from cc_core.native.primitives import hot_loop, inline, outline, prefetch
from cc_core.packet import heap, link, receiver, sender
from cc_core.packet.agenda import first, reschedule
from cc_core.packet.measure import end_warmup, report
from cc_core.packet.opening import open_network
from cc_core.packet.state import RECEIVERS, SENDERS, Flow, Lane, Link, Network, Source, Stage
from cc_core.packet.units import NEVER
from cc_core.packet.windows import close_window

DONE, PAUSED, OUT_OF_MEMORY, BAD_WINDOW = range(4)
# Pausing lets Python see Ctrl-C, and write out the trace.
EVENTS_PER_CALL = 4_000_000
TRACE_ROWS_PER_CALL = 100_000
# A lane says which packets come next, so their memory can be asked for ahead of need.
PACKETS_AHEAD, FLOWS_AHEAD, SEGMENTS_AHEAD = 16, 8, 4
SENDER_LINES = tuple(range(0, Flow.layout["controller"].offset + 16, LINE_BYTES))


def advance(net: Network) -> int:
    """Runs to the end and adds the run to Network.results, or pauses on the way."""
    if not net.is_open:
        open_network(net)
    events = 0
    while events < EVENTS_PER_CALL and net.trace.tail < TRACE_ROWS_PER_CALL:
        if is_exhausted(net.arena):
            return OUT_OF_MEMORY
        stage = _earliest(net)
        until_ps = net.duration_ps if net.is_warm else net.warmup_ps
        barrier_ps = min(until_ps, net.window_due_ps)
        if stage.due_ps < barrier_ps:
            events += _run_stage(net, stage, _horizon_ps(net, stage, barrier_ps))
        elif net.window_due_ps <= until_ps:
            close_window(net)
        elif not net.is_warm:
            end_warmup(net)
        else:
            return DONE if report(net) else BAD_WINDOW
    return PAUSED


@inline
def _earliest(net: Network) -> Stage:
    earliest = net.stages[0]
    for index in range(1, net.stages.tail):
        if net.stages[index].due_ps < earliest.due_ps:
            earliest = net.stages[index]
    return earliest


@inline
def _horizon_ps(net: Network, stage: Stage, horizon_ps: int) -> int:
    for index in range(net.stages.tail):
        horizon_ps = min(horizon_ps, net.stages[index].due_ps + stage.lookahead_ps[index].value)
    return horizon_ps


@inline
def _run_stage(net: Network, stage: Stage, horizon_ps: int) -> int:
    """On a tie, a packet comes before a timer."""
    lanes, timers, events = first(stage.lanes), first(stage.timers), 0
    while min(lanes.due_ps, timers.due_ps) < horizon_ps:
        if timers.due_ps < lanes.due_ps:
            source = timers.source
            reschedule(source, _on_timer(net, stage, source, timers.due_ps))
            events += 1
            continue
        stage.limit_ps = min(horizon_ps - 1, timers.due_ps)
        if stage.kind == SENDERS:
            events += _drain_to_senders(net, stage, lanes.source.lane)
        elif stage.kind == RECEIVERS:
            events += _drain_to_receivers(net, stage, lanes.source.lane)
        elif stage.merges_lanes:
            events += _merge_into_link(stage)
        else:
            events += _drain_to_link(stage, lanes.source.lane)
    stage.due_ps = min(lanes.due_ps, timers.due_ps)
    return events


@hot_loop
def _drain_to_senders(net: Network, stage: Stage, lane: Lane) -> int:
    events, first_event = lane.events, lane.events.head
    if stage.merges_lanes:
        stage.limit_ps = events[events.head].key - 1
    while True:
        if net.is_crowded and _has_ahead(lane):
            flow = events[events.head + FLOWS_AHEAD].packet.flow
            for offset in SENDER_LINES:
                prefetch(flow, offset)
            _prefetch_segments(events[events.head + SEGMENTS_AHEAD].packet.flow)
        event = events[events.head]
        sender.on_ack(net, event.packet, event.key)
        if not _step(stage, lane):
            return _pause(lane) - first_event


@hot_loop
def _drain_to_receivers(net: Network, stage: Stage, lane: Lane) -> int:
    events, first_event = lane.events, lane.events.head
    if stage.merges_lanes:
        stage.limit_ps = events[events.head].key - 1
    while True:
        if net.is_crowded and _has_ahead(lane):
            flow = events[events.head + FLOWS_AHEAD].packet.flow
            prefetch(flow, 0)
            prefetch(flow.receiver, 0)
        event = events[events.head]
        receiver.on_segment(net, event.packet, event.key)
        if not _step(stage, lane):
            return _pause(lane) - first_event


@hot_loop
def _drain_to_link(stage: Stage, lane: Lane) -> int:
    first_event, onto, is_crowded = lane.events.head, stage.link, stage.link.net.is_crowded
    while True:
        _arrive(onto, lane, is_crowded)
        if not _step(stage, lane):
            return _pause(lane) - first_event


@hot_loop
def _merge_into_link(stage: Stage) -> int:
    earliest, events = first(stage.lanes), 0
    while earliest.due_ps <= stage.limit_ps:
        lane = earliest.source.lane
        _arrive(stage.link, lane, stage.link.net.is_crowded)
        lane.events.head += 1
        _pause(lane)
        events += 1
    return events


@inline
def _arrive(onto: Link, lane: Lane, is_crowded: bool) -> None:
    events = lane.events
    if is_crowded and _has_ahead(lane):
        packet = events[events.head + FLOWS_AHEAD].packet
        prefetch(packet.flow, 0)
        prefetch(packet.flow.receiver, 0)
    link.arrive(onto, lane.next, events[events.head].packet, events[events.head].key)


@inline
def _has_ahead(lane: Lane) -> bool:
    events = lane.events
    if events.tail - events.head <= PACKETS_AHEAD:
        return False
    prefetch(events[events.head + PACKETS_AHEAD].packet, 0)
    return True


@inline
def _prefetch_segments(flow: Flow) -> None:
    segments = flow.segments
    if segments.head < segments.tail:
        prefetch(segments[segments.head], 0)
        prefetch(segments[segments.tail - 1], 32)
    prefetch(flow.controller.state, 0)


@inline
def _step(stage: Stage, lane: Lane) -> bool:
    """Moves past an event, and says whether the next one may follow."""
    events = lane.events
    events.head += 1
    return events.head < events.tail and events[events.head].key <= stage.limit_ps


@inline
def _pause(lane: Lane) -> int:
    events = lane.events
    reschedule(lane.source, events[events.head].key if events.head < events.tail else NEVER)
    return events.head


@outline
def _on_timer(net: Network, stage: Stage, source: Source, now_ps: int) -> int:
    """Handles a timer or a spilled packet, and says when its source is next due."""
    if not source.lane:
        if stage.kind == SENDERS:
            return sender.on_timer(source.flow, now_ps)
        if stage.kind == RECEIVERS:
            return receiver.on_timer(source.flow, now_ps)
        return link.on_timer(stage.link, now_ps)
    spill = source.lane.spill
    packet = spill[0].packet
    heap.drop_first(spill)
    if stage.kind == SENDERS:
        sender.on_ack(net, packet, now_ps)
    elif stage.kind == RECEIVERS:
        receiver.on_segment(net, packet, now_ps)
    else:
        link.arrive(stage.link, source.lane.next, packet, now_ps)
    return spill[0].key if spill.tail > 0 else NEVER
