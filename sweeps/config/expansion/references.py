"""Resolves ${KEY} and ${mul:A,B}. Nothing else is evaluated, so a sweep file stays data.

A key that refers to axes becomes an axis that moves with them, so it costs a grid point nothing.
"""

import itertools
import math
import re
from typing import Any

import polars as pl

from sweeps.config.expansion import grid
from sweeps.config.expansion.grid import Dimension
from sweeps.config.reading import settings
from sweeps.config.reading.overrides import MAX_AXIS_VALUES, Computed
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import Address, Reference, Settings
from sweeps.config.resolution.resolver import defaults
from sweeps.errors import InputError

INNERMOST = re.compile(r"\$\{([^{}]*)\}")
NAMED_KEY = re.compile(r"\$\{([^{}:]*)\}")


def expand(
    given: Settings, dimensions: list[Dimension], presets: Presets
) -> tuple[Settings, list[Dimension]]:
    swept = {address for each in dimensions for choice in each.choices for address in choice}
    waiting = {a: v for a, v in given.items() if isinstance(v, Reference) and a not in swept}
    given = {address: v for address, v in given.items() if not isinstance(v, Reference)}
    while waiting:
        ready = [
            a
            for a, v in waiting.items()
            if not waiting.keys() & _sources(v.text, given, swept | {*waiting})
        ]
        if not ready:
            raise InputError(f"{' and '.join(map(str, waiting))}: the references go in a circle")
        address, reference = ready[0], waiting.pop(ready[0])
        sources = _sources(reference.text, given, swept)
        moving = [each for each in dimensions if any(sources & c.keys() for c in each.choices)]
        fixed = settings.merge(defaults(), given)
        if not moving:
            value = evaluate(str(address), reference.text, fixed)
            given = settings.merge(given, {address: _checked(address, value, reference, presets)})
            continue
        both = _product(moving)
        values = [evaluate(str(address), reference.text, fixed | c) for c in both.choices]
        derived = grid.axis(str(address), values, presets, reference.folder)
        others = [each for each in dimensions if not any(each is one for one in moving)]
        dimensions, swept = [*others, grid.together([both, derived])], swept | {address}
    return given, dimensions


def _checked(address: Address, value: Any, reference: Reference, presets: Presets) -> Any:
    if isinstance(value, Computed) and settings.key_of(address, presets).type == "int":
        value = round(value)
    return settings.value_of(address, value, presets, reference.folder)


def _sources(text: str, given: Settings, others: set[Address]) -> set[Address]:
    return {_address(name, {*given, *others}) for name in NAMED_KEY.findall(text)}


def _address(name: str, known: Any) -> Address:
    """Locates a key, falling back to the top level if its group or link does not set it."""
    address = settings.locate(settings.steps_of(name.strip()))
    return address if address in known else settings.locate(settings.steps_of(address.key or name))


def evaluate(key: str, text: str, values: Settings) -> Any:
    def value_of(inner: str) -> Any:
        resolver, colon, arguments = inner.partition(":")
        if colon:
            return _multiplied(key, resolver.strip(), arguments)
        if (value := values.get(_address(inner, values))) is None:
            raise InputError(f"{key}: ${{{inner}}} has no single value here")
        return settings.plain(value)

    while found := INNERMOST.search(text):
        value = value_of(found[1])
        if found[0] == text:
            return value
        shown = f"{value:.12g}" if isinstance(value, float) else str(value)
        text = text[: found.start()] + shown.replace("${", "") + text[found.end() :]
    if "${" in text:
        raise InputError(f"{key}: a reference is not closed; write ${{KEY}}")
    return text


def _multiplied(key: str, resolver: str, arguments: str) -> Computed:
    if resolver != "mul":
        raise InputError(
            f"{key}: the resolver {resolver} is not allowed, since a sweep file is only data;"
            " use ${KEY} or ${mul:A,B}, or give the value on the command line"
        )
    try:
        return Computed(f"{math.prod(map(float, arguments.split(','))):.12g}")
    except ValueError:
        raise InputError(f"{key}: mul takes numbers, not {arguments}") from None


def _product(dimensions: list[Dimension]) -> Dimension:
    sizes = [len(each.choices) for each in dimensions]
    if math.prod(sizes) > MAX_AXIS_VALUES:
        raise InputError(f"a reference may span at most {MAX_AXIS_VALUES:,} values of axes")
    rows = list(itertools.product(*map(range, sizes)))
    labels: dict[str, pl.Series] = {}
    for index, each in enumerate(dimensions):
        labels |= {name: x.gather([row[index] for row in rows]) for name, x in each.labels.items()}
    combined = itertools.product(*(each.choices for each in dimensions))
    choices = [{a: v for choice in chosen for a, v in choice.items()} for chosen in combined]
    return Dimension(
        labels, choices, {k: v for each in dimensions for k, v in each.mappings.items()}
    )
