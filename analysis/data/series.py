"""A series as rows of groups, whether it was stored by group or by flow."""

import polars as pl

from analysis.data.run_table import jain_index

SUMMED = ("goodput_mbps", "active_flows")
LABELS = ("run_id", "time_s", "group", "link")


def by_group(series: pl.LazyFrame) -> pl.LazyFrame:
    """Merges flows into groups: sums goodputs, recomputes Jain's index, and averages the rest."""
    columns = series.collect_schema().names()
    if "flow" not in columns:
        return series
    keys = [name for name in LABELS if name in columns]
    values = {name: pl.col(name).mean() for name in columns if name not in (*keys, "flow")}
    values |= {name: pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in SUMMED}
    active = pl.col("goodput_mbps").filter(pl.col("active_flows") > 0)
    jain = jain_index(active.len(), active.sum(), (active**2).sum())
    values["jain"] = pl.when(active.len() > 1).then(jain).otherwise(pl.col("jain").first())
    return series.group_by(keys, maintain_order=True).agg(**values)
