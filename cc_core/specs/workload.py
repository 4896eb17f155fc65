"""The starts, sizes and RTTs of a group's flows. One seed gives every engine the same."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from cc_core.jit.memory import lend
from cc_core.jit.primitives import inline, mix
from cc_core.jit.records import Record, Ring, record
from cc_core.jit.streams import Stream, exponential, name_key, uniform, uniform_below
from cc_core.scenario import GroupSpec, Scenario
from cc_core.units import ENDLESS, MILLISECOND, NEVER, SECOND, SECONDS_PER_PS

SIZE_DISTRIBUTIONS = ("fixed", "exponential", "pareto", "lognormal")
FIXED, EXPONENTIAL, PARETO, LOGNORMAL = range(len(SIZE_DISTRIBUTIONS))


@record
class Quantile(Record):
    size_bytes: float
    share: float


class Drawn(NamedTuple):
    start_s: float
    size_bytes: int | None
    extra_rtt_ms: float


@record
class Draws(Record):
    """Flows start within a spread. Or they arrive, at random or in rounds, with drawn sizes."""

    key: int  # Of the group's name, and from begin() on, of the seed too
    count: int
    first_ps: int
    spread_ps: float
    gap_ps: float  # The mean between arrivals; else 0.
    round_flows: int
    rtt_spread_ps: float
    until_ps: int
    mean_bytes: int
    size_dist: int
    size_shape: float
    last_arrival_ps: int
    starts: Stream
    sizes: Stream
    rtts: Stream
    cdf: Ring[Quantile]


def for_group(group: GroupSpec) -> tuple[Draws, Any]:
    """Returns a group's Draws, and the memory it points to, which the caller must keep alive."""
    draws = Draws(
        round_flows=group.round_flows,
        rtt_spread_ps=group.rtt_spread_ms * MILLISECOND,
        key=name_key(f"group {group.name}"),
        count=group.count,
        first_ps=round(group.start_s * SECOND),
        spread_ps=group.start_spread_s * SECOND,
        gap_ps=SECOND / group.arrivals_per_s if group.arrivals_per_s else 0,
        until_ps=NEVER if group.stop_s is None else round(group.stop_s * SECOND),
        mean_bytes=ENDLESS if group.size_bytes is None else group.size_bytes,
        size_dist=SIZE_DISTRIBUTIONS.index(group.size_dist),
        size_shape=group.size_shape,
    )
    points = [Quantile(*point) for point in group.size_cdf]
    return draws, lend(draws.cdf, (Quantile * len(points))(*points))


def flows_of(group: GroupSpec, scenario: Scenario, seed: int) -> list[Drawn]:
    draws, _memory = for_group(group)
    begin(draws, seed, round(scenario.duration_s * SECOND))
    return [
        Drawn(
            start_ps(draws, member) * SECONDS_PER_PS,
            group.size_bytes and size_bytes(draws),
            extra_rtt_ps(draws, member) / MILLISECOND,
        )
        for member in range(draws.count)
    ]


@inline
def begin(draws: Draws, seed: int, duration_ps: int) -> None:
    """Runs through any arrivals to count them, and rewinds."""
    draws.key = mix(draws.key, seed)
    draws.starts.key, draws.sizes.key = mix(draws.key, -1), mix(draws.key, -2)
    if draws.round_flows > 0:
        span_ps = max(min(duration_ps, draws.until_ps) - draws.first_ps, 0)
        draws.count = -(-span_ps // _round_ps(draws)) * draws.round_flows
    elif draws.gap_ps > 0:
        draws.last_arrival_ps, draws.count = draws.first_ps, 0
        while start_ps(draws, 0) < min(duration_ps, draws.until_ps):
            draws.count += 1
        draws.last_arrival_ps, draws.starts.draws = draws.first_ps, 0


@inline
def flow_key(draws: Draws, member: int) -> int:
    return mix(draws.key, member + 1)


@inline
def start_ps(draws: Draws, member: int) -> int:
    first_ps = draws.first_ps
    if draws.round_flows > 0:
        first_ps += member // draws.round_flows * _round_ps(draws)
    elif draws.gap_ps > 0:
        draws.last_arrival_ps += int(min(exponential(draws.starts, draws.gap_ps), NEVER))
        return draws.last_arrival_ps
    draws.starts.key, draws.starts.draws = mix(flow_key(draws, member), 1), 0
    return first_ps + int(uniform_below(draws.starts, draws.spread_ps))


@inline
def _round_ps(draws: Draws) -> int:
    return int(draws.gap_ps * draws.round_flows + 0.5)


@inline
def extra_rtt_ps(draws: Draws, member: int) -> int:
    draws.rtts.key, draws.rtts.draws = mix(flow_key(draws, member), 8), 0
    return int(uniform_below(draws.rtts, draws.rtt_spread_ps))


@inline
def size_bytes(draws: Draws) -> int:
    if draws.gap_ps == 0:
        return draws.mean_bytes
    return int(min(max(_drawn_bytes(draws) + 0.5, 1), ENDLESS / 2))


@inline
def _drawn_bytes(draws: Draws) -> float:
    mean_bytes, shape, stream = draws.mean_bytes, draws.size_shape, draws.sizes
    if draws.cdf.tail > 0:
        return _quantile_bytes(draws.cdf, uniform(stream))
    if draws.size_dist == EXPONENTIAL:
        return exponential(stream, mean_bytes)
    if draws.size_dist == PARETO:
        return mean_bytes * (shape - 1) / shape / (1 - uniform(stream)) ** (1 / shape)
    if draws.size_dist == LOGNORMAL:  # shape is sigma; the normal draw is Box and Muller's.
        normal = math.sqrt(exponential(stream, 2.0)) * math.cos(2 * math.pi * uniform(stream))
        return mean_bytes * math.exp(shape * normal - shape * shape / 2)
    return float(mean_bytes)


@inline
def _quantile_bytes(cdf: Ring[Quantile], share: float) -> float:
    low, high = 0, cdf.tail - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cdf[middle].share <= share else (low, middle)
    part = (share - cdf[low].share) / (cdf[high].share - cdf[low].share)
    return cdf[low].size_bytes + part * (cdf[high].size_bytes - cdf[low].size_bytes)
