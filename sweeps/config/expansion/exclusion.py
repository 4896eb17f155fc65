"""Picks grid points by the values of their axes, for `exclude` and for `ccsweep track`."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from sweeps.config.expansion.sections import flat_axes
from sweeps.config.reading import schema
from sweeps.errors import InputError, unknown


def matching(points: pl.DataFrame, conditions: Any, where: str) -> pl.Expr:
    """Matches the points where every axis in conditions has one of the values given for it."""
    if not (isinstance(conditions, Mapping) and conditions):
        raise InputError(f"{where} takes mappings of axes to values, like {{variant: reno}}")
    tests, axes = [], [name for name in points.columns if name != "point"]
    for key, raw in flat_axes(conditions).items():
        if key not in axes:
            raise unknown(f"axis in {where}:", key, axes)
        values = list(raw) if schema.is_list(raw) else [raw]
        present = set(points[key].unique())
        values = [_as_label(key, value, points[key].dtype, present) for value in values]
        for value in values:
            if value not in present:
                raise InputError(f"{where}: the axis {key} has no value {value}")
        tests.append(pl.any_horizontal(pl.col(key).eq_missing(pl.lit(value)) for value in values))
    return pl.all_horizontal(tests)


def _as_label(key: str, value: Any, dtype: pl.DataType, present: set[Any]) -> Any:
    if value is None:
        return None
    if dtype != pl.String:
        return schema.convert(key, schema.Key("", "float" if dtype.is_numeric() else "bool"), value)
    return str(value) if str(value) in present else str(value).lower()


def exclude(points: pl.DataFrame, rules: Any) -> pl.DataFrame:
    if not rules:
        return points
    listed = rules if schema.is_list(rules) else [rules]
    kept = points.filter(~pl.any_horizontal(matching(points, r, "exclude") for r in listed))
    if kept.is_empty():
        raise InputError("exclude leaves no grid point")
    return kept
