"""A grid: for each case, the product of its dimensions. A point is a number, so none is stored."""

import bisect
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cc_core.scenario import Scenario
from sweeps.config.reading import schema, settings
from sweeps.config.reading.overrides import MAX_AXIS_VALUES, Computed, parse_values
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import Address, Settings
from sweeps.config.resolution.resolver import Resolver, Scopes, defaults, overlay, scopes_of
from sweeps.errors import InputError

CASE = "case"
DTYPES: dict[str, Any] = {"int": pl.Int64, "float": pl.Float64, "bool": pl.Boolean}


@dataclass
class Dimension:
    """One axis, or several that move together. Each position has labels and settings."""

    labels: dict[str, pl.Series]
    choices: list[Settings]
    mappings: dict[str, dict[str, Any]] = field(default_factory=dict)  # What such labels stand for

    @cached_property
    def scopes(self) -> list[Scopes]:
        return [scopes_of(choice) for choice in self.choices]


@dataclass
class Block:
    case: str | None
    given: Settings
    dimensions: list[Dimension]
    orphans: set[Address]  # Given for a variant, say, that a stronger layer has replaced

    @cached_property
    def scopes(self) -> Scopes:
        return scopes_of(settings.merge(defaults(), self.given))

    @property
    def size(self) -> int:
        return math.prod(len(dimension.choices) for dimension in self.dimensions)


class Grid:
    def __init__(self, blocks: list[Block], presets: Presets) -> None:
        self.blocks, self.resolver = blocks, Resolver(presets)
        self._starts = [0, *itertools.accumulate(block.size for block in blocks)]
        self.size = self._starts[-1]

    def scenario(self, point: int) -> Scenario:
        index = bisect.bisect(self._starts, point) - 1
        block, rest, layers = self.blocks[index], point - self._starts[index], []
        for dimension in reversed(block.dimensions):
            rest, position = divmod(rest, len(dimension.choices))
            layers.append(dimension.scopes[position])
        return self.resolver.resolve(overlay(block.scopes, reversed(layers)))

    def given_at(self, point: int) -> Settings:
        """Returns what the user set for this point, without the defaults."""
        index = bisect.bisect(self._starts, point) - 1
        block = self.blocks[index]
        sizes = [len(dimension.choices) for dimension in block.dimensions]
        positions = np.unravel_index(point - self._starts[index], sizes) if sizes else ()
        given = block.given
        for dimension, position in zip(block.dimensions, positions, strict=True):
            given = settings.merge(given, dimension.choices[int(position)])
        return given

    def review(self) -> list[str]:
        """Refuses unused parameters and returns warnings. Call it once all points are resolved."""
        given = list(self._addresses())
        orphans = sorted({address for block in self.blocks for address in block.orphans})
        self.resolver.check_all_used(address for address in given if address not in orphans)
        return self.resolver.warnings([*given, *orphans])

    def _addresses(self) -> Iterator[Address]:
        for block in self.blocks:
            yield from block.given
            for dimension in block.dimensions:
                yield from sorted({address for choice in dimension.choices for address in choice})

    def points(self) -> pl.DataFrame:
        """Returns each point's number and a column for each axis. The last axis varies fastest."""
        tables = []
        for block, start in zip(self.blocks, self._starts, strict=False):
            numbers, stride = np.arange(block.size), block.size
            columns = [pl.Series("point", numbers + start)]
            if block.case is not None:
                columns.append(pl.repeat(block.case, block.size, eager=True).alias(CASE))
            for dimension in block.dimensions:
                stride //= len(dimension.choices)
                positions = numbers // stride % len(dimension.choices)
                columns += [labels.gather(positions) for labels in dimension.labels.values()]
            tables.append(pl.DataFrame(columns))
        return pl.concat(tables, how="diagonal_relaxed")


def count(key: str, raw: Any) -> int:
    """Counts an axis's values without generating them."""
    if isinstance(raw, str) and "(" in raw:
        raw = parse_values(key, raw)[0]
    return len(raw) if isinstance(raw, Sequence) and not isinstance(raw, str) else 1


def axis_values(key: str, raw: Any) -> list[Any]:
    """Returns the values of a list, a single value, or command-line text like 'range(5,41)'."""
    if isinstance(raw, str) and ("(" in raw or "," in raw):
        if "(" not in raw:
            raise InputError(f"grid.{key}: write a list as [{raw}], and decimals with a point")
        raw = parse_values(key, raw)[0]
    values = list(itertools.islice(raw, MAX_AXIS_VALUES + 1)) if schema.is_list(raw) else [raw]
    if not 0 < len(values) <= MAX_AXIS_VALUES or raw is None:
        raise InputError(f"the axis {key} needs from 1 to {MAX_AXIS_VALUES:,} values")
    return values


def axis(key: str, values: list[Any], presets: Presets, folder: Path) -> Dimension:
    if any(settings.refers(key, str(x)) for x in values if isinstance(x, str | Mapping)):
        raise InputError(f"the axis {key} cannot list references; give {key} one, outside the grid")
    if key in settings.COLLECTIONS or any(isinstance(value, Mapping) for value in values):
        choices = [settings.check({key: value}, presets, folder) for value in values]
        texts = [_describe(key, choice) for choice in choices]
        meanings = dict(zip(texts, map(settings.as_mapping, choices), strict=True))
        return Dimension({key: pl.Series(key, texts)}, choices, {key: meanings})
    address = settings.locate(settings.steps_of(key))
    if not address.key:
        raise InputError(f"the axis {key} must name a key of the group, like {key}.count")
    kind, name = settings.key_of(address, presets).type, str(address)
    if kind == "int":
        values = [round(value) if isinstance(value, Computed) else value for value in values]
    checked = [settings.value_of(address, value, presets, folder) for value in values]
    labels = [label(value) for value in checked]
    member = {address._replace(key=""): None} if address.member else {}
    choices = [member | {address: value} for value in checked]
    return Dimension({name: pl.Series(name, labels, DTYPES.get(kind, pl.String))}, choices)


def label(value: Any) -> Any:
    value = settings.plain(value)
    return json.dumps(value) if isinstance(value, list) else value


def _describe(key: str, choice: Settings) -> str:
    """Formats a mapping as one table cell, such as 'red max_p=0.05'."""
    words = [
        str(label(value))
        if str(address) == key
        else f"{str(address).removeprefix(f'{key}.')}={label(value)}"
        for address, value in choice.items()
        if address.key
    ]
    return " ".join(words) or " ".join(address.member for address in choice)


def together(dimensions: list[Dimension]) -> Dimension:
    """Zips dimensions, and drops any position that repeats an earlier one."""
    labels = {name: series for each in dimensions for name, series in each.labels.items()}
    if len({len(each.choices) for each in dimensions}) > 1:
        lengths = ", ".join(f"{name} has {len(series)}" for name, series in labels.items())
        raise InputError(f"zip: the axes need equally many values, but {lengths}")
    firsts = pl.DataFrame(labels).select(pl.struct(pl.all()).is_first_distinct()).to_series()
    choices = [
        {address: value for each in dimensions for address, value in each.choices[position].items()}
        for position in firsts.arg_true()
    ]
    mappings = {name: meanings for each in dimensions for name, meanings in each.mappings.items()}
    return Dimension({name: s.filter(firsts) for name, s in labels.items()}, choices, mappings)
