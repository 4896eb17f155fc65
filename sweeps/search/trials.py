"""Makes a sweep of some candidates, and scores them once it is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from analysis import Results
from analysis.data.filtering import column
from analysis.data.run_table import by_run
from analysis.summary.trust import is_about_start_up
from sweeps.config.expansion import grid, sweep_spec
from sweeps.config.expansion.sweep_spec import SweepSpec
from sweeps.config.reading.overrides import Overrides
from sweeps.errors import InputError
from sweeps.execution.driver import Job
from sweeps.search import scoring
from sweeps.search.problem import Problem
from sweeps.search.scoring import Score, Standing

Candidate = dict[str, Any]  # A value for each key of the space
Name = tuple[Any, ...]  # Its labels, as the results have them


@dataclass
class Setting:
    problem: Problem
    content: dict[str, Any]
    typed: Overrides
    folder: Path

    def spec(self, candidates: Sequence[Candidate]) -> SweepSpec:
        columns = {key: [each[key] for each in candidates] for key in candidates[0]}
        typed = replace(self.typed, axes=self.typed.axes | self.problem.gap)
        return sweep_spec.build(self.content, typed, self.folder, columns)

    def labels(self, columns: Mapping[str, list[Any]], spec: SweepSpec) -> dict[str, pl.Series]:
        axes = (grid.axis(key, each, spec.presets, self.folder) for key, each in columns.items())
        return {name: labels for axis in axes for name, labels in axis.labels.items()}


class Trial:
    """A batch of candidates, planned as one sweep. `job` is None if all of them are refused."""

    def __init__(
        self,
        setting: Setting,
        candidates: Sequence[Candidate],
        seeds: Iterable[int] | None = None,
        **options: Any,
    ) -> None:
        self._problem, self.spec = setting.problem, setting.spec(candidates)
        spec, self.refusals = self.spec, dict[Name, str]()
        own = setting.labels({k: [c[k] for c in candidates] for k in candidates[0]}, spec)
        self.axes = list(own)
        self.names = list(zip(*own.values(), strict=True)) if own else [()]
        gap = setting.labels(self._problem.gap, spec)
        self._points: dict[Name, list[int]] = {name: [] for name in self.names}
        # Sorted so that the sides of a gap come in turn, within each scenario.
        others = [axis for axis in spec.axes if axis not in (*own, *gap)]
        sides = [column(axis).ne_missing(pl.lit(labels[0])) for axis, labels in gap.items()]
        scenario = pl.min("point").over([*own, *others]) if own or others else pl.lit(0)
        ordered = spec.points.with_columns(_scenario=scenario).sort("_scenario", *sides, "point")
        for point, *cells in ordered.select("point", *map(column, own)).iter_rows():
            self._points[tuple(cells)].append(point)
            try:
                spec.grid.scenario(point)
            except InputError as error:
                self.refusals.setdefault(tuple(cells), str(error))
        self.max_points = max(map(len, self._points.values()))
        for name, points in self._points.items():
            if len(points) < self.max_points or len(points) % (1 + len(gap)):
                self.refusals.setdefault(name, "exclude leaves out some of its runs")
        kept = [p for name, each in self._points.items() if name not in self.refusals for p in each]
        spec.points, spec.is_a_part = spec.points.filter(pl.col("point").is_in(kept)), True
        spec.seeds = list(seeds or spec.seeds)
        spec.options |= options
        self.job = Job(spec, is_quiet=True, has_report=False) if kept else None

    def point(self, name: Name, scenario: int) -> int:
        """Returns the grid point of a candidate and scenario, on the first side of the gap."""
        return self._points[name][scenario * (1 + len(self._problem.gap))]

    def scores(self) -> list[Score]:
        found = self._stored()
        return [self._score(name, found) for name in self.names]

    def _stored(self) -> dict[tuple[int, int], dict[str, Any]]:
        if not (self.job and any((self.job.path / "runs").glob("*.parquet"))):
            return {}
        runs = by_run(Results(self.job.path), self.spec.points)
        wanted = [name for name in (*self._problem.metrics, "suspect") if name in runs.columns]
        runs = runs.select("run_id", *map(column, wanted)).unique("run_id")
        rows = self.job.plan.rows.join(runs, on="run_id").to_dicts()
        return {(row["point"], row["seed"]): row for row in rows}

    def _score(self, name: Name, found: dict[tuple[int, int], dict[str, Any]]) -> Score:
        if name in self.refusals:
            return Score(Standing.REFUSED, remark=self.refusals[name])
        keys = [(point, seed) for point in self._points[name] for seed in self.spec.seeds]
        if not all(key in found for key in keys):
            return Score(Standing.FAILED)
        rows, shape = (
            [found[k] for k in keys],
            (-1, 1 + len(self._problem.gap), len(self.spec.seeds)),
        )
        values = {
            metric: np.array([row.get(metric) for row in rows], float).reshape(shape)
            for metric in self._problem.metrics
        }
        reasons = [row["suspect"] for row in rows if row["suspect"]]
        # Avoiding runs that start-up shapes would only favour those that happen to look flat.
        grave = [text for text in reasons if not all(map(is_about_start_up, text.split("; ")))]
        return scoring.score(self._problem, values, next(iter(grave + reasons), None), bool(grave))
