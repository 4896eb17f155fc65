"""What means over an axis would hide: which axes matter most, and where a ranking reverses."""

import itertools
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.data.filtering import column, equals, varying_within
from analysis.data.run_table import values_in_order
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from analysis.stats import aggregate
from analysis.stats.intervals import SUFFIX

MAX_RANKED_VALUES, MAX_BINS = 12, 8
# Smaller differences are no reversal worth a sentence: of a share or an index, and of anything else
MIN_SHARE_GAP, MIN_RELATIVE_GAP = 0.02, 0.1
ONE_SEED_FACTOR = 3  # With no interval to judge by, a difference must be this much larger.


@dataclass
class Subset:
    """Some grid points, and the metric there for the two values that are ranked."""

    where: dict[str, Any]
    first: float
    second: float


@dataclass
class Reversal:
    """Two values of an axis whose ranking by a metric is opposite in two parts of the grid."""

    axis: str
    values: tuple[Any, Any]
    higher: Subset
    lower: Subset
    is_averaged: bool  # Over the axes that the places do not name

    @property
    def size(self) -> float:
        return min(abs(each.first - each.second) for each in (self.higher, self.lower))

    def __str__(self) -> str:
        first, second = (labels.point_name({self.axis: value}) for value in self.values)
        higher, lower = (labels.point_name(each.where) for each in (self.higher, self.lower))
        averaged = "on average, " if self.is_averaged else ""
        return f"{averaged}{first} is above {second} at {higher}, but below it at {lower}"


def ranked_axes(points: pl.DataFrame, axes: list[str], metric: str) -> list[str]:
    """Returns the axes, those that move the metric most first, without any that are zipped."""
    axes = [axis for axis in axes if points[axis].n_unique() > 1]
    free = [a for n, a in enumerate(axes) if not _follows_another(points, a, axes[:n])]
    return list(dict.fromkeys([*(axis for axis, _ in _effects(points, free, metric)), *free]))


def is_about_variants(axis: str) -> bool:
    return axis == "case" or axis.endswith(("variant", "variant.controller"))


def _follows_another(points: pl.DataFrame, axis: str, others: list[str]) -> bool:
    """Returns whether the axis is zipped to another. If all values are unique, order decides."""
    for other in others:
        pairs = points.select(column(other), column(axis)).unique().sort(other)
        is_one_to_one = pairs.height == pairs[other].n_unique() == pairs[axis].n_unique()
        is_monotonic = pairs[axis].is_sorted() or pairs[axis].is_sorted(descending=True)
        if is_one_to_one and (is_monotonic or pairs.height < points.height):
            return True
    return False


def _effects(points: pl.DataFrame, axes: list[str], metric: str) -> list[tuple[str, float]]:
    """Ranks the axes by the metric's mean range along each, with the other axes held."""
    value, found = column(metric), []
    for axis in axes:
        held = varying_within(points, [axis], axes)
        lines = aggregate.group_by_point(
            points.lazy(), held, _size=value.max() - value.min(), _points=value.count()
        )
        size = lines.filter(pl.col("_points") > 1).select(pl.mean("_size")).collect().item()
        if size is None or not held:  # In a sample, no two points differ in one axis alone.
            means = points.group_by(_binned(points, axis)).agg(value.mean())
            size = means.select(value.max() - value.min()).item()
        if size:
            found.append((axis, size))
    return sorted(found, key=lambda pair: -pair[1])


def _binned(points: pl.DataFrame, axis: str) -> pl.Expr:
    """Cuts a long numeric axis into ranges, each labelled by its median."""
    distinct = points[axis].n_unique()
    if distinct <= 2 * MAX_BINS or not points[axis].dtype.is_numeric():
        return column(axis)
    bin_index = (column(axis).rank("dense").cast(pl.Int64) - 1) * MAX_BINS // distinct
    return column(axis).quantile(0.5, "nearest").over(bin_index)


def flips(points: pl.DataFrame, results: StoredSweep, metric: str, axis: str) -> list[Reversal]:
    """Returns the axis's reversals, largest first, from each grid point's mean and interval."""
    axes = [name for name in results.axes if name in points.columns]
    others = varying_within(points, [axis], axes)
    values = values_in_order(results, points[axis]).to_list()
    if points[axis].dtype.is_numeric():
        pairs = [(values[-1], values[0])]
    else:
        pairs = list(itertools.combinations(values[:MAX_RANKED_VALUES], 2))
    found = [_flip(points, metric, axis, pair, others) for pair in pairs if others]
    return sorted(filter(None, found), key=lambda flip: -flip.size)


def _flip(
    points: pl.DataFrame, metric: str, axis: str, values: tuple[Any, Any], others: list[str]
) -> Reversal | None:
    """Finds a reversal along a single other axis if possible, or else at two grid points."""
    first, second = (
        points.filter(equals(axis, value)).select(
            *map(column, others), column(metric).alias(side), column(metric + SUFFIX).alias(width)
        )
        for value, side, width in zip(values, ("_first", "_second"), ("_w1", "_w2"), strict=True)
    )
    both = first.join(second, on=others, nulls_equal=True).drop_nulls(["_first", "_second"])
    both = both.sort(map(column, others))
    for choices in ([[name] for name in others], [others]):
        found = []
        for keys in choices:
            if places := _opposite_places(both, keys, metric):
                found.append(Reversal(axis, values, *places, len(keys) < len(others)))
        if found:
            return max(found, key=lambda flip: flip.size)
    return None


def _opposite_places(
    both: pl.DataFrame, keys: list[str], metric: str
) -> tuple[Subset, Subset] | None:
    """Finds two places with opposite rankings, each by a gap that matters and is not noise."""
    width = ((pl.col("_w1") + pl.col("_w2")) ** 2).sum().sqrt() / pl.len()
    grouping = [_binned(both, keys[0])] if len(keys) == 1 else list(map(column, keys))
    means = both.group_by(grouping, maintain_order=True).agg(
        pl.col("_first", "_second").mean(), _width=width, _has_seeds=pl.col("_w1").count() > 0
    )
    gap = pl.col("_first") - pl.col("_second")
    if metric.partition(".")[0] in labels.SHARES_AND_INDICES:
        least = pl.lit(MIN_SHARE_GAP)
    else:
        least = MIN_RELATIVE_GAP * pl.max_horizontal(pl.col("_first", "_second").abs())
    least = pl.when("_has_seeds").then(least).otherwise(ONE_SEED_FACTOR * least)
    clear = means.filter(gap.abs() > pl.max_horizontal(least, "_width")).sort(
        gap, maintain_order=True
    )
    if clear.is_empty():
        return None
    lower, higher = (
        Subset({key: row[key] for key in keys}, row["_first"], row["_second"])
        for row in (clear.row(0, named=True), clear.row(-1, named=True))
    )
    return (higher, lower) if higher.first > higher.second and lower.first < lower.second else None
