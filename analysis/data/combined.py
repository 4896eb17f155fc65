"""Several sweeps as one, for a figure. The axis `sweep` names them, and so does each key in which
they differ."""

import copy
from collections.abc import Sequence
from typing import Any

import polars as pl

from analysis.data import filtering, run_settings
from analysis.data.folder import MEASUREMENT
from analysis.data.run_table import by_run
from analysis.data.sweep import StoredSweep, folder_of
from analysis.errors import InputError, repeated

AXIS = "sweep"


class Combined(StoredSweep):
    def __init__(self, sweeps: Sequence[StoredSweep]) -> None:
        if twice := repeated(str(each.path.resolve()) for each in sweeps):
            raise InputError(f"{twice} is given twice; keep one")
        names = [each.path.name for each in sweeps]
        if len(set(names)) < len(names):
            names = [f"{each.path.parent.name}/{each.path.name}" for each in sweeps]
        if len(set(names)) < len(names):
            names = [str(each.path) for each in sweeps]
        self._sweeps = dict(zip(names, sweeps, strict=True))
        own_axes = [axis for each in sweeps for axis in each.axes]
        axes = list(dict.fromkeys([AXIS, *own_axes, *run_settings.differing_keys(sweeps)]))
        grid: dict[str, list[Any]] = {AXIS: names}
        for each in sweeps:
            for axis, values in folder_of(each).manifest["grid"].items():
                grid[axis] = [*grid.get(axis, []), *values]
        with_series = [each for each in sweeps if folder_of(each).has("series")]
        self.path, self._folder = sweeps[0].path, copy.copy(folder_of((with_series or sweeps)[0]))
        self._folder.manifest = self._folder.manifest | {"axes": axes, "grid": grid, "config": {}}

    def by_run(self) -> pl.DataFrame:
        tables = []
        for name, sweep in self._sweeps.items():
            runs, fixed = by_run(sweep), run_settings.shared_keys(sweep) | {AXIS: name}
            from_s, to_s = run_settings.measured_span(sweep, runs)
            lacking = {a: pl.lit(_plain(fixed.get(a))) for a in self.axes if a not in sweep.axes}
            runs = runs.with_columns(measured_from_s=from_s, measured_to_s=to_s, **lacking)
            tables.append(runs.with_columns(_own_ids(name)))
        return pl.concat(tables, how="diagonal_relaxed")

    @property
    def flows(self) -> pl.LazyFrame:
        tables = [each.flows.with_columns(_own_ids(name)) for name, each in self._sweeps.items()]
        return pl.concat(tables, how="diagonal_relaxed")

    @property
    def series(self) -> pl.LazyFrame:
        having = {
            name: each for name, each in self._sweeps.items() if folder_of(each).has("series")
        }
        tables = [each.series.with_columns(_own_ids(name)) for name, each in having.items()]
        return pl.concat(tables, how="diagonal_relaxed")


def chosen_runs(runs: pl.DataFrame, filters: dict[str, Any]) -> pl.DataFrame:
    """A choice among simulations keeps the measurements beside them, which have no such keys."""
    if MEASUREMENT not in runs.columns or not runs[MEASUREMENT].null_count() or AXIS in filters:
        return filtering.filtered(runs, filters)
    own = {key: values for key, values in filters.items() if key == MEASUREMENT}
    others = {key: values for key, values in filters.items() if key != MEASUREMENT}
    measured = filtering.filtered(runs.drop_nulls(MEASUREMENT), own)
    return pl.concat(
        [measured, filtering.filtered(runs.filter(pl.col(MEASUREMENT).is_null()), others)]
    )


def _own_ids(name: str) -> pl.Expr:
    """Returns run ids with the sweep's name appended, since two sweeps may hold the same run."""
    return pl.col("run_id") + pl.lit(f" of {name}")


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, list | tuple) else value
