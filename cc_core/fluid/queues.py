"""A link's queue, dq/dt = admitted - served, under each discipline."""

import math

from cc_core.fluid.state import PIE, RED, STEP, Queue
from cc_core.jit.primitives import inline
from cc_core.specs.pie import IDLE_DECAY, next_probability


@inline
def advance(queue: Queue, now_s: float, step_s: float) -> None:
    """Takes this step's arrival rates, and works out what becomes of them."""
    early, may_mark = 0.0, queue.ecn
    if queue.discipline == RED:
        early = _red(queue, step_s)
        may_mark &= queue.average < queue.high
    elif queue.discipline == PIE:
        early = _pie(queue, now_s)
        may_mark &= early < queue.max_p
    elif queue.discipline == STEP:
        early = _share_above(queue, step_s)
    plain_kept = 1.0 if queue.discipline == STEP and queue.ecn else 1 - early
    ecn_kept = 1.0 if may_mark else 1 - early
    offered = (queue.plain_rate * plain_kept + queue.ecn_rate * ecn_kept) * (1 - queue.random_loss)
    length = queue.length + (offered - queue.capacity) * step_s
    overflow = max(length - queue.limit, 0.0) / step_s
    queue.overflow = overflow / offered if overflow > 0 else 0.0
    fitting = (1 - queue.overflow) * (1 - queue.random_loss)
    queue.plain_loss, queue.ecn_loss = 1 - plain_kept * fitting, 1 - ecn_kept * fitting
    queue.marks = early * fitting if may_mark else 0.0
    queue.output = queue.capacity + min(length, 0.0) / step_s
    queue.drain = queue.output / (offered - overflow) if offered > overflow else 1.0
    queue.length = min(max(length, 0.0), queue.limit)


@inline
def _red(queue: Queue, step_s: float) -> float:
    arrivals = max(queue.plain_rate + queue.ecn_rate, queue.capacity * (queue.length == 0)) * step_s
    queue.average -= math.expm1(-queue.weight * arrivals) * (queue.length - queue.average)
    if queue.average >= (2 * queue.high if queue.gentle else queue.high):
        return 1.0
    if queue.average < queue.high:
        p = queue.max_p * max(queue.average - queue.low, 0.0) / (queue.high - queue.low)
    else:
        p = queue.max_p + (1 - queue.max_p) * (queue.average - queue.high) / queue.high
    # RED spaces its drops uniformly over 1 to 1 / p packets, which nearly doubles their rate.
    # It makes none while fewer than two packets wait.
    return 2 * p / (1 + p) * min(queue.length / 2, 1.0)


@inline
def _pie(queue: Queue, now_s: float) -> float:
    while queue.pie_due_s <= now_s:
        delay_s = queue.length / queue.capacity
        step = queue.alpha * (delay_s - queue.target_s) + queue.beta * (delay_s - queue.pie_delay_s)
        queue.pie_p = next_probability(queue.pie_p, step)
        if delay_s == 0 and queue.pie_delay_s == 0:
            queue.pie_p *= IDLE_DECAY
        queue.pie_delay_s = delay_s
        queue.pie_due_s += queue.update_s
    is_low = queue.pie_delay_s < queue.target_s / 2 and queue.pie_p < 0.2
    return 0.0 if is_low or queue.length <= 2 else queue.pie_p


@inline
def _share_above(queue: Queue, step_s: float) -> float:
    change = (queue.plain_rate + queue.ecn_rate - queue.capacity) * step_s
    top = max(queue.length, queue.length + change)
    return min(max((top - queue.low) / max(abs(change), 1e-9), 0.0), 1.0)
