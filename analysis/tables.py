"""Tables by grid point: each metric's mean over seeds, and the half-width of its 95% interval."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from analysis.intervals import SUFFIX, half_width
from analysis.results import Results

# A name that ends in a dot stands for one column for each flow group.
COLUMNS = {
    "fairness": (
        *("jain", "min_max_ratio", "share.", "share_ratio.", "jain_short", "starved_share"),
        *("convergence_s", "harm_goodput.", "harm_delay."),
    ),
    "loss": ("loss_rate", "retransmits", "needless_retransmits", "timeouts", "drops", "recoveries"),
    "performance": (
        *("goodput_mbps", "utilization", "queue_mean_pkts", "queue_delay_ms"),
        *("queue_delay_p95_ms", "completion_p50_s", "completion_p95_s", "completion_p99_s"),
    ),
}
ALWAYS = ("jain", "min_max_ratio", *COLUMNS["loss"])  # Others are left out if wholly undefined.
MOST_GROUPS = 64  # Later groups get no columns of their own.
FORMULA_START = r"^([=+\-@\t\r])"


def by_run(results: Results, only: pl.DataFrame | None = None) -> pl.LazyFrame:
    """The runs, or those at the points in only, with the measures that come from their flows."""
    runs, flows = results.runs, results.flows.filter(direction="forward")
    if only is not None and results.axes:
        runs = runs.join(
            only.lazy().select(results.axes), on=results.axes, how="semi", nulls_equal=True
        )
        flows = flows.join(runs.select("run_id"), on="run_id", how="semi")
    goodput, each = pl.col("goodput_mbps"), pl.col("goodput_mbps") / pl.col("count")
    sums = {
        "total": goodput.sum(),
        "flows": pl.col("count").sum(),
        "least": each.min(),
        "most": each.max(),
    }
    measures = {"min_max_ratio": pl.col("least") / pl.col("most")}
    found = flows.group_by("group").agg(pl.col("flow").min(), harm=pl.col("harm_delay").count() > 0)
    groups = found.sort("flow", "group").head(MOST_GROUPS).collect(engine="streaming")
    for place, (name, _, has_harm) in enumerate(groups.iter_rows()):
        is_member = pl.col("group") == pl.lit(name)
        sums[f"goodput{place}"] = pl.when(is_member).then(goodput).sum()
        sums[f"flows{place}"] = pl.when(is_member).then("count").sum()
        share = pl.when(pl.col(f"flows{place}") > 0).then(
            pl.col(f"goodput{place}") / pl.col("total")
        )
        measures[f"share.{name}"] = share
        measures[f"share_ratio.{name}"] = share * pl.col("flows") / pl.col(f"flows{place}")
        for harm in ("harm_goodput", "harm_delay") if has_harm else ():
            sums[f"{harm}{place}"] = pl.when(is_member).then(harm).mean()
            measures[f"{harm}.{name}"] = pl.col(f"{harm}{place}")
    derived = flows.group_by("run_id").agg(**sums)
    derived = derived.select("run_id", **{name: x.fill_nan(None) for name, x in measures.items()})
    return runs.join(derived, on="run_id", how="left")


def group_by_point(
    runs: pl.LazyFrame, axes: list[str], *values: pl.Expr, **named: pl.Expr
) -> pl.LazyFrame:
    return runs.group_by(axes).agg(*values, **named) if axes else runs.select(*values, **named)


def join_points(left: pl.DataFrame, right: pl.DataFrame, axes: list[str]) -> pl.DataFrame:
    if not axes:
        return left.join(right, how="cross")
    return left.join(right, on=axes, nulls_equal=True, maintain_order="left")


def values_in_order(results: Results, column: pl.Series) -> pl.Series:
    """Numbers ascending, and names as the sweep listed them."""
    present = column.unique().sort(nulls_last=True)
    if column.dtype != pl.String:
        return present
    listed = pl.Series(results._manifest["grid"].get(column.name, []), dtype=pl.String)
    both = pl.concat([listed.filter(listed.is_in(present.implode())).alias(column.name), present])
    return both.unique(maintain_order=True)


def in_grid_order(table: pl.DataFrame, results: Results, *then: str) -> pl.DataFrame:
    keys = [
        pl.col(axis).cast(pl.Enum(values_in_order(results, table[axis]).drop_nulls()))
        if table[axis].dtype == pl.String
        else pl.col(axis)
        for axis in results.axes
    ] + [pl.col(name) for name in then]
    return table.sort(keys, nulls_last=True, maintain_order=True) if keys else table


def expand(names: Sequence[str], columns: Sequence[str]) -> list[str]:
    return [
        c
        for name in names
        for c in columns
        if (c.startswith(name) if name[-1] == "." else c == name)
    ]


def summarise(runs: pl.LazyFrame, axes: list[str], metrics: Sequence[str]) -> pl.DataFrame:
    sizes = group_by_point(runs, axes, seeds=pl.len()).select(pl.col("seeds").max())
    most_seeds, values = sizes.collect().item() or 0, {}
    for metric in metrics:
        values[metric] = pl.col(metric).mean()
        values[metric + SUFFIX] = half_width(metric, most_seeds)
    return group_by_point(runs, axes, seeds=pl.len().cast(pl.Int64), **values).collect()


def by_point(
    results: Results, metrics: Sequence[str], only: pl.DataFrame | None = None
) -> pl.DataFrame:
    """With each group's share."""
    runs = by_run(results, only).collect().lazy()
    columns = expand(
        [*metrics, "min_max_ratio", "share.", "harm_goodput."], runs.collect_schema().names()
    )
    return in_grid_order(summarise(runs, results.axes, columns), results)


def table(name: str, runs: pl.DataFrame, results: Results) -> pl.DataFrame:
    metrics = expand(COLUMNS[name], runs.columns)
    metrics = [metric for metric in metrics if metric in ALWAYS or runs[metric].count()]
    return in_grid_order(summarise(runs.lazy(), results.axes, metrics), results)


def write_csv(content: pl.DataFrame, path: Path) -> None:
    """An apostrophe keeps a spreadsheet from taking a user's name for a formula."""
    content.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(path)
