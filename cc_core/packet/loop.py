"""The event loop.

Events are kept by stage: senders, receivers, and each direction of a link. What one stage does
takes time to reach another, so the earliest stage can safely run ahead to the first moment at
which anything could still reach it (conservative lookahead). Each stage then works through about
a round trip of events in one tight loop. Ties are broken by fixed ranks, so the outcome is that of
a single global event queue, wherever the run is paused.
"""

from cc_core.native.memory import is_exhausted
from cc_core.native.primitives import inline, outline
from cc_core.packet import heap, link, receiver, sender
from cc_core.packet.agenda import postpone, runner_up_ps
from cc_core.packet.measure import end_warmup, report
from cc_core.packet.opening import open_network
from cc_core.packet.state import LANE, RECEIVERS, SENDERS, SPILL, Lane, Network, Source, Stage
from cc_core.packet.units import NEVER
from cc_core.packet.windows import close_window

DONE, PAUSED, OUT_OF_MEMORY, BAD_WINDOW = range(4)
# Pausing lets Python see Ctrl-C, and write out the trace.
EVENTS_PER_CALL = 4_000_000
TRACE_ROWS_PER_CALL = 100_000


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
        if stage.agenda[0].due_ps < barrier_ps:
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
        if net.stages[index].agenda[0].due_ps < earliest.agenda[0].due_ps:
            earliest = net.stages[index]
    return earliest


@inline
def _horizon_ps(net: Network, stage: Stage, horizon_ps: int) -> int:
    for index in range(net.stages.tail):
        reach_ps = net.stages[index].agenda[0].due_ps + stage.lookahead_ps[index].value
        horizon_ps = min(horizon_ps, reach_ps)
    return horizon_ps


@inline
def _run_stage(net: Network, stage: Stage, horizon_ps: int) -> int:
    events = 0
    while True:
        now_ps = stage.agenda[0].due_ps
        if now_ps >= horizon_ps:
            break
        source = stage.agenda[0].source
        if source.kind == LANE:
            stage.limit_ps = min(horizon_ps, runner_up_ps(stage))
            events += _drain(net, stage, source.lane)
            waiting = source.lane.events
            due_ps = waiting[waiting.head].key if waiting.head < waiting.tail else NEVER
        else:
            due_ps = _on_other(net, stage, source, now_ps)
            events += 1
        postpone(source, due_ps)
    return events


@inline
def _drain(net: Network, stage: Stage, lane: Lane) -> int:
    """Handles the lane's first event, and those after it while nothing else is due."""
    events, first = lane.events, lane.events.head
    if stage.kind == SENDERS:
        while True:
            event = events[events.head]
            sender.on_ack(net, event.packet, event.key)
            if not _step(stage, lane):
                break
    elif stage.kind == RECEIVERS:
        while True:
            event = events[events.head]
            receiver.on_segment(net, event.packet, event.key)
            if not _step(stage, lane):
                break
    else:
        while True:
            event = events[events.head]
            link.arrive(stage.link, lane.next, event.packet, event.key)
            if not _step(stage, lane):
                break
    return events.head - first


@inline
def _step(stage: Stage, lane: Lane) -> bool:
    events = lane.events
    events.head += 1
    return events.head < events.tail and events[events.head].key < stage.limit_ps


@outline
def _on_other(net: Network, stage: Stage, source: Source, now_ps: int) -> int:
    """Handles a timer or a spilled packet, and says when its source is next due."""
    if source.kind != SPILL:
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
