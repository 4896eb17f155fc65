"""The fluid engine's metrics and trace."""

import math

from cc_core.fluid.state import BBR, CONSTANT, FlowClass, Fluid
from cc_core.jit.memory import append, make_table, open_ring
from cc_core.jit.primitives import inline, outline
from cc_core.results import history, series
from cc_core.results.delay_bins import DELAY_BINS, bin_middle_ms, delay_bin
from cc_core.results.rows import add_row, ratio, total_flows
from cc_core.results.trace_rows import QUEUE, STATE, TraceRow
from cc_core.scenario import HEADER_BYTES
from cc_core.units import ENDLESS, NEVER, SECOND


@outline
def begin(fluid: Fluid) -> None:
    make_table(fluid.delay_bins, fluid.arena, DELAY_BINS)
    open_ring(fluid.trace, fluid.arena)
    for index in range(fluid.classes.tail):
        open_ring(fluid.classes[index].history, fluid.arena)


@inline
def note_step(fluid: Fluid, now_s: float, counted_s: float) -> None:
    queue = fluid.queues[fluid.bottleneck]
    arrival_rate = queue.plain_rate + queue.ecn_rate
    drop_rate = queue.plain_rate * queue.plain_loss + queue.ecn_rate * queue.ecn_loss
    arrived, dropped = arrival_rate * counted_s, drop_rate * counted_s
    fluid.arrived_ever += arrival_rate * fluid.step_s
    fluid.dropped_ever += drop_rate * fluid.step_s
    delay_s = queue.length / queue.capacity
    fluid.arrived += arrived
    fluid.dropped += dropped
    fluid.marked += queue.ecn_rate * queue.marks * counted_s
    fluid.served += queue.output * counted_s
    fluid.queue_area += queue.length * counted_s
    fluid.waited_s += (arrived - dropped) * delay_s
    fluid.delay_bins[delay_bin(int(min(delay_s * SECOND, NEVER)))].packets += arrived - dropped
    if fluid.steps_per_sample and fluid.step % fluid.steps_per_sample == 0:
        _sample(fluid, now_s)
    if fluid.samples and _series_due_s(fluid) <= now_s + fluid.step_s * (1 + 1e-6):
        _extend_series(fluid, now_s + fluid.step_s)


@inline
def is_history_due(fluid: Fluid) -> bool:
    """Returns whether this step's end is the nearest to the next sample's time."""
    due_s = (fluid.history_taken + 1) * fluid.history_interval_s
    is_reached = due_s <= (fluid.step + 0.5) * fluid.step_s or fluid.step == fluid.steps
    return is_reached and fluid.history_taken < fluid.history_samples


@outline
def extend_history(fluid: Fluid) -> None:
    while is_history_due(fluid):
        queue_pkts = fluid.queues[fluid.bottleneck].length
        history.add_bottleneck(fluid.results, fluid.arrived_ever, fluid.dropped_ever, queue_pkts)
        for index in range(fluid.classes.tail):
            flows = fluid.classes[index]
            history.add_track(fluid.results, flows.delivered_ever * flows.mss_bytes)
        fluid.history_taken += 1


@inline
def _series_due_s(fluid: Fluid) -> float:
    if fluid.samples_taken == fluid.samples:
        return math.inf
    return min((fluid.samples_taken + 1) * fluid.series_s, fluid.steps * fluid.step_s)


@outline
def _extend_series(fluid: Fluid, stepped_s: float) -> None:
    """Adds the samples that are due. Data delivered after a sample's time counts in the next."""
    while _series_due_s(fluid) <= stepped_s + fluid.step_s * 1e-6:
        time_s = _series_due_s(fluid)
        span_s = time_s - fluid.samples_taken * fluid.series_s
        for index in range(fluid.tracks.tail):
            track = fluid.tracks[index]
            row = series.add_sample(
                fluid.results, index, time_s, fluid.queues[track.link // 2].length
            )
            if track.group != series.NO_GROUP:
                flows = fluid.classes[track.group]
                delivered = flows.delivered_ever - flows.delivery_rate * (stepped_s - time_s)
                gained = max(delivered - flows.sampled_delivered, 0.0)
                row.goodput_mbps = gained * flows.mss_bytes * 8e-6 / span_s
                row.active_flows = flows.count * flows.started * (time_s <= flows.stop_s)
                flows.sampled_delivered = delivered
                if row.active_flows > 0 and flows.law != CONSTANT:
                    row.cwnd_segs, row.rtt_ms = _window(flows), 1000 * flows.rtt_s
        fluid.samples_taken += 1


@inline
def _window(flows: FlowClass) -> float:
    if flows.law == BBR:
        return flows.window
    window = flows.starting * flows.start_window + flows.avoiding * flows.window
    return window / flows.started if flows.started > 0 else 0.0


@outline
def _sample(fluid: Fluid, now_s: float) -> None:
    for index in range(fluid.classes.tail):
        flows, row = fluid.classes[index], _trace_row(fluid, STATE, now_s)
        window = _window(flows) * (1.0 if flows.law == BBR else flows.started)
        row.flow, row.mss_bytes, row.ssthresh = index, flows.mss_bytes, ENDLESS
        row.cwnd = ENDLESS if flows.law == CONSTANT else window * flows.mss_bytes
        row.in_flight_bytes = int(flows.rate * flows.rtt_s * flows.mss_bytes)
        row.seq = int(flows.delivered_ever * flows.mss_bytes)
        row.rtt_ps = int(flows.rtt_s * SECOND)
    for index in range(fluid.queues.tail):
        row = _trace_row(fluid, QUEUE, now_s)
        row.link, row.queue_pkts = 2 * index, fluid.queues[index].length


@inline
def _trace_row(fluid: Fluid, event: int, now_s: float) -> TraceRow:
    row = append(fluid.trace)
    row.time_ps, row.event = int(now_s * SECOND), event
    row.flags = row.rtt_ps = row.rto_ps = 0
    return row


@outline
def report(fluid: Fluid) -> None:
    results, first_flow = fluid.results, fluid.results.flows.tail
    span_s = fluid.steps * fluid.step_s - fluid.warmup_s
    for index in range(fluid.classes.tail):
        _report_class(fluid, fluid.classes[index], index, span_s)
    row, capacity = add_row(results.runs), fluid.queues[fluid.bottleneck].capacity
    total_flows(results, row, first_flow)
    row.utilization = min(fluid.served / (capacity * span_s), 1.0)
    row.loss_rate = ratio(fluid.dropped, fluid.arrived)
    row.marks = int(fluid.marked + 0.5)
    row.queue_mean_pkts = fluid.queue_area / span_s
    admitted = fluid.arrived - fluid.dropped
    row.queue_delay_ms = ratio(1000 * fluid.waited_s, admitted)
    row.queue_delay_p95_ms = _delay_below_ms(fluid, 0.95 * admitted)
    row.queue_delay_p99_ms = _delay_below_ms(fluid, 0.99 * admitted)
    for index in range(fluid.classes.tail):  # One queue serves them all in turn.
        flow, path = results.flows[first_flow + index], fluid.classes[index].path
        for hop in range(path.tail):
            if path[hop].value == fluid.bottleneck:
                flow.group_queue_delay_ms = row.queue_delay_ms
                flow.group_queue_delay_p99_ms = row.queue_delay_p99_ms
    idle_bytes = (capacity * span_s - fluid.served) * (fluid.packet_bytes - HEADER_BYTES)
    row.lost_opportunity_bytes = max(idle_bytes, 0.0) if fluid.queues.tail == 1 else math.nan


@inline
def _delay_below_ms(fluid: Fluid, packets: float) -> float:
    index, below = 0, fluid.delay_bins[0].packets
    while below < packets and index < DELAY_BINS - 1:
        index += 1
        below += fluid.delay_bins[index].packets
    return bin_middle_ms(index) if packets > 0 else math.nan


@inline
def _report_class(fluid: Fluid, flows: FlowClass, index: int, span_s: float) -> None:
    row = add_row(fluid.results.flows)
    row.run, row.flow, row.group = fluid.results.runs.tail, index, index
    row.count, row.is_reverse = int(flows.count), False
    row.goodput_mbps = flows.delivered * flows.mss_bytes * 8e-6 / span_s
    row.loss_rate = ratio(flows.dropped, flows.sent)
    row.segments_sent = int(flows.sent + 0.5)
    row.drops = int(flows.dropped + 0.5)
    row.retransmits = 0 if flows.law == CONSTANT else row.drops
    if flows.law != BBR:  # Its model has no loss recovery.
        row.timeouts, row.recoveries = int(flows.timeouts + 0.5), int(flows.recoveries + 0.5)
    if flows.law != CONSTANT:
        row.rtt_mean_ms = ratio(1000 * flows.rtt_sum_s, flows.sent)
    row.start_s, row.rtt_ms = flows.start_s + flows.spread_s / 2, flows.rtt_ms
    row.arrived_mbps = row.goodput_mbps
