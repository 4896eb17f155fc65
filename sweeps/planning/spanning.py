"""Chooses a few grid points that are spread over the whole grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl


def thinned(points: pl.DataFrame, axes: list[str], count: int) -> pl.DataFrame:
    """Samples a large grid, keeping the first and last points at each axis's extremes."""
    if points.height <= count:
        return points
    kept = set(np.random.default_rng(0).choice(points.height, count, replace=False).tolist())
    for column in points.select(axes):
        for extreme in {column.min(), column.max()} - {None}:
            kept.update((column == pl.Series([extreme], dtype=column.dtype)).arg_true()[[0, -1]])
    return points[sorted(kept)]


def farthest_first(
    points: list[dict[str, Any]], count: int, given: Sequence[int] = ()
) -> list[int]:
    """Picks indices: `given` (or 0), then repeatedly the point farthest from those picked."""
    table = pl.DataFrame(points, infer_schema_length=None)
    nearest, total = np.full(len(points), np.inf), np.zeros(len(points))
    chosen = list(given[:1]) or [0]
    ranks = [
        (column.rank("dense").fill_null(0).to_numpy().astype(float), column.dtype.is_numeric())
        for column in table
    ]
    while len(chosen) < min(count, len(points)):
        distance = np.zeros(len(points))
        for rank, is_ordered in ranks:
            gap = abs(rank - rank[chosen[-1]])
            distance += (gap / max(np.ptp(rank), 1) if is_ordered else gap > 0) ** 2
        nearest, total = np.minimum(nearest, distance), total + distance
        is_given = len(chosen) < len(given)
        chosen.append(given[len(chosen)] if is_given else int(np.lexsort((total, nearest))[-1]))
    return chosen[: len(points)]
