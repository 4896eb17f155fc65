"""The grid points that carry a sweep's conclusion, each with the reason for choosing it."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from analysis import Results, search
from analysis.data.filtering import column, equals, varying_within
from analysis.stats import agreement, reversals
from analysis.stats.aggregate import summarise

Point = dict[str, Any]


def of(runs: pl.DataFrame, results: Results, metric: str) -> Iterator[tuple[Point, str]]:
    """Yields the points most worth checking, best first, with reasons. `runs` must be checkable."""
    axes = results.axes
    if not axes:
        return
    if found := search.stored(results.path):
        values = found.facts["tried"][found.facts["winner"] - 1]["values"]
        for row in _at(runs, values).head(1).iter_rows(named=True):
            yield {axis: row[axis] for axis in axes}, "the search's winner"
    points = summarise(runs.lazy(), axes, [metric]).drop_nulls(metric).sort(metric, *axes)
    has_extremes = points.height > 1 and agreement.is_material(metric, *points[metric][[0, -1]])
    if has_extremes:
        yield points.select(axes).row(-1, named=True), f"highest {metric}"
        yield points.select(axes).row(0, named=True), f"lowest {metric}"
    for axis in filter(reversals.is_about_variants, axes if has_extremes else ()):
        yield from _for_the_ranking(points, results, metric, axis)
    if "suspect" in runs.columns and runs["suspect"].count():
        shares = summarise(runs.lazy(), axes, ["suspect_share"]).sort("suspect_share", *axes)
        yield shares.select(axes).row(-1, named=True), "suspect runs"


def _for_the_ranking(
    points: pl.DataFrame, results: Results, metric: str, axis: str
) -> Iterator[tuple[Point, str]]:
    """Yields both sides of the largest reversal, or else the highest point's weakest rival."""
    others = varying_within(points, [axis], results.axes)
    found = reversals.flips(points, results, metric, axis)
    if not found:
        rivals = _at(points, {name: points[name][-1] for name in others})
        yield rivals.select(results.axes).row(0, named=True), "the ranking"
        return
    first, second = (points.filter(equals(axis, value)) for value in found[0].values)
    pairs = first.join(
        second.select(*map(column, others), _rival=column(metric)), on=others, nulls_equal=True
    ).sort(column(metric) - pl.col("_rival"), maintain_order=True)
    for end in (-1, 0):
        where = pairs.select(map(column, others)).row(end, named=True)
        for side in (first, second):
            yield _at(side, where).select(results.axes).row(0, named=True), "the ranking flips"


def _at(table: pl.DataFrame, values: Point) -> pl.DataFrame:
    return table.filter(True, *(equals(axis, label) for axis, label in values.items()))
