"""A run's history: a few running totals, read at even intervals from time 0.

It shows whether the run has settled, and is not stored. Every engine appends the same readings to
Results.history: the three columns below, and then the bytes that have arrived on each track. A
track is a group, or a single flow if Sampling.by_flow is set.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline
from cc_core.results.rows import Results
from cc_core.scenario import Scenario, key_prefix

# Packets that have arrived at the bottleneck, those that it has dropped, and those that wait now
ARRIVALS, DROPS, QUEUE_PKTS, FIRST_TRACK = range(4)
USUAL_SAMPLES = 32  # Of an ordinary run
LATE_SHARE = 0.1  # A flow that misses more of the measured time was meant to join late.


class Sampling(NamedTuple):
    interval_s: float
    samples: int
    by_flow: bool = False


class Span(NamedTuple):
    from_s: float
    to_s: float
    is_settled: bool


class Pilot(Protocol):
    """Watches the history of a run, to find out how long it must be."""

    sampling: Sampling
    span: Span  # Its latest finding
    next_check: int  # The engine pauses once it has taken this many samples.

    @property
    def possible_limits_s(self) -> tuple[float, ...]: ...

    def has_seen_enough(self, readings: np.ndarray) -> bool: ...


def usual_sampling(scenario: Scenario) -> Sampling:
    """An ordinary run has a history only if it is meant to measure a steady state."""
    samples = USUAL_SAMPLES if measures_long_lived_flows(scenario) else 0
    return Sampling(scenario.duration_s / USUAL_SAMPLES, samples)


def measures_long_lived_flows(scenario: Scenario) -> bool:
    """Returns whether bulk flows span the measured time, on a network that does not change."""
    endless = [group for group in scenario.groups if group.size_bytes is None]
    if not endless or any(not group.is_bulk for group in endless):
        return False
    if any(link.forward.period_s or link.back.period_s for link in scenario.links):
        return False
    late_s = scenario.warmup_s + LATE_SHARE * (scenario.duration_s - scenario.warmup_s)
    return last_start_s(scenario) <= late_s and not why_not_stationary(scenario)


def last_start_s(scenario: Scenario) -> float:
    return max([group.start_s + group.start_spread_s for group in scenario.groups])


def why_not_stationary(scenario: Scenario) -> str | None:
    for group in scenario.groups:
        key = key_prefix(group.name)
        if group.size_bytes and not group.arrivals_per_s:
            return f"{key}size_bytes makes a transfer that ends; leave out one of the two"
        if group.stop_s is not None and group.stop_s < scenario.duration_s:
            return f"{key}stop_s stops its flows; leave out one of the two"
    for link in scenario.links:
        for way in (way for way in (link.forward, link.back) if way.period_s is None):
            if way.schedule and (last_s := way.schedule[-1][0]) > scenario.warmup_s:
                return (
                    f"rate_schedule or events changes the link at {last_s:g} s; to measure what"
                    f" follows, set warmup_s={last_s:g} and a longer duration_s"
                )
    return None


@inline
def add_bottleneck(results: Results, arrivals: float, drops: float, queue_pkts: float) -> None:
    append(results.history).value = arrivals
    append(results.history).value = drops
    append(results.history).value = queue_pkts


@inline
def add_track(results: Results, arrived_bytes: float) -> None:
    append(results.history).value = arrived_bytes
