"""Runs scenarios on any engine, and collects their rows into batches."""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from cc_core import engines, metrics
from cc_core.engines import Engine, TraceSink
from cc_core.jit.memory import as_array, open_ring, release
from cc_core.results.batch import Batch
from cc_core.results.history import Span
from cc_core.results.rows import Results
from cc_core.scenario import Scenario
from cc_core.settling import pilot

SOLO_COLUMNS = ("goodput_mbps", "rtt_mean_ms")


def estimated_seconds(scenario: Scenario) -> float:
    passes = 1 + scenario.steady + scenario.harm * len(scenario.groups)  # At most
    if scenario.steady:
        scenario = scenario.over(scenario.warmup_s, pilot.typical_duration_s(scenario))
    return 5e-5 + passes * engines.find(scenario.engine).estimated_seconds(scenario)


@cache
def _derived_metrics() -> list[Callable[[Batch], None]]:
    names = [module.name for module in pkgutil.iter_modules(metrics.__path__)]
    return [importlib.import_module(f"{metrics.__name__}.{n}").add for n in names if n[0] != "_"]


class Runner:
    """Collects the rows of runs. Use it in a with statement, which frees them."""

    def __init__(self, capture_path: Path | None = None) -> None:
        self._capture_path = capture_path
        self._results = Results()
        open_ring(self._results.runs, self._results.arena)
        open_ring(self._results.flows, self._results.arena)
        open_ring(self._results.series, self._results.arena)
        open_ring(self._results.history, self._results.arena)
        self._engines: dict[str, Engine] = {}
        self._scenarios: list[Scenario] = []
        self._solos: list[tuple[int, np.ndarray]] = []
        self._history_starts: list[int] = []
        self._spans: dict[int, Span] = {}  # By run

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        release(self._results.arena)

    @property
    def flow_rows(self) -> int:
        return self._results.flows.tail

    @property
    def series_rows(self) -> int:
        return self._results.series.tail

    @property
    def core_seconds(self) -> float:
        return sum(engine.core_seconds for engine in self._engines.values())

    def engine(self, name: str) -> Engine:
        if name not in self._engines:
            self._engines[name] = engines.find(name)(self._results)
            self._engines[name].capture_path = self._capture_path
        return self._engines[name]

    def run(self, scenario: Scenario, seed: int, sink: TraceSink | None = None) -> None:
        """Adds one run, or nothing if it fails. sink gets a trace's rows, some at a time."""
        engine, results = self.engine(scenario.engine), self._results
        first_run, first_flow = results.runs.tail, results.flows.tail
        series_rows, history_start = results.series.tail, results.history.tail
        try:
            if scenario.steady:
                span = _run_steady(engine, scenario, seed, sink)
                measured = scenario.over(span.from_s, span.to_s)
            else:
                span, measured = None, scenario
                engine.run(scenario, seed, sink)
            solos = _run_groups_alone(measured, seed) if scenario.harm else None
        except BaseException:
            results.runs.tail, results.flows.tail = first_run, first_flow
            results.series.tail, results.history.tail = series_rows, history_start
            raise
        if span:
            self._spans[len(self._scenarios)] = span
            results.history.tail = history_start  # The pilot has judged this run already.
        self.note_run(measured, history_start)
        if solos is not None:
            self._solos.append((first_flow, solos))

    def note_run(self, scenario: Scenario, history_start: int) -> None:
        """Notes that an engine has added a run's rows."""
        has_history = self._results.history.tail > history_start
        self._scenarios.append(scenario)
        self._history_starts.append(history_start if has_history else -1)

    def latest_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns views of the flows and the series of the last run."""
        flows, series = (
            rows[rows["run"].searchsorted(self._results.runs.tail - 1) :]
            for rows in (as_array(self._results.flows), as_array(self._results.series))
        )
        return flows, series

    def batch(self) -> Batch:
        rings = (self._results.runs, self._results.flows, self._results.series)
        runs, flows, series = (_columns(as_array(ring)) for ring in rings)
        distinct: list[Scenario] = []
        first_groups, groups = [], 0
        for scenario in self._scenarios:
            if not distinct or scenario is not distinct[-1]:
                distinct.append(scenario)
                groups += len(scenario.groups)
            first_groups.append(groups - len(scenario.groups))
        for name in SOLO_COLUMNS:
            column = flows[f"solo_{name}"] = np.full(self.flow_rows, np.nan)
            for first, rows in self._solos:
                column[first : first + len(rows)] = rows[name]
        firsts = np.array(first_groups, np.int64)
        spans = np.full((len(self._scenarios), 3), np.nan)
        for run, span in self._spans.items():
            spans[run] = span
        runs["measured_from_s"], runs["measured_to_s"] = spans[:, 0].copy(), spans[:, 1].copy()
        batch = Batch(
            scenarios=self._scenarios,
            distinct_scenarios=distinct,
            flow_groups=firsts[flows["run"]] + flows.pop("group"),
            runs=runs,
            flows=flows,
            texts={},
            series=series,
            first_groups=firsts,
            history=as_array(self._results.history)["value"].copy(),
            history_starts=np.array(self._history_starts, np.int64),
            is_unsettled=spans[:, 2] == 0,
        )
        for add in _derived_metrics():
            add(batch)
        return batch


def _run_steady(engine: Engine, scenario: Scenario, seed: int, sink: TraceSink | None) -> Span:
    watcher = pilot.Pilot(scenario, engine.has_packets)
    longest = scenario.over(0.0, scenario.longest.duration_s)
    if engine.is_steady_in_one_pass(scenario):
        engine.run_steady(longest, seed, watcher)
        return watcher.span
    with Runner() as aside:
        own = type(engine)(aside._results)
        unmeasured = longest._replace(trace=False, series_s=None, window_s=longest.duration_s)
        own.run_pilot(unmeasured, seed, watcher)
    engine.core_seconds += own.core_seconds
    engine.run(scenario.over(watcher.span.from_s, watcher.span.to_s), seed, sink)
    return watcher.span


def _columns(rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: rows[name].copy() for name in rows.dtype.names or ()}


def _run_groups_alone(scenario: Scenario, seed: int) -> np.ndarray:
    """Streams are keyed by group name, so each flow draws the same numbers alone as in company."""
    with Runner() as solo:
        for group in scenario.groups:
            alone = scenario._replace(groups=(group,), harm=False, trace=False, series_s=None)
            solo.run(alone, seed)
        return as_array(solo._results.flows).copy()
