"""A run's course over time, as MLflow's metric histories. The step is simulated milliseconds."""

import math

import polars as pl

from analysis import Results
from analysis.data.series import by_group
from analysis.data.sweep import folder_of

Entry = tuple[str, float, int]
MAX_POINTS, MIN_POINTS, MAX_FLOWS, MAX_OWNERS = 300, 20, 4, 4
MAX_ENTRIES = 300_000  # Of a sweep's series. MLflow stores some thousands a second.
OWNERS = {"goodput_mbps": "group", "cwnd_segs": "group", "rtt_ms": "group", "queue_pkts": "link"}


def of_trace(results: Results, run_id: str) -> list[Entry]:
    if not folder_of(results).has_trace(run_id):
        return []
    trace, entries = results.trace(run_id), []
    series = {
        f"cwnd_segs.flow{flow}": (pl.col("flow") == flow, "cwnd_segs") for flow in range(MAX_FLOWS)
    }
    series["queue_pkts"] = (~pl.col("link").str.ends_with("(reverse)"), "queue_pkts")
    for key, (chosen, column) in series.items():
        rows = trace.filter(chosen).select("time_s", column).drop_nulls().sort("time_s").collect()
        rows = rows.gather_every(max(math.ceil(rows.height / MAX_POINTS), 1))
        entries += [(key, value, round(time_s * 1000)) for time_s, value in rows.iter_rows()]
    return entries


def of_series(results: Results, run_ids: list[str], children: int) -> dict[str, list[Entry]]:
    """Returns each run's metric history, averaged over longer spans if there are many children."""
    if not (run_ids and folder_of(results).has("series")):
        return {}
    chosen = results.series.filter(pl.col("run_id").is_in(run_ids))
    rows = by_group(chosen).collect(engine="streaming")
    return {
        str(run_id): _entries(own, MAX_ENTRIES // children)
        for (run_id,), own in rows.partition_by("run_id", as_dict=True).items()
    }


def _entries(rows: pl.DataFrame, most: int) -> list[Entry]:
    names = {
        owner: rows[owner].drop_nulls().unique(maintain_order=True).head(MAX_OWNERS).to_list()
        for owner in ("group", "link")
    }
    keys = sum(len(names[owner]) for owner in OWNERS.values())
    points = min(max(most // keys, MIN_POINTS), MAX_POINTS)
    span = math.ceil(rows["time_s"].n_unique() / points)
    step = (
        pl.col("time_s").max().over((pl.col("time_s").rank("dense") - 1) // span) * 1000
    ).round()
    rows, entries = rows.with_columns(step=step.cast(pl.Int64)), []
    for metric, owner in OWNERS.items():
        own = rows.filter(pl.col(owner).is_in(names[owner]))
        means = own.group_by(owner, "step", maintain_order=True).agg(pl.mean(metric)).drop_nulls()
        entries += [(f"series/{metric}.{name}", value, at) for name, at, value in means.iter_rows()]
    return entries
