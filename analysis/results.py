"""What users open a results folder with. It needs neither Ray nor numba."""

import html
import os
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from analysis.data.run_table import by_run
from analysis.data.sweep import StoredSweep, refuse_damaged
from analysis.stats import aggregate
from analysis.summary.headline import main_metrics


class Results(StoredSweep):
    """A stored sweep, as load() and sweeps.sweep() return it. Its tables are read lazily.

    Attributes:
        path: The results folder.

    Examples:
        >>> results = analysis.load("results/example")
        >>> results.axes
        ['variant', 'queue_pkts']
        >>> results.runs.select("run_id").collect().height  # 4 grid points, 2 seeds
        8
    """

    def table(
        self, metrics: str | Sequence[str] | None = None, by: str | Sequence[str] | None = None
    ) -> pl.DataFrame:
        """Means over seeds, with the half-width of each one's 95% interval as METRIC_ci95.

        Args:
            metrics: Any that plot() takes as y for runs, such as "share.GROUP". The default is all.
            by: The axes that get rows; the default is all. Each seed is first averaged over the
                other axes. With "seed" among them, the rows are those of single seeds.

        Raises:
            sweeps.InputError: A metric or an axis is unknown.

        Examples:
            >>> analysis.load("results/example").table("loss_rate", by="variant").columns
            ['variant', 'seeds', 'loss_rate', 'loss_rate_ci95']
        """
        return aggregate.chosen_table(self, metrics, by)

    def __repr__(self) -> str:
        runs = self.runs.select(pl.len()).collect().item() if self._folder.has("runs") else 0
        axes = f" over {', '.join(self.axes)}" if self.axes else ""
        return f"<Results of {self.path.name}: {runs:,} runs{axes}>"

    def _repr_html_(self) -> str:
        heading = f"<p>{html.escape(repr(self).strip('<>'))}</p>"
        if not self._folder.has("runs"):
            return heading
        return heading + self.table(main_metrics(by_run(self), self, 2))._repr_html_()


def load(path: str | os.PathLike[str]) -> Results:
    """Opens the results that a sweep stored.

    Args:
        path: The sweep's results folder.

    Raises:
        FolderError: The folder holds no results, or one of its files is damaged.

    Examples:
        >>> runs = analysis.load("results/example").runs.collect()
        >>> sorted(runs["variant"].unique())
        ['cubic', 'sack']
    """
    results = Results(Path(path).expanduser().absolute())
    refuse_damaged(results)
    return results
