"""Chooses runs by the values of their axes, and pairs them with a base."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from analysis.errors import InputError, unknown
from analysis.formats import labels

BASE = "_of_base"  # Ends the name of a paired column
MAX_VALUES_SHOWN = 12


def listed(value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_list else [value]


def spelling(value: Any) -> str:
    """Returns one spelling for equal values, such as 40, 40.0 and "40", or True and "true"."""
    if isinstance(value, str):
        try:
            number = float(value)
        except ValueError:
            return "default" if value.strip() in ("null", "") else value.strip().lower()
        value = number if math.isfinite(number) else value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return labels.cell(float(value) if is_number else value).lower()


def stored_value(column: pl.Series, typed: Any) -> Any:
    present = column.unique(maintain_order=True).to_list()
    if isinstance(typed, str) and typed in present:
        return typed
    for value in present:
        if spelling(value) == spelling(typed):
            return value
    shown = ", ".join(map(labels.cell, present[:MAX_VALUES_SHOWN]))
    more = " and more" if len(present) > MAX_VALUES_SHOWN else ""
    raise InputError(f"{column.name} has no value {labels.cell(typed)}; it has {shown}{more}")


def _stored_values(column: pl.Series, typed: Any) -> list[Any]:
    """Treats a list as alternatives, unless it is itself a stored value, such as a schedule."""
    if isinstance(typed, list) and column.dtype == pl.String:
        for text in column.drop_nulls().unique():
            with suppress(ValueError):
                if text.startswith("[") and json.loads(text) == typed:
                    return [text]
    return [stored_value(column, each) for each in listed(typed)]


def column(name: str) -> pl.Expr:
    """Selects a column by its exact name; pl.col() would take some names for patterns."""
    return pl.selectors.by_name(name).as_expr()


def equals(name: str, value: Any) -> pl.Expr:
    return column(name).eq_missing(pl.lit(value))


def filtered(table: pl.DataFrame, filters: Mapping[str, Any]) -> pl.DataFrame:
    tests = [
        pl.any_horizontal(False, *(equals(k, v) for v in _stored_values(table[k], values)))
        for k, values in filters.items()
    ]
    chosen = table.filter(*tests) if tests else table
    if chosen.is_empty():
        raise InputError(f"nothing has {describe(filters)} together")
    return chosen


def describe(filters: Mapping[str, Any]) -> str:
    return " ".join(f"{k}={','.join(map(labels.cell, listed(v)))}" for k, v in filters.items())


def base_of(words: Any, points: pl.DataFrame, axes: Sequence[str]) -> tuple[str, Any]:
    text = str(words)
    axis = max((a for a in axes if text.startswith(f"{a}:")), key=len, default=None)
    if axis is None:
        if ":" not in text:
            raise InputError(f"base takes AXIS:VALUE, like base=variant:cubic, not '{text}'")
        raise unknown("axis in base:", text.partition(":")[0], axes)
    if points[axis].n_unique() < 2:
        raise InputError(f"base: {axis} has only one value here, so there is nothing to compare")
    return axis, stored_value(points[axis], text[len(axis) + 1 :])


def varying_within(table: pl.DataFrame, keys: Sequence[str], axes: Iterable[str]) -> list[str]:
    """Returns the axes whose values differ among rows that have the same keys."""
    keys, axes = list(dict.fromkeys(keys)), [axis for axis in axes if axis not in keys]
    if not axes:
        return []
    points = table.select(map(column, (*keys, *axes))).unique()
    cells = points.select(map(column, keys)).n_unique() if keys else 1
    return [a for a in axes if points.select(map(column, (*keys, a))).n_unique() > cells]


def paired(
    rows: pl.DataFrame,
    axes: Sequence[str],
    base: tuple[str, Any],
    also: Sequence[str],
    metrics: Sequence[str],
) -> tuple[pl.DataFrame, int]:
    """Joins each non-base row to its base's metrics, and counts the rows that have no base.

    An axis that only moves with the base axis, such as one zipped to it, is not matched.
    """
    axis, is_base = base[0], equals(*base)
    on = [*varying_within(rows, [axis], axes), *also]
    bases = rows.filter(is_base).select(*on, *(column(m).alias(m + BASE) for m in metrics))
    others = rows.filter(~is_base)
    pairs = others.join(bases, on=on, nulls_equal=True, maintain_order="left")
    if pairs.is_empty():
        twin = labels.point_name(dict([base]))
        raise InputError(f"base: no run has a twin with {twin} and the same {', '.join(on)}")
    return pairs, others.height - pairs.height
