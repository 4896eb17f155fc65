"""Differences between two values of an axis, or two sweeps, paired by seed."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.data import filtering
from analysis.data.filtering import BASE, column
from analysis.data.run_settings import differing_keys, shared_keys
from analysis.data.run_table import by_run
from analysis.data.sweep import Source, StoredSweep, folder_of, opened
from analysis.errors import InputError, refuse_unknown
from analysis.formats import labels
from analysis.formats.text_table import TextTable, measured
from analysis.stats import aggregate
from analysis.stats.intervals import SUFFIX, half_width

MAIN_METRICS = (
    *("goodput_mbps", "loss_rate", "queue_delay_ms", "jain", "jain_long_lived", "share."),
    *("completion_p50_s", "completion_p99_s", "message_p99_s.", "round_completion_s."),
    *("frame_delay_p99_ms.", "late_frame_share.", "video_mbps.", "stall_share."),
)
ROWS_FOR_A_METRIC = 5
FIGURES = ("base", "value", "difference", f"difference{SUFFIX}", "pairs")


@dataclass
class Comparison:
    table: pl.DataFrame
    caption: str
    notes: list[str]
    shown_metrics: list[str]
    is_whole: bool  # Every run has its twin, and every shown metric a value in both

    def text_table(self, most_for_a_metric: int = ROWS_FOR_A_METRIC) -> TextTable:
        axes = self.table.columns[: self.table.columns.index("metric")]
        main = self.table.filter(pl.col("metric").is_in(self.shown_metrics))
        top = main.filter(pl.int_range(pl.len()).over("metric") < most_for_a_metric)
        rows = [_cells(row, axes) for row in top.iter_rows(named=True)]
        caption = self.caption
        if top.height < main.height:
            caption += f"; the largest {top.height:,} of {main.height:,}"
        header = ["metric", *axes, "base", "value", "difference"]
        return TextTable(caption, header, rows, len(axes) + 1)


def _cells(row: dict[str, Any], axes: list[str]) -> list[str]:
    point = [labels.cell(row[axis]) for axis in axes]
    sides = [labels.number(row["base"]), labels.number(row["value"])]
    return [row["metric"], *point, *sides, measured(row["difference"], row[f"difference{SUFFIX}"])]


def compare(results: Source, other: Source | None = None, /, **words: Any) -> pl.DataFrame:
    """The differences from a base, paired by seed, as `ccsweep compare` gives them.

    Args:
        results: A results folder, or what load() returned.
        other: A second sweep, for which the first is the base.
        **words: What to compare.
            base: With one sweep, the base as "AXIS:VALUE".
            y: A metric, or a list of them. The default is all.
            An axis's name keeps only the given value, or list of values, of that axis.

    Returns:
        A row for each grid point and metric, with the difference and its 95% half-width.

    Raises:
        sweeps.InputError: A word is unknown, or the runs cannot be paired.

    Examples:
        >>> table = analysis.compare("results/example", base="variant:sack", y="loss_rate")
        >>> table.columns[2:]
        ['metric', 'base', 'value', 'difference', 'difference_ci95', 'pairs']
    """
    return comparison(results, other, words).table


def comparison(source: Source, other: Source | None, words: dict[str, Any]) -> Comparison:
    sweeps = [opened(each) for each in (source, other) if each is not None]
    filters = {key: value for key, value in words.items() if key not in ("base", "y")}
    if (words.get("base") is None) == (other is None):
        raise InputError("compare takes one folder with base=AXIS:VALUE, or two folders")
    known = {"seed", *(axis for each in sweeps for axis in each.axes)}
    refuse_unknown("axis", filters, [*known, "base", "y"])
    runs = [_chosen_runs(each, filters) for each in sweeps]
    metrics = _metrics(runs, sweeps, words.get("y"))
    if other is None:
        base = filtering.base_of(words["base"], runs[0], sweeps[0].axes)
        pairs, alone = filtering.paired(runs[0], sweeps[0].axes, base, ["seed"], metrics)
        axes, against = sweeps[0].axes, labels.point_name(dict([base]))
    else:
        pairs, alone, axes = _across(runs, sweeps, metrics)
        against = str(sweeps[0].path.name)
    notes, is_whole = [], not alone
    if alone:
        notes.append(f"{alone:,} runs have no twin to be paired with, and are left out.")
    if suspects := sum(each["suspect"].count() for each in runs if "suspect" in each.columns):
        notes.append(f"{suspects:,} of {sum(each.height for each in runs):,} runs are suspect.")
    table = _differences(pairs, axes, metrics)
    shown = metrics if "y" in words else _main_metrics(table, metrics)
    for metric in shown:
        if lacking := pairs.select((column(metric) - column(metric + BASE)).null_count()).item():
            notes.append(f"{lacking:,} of {pairs.height:,} pairs have no {metric} on a side.")
            is_whole = False
    if other is not None:
        notes += _unlike_settings(sweeps)
    caption = f"Against {against}, paired by seed: mean ± 95% interval"
    return Comparison(table, caption, notes, shown, is_whole)


def _unlike_settings(sweeps: list[StoredSweep]) -> list[str]:
    base, other = (shared_keys(each) for each in sweeps)
    swept = {axis for each in sweeps for axis in each.axes}
    # A top-level key that one side lacks may only be newer than its release.
    releases = {folder_of(each).manifest["versions"]["ccsweep"] for each in sweeps}
    is_told = len(releases) == 1
    keys = [k for k in differing_keys(sweeps) if is_told or (k in base and k in other) or "." in k]
    changes = [
        key
        if isinstance(base.get(key), list)
        else f"{key} ({base.get(key, 'not set')}, then {other.get(key, 'not set')})"
        for key in keys
        if key not in swept
    ]
    one, another = (folder_of(each).config.get("cases") for each in sweeps)
    if not changes and one and another and one != another:
        changes = ["the keys of their cases"]
    return [f"The sweeps differ in {', '.join(changes)}."] if changes else []


def _chosen_runs(results: StoredSweep, filters: dict[str, Any]) -> pl.DataFrame:
    own = {key: value for key, value in filters.items() if key in (*results.axes, "seed")}
    return filtering.filtered(by_run(results), own)


def _metrics(runs: list[pl.DataFrame], sweeps: list[StoredSweep], wanted: Any) -> list[str]:
    first, *others = (aggregate.metrics_of(*pair) for pair in zip(runs, sweeps, strict=True))
    shared = [name for name in first if all(name in each for each in others)]
    if wanted is None:
        return shared
    names = list(dict.fromkeys(map(str, filtering.listed(wanted))))
    refuse_unknown("metric", names, shared, "see the columns of tables/*.csv")
    return names


def _main_metrics(table: pl.DataFrame, metrics: list[str]) -> list[str]:
    changed = set(table.filter(pl.col("difference") != 0)["metric"])
    return [
        m for m in aggregate.expand(MAIN_METRICS, metrics) if m in changed or m == "goodput_mbps"
    ]


def _across(
    runs: list[pl.DataFrame], sweeps: list[StoredSweep], metrics: list[str]
) -> tuple[pl.DataFrame, int, list[str]]:
    """Pairs two sweeps' runs by seed and shared axes; a run may pair with several others."""
    axes = list(dict.fromkeys(axis for each in sweeps for axis in each.axes))
    on = [*(axis for axis in sweeps[0].axes if axis in sweeps[1].axes), "seed"]
    unlike = [column(a).cast(pl.String) for a in on if runs[0][a].dtype != runs[1][a].dtype]
    bases, others = (each.with_columns(unlike).with_row_index("row_index") for each in runs)
    renamed = [column(name).alias(name + BASE) for name in ("row_index", *metrics)]
    bases = bases.select(*sweeps[0].axes, "seed", *renamed)
    pairs = others.join(bases, on=on, nulls_equal=True, maintain_order="left_right")
    if pairs.is_empty():
        raise InputError(f"the two sweeps have no run with the same {', '.join(on)}")
    used = pairs["row_index"].n_unique() + pairs["row_index" + BASE].n_unique()
    return pairs, bases.height + others.height - used, axes


def _differences(pairs: pl.DataFrame, axes: list[str], metrics: list[str]) -> pl.DataFrame:
    """Returns the mean differences, sorted by each metric's relative change and then by size."""
    seeds, found = pairs["seed"].n_unique(), []
    for metric in metrics:
        base, value = (column(name).cast(pl.Float64) for name in (metric + BASE, metric))
        rows = pairs.select(*axes, base=base, value=value, difference=value - base)
        means = aggregate.group_by_point(
            rows.drop_nulls("difference").lazy(),
            axes,
            pl.col("base", "value", "difference").mean(),
            half_width("difference", seeds).alias(f"difference{SUFFIX}"),
            pairs=pl.len().cast(pl.Int64),
        )
        found.append(means.select(*axes, pl.lit(metric).alias("metric"), *FIGURES))
    table = pl.concat(pl.collect_all(found, engine="in-memory")).drop_nulls("difference")
    size = pl.col("difference").abs()
    share = size.max() / pl.max_horizontal(pl.col("base", "value").abs()).max()
    order = [-share.fill_nan(0).over("metric"), "metric", -size, *axes]
    return table.sort(order, nulls_last=True)
