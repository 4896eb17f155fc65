"""steady=true: a pilot watches the run, and chooses its warm-up and its length.

The results are those of an ordinary run with that warmup_s and duration_s. An engine that cannot
measure a span after the event runs it again with the same seed. docs/steady-state.md has the rules.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cc_core.results import history
from cc_core.results.history import ARRIVALS, DROPS, FIRST_TRACK, QUEUE_PKTS, Sampling, Span
from cc_core.results.jain import jain_index
from cc_core.scenario import HEADER_BYTES, Scenario
from cc_core.settling.output_analysis import BATCHES, half_width, mser_truncation, trend

DEFAULT_MAX_DURATION_S, DEFAULT_MAX_FACTOR = 3000.0, 4  # The second is times duration_s.
TYPICAL_ROUND_TRIPS = 3000  # Of propagation time; only for estimates of the cost

# The most that a mean's interval, or its trend, may be: absolutely, or as a share of the mean
SHARE_PRECISION = 0.04
LOSS_PRECISION, RELATIVE_LOSS_PRECISION = 2.5e-4, 0.2
QUEUE_PRECISION_PKTS, RELATIVE_QUEUE_PRECISION = 2.0, 0.2
JAIN_PRECISION = 0.02
# A slow cycle looks flat over a short span. Cycles grow with the round trip, queueing included.
MIN_ROUND_TRIPS = 250
MIN_BBR_SPAN_S = 40  # BBR probes the RTT every 10 s, however short that is.

GROWTH = 1.25  # From one check to the next
MSER_VALUES = 40
MIN_WARMUP_VALUES = 4  # Of those
FIRST_CHECK_SAMPLES, MAX_SAMPLES, MAX_READINGS = 128, 50_000, 5_000_000
MAX_FLOW_TRACKS = 64


class Schedule(NamedTuple):
    """When a pilot looks at the history, and which spans it may choose. It counts in samples."""

    interval_s: float
    samples: int
    settling_from_s: float  # The earliest start of a span
    least_s: float  # Its earliest end
    longest_s: float
    period_s: float  # Of the longest rate log, or 0

    @property
    def first_sample(self) -> int:
        return math.ceil(self.settling_from_s / self.interval_s - 1e-9)

    @property
    def first_check(self) -> int:
        least = math.ceil(self.least_s / self.interval_s - 1e-9)
        return min(max(least, self.first_sample + MSER_VALUES), self.samples)

    def check_after(self, check: int) -> int:
        return min(math.ceil(check * GROWTH), self.samples)

    def span_s(self, start: int, end: int) -> tuple[float, float]:
        """A span covers whole periods of a rate log, to weight it evenly."""
        to_s = max(_rounded(end * self.interval_s), self.least_s)
        to_s = self.longest_s if end == self.samples else min(to_s, self.longest_s)
        from_s = max(_rounded(start * self.interval_s), self.settling_from_s)
        if 0 < self.period_s <= to_s - from_s:
            from_s = round(to_s - (to_s - from_s) // self.period_s * self.period_s, 9)
        return from_s, to_s


@lru_cache(maxsize=64)
def _possible_limits_s(schedule: Schedule) -> tuple[float, ...]:
    checks = [schedule.first_check]
    while checks[-1] < schedule.samples:
        checks.append(schedule.check_after(checks[-1]))
    ends_s: set[float] = set()
    for end in checks:
        edges = _edges(schedule.first_sample, end, MSER_VALUES)
        for start in edges[MIN_WARMUP_VALUES : MSER_VALUES // 2 + 1].tolist():
            ends_s.update(schedule.span_s(start, end))
    return tuple(ends_s)


def default_max_duration_s(duration_s: float) -> float:
    return min(max(DEFAULT_MAX_DURATION_S, DEFAULT_MAX_FACTOR * duration_s), 1e6)


def typical_duration_s(scenario: Scenario) -> float:
    guess_s = max(TYPICAL_ROUND_TRIPS * _propagation_s(scenario), 4 * scenario.duration_s)
    return min(guess_s, scenario.longest.duration_s)


def _propagation_s(scenario: Scenario) -> float:
    added_ms = sum([link.added_rtt_ms for link in scenario.links])
    return (max([group.mean_rtt_ms for group in scenario.groups]) + added_ms) / 1000


class Pilot:
    """Looks at the history at growing intervals. span holds its latest finding."""

    def __init__(self, scenario: Scenario, has_single_flows: bool) -> None:
        self._scenario, groups = scenario, scenario.groups
        counts = [group.count for group in groups]
        has_arrivals = any(group.arrivals_per_s for group in groups)
        by_flow = has_single_flows and not has_arrivals and sum(counts) <= MAX_FLOW_TRACKS
        track_groups = np.repeat(np.arange(len(groups)), counts if by_flow else 1)
        is_forward = np.array([not group.reverse for group in groups])
        self._forward_tracks = FIRST_TRACK + np.flatnonzero(is_forward[track_groups])
        # Where each forward group's tracks begin among those
        self._group_starts = np.flatnonzero(
            np.diff(track_groups[is_forward[track_groups]], prepend=-1)
        )
        self._width = FIRST_TRACK + len(track_groups)

        longest_s = scenario.longest.duration_s
        most = max(min(MAX_SAMPLES, MAX_READINGS // self._width), FIRST_CHECK_SAMPLES)
        interval_s = max(scenario.duration_s / FIRST_CHECK_SAMPLES, longest_s / most)
        self.sampling = Sampling(interval_s, int(longest_s / interval_s + 1e-9), by_flow)
        self._schedule = Schedule(
            interval_s,
            self.sampling.samples,
            max(scenario.warmup_s, history.last_start_s(scenario)),
            scenario.duration_s,
            longest_s,
            max(
                [
                    way.period_s or 0.0
                    for link in scenario.links
                    for way in (link.forward, link.back)
                ]
            ),
        )
        self.next_check = self._schedule.first_check
        self.span = Span(max(scenario.warmup_s, longest_s / 2), longest_s, False)

    @property
    def possible_limits_s(self) -> tuple[float, ...]:
        """The times at which its span may begin or end, asked before the run."""
        if self.next_check - self._schedule.first_sample < MSER_VALUES:
            return self.span.from_s, self.span.to_s
        return _possible_limits_s(self._schedule)

    def has_seen_enough(self, readings: np.ndarray) -> bool:
        first, end = self._schedule.first_sample, self.next_check
        self.next_check = self._schedule.check_after(end)
        if end - first < MSER_VALUES:  # max_duration_s leaves too little to judge by.
            return True
        totals = np.zeros((end + 1, self._width))
        totals[1:] = readings.reshape(-1, self._width)[:end]
        totals[:, QUEUE_PKTS] = totals[:, QUEUE_PKTS].cumsum()
        edges = _edges(first, end, MSER_VALUES)
        warmup_values = int(mser_truncation(self._means(totals, edges)).max())
        start = int(edges[max(warmup_values, MIN_WARMUP_VALUES)])
        self.span = Span(*self._schedule.span_s(start, end), self._is_settled(totals, start, end))
        return self.span.is_settled or end == self.sampling.samples

    def _means(self, totals: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Returns series of the loss rate, the queue, and each forward group's share."""
        at_edges = totals[edges]
        gained = (at_edges[1:] - at_edges[:-1]).T
        means = np.empty((2 + len(self._group_starts), len(edges) - 1))
        means[0] = gained[DROPS] / np.maximum(gained[ARRIVALS], 1e-9)
        means[1] = gained[QUEUE_PKTS] / (edges[1:] - edges[:-1])
        forward = np.add.reduceat(gained[self._forward_tracks], self._group_starts)
        means[2:] = forward / np.maximum(forward.sum(axis=0), 1e-9)
        return means

    def _is_settled(self, totals: np.ndarray, start: int, end: int) -> bool:
        means = self._means(totals, _edges(start, end, BATCHES))
        loss_rate, queue_pkts = (means[:2].sum(axis=1) / BATCHES).tolist()
        if (end - start) * self.sampling.interval_s < self._least_span_s(queue_pkts):
            return False
        precision = np.full(len(means), SHARE_PRECISION)
        precision[0] = max(RELATIVE_LOSS_PRECISION * loss_rate, LOSS_PRECISION)
        precision[1] = max(RELATIVE_QUEUE_PRECISION * queue_pkts, QUEUE_PRECISION_PKTS)
        is_precise = (trend(means) <= precision).all() and (half_width(means) <= precision).all()
        return bool(is_precise and self._has_stable_jain(totals, start, end))

    def _least_span_s(self, queue_pkts: float) -> float:
        scenario = self._scenario
        packet_bytes = max([group.mss_bytes for group in scenario.groups]) + HEADER_BYTES
        wait_s = queue_pkts * packet_bytes * 8e-6 / scenario.links[scenario.bottleneck].rate_mbps
        has_bbr = any(group.variant.controller.name in ("bbr", "bbr3") for group in scenario.groups)
        bbr_s = MIN_BBR_SPAN_S if has_bbr else 0.0
        return max(
            MIN_ROUND_TRIPS * (_propagation_s(scenario) + wait_s), bbr_s, self._schedule.period_s
        )

    def _has_stable_jain(self, totals: np.ndarray, start: int, end: int) -> bool:
        """Jain's index rises with the span for as long as flows still take turns at the top."""
        if not self.sampling.by_flow:
            return True
        tracks = totals[[start, (start + end) // 2, end]][:, self._forward_tracks]
        halves = tracks[1:] - tracks[:-1]
        if not halves.any(axis=1).all():
            return True
        earlier, later, whole = (_jain(each) for each in (*halves, halves.sum(axis=0)))
        return max(abs(whole - earlier), abs(whole - later)) <= 2 * JAIN_PRECISION and (
            abs(whole - (earlier + later) / 2) <= JAIN_PRECISION
        )


@lru_cache(maxsize=4096)
def _edges(start: int, end: int, parts: int) -> np.ndarray:
    return np.linspace(start, end, parts + 1).round().astype(int)


def _rounded(time_s: float) -> float:
    return float(f"{time_s:.4g}")


def _jain(values: np.ndarray) -> float:
    return jain_index(len(values), values.sum(), (values * values).sum())
