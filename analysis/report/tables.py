"""Writes a results folder's tables. They need no plotting library, so they can be shown first."""

from dataclasses import dataclass

import polars as pl

from analysis.data.run_table import by_run, values_in_order
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from analysis.formats.text_table import TextTable, measured
from analysis.stats import aggregate
from analysis.stats.intervals import SUFFIX
from analysis.summary import headline, notes, trust
from analysis.summary.pivot import MARK

TERMINAL_ROWS, PAGE_ROWS = 40, 500
TERMINAL_COLUMNS = {
    "loss": ("loss_rate", "retransmits", "needless_retransmits", "timeouts"),
    "performance": (
        "goodput_mbps",
        "utilization",
        "queue_delay_ms",
        "completion_p50_s",
        "measured_from_s",
        "measured_to_s",
        "suspect_share",
    ),
}
TERMINAL_GROUPS = 8
MAX_VALUES = 10  # Of each axis, in the margins
ROUNDING = 1e-9
MARGINS_SHARE = 0.15  # Of the rows allowed, for each axis


@dataclass
class Tables:
    runs: pl.DataFrame
    for_terminal: list[TextTable]
    for_page: list[TextTable]
    notes: list[str]


def write_tables(results: StoredSweep) -> Tables:
    runs = by_run(results)
    (results.path / "tables").mkdir(exist_ok=True)
    shown, paged, judged = [], [], trust.without_chance(runs, results.axes).lazy()
    suspects = aggregate.group_by_point(
        judged, results.axes, _is_suspect=pl.max("suspect_share") > 0
    ).collect()
    for name in aggregate.COLUMNS:
        table = aggregate.table(name, runs, results)
        aggregate.write_csv(table, results.path / "tables" / f"{name}.csv")
        metrics = [column for column in table.columns if column + SUFFIX in table.columns]
        if name == "fairness":
            chosen, left_out = _fairness_columns(runs, results, metrics)
        elif name == "loss" and headline.has_own_lengths(runs):
            chosen, left_out = ["loss_rate"], 0  # The counts would mostly show the runs' lengths.
        else:
            chosen, left_out = aggregate.expand(TERMINAL_COLUMNS[name], metrics), 0
        leading = chosen[:1] if name == "fairness" else []
        marked = aggregate.join_points(table, suspects, results.axes)
        paged.append(
            _to_read(name, marked, [*dict.fromkeys(leading + metrics)], results, PAGE_ROWS)
        )
        written = of_points(name, table, chosen, results, PAGE_ROWS)
        printed = _to_read(name, marked, chosen, results, TERMINAL_ROWS)
        for each in (written, printed) if left_out else ():
            each.caption += f"; {left_out:,} more groups are in tables/{name}.csv"
        written.write(results.path / "tables" / name)
        if name != "fairness" or headline.has_rivals(runs):
            shown.append(printed)
    return Tables(runs, shown, paged, notes.on_the_tables(runs, results))


def _to_read(
    name: str, table: pl.DataFrame, metrics: list[str], results: StoredSweep, most_rows: int
) -> TextTable:
    """Marks the suspect points, and leaves out the columns that are constant or repeat another."""
    kept, constants = list[str](), list[str]()
    for metric in metrics:
        means = table[metric]
        if table.height > 1 and means.n_unique() == 1:
            constants += [f"{metric} is {labels.number(means[0])}"] * (means[0] is not None)
        elif not any(_repeats(means, table[other]) for other in kept if table.height > 1):
            kept.append(metric)
    text = of_points(name, table, kept, results, most_rows)
    if table.height <= most_rows and results.axes and table["_is_suspect"].any():
        text.caption += f"; {MARK} has suspect runs"
        for row, is_suspect in zip(text.rows, table["_is_suspect"], strict=True):
            row[text.label_columns - 1] += f" {MARK}" * is_suspect
    if constants:
        text.footer = f"At every point, {labels.listing(constants, 'and')}."
    return text


def _repeats(one: pl.Series, other: pl.Series) -> bool:
    """Returns whether one column is a multiple of the other, or the rest of a whole."""
    if not one.is_null().equals(other.is_null(), check_names=False):
        return False
    is_rest = one.name.startswith("share") and ((one + other - 1).abs() < ROUNDING).all()
    is_multiple = one.name.startswith(("share", "jain")) and other.name[:4] == one.name[:4]
    factor = float(one.sum()) / float(other.sum()) if is_multiple and other.sum() else 1
    return is_rest or ((one - factor * other).abs() <= ROUNDING * one.abs()).all()


def _fairness_columns(
    runs: pl.DataFrame, results: StoredSweep, metrics: list[str]
) -> tuple[list[str], int]:
    """Returns the short table's fairness columns, and the number of groups that do not fit."""
    groups = headline.group_names(runs)
    hidden = {
        f"{kind}.{name}" for kind in ("share", "harm_goodput") for name in groups[TERMINAL_GROUPS:]
    }
    wanted = [*(headline.fairness_metrics(runs, results) or ["jain"]), "min_max_ratio"]
    if len(groups) > 1:
        wanted += aggregate.expand(["harm_goodput."], metrics)
    return [name for name in wanted if name not in hidden], len(groups[TERMINAL_GROUPS:])


def of_points(
    name: str, table: pl.DataFrame, metrics: list[str], results: StoredSweep, most_rows: int
) -> TextTable:
    """Returns the whole table if it is small, and otherwise its means along each axis."""
    if table.height > most_rows:
        return _margins(
            name, table, metrics, results, min(int(most_rows * MARGINS_SHARE), MAX_VALUES)
        )
    rows = [
        [labels.cell(row[axis]) for axis in results.axes]
        + [measured(row[m], None if m == "suspect_share" else row[m + SUFFIX]) for m in metrics]
        for row in table.iter_rows(named=True)
    ]
    has_seeds = (table["seeds"] > 1).any()
    caption = name.capitalize() + (": mean ± 95% interval over seeds" if has_seeds else "")
    return TextTable(caption, [*results.axes, *metrics], rows, len(results.axes))


def _margins(
    name: str, table: pl.DataFrame, metrics: list[str], results: StoredSweep, most_spans: int
) -> TextTable:
    rows = []
    for axis in results.axes:
        values = values_in_order(results, table[axis])
        step = -(-len(values) // most_spans) if values.dtype.is_numeric() else 1
        for first in range(0, min(len(values), 3 * MAX_VALUES * step), step):
            some = values[first : first + step]
            chosen = table.filter(pl.col(axis).is_in(some.implode(), nulls_equal=True))
            span = " to ".join(dict.fromkeys(map(labels.cell, (some[0], some[-1]))))
            means = [labels.number(chosen[metric].mean()) for metric in metrics]
            rows.append([axis, span, *means])
    caption = (
        f"{name.capitalize()}: means by axis,"
        f" over {table.height:,} grid points (all in tables/{name}.csv)"
    )
    return TextTable(caption, ["axis", "value", *metrics], rows, 2)
