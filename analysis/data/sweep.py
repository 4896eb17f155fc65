"""Opens a results folder. It needs neither Ray nor numba, and the folder may have been moved."""

import os
from pathlib import Path

import polars as pl

from analysis.data.folder import FolderError, SweepFolder, is_damaged

SERIES_METRICS = ("goodput_mbps", "cwnd_segs", "rtt_ms", "active_flows", "queue_pkts", "jain")


class StoredSweep:
    """The tables of a results folder, which are read lazily. Users get its subclass Results."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = SweepFolder(path)

    @property
    def axes(self) -> list[str]:
        """The columns of runs that make up a grid point."""
        return list(self._folder.manifest["axes"])

    @property
    def runs(self) -> pl.LazyFrame:
        """A row for each grid point and seed."""
        return self._scan("runs")

    @property
    def flows(self) -> pl.LazyFrame:
        """A row for each flow of each run. Join it to runs on run_id."""
        return self._scan("flows")

    @property
    def series(self) -> pl.LazyFrame:
        """A row for each group, or flow, and interval of each run that had series_s."""
        if not self._folder.has("series"):
            raise FolderError(f"{self.path} has no series; sweep with series_s=0.1, say")
        return self._scan("series")

    def trace(self, run_id: str) -> pl.LazyFrame:
        """The events of one run, in order of time.

        Args:
            run_id: A value of the run_id column, of a run that had trace=true.
        """
        if not self._folder.has_trace(run_id):
            raise FolderError(f"{self.path} has no trace of run {run_id}; sweep with trace=true")
        trace = pl.scan_parquet(self._folder.trace_path(run_id), glob=False)
        return trace.sort("time_s", maintain_order=True)

    def _scan(self, table: str) -> pl.LazyFrame:
        if not self._folder.has(table):
            raise FolderError(f"{self.path} holds no finished run yet")
        return self._folder.scan(table)


Source = StoredSweep | str | os.PathLike[str]


def folder_of(results: StoredSweep) -> SweepFolder:
    """Returns the files behind a sweep, which are private to the project."""
    return results._folder


def refuse_damaged(sweep: StoredSweep) -> None:
    for table in ("runs", "flows", "series"):
        if file := next(filter(is_damaged, folder_of(sweep).parts(table)), None):
            raise FolderError(f"{file} is damaged; run the sweep's command again to replace it")


def opened(source: Source) -> StoredSweep:
    if not isinstance(source, StoredSweep):
        source = StoredSweep(Path(source).expanduser().absolute())
        refuse_damaged(source)
    return source
