"""What a study's module works with. Its claims(data) yields Claims and its plots(data) Plots."""

import difflib
import importlib
import math
import pkgutil
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import polars as pl

from analysis import studies
from analysis.data.folder import FolderError
from analysis.data.sweep import StoredSweep, folder_of


def built_in(name: str | None) -> ModuleType | None:
    known = [module.name for module in pkgutil.iter_modules(studies.__path__) if not module.ispkg]
    return importlib.import_module(f"{studies.__name__}.{name}") if name in known else None


class Data:
    """The stored runs. Keyword arguments choose grid points; in them, __ stands for a dot.

    Whatever a varied study has not run comes back empty, or as NaN.
    """

    def __init__(self, results: StoredSweep, runs: pl.DataFrame) -> None:
        self._results, self._runs, self.axes = results, runs, results.axes

    def runs(self, case: str | None = None, **where: Any) -> pl.DataFrame:
        """Returns the runs, with share.GROUP and the other measures of the fairness table."""
        return self._chosen(self._runs, case, where)

    def flows(self, case: str | None = None, **where: Any) -> pl.DataFrame:
        """Returns the flows, joined with the axes and seed of their runs."""
        return self._chosen(self._flows, case, where)

    def mean(self, metric: str, case: str | None = None, **where: Any) -> float:
        runs = self.runs(case, **where)
        if metric not in runs.columns and "." not in metric:  # A varied study may lack a group.
            near = difflib.get_close_matches(metric, runs.columns, n=1)
            if near:
                raise FolderError(f"the study reads '{metric}', no metric; did you mean {near[0]}?")
        return number(runs[metric].mean()) if metric in runs.columns else math.nan

    def flow_mean(self, metric: str, case: str | None = None, **where: Any) -> float:
        return number(self.flows(case, **where)[metric].mean())

    def trace(self, case: str | None = None, **where: Any) -> pl.DataFrame:
        """Returns the trace of the first run that matches."""
        for run_id in self.runs(case, **where)["run_id"].head(1):
            if folder_of(self._results).has_trace(run_id):
                return self._results.trace(run_id).collect()
        if traces := folder_of(self._results).parts("traces"):
            return pl.read_parquet(traces[0], n_rows=0, glob=False)
        raise NoTraceError

    def setting(self, key: str, case: str | None = None) -> float:
        """Returns a number that is fixed throughout a case, such as rate_mbps."""
        return number(self.fixed(case).get(key))

    def fixed(self, case: str | None = None) -> dict[str, Any]:
        config = folder_of(self._results).config
        return config["cases"].get(case, {}) if "cases" in config else config

    @cached_property
    def _flows(self) -> pl.DataFrame:
        flows = self._results.flows.collect()
        points = self._runs.select("run_id", "seed", *self._results.axes)
        return points.join(flows, on="run_id", suffix="_of_flow", maintain_order="left_right")

    def _chosen(self, table: pl.DataFrame, case: str | None, where: dict[str, Any]) -> pl.DataFrame:
        wanted = {key.replace("__", "."): value for key, value in where.items()}
        for key, value in (wanted | ({"case": case} if case else {})).items():
            if key not in table.columns:
                return table.clear()
            table = table.filter(
                pl.col(key).is_in(value) if isinstance(value, list) else pl.col(key) == value
            )
        return table


class NoTraceError(LookupError):
    """The study was run with trace=false."""


def number(value: Any) -> float:
    return math.nan if value is None else float(value)


def slope(xs: Any, ys: Any) -> float:
    """Returns the slope of the least-squares line."""
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    known = np.isfinite(xs) & np.isfinite(ys)
    return float(np.polyfit(xs[known], ys[known], 1)[0]) if len(set(xs[known])) > 1 else math.nan


def results_of(data: Data) -> StoredSweep:
    """Returns the sweep, for built-in studies only. Users' studies get just Data's methods."""
    return data._results
