"""Which class loses the packets that overflow a full queue. docs/fluid.md has the derivation.

Flows with the same round trip and path share an ACK clock: their packets come back in the order
and at the pace in which they left the link. So a packet finds the queue full either because it
meets traffic of another clock, or because its flow has just grown and sent a longer burst.
"""

from cc_core.fluid.state import UNCLOCKED, FlowClass, Fluid, Queue, Traffic
from cc_core.jit.primitives import inline


@inline
def tally(fluid: Fluid) -> None:
    """Adds up what the classes send in this step, for each clock and then for each queue."""
    for index in range(fluid.classes.tail):
        _clear(fluid.classes[index].in_step)
    for index in range(fluid.queues.tail):
        _clear(fluid.queues[index].traffic)
    for index in range(fluid.classes.tail):
        flows = fluid.classes[index]
        if flows.clock != UNCLOCKED:
            _add(fluid.classes[flows.clock].in_step, flows)
    for index in range(fluid.classes.tail):
        flows = fluid.classes[index]
        for hop in range(flows.path.tail):
            traffic = fluid.queues[flows.path[hop].value].traffic
            _add(traffic, flows)
            traffic.squared_clock_rates += flows.in_step.rate**2


@inline
def chances(fluid: Fluid, flows: FlowClass, queue: Queue) -> tuple[float, float]:
    """Returns the chances that a packet overflows at random, and because its flow grew."""
    total = queue.traffic
    if flows.rate == 0 or flows.clock == UNCLOCKED or total.growth_rate == 0:
        return queue.overflow, 0.0
    clock = fluid.classes[flows.clock].in_step
    same_clock = total.squared_clock_rates / total.rate**2
    # More than growth can explain, as after a slow start, falls on all packets alike.
    by_growth = min(queue.overflow * same_clock, total.growth_rate / total.rate)
    at_random = queue.overflow - by_growth / same_clock * clock.rate / total.rate
    if clock.growth_rate == 0:
        return at_random, 0.0
    share = clock.exposure / total.exposure * _exposure_in_step(flows) / clock.exposure_in_step
    return at_random, min(by_growth * share * total.rate / _rate(flows), 1 - at_random)


@inline
def losses_per_run(queue: Queue) -> float:
    """Returns the mean losses in a row: other ACK clocks keep the queue full after a loss."""
    total = queue.traffic
    if total.clocked_rate == 0:
        return 1.0
    return 1 + (total.clocked_rate**2 - total.squared_clock_rates) / total.rate**2


@inline
def _clear(traffic: Traffic) -> None:
    traffic.rate = traffic.clocked_rate = traffic.squared_clock_rates = 0.0
    traffic.growth_rate = traffic.exposure = traffic.exposure_in_step = 0.0


@inline
def _add(traffic: Traffic, flows: FlowClass) -> None:
    traffic.rate += _rate(flows)
    if flows.clock != UNCLOCKED and flows.rate > 0:
        traffic.clocked_rate += _rate(flows)
        traffic.growth_rate += _growth_rate(flows)
        traffic.exposure += _growth_rate(flows) * (flows.burst_segs + 1)
        traffic.exposure_in_step += _exposure_in_step(flows)


@inline
def _rate(flows: FlowClass) -> float:
    return flows.rate * flows.count * flows.weight


@inline
def _growth_rate(flows: FlowClass) -> float:
    return flows.growth_rate * flows.avoiding * flows.count * flows.weight


@inline
def _exposure_in_step(flows: FlowClass) -> float:
    return _growth_rate(flows) * flows.growth_burst_segs
