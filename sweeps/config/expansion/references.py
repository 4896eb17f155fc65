"""Resolves ${KEY} and ${mul:A,B}. Nothing else is evaluated, so a sweep file stays data.

A key that refers to axes becomes an axis that moves with them, so it costs a grid point nothing.
"""

import graphlib
import itertools
import math
import re
from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from cc_core.scenario import ONLY_GROUP
from sweeps.config.expansion import grid
from sweeps.config.expansion.grid import Dimension
from sweeps.config.reading import settings
from sweeps.config.reading.overrides import MAX_AXIS_VALUES, Computed
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import Address, Reference, Settings
from sweeps.config.resolution.resolver import defaults
from sweeps.errors import InputError, unknown

INNERMOST = re.compile(r"\$\{([^{}]*)\}")
NAMED_KEY = re.compile(r"\$\{([^{}:]*)\}")
MAX_FOLLOWING_AXES = 100  # Each is a column of every table.
MAX_TEXT_CHARS = 10_000
READY_MADE = re.compile(r"flows\.(long|cross\d+)|links\.hop\d+")
TOPOLOGY = Address("run", "", "topology")


def expand(
    given: Settings, dimensions: list[Dimension], presets: Presets
) -> tuple[Settings, list[Dimension]]:
    choices = [choice for each in dimensions for choice in each.choices]
    swept = {address for choice in choices for address in choice}
    waiting = {a: v for a, v in given.items() if isinstance(v, Reference) and a not in swept}
    known, topologies = {*given, *swept}, {each.get(TOPOLOGY) for each in (given, *choices)}
    given = {address: v for address, v in given.items() if not isinstance(v, Reference)}
    if not waiting:
        return given, dimensions
    fixed, following = settings.merge(defaults(), given), 0
    fixed |= dict.fromkeys(_implied_members(waiting, known, "parking_lot" in topologies))
    known |= fixed.keys()
    sources = {a: _sources(str(a), v.text, known) for a, v in waiting.items()}
    for address in _in_order(sources):
        reference, key = waiting[address], str(address)
        if not sources[address] & swept:
            value = evaluate(key, reference.text, fixed)
            for rival in settings.rivals(address):
                fixed.pop(rival, None)
            given[address] = fixed[address] = _checked(address, value, reference, presets)
            continue
        if (following := following + 1) > MAX_FOLLOWING_AXES:
            raise InputError(
                f"{key}: at most {MAX_FOLLOWING_AXES} references may follow axes; set the key at"
                " the top level, where it reaches every group"
            )
        moving = [d for d in dimensions if any(sources[address] & c.keys() for c in d.choices)]
        both = _product(moving)
        values = [evaluate(key, reference.text, ChainMap(c, fixed)) for c in both.choices]
        derived = grid.axis(key, values, presets, reference.folder)
        others = [each for each in dimensions if not any(each is one for one in moving)]
        dimensions = [*others, grid.together([both, derived])]
        swept.add(address)
    return given, dimensions


def _implied_members(
    waiting: dict[Address, Reference], known: set[Address], is_parking_lot: bool
) -> Iterator[Address]:
    """Yields the groups and links that references name, and that exist without being written."""
    sections = {address.section for address in known}
    for section, member in (("flows", ONLY_GROUP), ("links", "bottleneck")):
        if section not in sections:
            yield Address(section, member, "")
    for reference in waiting.values() if is_parking_lot else ():
        for found in READY_MADE.finditer(reference.text):
            section, _, member = found[0].partition(".")
            yield Address(section, member, "")


def _in_order(sources: dict[Address, set[Address]]) -> list[Address]:
    try:
        return [a for a in graphlib.TopologicalSorter(sources).static_order() if a in sources]
    except graphlib.CycleError as error:
        circle = " and ".join(map(str, error.args[1][1:11]))
        raise InputError(f"{circle}: the references go in a circle") from None


def _checked(address: Address, value: Any, reference: Reference, presets: Presets) -> Any:
    if isinstance(value, Computed) and settings.key_of(address, presets).type == "int":
        value = round(value)
    return settings.value_of(address, value, presets, reference.folder)


def _sources(key: str, text: str, known: Collection[Address]) -> set[Address]:
    names = [name for name in NAMED_KEY.findall(text) if settings.is_a_key(name)]
    return {_address(key, name, known) for name in names}


def _address(key: str, name: str, known: Collection[Address]) -> Address:
    """Returns the address that a name means, which is the top level's if a member lacks it."""
    address = settings.locate(settings.steps_of(name.strip()))
    if address in known or not address.member:
        return address
    if address._replace(key="") not in known:
        members = [each.member for each in known if each.section == address.section]
        raise unknown(f"name in {address.section}, in the value of {key}:", address.member, members)
    if any(rival in known for rival in settings.rivals(address)):
        return address  # It has a queue of its own, in another unit, so this has no value.
    return settings.locate(settings.steps_of(address.key or name))


def evaluate(key: str, text: str, values: Mapping[Address, Any]) -> Any:
    """In the value of a key that takes text, whatever names no key stays as it is."""
    is_text, start = key in ("out", "name") or key.endswith(settings.TEXT_KEYS), 0
    while found := INNERMOST.search(text, start):
        resolver, colon, arguments = (inner := found[1]).partition(":")
        if is_text and not settings.is_a_reference(found[0]):
            start = found.end()
            continue
        if colon:
            value = _multiplied(key, resolver.strip(), arguments)
        elif (value := settings.plain(values.get(_address(key, inner, values)))) is None:
            raise InputError(f"{key}: ${{{inner}}} has no single value here")
        if found[0] == text:
            return value
        shown = f"{value:.12g}" if isinstance(value, float) else str(value)
        text = text[: found.start()] + shown.replace("${", "") + text[found.end() :]
        if len(text) > MAX_TEXT_CHARS:
            raise InputError(f"{key}: its references make over {MAX_TEXT_CHARS:,} characters")
    if "${" in text and not is_text:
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
