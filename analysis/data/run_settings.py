"""The value that a scenario key had in each run, from the sweep's axes and its fixed keys."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from analysis.data.filtering import column
from analysis.data.sweep import StoredSweep, folder_of


def fixed_by_case(results: StoredSweep) -> dict[str | None, dict[str, Any]]:
    config = folder_of(results).config
    return config.get("cases", {None: config})


def flattened(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def fixed_keys(config: dict[str, Any]) -> dict[str, Any]:
    """Flattens a config to keys as the user types them: `aqm`, not `aqm.name`."""
    return {key.removesuffix(".name"): value for key, value in flattened(config)}


def shared_keys(results: StoredSweep) -> dict[str, Any]:
    first, *others = map(fixed_keys, fixed_by_case(results).values())
    return {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}


def differing_keys(sweeps: Sequence[StoredSweep]) -> list[str]:
    """Measurements have no keys, and so differ in none."""
    fixed = [shared_keys(each) for each in sweeps if not folder_of(each).is_measured]
    keys = dict.fromkeys(key for each in fixed for key in each)
    return [key for key in keys if any(each.get(key) != fixed[0].get(key) for each in fixed)]


def without_overridden(keys: dict[str, Any]) -> dict[str, Any]:
    """Drops each top-level key that every group sets for itself."""
    groups = {key.split(".")[1] for key in keys if key.startswith("flows.")}
    return {
        key: value
        for key, value in keys.items()
        if not (groups and all(f"flows.{group}.{key}" in keys for group in groups))
    }


def link_names(results: StoredSweep) -> list[str]:
    keys = [*results.axes, *(k for c in fixed_by_case(results).values() for k in fixed_keys(c))]
    return sorted({key.split(".")[1] for key in keys if key.startswith("links.")})


def values(
    results: StoredSweep, runs: pl.DataFrame, key: str, group: str | None = None
) -> list[Any]:
    """Returns the distinct values that a key had. A group's own beats the top level's."""
    found: list[Any] = []
    for case, config in fixed_by_case(results).items():
        rest = runs.select(*map(column, results.axes), "seed")
        rest, fixed = rest if case is None else rest.filter(case=case), fixed_keys(config)
        for name in [key] if group is None else [f"flows.{group}.{key}", key]:
            if name in results.axes:
                found += rest[name].drop_nulls().unique(maintain_order=True).to_list()
                rest = rest.filter(column(name).is_null())
            if rest.height and fixed.get(name) is not None:
                found.append(fixed[name])
                break
    return list({repr(value): value for value in found}.values())


def number(results: StoredSweep, key: str, group: str | None = None) -> pl.Expr:
    """Returns a key's value, for a table with the axes. A group's own beats the top level's."""
    cases = fixed_by_case(results)
    layers = [(key, {case: keys.get(key) for case, keys in cases.items()})]
    if group is not None:
        own = {case: _of_group(keys, group).get(key) for case, keys in cases.items()}
        layers.insert(0, (f"flows.{group}.{key}", own))
    values = []
    for axis, fixed in layers:
        if axis in results.axes:
            values.append(column(axis).cast(pl.Float64))
        if None in fixed:
            values.append(pl.lit(fixed[None], pl.Float64))
        else:
            values.append(pl.col("case").replace_strict(fixed, return_dtype=pl.Float64))
    return pl.coalesce(values)


def measured_span(results: StoredSweep, runs: pl.DataFrame) -> tuple[pl.Expr, pl.Expr]:
    """Returns the times at which each run's warm-up ends and the run itself ends."""
    from_s, to_s = number(results, "warmup_s").fill_null(0), number(results, "duration_s")
    if "measured_from_s" not in runs.columns:
        return from_s, to_s
    return pl.col("measured_from_s").fill_null(from_s), pl.col("measured_to_s").fill_null(to_s)


def swept_groups(results: StoredSweep, groups: list[str]) -> list[str]:
    """Returns the groups that the sweep varies apart from the rest; swept variants come first."""
    cases, found = fixed_by_case(results).values(), []
    for axis in sorted(results.axes, key=lambda axis: not axis.endswith("variant")):
        reached = [name for name in groups if f"{axis}.".startswith(f"flows.{name}.")]
        if not reached:  # A top-level axis reaches the groups that do not set its key.
            reached = [
                name
                for name in groups
                if f"flows.{name}.{axis}" not in results.axes
                and any(axis not in _of_group(keys, name) for keys in cases)
            ]
        if len(reached) < len(groups):
            found += reached
    for name in groups:
        first, *others = (_of_group(keys, name) for keys in cases)
        if any(other != first for other in others):
            found.append(name)
    return list(dict.fromkeys(found))


def _of_group(keys: dict[str, Any], group: str) -> dict[str, Any]:
    return keys.get("flows", {}).get(group, {})
