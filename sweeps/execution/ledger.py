"""Works out which of a plan's runs are missing from a folder, and files their results."""

import io
import time
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sweeps.errors import InputError
from sweeps.execution import program_outputs
from sweeps.execution.worker import Outcome
from sweeps.planning.plan import Plan
from sweeps.storage.folder import HOW_TO_GO_ON, PROGRAMS, Folder

FLUSH_EVERY_S = 3.0


class Ledger:
    """A job is one run_id to simulate. Its result fills each missing row that shares the id."""

    def __init__(self, folder: Folder, plan: Plan, rows: pl.DataFrame) -> None:
        self._folder = folder
        self.failures: list[dict[str, Any]] = []
        self._pending: list[Outcome] = []
        self._flushed_at = time.monotonic()
        missing = self._fill_in_known(self._missing(rows))
        costs = plan.points.select("point", "cost_s", "traced", "flow_rows", "series_rows")
        runs = rows.unique("run_id", keep="first", maintain_order=True).join(
            costs, on="point", maintain_order="left"
        )
        runs = runs.with_columns(
            has_flows=self._is_in(runs, "flows"), has_series=self._is_in(runs, "series")
        )
        lacks_flows = ~pl.col("has_flows") & (pl.col("flow_rows") > 0)
        lacks_series = ~pl.col("has_series") & (pl.col("series_rows") > 0)
        is_needed = pl.col("run_id").is_in(missing["run_id"].implode()) | lacks_flows | lacks_series
        self.reused = runs.height
        runs = runs.filter(is_needed | self._lacks_trace())
        # The dearest first, so that no long run is left for the end.
        self.jobs = runs.sort("cost_s", descending=True, maintain_order=True).with_row_index("job")
        self.reused -= self.jobs.height
        self._ids_with_series = self.jobs.filter("has_series")["run_id"]
        self._rows = missing.join(self.jobs.select("run_id", "job"), on="run_id").sort(
            "job", "point"
        )

    def _missing(self, rows: pl.DataFrame) -> pl.DataFrame:
        wanted = self._folder.label(rows)
        stored = self._folder.stored("runs", *wanted.columns)
        if stored is None:
            return rows
        keys = wanted.columns[1:]
        found = wanted.lazy().join(
            stored, on=keys, how="left", nulls_equal=True, maintain_order="left"
        )
        stored_ids = found.select("run_id_right").collect().to_series()
        if (stored_ids != rows["run_id"]).any():
            raise InputError(
                f"{self._folder.path} holds other runs under the same grid points, so a file that"
                f" the sweep reads has changed; {HOW_TO_GO_ON.partition(',')[0]}"
            )
        return rows.filter(stored_ids.is_null())

    def _fill_in_known(self, missing: pl.DataFrame) -> pl.DataFrame:
        """Writes the rows whose run is already stored under another grid point."""
        is_known = self._is_in(missing, "runs")
        if is_known.any() and (stored := self._folder.stored("runs")) is not None:
            rows = self._folder.label(missing.filter(is_known))
            metrics = stored.drop(rows.columns[1:]).unique("run_id")
            self._folder.append(rows.lazy().join(metrics, on="run_id").collect(), pl.DataFrame())
        return missing.filter(~is_known)

    def _is_in(self, rows: pl.DataFrame, table: str) -> pl.Series:
        stored = self._folder.stored(table, "run_id")
        if stored is None or rows.is_empty():
            return pl.repeat(False, rows.height, eager=True)
        return rows["run_id"].is_in(
            stored.unique().collect(engine="streaming").to_series().implode()
        )

    def _lacks_trace(self) -> pl.Expr:
        stored = pl.Series(
            [path.stem for path in Path(self._folder.path, "traces").glob("*.parquet")],
            dtype=pl.String,
        )
        return pl.col("traced") & ~pl.col("run_id").is_in(stored.implode())

    def name(self, job: int) -> str:
        labels = self._folder.label(self.jobs[job]).drop("run_id").row(0, named=True)
        return " ".join(f"{key}={value}" for key, value in labels.items() if value is not None)

    def record(self, outcome: Outcome) -> None:
        for job, data in outcome.traces.items():
            self._folder.add_trace(self.jobs["run_id"][job], data)
        outcome.traces.clear()
        for job, files in outcome.files.items():
            program_outputs.write(files, self._folder.path / PROGRAMS / self.jobs["run_id"][job])
        outcome.files.clear()
        if outcome.series:
            self._add_series(outcome.series)
            outcome.series = b""
        if outcome.errors:
            rows = self._folder.label(self.jobs[list(outcome.errors)]).to_dicts()
            failures = [
                row | {"error": e} for row, e in zip(rows, outcome.errors.values(), strict=True)
            ]
            self.failures += failures
            self._folder.add_failures(failures)
        if outcome.runs.height:
            self._pending.append(outcome)

    def _add_series(self, data: bytes) -> None:
        """Stores series, except those already stored for a run that was repeated for other rows."""
        if len(self._ids_with_series):
            is_new = ~pl.col("run_id").is_in(self._ids_with_series.implode())
            pl.read_parquet(data).filter(is_new).write_parquet(buffer := io.BytesIO())
            data = buffer.getvalue()
        self._folder.add_series(data)

    def flush(self, force: bool = False) -> None:
        if not self._pending or (not force and time.monotonic() - self._flushed_at < FLUSH_EVERY_S):
            return
        pending, self._pending, self._flushed_at = self._pending, [], time.monotonic()
        runs = pl.concat([outcome.runs for outcome in pending])
        flows = pl.concat([outcome.flows for outcome in pending])
        first, end = (
            self._rows["job"].search_sorted(runs["job"], side).to_numpy().astype(np.int64)
            for side in ("left", "right")
        )
        sources = np.repeat(np.arange(runs.height), end - first)
        indices = np.arange(len(sources)) + (end - np.cumsum(end - first))[sources]
        rows = self._folder.label(self._rows[indices]).hstack(runs.drop("job")[sources])
        owners = self.jobs.select("run_id", "has_flows")[flows["job"]]
        self._folder.append(
            rows, owners.hstack(flows).filter(~pl.col("has_flows")).drop("has_flows", "job")
        )
