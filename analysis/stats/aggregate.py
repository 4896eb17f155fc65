"""Tables by grid point: each metric's mean over seeds, and the half-width of its 95% interval."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from analysis.data.filtering import column, listed
from analysis.data.run_table import by_run, in_grid_order
from analysis.data.sweep import StoredSweep
from analysis.errors import refuse_unknown
from analysis.stats.intervals import SUFFIX, half_width

# A name that ends in a dot stands for one column for each flow group.
COLUMNS = {
    "fairness": (
        *("jain", "jain_long_lived", "min_max_ratio", "share.", "share_ratio.", "jain_short"),
        *("jain_max_min", "share_by_variant.", "goodput_per_flow_mbps.", "jain_within."),
        *("min_max_ratio_long_lived", "share_ratio_long_lived."),
        *("starved_share", "convergence_s", "harm_goodput.", "harm_delay."),
    ),
    "loss": ("loss_rate", "retransmits", "needless_retransmits", "timeouts", "drops", "recoveries"),
    "performance": (
        *("goodput_mbps", "utilization", "queue_mean_pkts", "queue_delay_ms"),
        *("queue_delay_p95_ms", "completion_p50_s", "completion_p95_s", "completion_p99_s"),
    ),
}
CATCH_ALL = "performance"  # It also takes any metric that no table names.
ALWAYS = ("jain", "min_max_ratio", *COLUMNS["loss"])  # Others are left out if wholly undefined.
FORMULA_START = r"^([=+\-@\t\r])"


def group_by_point(
    runs: pl.LazyFrame, axes: list[str], *values: pl.Expr, **named: pl.Expr
) -> pl.LazyFrame:
    return runs.group_by(axes).agg(*values, **named) if axes else runs.select(*values, **named)


def join_points(left: pl.DataFrame, right: pl.DataFrame, axes: list[str]) -> pl.DataFrame:
    if not axes:
        return left.join(right, how="cross")
    return left.join(right, on=axes, nulls_equal=True, maintain_order="left")


def idle_axes(
    table: pl.DataFrame, axes: list[str], *outcome: str, also: Sequence[str] = ()
) -> list[str]:
    """Returns the axes that never change the outcome while the other axes and `also` are held."""

    def distinct(*columns: str) -> int:
        return table.select(pl.struct(*columns, pl.lit(0)).hash().n_unique()).item()

    if not axes or distinct(*outcome) == table.height:
        return []
    held = {axis: [other for other in (*axes, *also) if other != axis] for axis in axes}
    return [
        axis
        for axis, others in held.items()
        if distinct(*others, *outcome) == distinct(*others) < table.height
    ]


def expand(names: Sequence[str], columns: Sequence[str]) -> list[str]:
    return [
        c
        for name in names
        for c in columns
        if (c.startswith(name) if name[-1] == "." else c == name)
    ]


def metrics_of(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    keys = ("seed", *results.axes)
    return [name for name, kind in runs.schema.items() if kind.is_numeric() and name not in keys]


def summarise(runs: pl.LazyFrame, axes: list[str], metrics: Sequence[str]) -> pl.DataFrame:
    sizes = group_by_point(runs, axes, seeds=pl.len()).select(pl.col("seeds").max())
    most_seeds, values = sizes.collect().item() or 0, {}
    for metric in metrics:
        values[metric] = pl.col(metric).mean()
        values[metric + SUFFIX] = half_width(metric, most_seeds)
    points = group_by_point(runs, axes, seeds=pl.len().cast(pl.Int64), **values)
    return points.collect(engine="in-memory")  # The streaming engine adds in no fixed order.


def table(name: str, runs: pl.DataFrame, results: StoredSweep) -> pl.DataFrame:
    metrics = expand(COLUMNS[name], runs.columns)
    metrics = [metric for metric in metrics if metric in ALWAYS or runs[metric].count()]
    if name == CATCH_ALL:
        named = expand([each for names in COLUMNS.values() for each in names], runs.columns)
        metrics += [m for m in metrics_of(runs, results) if m not in named and (runs[m] != 0).any()]
    return in_grid_order(summarise(runs.lazy(), results.axes, metrics), results)


def chosen_table(
    results: StoredSweep, metrics: str | Sequence[str] | None, by: str | Sequence[str] | None
) -> pl.DataFrame:
    runs = by_run(results)
    known = metrics_of(runs, results)
    names = list(dict.fromkeys(known if metrics is None else listed(metrics)))
    keys = list(dict.fromkeys(results.axes if by is None else listed(by)))
    refuse_unknown(
        "metric of runs", names, known, "those of flows and of time are in .flows and .series"
    )
    refuse_unknown("axis", keys, [*results.axes, "seed"])
    by_seed = runs.group_by(list(dict.fromkeys([*keys, "seed"])), maintain_order=True)
    means = summarise(by_seed.agg(column(name).mean() for name in names).lazy(), keys, names)
    points = runs.select(map(column, keys)).unique(maintain_order=True)
    return join_points(points, means, keys) if keys else means


def write_csv(content: pl.DataFrame, path: Path) -> None:
    """Writes a CSV file, with an apostrophe before text that a spreadsheet would evaluate."""
    content.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(path)
