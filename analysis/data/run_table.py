"""A row for each run, in the order of the grid, with the measures that come from its flows.

The order makes every later sum independent of how the sweep went. Flows are read a few files at a
time and runs a few columns at a time, so that memory holds little besides the table itself.
"""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from analysis.data.run_settings import swept_groups
from analysis.data.sweep import StoredSweep, folder_of

MAX_GROUPS = 64  # Later groups get no columns of their own.
GROUP_DELAYS = ("queue_delay_ms", "queue_delay_p99_ms")
# The measures of applications. A flow's column group_NAME has the first kind for its whole group.
POOLED = (
    *("message_p50_s", "message_p99_s", "round_completion_s"),
    *("frame_delay_p50_ms", "frame_delay_p99_ms"),
)
AVERAGED = ("late_frame_share", "video_mbps", "stall_share", "startup_s")
TOTALS_OF_A_ROW = (
    *("goodput_mbps", "fair_share_mbps", "segments_sent", "retransmits"),
    *("needless_retransmits", "drops", "timeouts", "recoveries"),
)
FLOW_FILE_BYTES_PER_READ = 8 * 2**20
VALUES_PER_READ = 4_000_000


def by_run(results: StoredSweep, only: pl.DataFrame | None = None) -> pl.DataFrame:
    """Returns the runs with their flow measures. `only` limits them to some grid points."""
    stored, axes = results.runs, results.axes
    keys = stored.select("run_id", *axes, "seed").collect().with_row_index("row_index")
    names = [name for name in stored.collect_schema() if name not in keys.columns]
    step = max(VALUES_PER_READ // max(keys.height, 1), 1)
    is_wanted = pl.lit(True)
    if only is not None and axes:
        keys = keys.join(only.select(axes), on=axes, how="semi", nulls_equal=True)
        is_wanted = pl.col("run_id").is_in(keys["run_id"].implode())
    keys = in_grid_order(keys, results, "seed")
    indices = keys.drop_in_place("row_index")
    measures = keys.select("run_id").join(
        _flow_measures(results, is_wanted), on="run_id", how="left", maintain_order="left"
    )
    for further in (_of_reverse_groups(results, is_wanted), _of_applications(results, is_wanted)):
        if further is not None:
            further = further.drop(measures.columns[1:], strict=False)
            measures = measures.join(further, on="run_id", how="left", maintain_order="left")
    for first in range(0, len(names), step):
        keys = keys.hstack(stored.select(names[first : first + step]).collect()[indices])
    if "suspect" in keys.columns:  # Its mean is the share of a point's runs that are suspect.
        measures = measures.with_columns(suspect_share=keys["suspect"].is_not_null().cast(pl.Int8))
    return keys.hstack(measures.drop("run_id"))


def values_in_order(results: StoredSweep, column: pl.Series) -> pl.Series:
    """Returns the distinct values: numbers ascending, and names in the sweep's order."""
    present = column.unique().sort(nulls_last=True)
    if column.dtype != pl.String:
        return present
    listed = pl.Series(folder_of(results).manifest["grid"].get(column.name, []), dtype=pl.String)
    both = pl.concat([listed.filter(listed.is_in(present.implode())).alias(column.name), present])
    return both.unique(maintain_order=True)


def in_grid_order(table: pl.DataFrame, results: StoredSweep, *then: str) -> pl.DataFrame:
    keys = [
        pl.col(axis).cast(pl.Enum(values_in_order(results, table[axis]).drop_nulls()))
        if table[axis].dtype == pl.String
        else pl.col(axis)
        for axis in results.axes
    ] + [pl.col(name) for name in then]
    return table.sort(keys, nulls_last=True, maintain_order=True) if keys else table


def jain_index(count: pl.Expr, total: pl.Expr, squares: pl.Expr) -> pl.Expr:
    return (total**2 / (count * squares)).fill_nan(None).clip(None, 1)


def flow_measure_names(groups: Iterable[str], variants: Iterable[str]) -> list[str]:
    """Returns every column name that by_run may add, without needing results."""
    kinds = ["share", "share_ratio", "share_ratio_long_lived", "goodput_per_flow_mbps"]
    kinds += ["jain_within", "harm_goodput", "harm_delay", *GROUP_DELAYS, *POOLED, *AVERAGED]
    return [
        *("suspect_share", "min_max_ratio", "min_max_ratio_long_lived"),
        *(f"{kind}.{group}" for group in groups for kind in kinds),
        *(f"share_by_variant.{variant}" for variant in variants),
    ]


def _flow_measures(results: StoredSweep, is_wanted: pl.Expr) -> pl.DataFrame:
    batches = [
        folder_of(results).scan("flows", files).filter(is_wanted, direction="forward")
        for files in _in_batches(folder_of(results).parts("flows"))
    ]
    goodput, each = pl.col("goodput_mbps"), pl.col("goodput_mbps") / pl.col("count")
    sums = {
        "total": goodput.sum(),
        "flows": pl.col("count").sum(),
        "least": each.min(),
        "most": each.max(),
    }
    measures = {"min_max_ratio": pl.col("least") / pl.col("most")}
    is_endless = pl.col("size_bytes").is_null()
    is_mixed = pl.col("endless_flows") < pl.col("flows")
    if has_transfers := _has_transfers(results):
        sums["endless_total"] = pl.when(is_endless).then(goodput).sum()
        sums["endless_flows"] = pl.when(is_endless).then("count").sum()
        sums["endless_ratio"] = each.filter(is_endless).min() / each.filter(is_endless).max()
        measures["min_max_ratio_long_lived"] = pl.when(is_mixed).then("endless_ratio")
    groups = list(_groups(results))
    has_delays = f"group_{GROUP_DELAYS[0]}" in results.flows.collect_schema()
    for index, (name, has_harm) in enumerate(groups):
        is_member = pl.col("group") == pl.lit(name)
        sums[f"goodput{index}"] = pl.when(is_member).then(goodput).sum()
        sums[f"flows{index}"] = pl.when(is_member).then("count").sum()
        share = pl.when(pl.col(f"flows{index}") > 0).then(
            pl.col(f"goodput{index}") / pl.col("total")
        )
        measures[f"share.{name}"] = share
        measures[f"share_ratio.{name}"] = share * pl.col("flows") / pl.col(f"flows{index}")
        sums[f"squares{index}"] = pl.when(is_member).then(goodput * each).sum()
        total, flows = pl.col(f"goodput{index}"), pl.col(f"flows{index}")
        measures[f"goodput_per_flow_mbps.{name}"] = total / flows
        measures[f"jain_within.{name}"] = jain_index(flows, total, pl.col(f"squares{index}"))
        for delay in GROUP_DELAYS if has_delays and len(groups) > 1 else ():
            sums[f"{delay}{index}"] = pl.when(is_member).then(f"group_{delay}").max()
            measures[f"{delay}.{name}"] = pl.col(f"{delay}{index}")
        if has_transfers:
            sums[f"endless{index}"] = each.filter(is_member & is_endless).mean()
            equal_share = pl.col("endless_total") / pl.col("endless_flows")
            ratio = pl.when(is_mixed).then(pl.col(f"endless{index}") / equal_share)
            measures[f"share_ratio_long_lived.{name}"] = ratio
        for harm in ("harm_goodput", "harm_delay") if has_harm else ():
            sums[f"{harm}{index}"] = pl.when(is_member).then(harm).mean()
            measures[f"{harm}.{name}"] = pl.col(f"{harm}{index}")
    for index, name in enumerate(_variants(results)):
        is_member = pl.col("variant") == pl.lit(name)
        sums[f"variant{index}"] = pl.when(is_member.any()).then(goodput.filter(is_member).sum())
        measures[f"share_by_variant.{name}"] = pl.col(f"variant{index}") / pl.col("total")
    defined = {name: measure.fill_nan(None) for name, measure in measures.items()}
    queries = (
        flows.group_by("run_id").agg(**sums).select("run_id", **defined) for flows in batches
    )
    return pl.concat(query.collect(engine="in-memory") for query in queries)


def _of_reverse_groups(results: StoredSweep, is_wanted: pl.Expr) -> pl.DataFrame | None:
    """Returns the goodput and delays of the groups that send the other way, if there are any."""
    flows = results.flows.filter(direction="reverse")
    names = flows.select(pl.col("group").unique().sort().head(MAX_GROUPS)).collect()["group"]
    delays = [name for name in GROUP_DELAYS if f"group_{name}" in flows.collect_schema()]
    measures = {}
    for name in names:
        is_member = pl.col("group") == pl.lit(name)
        total, count = (pl.col(x).filter(is_member).sum() for x in ("goodput_mbps", "count"))
        measures[f"goodput_per_flow_mbps.{name}"] = (total / count).fill_nan(None)
        measures |= {f"{x}.{name}": pl.col(f"group_{x}").filter(is_member).max() for x in delays}
    if not measures:
        return None
    return flows.filter(is_wanted).group_by("run_id").agg(**measures).collect(engine="in-memory")


def _of_applications(results: StoredSweep, is_wanted: pl.Expr) -> pl.DataFrame | None:
    """Returns each group's measures of messages, calls and streams, if any group has some."""
    sources = {name: f"group_{name}" for name in POOLED} | {name: name for name in AVERAGED}
    if sources[POOLED[0]] not in results.flows.collect_schema():
        return None
    flows = results.flows.filter(pl.any_horizontal(pl.col(sources.values()).is_not_null()))
    counts = flows.group_by("group").agg(pl.col(sources.values()).count()).sort("group")
    measures = {
        f"{name}.{row['group']}": pl.col(source).filter(group=row["group"]).mean()
        for row in counts.head(MAX_GROUPS).collect().to_dicts()
        for name, source in sources.items()
        if row[source]
    }
    if not measures:
        return None
    return flows.filter(is_wanted).group_by("run_id").agg(**measures).collect(engine="in-memory")


def _has_transfers(results: StoredSweep) -> bool:
    return results.flows.select(pl.col("size_bytes").count() > 0).collect().item()


def _groups(results: StoredSweep) -> Iterator[tuple[str, bool]]:
    """Yields each forward group, swept ones first, and whether its harm is measured."""
    found = results.flows.filter(direction="forward").group_by("group")
    described = found.agg(pl.col("flow").min(), harm=pl.col("harm_delay").count() > 0)
    has_harm = dict(described.sort("flow", "group").drop("flow").collect().iter_rows())
    names = dict.fromkeys([*swept_groups(results, list(has_harm)), *has_harm])
    return ((name, has_harm[name]) for name in itertools.islice(names, MAX_GROUPS))


def _variants(results: StoredSweep) -> list[str]:
    """Returns the forward variants, or [] for one group or variant, where all shares are 1."""
    forward = results.flows.filter(direction="forward")
    pairs = forward.select("group", "variant").unique().collect()
    if min(pairs["group"].n_unique(), pairs["variant"].n_unique()) < 2:
        return []
    return pairs["variant"].unique().sort().head(MAX_GROUPS).to_list()


def _in_batches(files: list[Path]) -> Iterator[list[Path]]:
    """Batches the files by size. A run's flows are all in one file, so no batch splits them."""
    totals = itertools.accumulate(file.stat().st_size for file in files)
    numbered = zip((total // FLOW_FILE_BYTES_PER_READ for total in totals), files, strict=True)
    for _, batch in itertools.groupby(numbered, lambda pair: pair[0]):
        yield [file for _, file in batch]


def single_flows(results: StoredSweep) -> pl.LazyFrame:
    """Divides each row's totals by its flow count, since a fluid row stands for a whole group."""
    return results.flows.with_columns(pl.col(TOTALS_OF_A_ROW) / pl.col("count"))
