"""steady=true: a pilot run finds the warm-up and the length, and the real run then measures them.

A seed repeats exactly, so the real run sees the same packets as the pilot did. Its results are
those of an ordinary run with that warmup_s and duration_s. docs/steady-state.md has the rules.
"""

import math
from typing import NamedTuple

import numpy as np

from cc_core.results import history
from cc_core.results.history import ARRIVALS, DROPS, FIRST_TRACK, QUEUE_PKTS, Sampling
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


class Span(NamedTuple):
    from_s: float
    to_s: float
    is_settled: bool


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
        self._track_groups = np.repeat(np.arange(len(groups)), counts if by_flow else 1)
        self._is_forward = np.array([not group.reverse for group in groups])
        self._width = FIRST_TRACK + len(self._track_groups)

        longest_s = scenario.longest.duration_s
        most = max(min(MAX_SAMPLES, MAX_READINGS // self._width), FIRST_CHECK_SAMPLES)
        interval_s = max(scenario.duration_s / FIRST_CHECK_SAMPLES, longest_s / most)
        self.sampling = Sampling(interval_s, int(longest_s / interval_s + 1e-9), by_flow)
        self._settling_from_s = max(scenario.warmup_s, history.last_start_s(scenario))
        self._first = math.ceil(self._settling_from_s / interval_s - 1e-9)
        least = max(math.ceil(scenario.duration_s / interval_s - 1e-9), self._first + MSER_VALUES)
        self.next_check = min(least, self.sampling.samples)
        self.span = Span(max(scenario.warmup_s, longest_s / 2), longest_s, False)

    @property
    def scenario(self) -> Scenario:
        longest = self._scenario.over(0.0, self._scenario.longest.duration_s)
        return longest._replace(trace=False, series_s=None, harm=False, window_s=longest.duration_s)

    def has_seen_enough(self, readings: np.ndarray) -> bool:
        end = self.next_check
        self.next_check = min(math.ceil(end * GROWTH), self.sampling.samples)
        if end - self._first < MSER_VALUES:  # max_duration_s leaves too little to judge by.
            return True
        totals = np.vstack([np.zeros(self._width), readings.reshape(-1, self._width)[:end]])
        totals[:, QUEUE_PKTS] = totals[:, QUEUE_PKTS].cumsum()
        edges = _edges(self._first, end, MSER_VALUES)
        warmup_values = int(mser_truncation(self._means(totals, edges)).max())
        start = int(edges[max(warmup_values, MIN_WARMUP_VALUES)])
        is_settled, is_last = self._is_settled(totals, start, end), end == self.sampling.samples
        to_s = max(_rounded(end * self.sampling.interval_s), self._scenario.duration_s)
        longest_s = self._scenario.longest.duration_s
        to_s = longest_s if is_last else min(to_s, longest_s)
        from_s = self._in_whole_periods(_rounded(start * self.sampling.interval_s), to_s)
        self.span = Span(from_s, to_s, is_settled)
        return is_settled or is_last

    def _means(self, totals: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Returns series of the loss rate, the queue, and each forward group's share."""
        gained = np.diff(totals[edges], axis=0).T
        by_group = np.zeros((len(self._is_forward), len(edges) - 1))
        np.add.at(by_group, self._track_groups, gained[FIRST_TRACK:])
        forward = by_group[self._is_forward]
        loss_rate = gained[DROPS] / np.maximum(gained[ARRIVALS], 1e-9)
        shares = forward / np.maximum(forward.sum(axis=0), 1e-9)
        return np.vstack([loss_rate, gained[QUEUE_PKTS] / np.diff(edges), shares])

    def _is_settled(self, totals: np.ndarray, start: int, end: int) -> bool:
        means = self._means(totals, _edges(start, end, BATCHES))
        loss_rate, queue_pkts = means[:2].mean(axis=1)
        precision = np.full(len(means), SHARE_PRECISION)
        precision[0] = max(RELATIVE_LOSS_PRECISION * loss_rate, LOSS_PRECISION)
        precision[1] = max(RELATIVE_QUEUE_PRECISION * queue_pkts, QUEUE_PRECISION_PKTS)
        is_precise = (np.maximum(half_width(means), trend(means)) <= precision).all()
        is_long = (end - start) * self.sampling.interval_s >= self._least_span_s(queue_pkts)
        return bool(is_precise and is_long and self._has_stable_jain(totals, start, end))

    def _least_span_s(self, queue_pkts: float) -> float:
        scenario = self._scenario
        packet_bytes = max([group.mss_bytes for group in scenario.groups]) + HEADER_BYTES
        wait_s = queue_pkts * packet_bytes * 8e-6 / scenario.links[scenario.bottleneck].rate_mbps
        has_bbr = any(group.variant.controller.name in ("bbr", "bbr3") for group in scenario.groups)
        bbr_s = MIN_BBR_SPAN_S if has_bbr else 0.0
        return max(MIN_ROUND_TRIPS * (_propagation_s(scenario) + wait_s), bbr_s, self._period_s)

    def _has_stable_jain(self, totals: np.ndarray, start: int, end: int) -> bool:
        """Jain's index rises with the span for as long as flows still take turns at the top."""
        tracks = totals[[start, (start + end) // 2, end], FIRST_TRACK:]
        halves = np.diff(tracks[:, self._is_forward[self._track_groups]], axis=0)
        if not (self.sampling.by_flow and halves.any(axis=1).all()):
            return True
        earlier, later, whole = (_jain(each) for each in (*halves, halves.sum(axis=0)))
        return max(abs(whole - earlier), abs(whole - later)) <= 2 * JAIN_PRECISION and (
            abs(whole - (earlier + later) / 2) <= JAIN_PRECISION
        )

    @property
    def _period_s(self) -> float:
        """The period of the longest rate log, or 0."""
        links = self._scenario.links
        return max([each.period_s or 0.0 for link in links for each in (link.forward, link.back)])

    def _in_whole_periods(self, from_s: float, to_s: float) -> float:
        """Moves the start so the span covers whole periods of a rate log, weighting it evenly."""
        from_s, period_s = max(from_s, self._settling_from_s), self._period_s
        if not 0 < period_s <= to_s - from_s:
            return from_s
        return round(to_s - (to_s - from_s) // period_s * period_s, 9)


def _edges(start: int, end: int, parts: int) -> np.ndarray:
    return np.linspace(start, end, parts + 1).round().astype(int)


def _rounded(time_s: float) -> float:
    return float(f"{time_s:.4g}")


def _jain(values: np.ndarray) -> float:
    return jain_index(len(values), values.sum(), (values * values).sum())
