"""Steps the equations forward by Euler's method. Feedback comes a whole round trip late."""

from cc_core.fluid import bbr, mean_window, measure, overflow, queues
from cc_core.fluid.state import BBR, CONSTANT, FlowClass, Fluid, Moment, Queue
from cc_core.jit.memory import append
from cc_core.jit.primitives import inline

DONE, PAUSED = range(2)
WORK_PER_CALL = 2_000_000  # Pausing lets Python see Ctrl-C.


def advance(fluid: Fluid) -> int:
    if fluid.step == 0:
        measure.begin(fluid)
    last_step = fluid.step + WORK_PER_CALL // (fluid.classes.tail + fluid.queues.tail) + 1
    while fluid.step < min(last_step, fluid.steps):
        _step(fluid, fluid.step * fluid.step_s)
        fluid.step += 1
        if measure.is_history_due(fluid):
            measure.extend_history(fluid)
            if fluid.history_taken >= fluid.pause_after > 0:
                return PAUSED
    if fluid.step < fluid.steps:
        return PAUSED
    measure.report(fluid)
    return DONE


@inline
def _step(fluid: Fluid, now_s: float) -> None:
    for index in range(fluid.queues.tail):
        fluid.queues[index].plain_rate = fluid.queues[index].ecn_rate = 0.0
        fluid.queues[index].claimed = 0.0
    for index in range(fluid.classes.tail):
        _send(fluid, fluid.classes[index], now_s)
    is_any_full = False
    for index in range(fluid.queues.tail):
        queues.advance(fluid.queues[index], now_s, fluid.step_s)
        is_any_full |= fluid.queues[index].overflow > 0
    if is_any_full:
        overflow.tally(fluid)
    counted_s = min(max(now_s + fluid.step_s - fluid.warmup_s, 0.0), fluid.step_s)
    for index in range(fluid.classes.tail):
        _respond(fluid, fluid.classes[index], now_s, counted_s)
    for index in range(fluid.classes.tail):
        _deliver(fluid, fluid.classes[index], counted_s)
    measure.note_step(fluid, now_s, counted_s)


@inline
def _send(fluid: Fluid, flows: FlowClass, now_s: float) -> None:
    flows.rtt_s = flows.base_rtt_s
    for hop in range(flows.path.tail):
        queue = fluid.queues[flows.path[hop].value]
        flows.rtt_s += queue.length / queue.capacity
    due = (now_s + fluid.step_s - flows.start_s) / max(flows.spread_s, fluid.step_s)
    if min(due, 1.0) > flows.started:
        mean_window.admit(flows, min(due, 1.0) - flows.started)
        flows.started = min(due, 1.0)
    if flows.started == 0 or now_s >= flows.stop_s:
        flows.rate = 0.0
    elif flows.law == CONSTANT:
        flows.rate = flows.started * flows.max_rate
    elif flows.law == BBR:
        flows.rate = flows.started * bbr.sending_rate(flows)
    else:
        flows.rate = mean_window.sending_rate(flows, fluid.step_s)
    # Each link gets what the one before let through in the last step (Liu et al. 2003).
    rate = sent_rate = flows.rate * flows.count * flows.weight
    for hop in range(flows.path.tail):
        queue = fluid.queues[flows.path[hop].value]
        flows.reaching = rate / sent_rate if sent_rate > 0 else 1.0
        if flows.ecn:
            queue.ecn_rate += rate
        else:
            queue.plain_rate += rate
        rate *= (1 - (queue.ecn_loss if flows.ecn else queue.plain_loss)) * queue.drain
        rate = min(rate, queue.capacity)  # Last step's drain is too high if the rate has jumped.


@inline
def _respond(fluid: Fluid, flows: FlowClass, now_s: float, counted_s: float) -> None:
    present = _record(fluid, flows)
    sent = flows.rate * flows.count
    flows.delivery_rate = sent * present.passed
    _last_queue(fluid, flows).claimed += flows.delivery_rate * flows.weight
    flows.sent += sent * counted_s
    flows.dropped += sent * present.loss * counted_s
    flows.rtt_sum_s += sent * flows.rtt_s * counted_s
    past = _recall(fluid, flows)
    if flows.started == 0 or now_s >= flows.stop_s or flows.law == CONSTANT:
        return
    if flows.law == BBR:
        bbr.advance(flows, past, _probed_rate(fluid, flows), now_s, fluid.step_s)
        return
    reduced, timed_out = mean_window.advance(flows, past, fluid.step_s)
    flows.recoveries += reduced * flows.count * counted_s / fluid.step_s
    flows.timeouts += timed_out * flows.count * counted_s / fluid.step_s


@inline
def _last_queue(fluid: Fluid, flows: FlowClass) -> Queue:
    return fluid.queues[flows.path[flows.path.tail - 1].value]


@inline
def _deliver(fluid: Fluid, flows: FlowClass, counted_s: float) -> None:
    """A class may be due more overflow than it sends. The others then lose the rest."""
    queue = _last_queue(fluid, flows)
    if queue.claimed > queue.output + 1e-9 * queue.capacity:  # More than rounding
        excess = flows.delivery_rate * (1 - queue.output / queue.claimed)
        flows.delivery_rate -= excess
        flows.dropped += excess * counted_s
    flows.delivered_ever += flows.delivery_rate * fluid.step_s
    flows.delivered += flows.delivery_rate * counted_s


@inline
def _record(fluid: Fluid, flows: FlowClass) -> Moment:
    kept, unmarked, passed = 1.0, 1.0, 1.0
    own_loss = further_loss = 0.0
    for hop in range(flows.path.tail):
        queue = fluid.queues[flows.path[hop].value]
        fitting = 1 - (queue.ecn_loss if flows.ecn else queue.plain_loss)
        if 0 < queue.overflow < 1:  # The queue's loss is a mean, and this class has its own.
            at_random, own = overflow.chances(fluid, flows, queue)
            admitted, run = fitting / (1 - queue.overflow), overflow.losses_per_run(queue)
            own_loss += kept * admitted * own / run
            further_loss += kept * admitted * (at_random + own) * (1 - 1 / run)
            fitting = admitted * (1 - at_random - own)
        kept *= fitting
        unmarked *= 1 - queue.marks * flows.ecn
        passed = flows.reaching * fitting * queue.drain  # That of the last link stands.
    moment = append(flows.history)
    moment.loss, moment.marks, moment.passed = 1 - kept, 1 - unmarked, passed
    moment.own_loss, moment.further_loss = own_loss, further_loss
    flows.lost_ever += flows.rate * moment.loss * fluid.step_s
    moment.lost_ever = flows.lost_ever
    is_windowed = flows.law != BBR and flows.avoiding > 0
    moment.rate = (
        flows.window / flows.rtt_s if is_windowed else flows.rate / max(flows.started, 1e-12)
    )
    return moment


@inline
def _recall(fluid: Fluid, flows: FlowClass) -> Moment:
    """Returns the moment one round trip ago, or the oldest that has not been acted on."""
    history = flows.history
    noticed = history[history.head].lost_ever
    history.head = max(history.head, history.tail - 1 - int(flows.rtt_s / fluid.step_s + 0.5))
    past = history[history.head]
    flows.noticed_rate = (past.lost_ever - noticed) / fluid.step_s
    flows.unnoticed = flows.lost_ever - past.lost_ever
    return past


@inline
def _probed_rate(fluid: Fluid, flows: FlowClass) -> float:
    """Returns one BBR flow's delivery rate while it probes and other traffic stays the same."""
    rate = flows.bbr.probe_rate
    extra = (rate - flows.rate / flows.started) * flows.weight
    for hop in range(flows.path.tail):
        queue = fluid.queues[flows.path[hop].value]
        load = (queue.plain_rate + queue.ecn_rate + extra) * (1 - queue.random_loss)
        is_busy = queue.length > 0 or load > queue.capacity
        rate *= (1 - queue.random_loss) * (min(queue.capacity / load, 1.0) if is_busy else 1.0)
    return rate
