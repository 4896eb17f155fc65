"""A link whose rate follows a schedule, which repeats if it came from a trace."""

from cc_core.jit.primitives import inline, outline
from cc_core.packet.network.state import Link, RateStep
from cc_core.units import NEVER


@outline
def finish_ps(link: Link, start_ps: int, size_bytes: int) -> int:
    """Returns when a packet will have been sent. Calls must come in order of time."""
    if start_ps > link.free_ps:
        link.tally.unused_bytes += measured_capacity_bytes(link, link.free_ps, start_ps)
    steps, left_bytes, now_ps = link.rate_steps, float(size_bytes), start_ps
    while now_ps < NEVER:
        step = steps[link.rate_step]
        until_ps = min(link.rate_origin_ps + step.until_ps, NEVER)
        if until_ps > now_ps:
            if (until_ps - now_ps) * step.bytes_per_ps >= left_bytes - 1e-6:
                return min(now_ps + max(int(left_bytes / step.bytes_per_ps + 0.5), 1), until_ps)
            left_bytes -= (until_ps - now_ps) * step.bytes_per_ps
            now_ps = until_ps
        link.rate_step += 1
        if link.rate_step == steps.tail:
            link.rate_step = 0
            link.rate_origin_ps = until_ps
    return NEVER


@outline
def measured_capacity_bytes(link: Link, from_ps: int, to_ps: int) -> float:
    """Returns what the link could carry in the measured part of the interval."""
    from_ps, to_ps = max(from_ps, link.net.warmup_ps), min(to_ps, link.net.duration_ps)
    return capacity_bytes(link, from_ps, to_ps)


@inline
def capacity_bytes(link: Link, from_ps: int, to_ps: int) -> float:
    return _bytes_by(link, to_ps) - _bytes_by(link, from_ps) if from_ps < to_ps else 0.0


@inline
def step_at(link: Link, time_ps: int) -> RateStep:
    steps, low, high = link.rate_steps, 0, link.rate_steps.tail - 1
    within_ps = time_ps % steps[high].until_ps
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if steps[middle].until_ps <= within_ps else (low, middle)
    return steps[low]


@inline
def _bytes_by(link: Link, time_ps: int) -> float:
    last, step = link.rate_steps[link.rate_steps.tail - 1], step_at(link, time_ps)
    periods, within_ps = time_ps // last.until_ps, time_ps % last.until_ps
    each_bytes = last.earlier_bytes + (last.until_ps - last.from_ps) * last.bytes_per_ps
    within_bytes = step.earlier_bytes + (within_ps - step.from_ps) * step.bytes_per_ps
    return periods * each_bytes + within_bytes


@outline
def end_of_outage_ps(link: Link, now_ps: int) -> int:
    period_ps = link.rate_steps[link.rate_steps.tail - 1].until_ps
    while now_ps < link.net.duration_ps and step_at(link, now_ps).bytes_per_ps == 0:
        now_ps += step_at(link, now_ps).until_ps - now_ps % period_ps
    return now_ps
