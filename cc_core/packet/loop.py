"""The event loop.

Events are kept by stage: senders, receivers, and each direction of a link. What one stage does
takes time to reach another, so each can safely run ahead to the first moment at which anything
more could reach it (conservative lookahead, after Chandy and Misra). The stages take turns, and
each works through about a round trip of events in one tight loop. Ties are broken by fixed ranks,
so the outcome is that of a single global event queue, wherever the run is paused.
"""

from cc_core.jit.memory import is_exhausted, release
from cc_core.jit.primitives import hot_loop, inline, outline
from cc_core.packet import stages
from cc_core.packet.events import calendar_queue, timer_tree
from cc_core.packet.events.state import Stage
from cc_core.packet.measure import bookmarks
from cc_core.packet.measure.retirement import retire_finished, retire_if_many
from cc_core.packet.measure.sampling import extend_history, take_sample
from cc_core.packet.measure.short_term_fairness import close_window
from cc_core.packet.measure.totals import end_run, end_warmup, report
from cc_core.packet.sender import steering
from cc_core.packet.setup.flows import open_flows
from cc_core.packet.setup.layout import open_network
from cc_core.packet.setup.state import Network
from cc_core.units import MILLISECOND, NEVER

DONE, PAUSED, OUT_OF_MEMORY, BAD_WINDOW, AT_STEP = range(5)
# Pausing lets Python see Ctrl-C, and write out the trace.
EVENTS_PER_CALL = 2_000_000
TRACE_ROWS_PER_CALL = 100_000
# A busy link lengthens the rounds. Without a bound, a flood at a stalled one would fill the memory.
MAX_QUIET_PS = 100 * MILLISECOND


def advance(net: Network) -> int:
    """Runs to the end and adds the run to Network.results, or pauses on the way."""
    for index in range(net.fleet.tail):
        _advance(net.fleet[index].net)
    return PAUSED if net.fleet.tail > 0 else _advance(net)


@hot_loop
def _advance(net: Network) -> int:
    if not net.is_open:
        open_network(net)
    if net.agents.tail + net.policies.tail > 0:
        if steering.is_waiting(net.agents) or steering.is_waiting(net.policies):
            return AT_STEP
        net.pause_ps = steering.obey(net, net.agents, net.paused_ps)
        net.pause_ps = min(net.pause_ps, steering.obey(net, net.policies, net.paused_ps))
    events = 0
    while events < EVENTS_PER_CALL and net.trace.tail < TRACE_ROWS_PER_CALL:
        if is_exhausted(net.arena):
            return OUT_OF_MEMORY
        due_ps, until_ps = _earliest_ps(net), net.progress.boundary_ps
        reading_ps = min(net.progress.window_due_ps, net.sampler.due_ps, net.history.due_ps)
        barrier_ps = min(until_ps, reading_ps, net.pause_ps, net.bookmarks.due_ps)
        if due_ps < barrier_ps:
            events += _run_round(net, due_ps, barrier_ps)
        elif net.sampler.due_ps == barrier_ps:
            retire_finished(net)
            take_sample(net)
        elif net.history.due_ps == barrier_ps:
            extend_history(net)
            if net.history.samples_taken == net.history.pause_after:
                return PAUSED
        elif net.pause_ps == barrier_ps:
            steering.look(net, net.agents, barrier_ps)
            steering.look(net, net.policies, barrier_ps)
            net.paused_ps = barrier_ps
            return AT_STEP
        elif net.progress.window_due_ps == barrier_ps:
            retire_finished(net)
            close_window(net)
        elif net.bookmarks.due_ps == barrier_ps:
            bookmarks.take(net)
        elif not net.progress.is_warm:
            end_warmup(net)
            steering.forget_rtts(net.agents)
            steering.forget_rtts(net.policies)
        else:
            return _close(net)
    return PAUSED


@inline
def _close(net: Network) -> int:
    _let_flows_arrive(net, NEVER)
    if net.bookmarks.moments_ps.tail > 0:
        bookmarks.measure_span(net)
    else:
        end_run(net)
    status = DONE if report(net) else BAD_WINDOW
    if not net.tracing:  # Python has yet to read a trace, and then frees the rest, more slowly.
        release(net.arena)
    return status


@inline
def _earliest_ps(net: Network) -> int:
    due_ps = min(
        timer_tree.earliest_ps(net.sender_timers),
        timer_tree.earliest_ps(net.receiver_timers),
        timer_tree.earliest_ps(net.arrival_timers),
        calendar_queue.first_due_ps(net.receivers.calendar),
    )
    for index in range(net.links.tail):
        link = net.links[index]
        due_ps = min(due_ps, link.timer.due_ps, calendar_queue.first_due_ps(link.stage.calendar))
    return due_ps


@inline
def _run_round(net: Network, due_ps: int, barrier_ps: int) -> int:
    """Takes the stages in the order in which a segment and its ACK meet them."""
    horizon_ps = _begin(net.senders, due_ps, barrier_ps)
    if timer_tree.earliest_ps(net.arrival_timers) < horizon_ps:
        _let_flows_arrive(net, horizon_ps)
    events = 1 + stages.run_senders(net, horizon_ps)
    for turn in range(net.turns.tail):
        stage = net.turns[turn].stage
        from_ps = max(stage.done_ps, due_ps)
        horizon_ps = _begin(stage, due_ps, barrier_ps)
        calendar_queue.sort_due(stage.calendar, from_ps, horizon_ps)
        if stage.link:
            events += stages.run_link(stage.link, horizon_ps)
            stage.quiet_ps = min(max(horizon_ps, stage.link.free_ps - 1), horizon_ps + MAX_QUIET_PS)
        else:
            stages.run_receivers(net, horizon_ps)
    return events


@inline
def _begin(stage: Stage, due_ps: int, horizon_ps: int) -> int:
    """Finds the stage's horizon. Nothing, anywhere, happens before due_ps."""
    for index in range(stage.feeders.tail):
        feeder = stage.feeders[index]
        horizon_ps = min(horizon_ps, max(feeder.stage.quiet_ps, due_ps) + feeder.least_ps)
    stage.done_ps = stage.quiet_ps = horizon_ps
    return horizon_ps


@outline
def _let_flows_arrive(net: Network, horizon_ps: int) -> None:
    for index in range(timer_tree.gather(net.arrival_timers, horizon_ps)):
        group = net.groups[timer_tree.gathered(net.arrival_timers, index)]
        retire_if_many(net, group)
        timer_tree.postpone(net.arrival_timers, group.index, open_flows(net, group, horizon_ps))
    timer_tree.settle(net.arrival_timers)
