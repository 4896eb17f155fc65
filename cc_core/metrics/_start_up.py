"""Whether start-up shapes an ordinary run's loss rate or shares, as far as its history shows.

A run's own data cannot show a change that comes after its end, so a sweep also repeats some of
its points with steady=true (sweeps/execution/cross_checks.py).
"""

from collections.abc import Iterator

import numpy as np

from cc_core.results.batch import Batch
from cc_core.results.history import ARRIVALS, DROPS, FIRST_TRACK, USUAL_SAMPLES
from cc_core.settling.output_analysis import mser_truncation

LOSS = "start-up shapes the loss rate ({:.2g} as measured, {:.2g} after {:.3g} s): set steady=true"
SHARE = "start-up shapes a share ({:.2f} as measured, {:.2f} after {:.3g} s): set steady=true"
SHORT = "the run is too short for the shares to settle ({:.0f} round trips): set steady=true"
DRIFT = "a share is still drifting at the end: set steady=true"

# An effect must exceed these, plus so many standard errors of the value after the start-up.
LOSS_EFFECT, RELATIVE_LOSS_EFFECT, LOSS_ERRORS = 5e-4, 0.25, 1
SHARE_EFFECT, SHARE_ERRORS = 0.04, 2
MIN_ROUND_TRIPS = 60  # Queueing included
FULL_UTILIZATION = 0.9
DRIFTING_SHARE = 0.15  # From the first quarter of the measured time to the last, always one way
QUARTER_EDGES = np.linspace(0, 1, 5)

Reason = tuple[int, str]  # A run, and why it is suspect


def reasons(batch: Batch) -> Iterator[Reason]:
    runs = np.flatnonzero(batch.history_starts >= 0)
    if not len(runs):
        return
    scenarios = [batch.scenarios[run] for run in runs.tolist()]
    described = np.array([(s.warmup_s, s.duration_s, len(s.groups)) for s in scenarios])
    histories = _Histories(batch, runs, *described.T)
    yield from _loss(batch, histories)
    if (histories.groups > 1).any():
        yield from _shares(batch, histories)


class _Histories:
    """The histories of the runs that have one. Time is counted in samples."""

    def __init__(
        self,
        batch: Batch,
        runs: np.ndarray,
        warmup_s: np.ndarray,
        duration_s: np.ndarray,
        groups: np.ndarray,
    ) -> None:
        self.runs, self.duration_s, self.groups = runs, duration_s, groups.astype(np.int64)
        self.interval_s = duration_s / USUAL_SAMPLES
        self.warmup = warmup_s / self.interval_s
        self._readings, self._starts = batch.history, batch.history_starts[runs]

    def totals(self, rows: np.ndarray | slice, column: np.ndarray | int) -> np.ndarray:
        firsts, widths = self._starts[rows] + column, FIRST_TRACK + self.groups[rows]
        totals = np.zeros((len(firsts), USUAL_SAMPLES + 1))
        totals[:, 1:] = self._readings[firsts[:, None] + widths[:, None] * np.arange(USUAL_SAMPLES)]
        return totals


def _by_quarter(totals: np.ndarray, start: np.ndarray) -> np.ndarray:
    edges = start[:, None] + (USUAL_SAMPLES - start[:, None]) * QUARTER_EDGES
    below, rows = np.minimum(edges.astype(np.int64), USUAL_SAMPLES - 1), np.arange(len(totals))
    low, high = totals[rows[:, None], below], totals[rows[:, None], below + 1]
    return np.diff(low + (edges - below) * (high - low))


def _after_start_up(part: np.ndarray, whole: np.ndarray) -> tuple[np.ndarray, ...]:
    """Returns where MSER ends the warm-up of part / whole, the ratio after it, and its error."""
    start = mser_truncation(np.diff(part) / np.maximum(np.diff(whole), 1e-9))
    parts, wholes = _by_quarter(part, start), np.maximum(_by_quarter(whole, start), 1e-9)
    return start, parts.sum(1) / wholes.sum(1), (parts / wholes).std(1, ddof=1) / 2


def _loss(batch: Batch, histories: _Histories) -> Iterator[Reason]:
    measured = batch.runs["loss_rate"][histories.runs]
    drops, arrivals = (histories.totals(slice(None), column) for column in (DROPS, ARRIVALS))
    start, later, error = _after_start_up(drops, arrivals)
    least = np.maximum(RELATIVE_LOSS_EFFECT * later, LOSS_EFFECT) + LOSS_ERRORS * error
    rows = (start > histories.warmup) & (abs(measured - later) > least)
    figures = (each[rows].tolist() for each in (measured, later, start * histories.interval_s))
    yield from zip(histories.runs[rows].tolist(), map(LOSS.format, *figures), strict=True)


def _shares(batch: Batch, histories: _Histories) -> Iterator[Reason]:
    """Checks the shares of forward groups of endless flows. A pair is one group in one run."""
    flows, row_of_run = batch.flows, np.full(len(batch.scenarios), -1)
    row_of_run[histories.runs] = np.arange(len(histories.runs))
    flow_rows = row_of_run[flows["run"]]
    is_counted = (flow_rows >= 0) & ~flows["is_reverse"] & (flows["size_bytes"] < 0)
    most_groups = int(histories.groups.max())
    keys = flow_rows * most_groups + batch.flow_groups - batch.first_groups[flows["run"]]
    pairs, pair_of_flow = np.unique(keys[is_counted], return_inverse=True)
    if not len(pairs):
        return
    rows, groups = np.divmod(pairs, most_groups)

    own = histories.totals(rows, FIRST_TRACK + groups)
    together = np.zeros((len(histories.runs), USUAL_SAMPLES + 1))
    np.add.at(together, rows, own)
    start, later, error = _after_start_up(own, together[rows])
    goodput = np.bincount(pair_of_flow, flows["goodput_mbps"][is_counted])
    measured = goodput / np.maximum(np.bincount(rows, goodput)[rows], 1e-30)
    warmup = histories.warmup[rows]
    is_shaped = (start > warmup) & (abs(measured - later) > SHARE_EFFECT + SHARE_ERRORS * error)

    quarters = _by_quarter(own, warmup) / np.maximum(_by_quarter(together[rows], warmup), 1e-9)
    steps = np.diff(quarters)
    is_one_way = (steps > 0).all(1) | (steps < 0).all(1)
    is_drifting = (warmup > 0) & is_one_way & (abs(steps.sum(1)) > DRIFTING_SHARE)

    found: dict[int, str] = {}
    for row, round_trips in _too_short(batch, histories, rows, pair_of_flow, is_counted):
        found[row] = SHORT.format(round_trips)
    for pair in np.flatnonzero(is_shaped)[::-1]:
        start_s = start[pair] * histories.interval_s[rows[pair]]
        found[rows[pair]] = SHARE.format(measured[pair], later[pair], start_s)
    found |= dict.fromkeys(rows[is_drifting].tolist(), DRIFT)
    yield from ((int(histories.runs[row]), reason) for row, reason in found.items())


def _too_short(
    batch: Batch,
    histories: _Histories,
    rows: np.ndarray,
    pair_of_flow: np.ndarray,
    is_counted: np.ndarray,
) -> Iterator[tuple[int, float]]:
    """Yields (row, round trips) of each run too short for groups competing for a full link."""
    rtt_ms, count = batch.flows["rtt_mean_ms"][is_counted], len(histories.runs)
    is_timed = ~np.isnan(rtt_ms)  # A sender of datagrams has no RTT, and nothing to settle.
    rivals = np.bincount(rows, np.bincount(pair_of_flow, is_timed) > 0, count)
    timed_rows = rows[pair_of_flow][is_timed]
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_ms = np.bincount(timed_rows, rtt_ms[is_timed], count) / np.bincount(
            timed_rows, minlength=count
        )
        round_trips = 1000 * histories.duration_s / mean_ms
    is_full = batch.runs["utilization"][histories.runs] > FULL_UTILIZATION
    for row in np.flatnonzero((rivals > 1) & is_full & (round_trips < MIN_ROUND_TRIPS)).tolist():
        yield row, round_trips[row]
