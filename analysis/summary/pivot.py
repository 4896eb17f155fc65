"""The leading metric's table, with the two axes that matter most as its rows and columns."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.data.filtering import column, varying_within
from analysis.data.run_table import values_in_order
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from analysis.formats.text_table import TextTable, measured
from analysis.stats.aggregate import group_by_point
from analysis.stats.intervals import SUFFIX

MARK = "*"
WIDTH, MAX_COLUMNS, MAX_LABEL_CHARS = 100, 8, 22


@dataclass
class Cell:
    where: dict[str, str]
    mean: float
    width: float | None  # Of its interval, if it is a single grid point with several seeds
    is_suspect: bool
    text: str

    @property
    def number(self) -> str:
        return self.text.partition(" ±")[0]


@dataclass
class Pivot:
    table: TextTable
    cells: list[Cell]  # In the table's order
    averaged: list[str]  # The axes that a cell is a mean over


def written(metric: str, mean: float, width: float | None) -> str:
    if width is not None:
        return measured(mean, width)
    if metric.partition(".")[0] in labels.SHARES_AND_INDICES and mean >= 0.01:
        return f"{mean:.2f}"
    return f"{mean:,.0f}" if abs(mean) >= 100 else f"{mean:.3g}"


def make(
    points: pl.DataFrame, results: StoredSweep, metric: str, ranked: list[str], most_rows: int
) -> Pivot:
    """`points` has each grid point's mean, interval and suspect_share. `ranked` orders its axes."""
    shown = sorted(ranked[:2], key=lambda axis: -points[axis].n_unique())
    if len(shown) == 2 and points[shown[0]].n_unique() <= 4:  # Then names read best as rows.
        shown.sort(key=lambda axis: points[axis].dtype.is_numeric())
    for most_columns in range(MAX_COLUMNS, 0, -1):
        limits = dict(zip(shown, (most_rows, most_columns), strict=False))
        pivot = _within(points, results, metric, limits)
        if max(map(len, pivot.table.text().splitlines()[1:])) <= WIDTH:
            break
    return pivot


def _within(
    points: pl.DataFrame, results: StoredSweep, metric: str, limits: dict[str, int]
) -> Pivot:
    names, remarks, places = {}, [], [f"_place{n}" for n in range(len(limits))]
    for (axis, most), place in zip(limits.items(), places, strict=True):
        groups = _groups_of_values(points, results, metric, axis, most)
        names[axis] = [_name(values) for values in groups]
        if (kept := sum(map(len, groups))) < (count := points[axis].n_unique()):
            remarks.append(f"the {kept} highest and lowest of {count:,} values of {axis}")
        values = pl.Series([value for own in groups for value in own], dtype=points[axis].dtype)
        indices = [index for index, own in enumerate(groups) for _ in own]
        lookup = pl.DataFrame({axis: values, place: indices})
        points = points.join(lookup, on=axis, nulls_equal=True, maintain_order="left")
    averaged = varying_within(points, places, results.axes)
    means = group_by_point(
        points.lazy(),
        places,
        _mean=column(metric).mean(),
        _width=pl.lit(None) if averaged else column(metric + SUFFIX).first(),
        _is_suspect=pl.col("suspect_share").max() > 0,
    ).collect(engine="in-memory")
    held = points.select(*places, *(column(axis) for axis in averaged if axis not in limits))
    is_uneven = (
        held.width > len(places) and held.n_unique() < means.height * held.drop(places).n_unique()
    )
    cells = {}
    for *at, mean, width, is_suspect in sorted(means.rows()):
        where = {axis: names[axis][index] for axis, index in zip(names, at, strict=True)}
        cells[tuple(at)] = Cell(where, mean, width, is_suspect, written(metric, mean, width))
    if averaged:
        uneven = ", with other values in different cells" * is_uneven
        remarks.insert(0, f"means over {labels.listing(averaged, 'and')}{uneven}")
    elif any(cell.width is not None for cell in cells.values()):
        remarks.insert(0, "mean ± 95% interval")
    unnamed = [
        a for a in results.axes if a not in (*limits, *averaged) and points[a].n_unique() > 1
    ]
    if unnamed:
        remarks.append(f"the cells also differ in {labels.listing(unnamed, 'and')}")
    if any(cell.is_suspect for cell in cells.values()):
        remarks.append(f"{MARK} has suspect runs")
    return Pivot(_table(metric, names, cells, remarks), list(cells.values()), averaged)


def _groups_of_values(
    points: pl.DataFrame, results: StoredSweep, metric: str, axis: str, most: int
) -> list[list[Any]]:
    """Fits an axis into `most` places. Numbers are merged into ranges, and names left out."""
    values = values_in_order(results, points[axis]).to_list()
    if len(values) <= most:
        return [[value] for value in values]
    if points[axis].dtype.is_numeric() and not points[axis].null_count():
        step = -(-len(values) // most)
        return [values[first : first + step] for first in range(0, len(values), step)]
    ranking = points.group_by(axis).agg(column(metric).mean()).sort(metric, axis)[axis].to_list()
    ends = {*ranking[: most // 2], *ranking[most // 2 - most :]}
    return [[value] for value in values if value in ends]


def _name(values: list[Any]) -> str:
    if len(values) > 1:
        return f"{labels.number(values[0])}..{labels.number(values[-1])}"
    return labels.shortened(labels.cell(values[0]), MAX_LABEL_CHARS)


def _table(
    metric: str, names: dict[str, list[str]], cells: dict[tuple[int, ...], Cell], remarks: list[str]
) -> TextTable:
    has_marks = any(cell.is_suspect for cell in cells.values())

    def text(*at: int) -> str:
        if (cell := cells.get(at)) is None:
            return "-" + " " * has_marks
        return cell.text + (MARK if cell.is_suspect else " " * has_marks)

    caption = "; ".join([metric, *remarks]).replace(";", ":", 1)
    if not names:
        return TextTable(caption, [metric], [[text()]], 0)
    (down, rows), *rest = names.items()
    if not rest:
        return TextTable(caption, [down, metric], [[x, text(n)] for n, x in enumerate(rows)], 1)
    ((across, columns),) = rest
    header = [down, f"{across}={columns[0]}", *columns[1:]]
    body = [[x, *(text(n, m) for m in range(len(columns)))] for n, x in enumerate(rows)]
    return TextTable(caption, header, body, 1)
