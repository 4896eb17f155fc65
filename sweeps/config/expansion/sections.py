"""Sorts the keys of a sweep file, a case or a command line by what they are for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sweeps.config.reading import schema
from sweeps.config.reading.settings import SHAPES
from sweeps.errors import InputError, refuse_unknown


@dataclass
class Sections:
    options: dict[str, Any] = field(default_factory=dict)  # Sweep keys, such as seeds; converted
    shapes: dict[str, Any] = field(default_factory=dict)  # grid, zip, cases, sample and the like
    keys: dict[str, Any] = field(default_factory=dict)  # Of the scenario, as they were written


@dataclass
class Case:
    name: str | None  # None in a sweep that has no cases
    sections: Sections


def split(content: Mapping[str, Any]) -> Sections:
    sections, known = Sections(), schema.section("sweep")
    families = {name.partition(".")[0] for name in known if "." in name}
    for written, raw in content.items():
        name = str(written).strip()
        head, _, rest = name.partition(".")
        if name in families and isinstance(raw, Mapping):
            sections.options |= _options({f"{name}.{key}": each for key, each in raw.items()})
        elif head in families or name in known:
            sections.options |= _options({name: raw})
        elif head in ("grid", "sample") and rest:
            sections.shapes.setdefault(head, {})[rest] = raw
        elif head == "search":
            raise InputError("a file with a search is for `ccsweep search`")
        elif name in SHAPES:
            sections.shapes[name] = raw
        else:
            sections.keys[name] = raw
    return sections


def _options(given: dict[str, Any]) -> dict[str, Any]:
    known = schema.section("sweep")
    refuse_unknown("key", given, known)
    return {name: schema.convert(name, known[name], raw) for name, raw in given.items()}


def cases(given: Any) -> list[Case]:
    if given is None:
        return [Case(None, Sections())]
    named = _named_cases(given)
    if not named or len(dict(named)) < len(named):
        raise InputError("cases must map names to keys, or list mappings, each with its own name")
    found = [Case(name, split(content)) for name, content in named]
    for case in found:
        own = case.sections
        if misplaced := [*own.options, *own.shapes.keys() & {"cases", "exclude", "figures"}]:
            raise InputError(f"cases.{case.name}: {misplaced[0]} is a key of the whole sweep")
    return found


def _named_cases(given: Any) -> list[tuple[str, Mapping[str, Any]]]:
    if schema.is_list(given) and all(isinstance(c, Mapping) and "name" in c for c in given):
        return [(str(c["name"]), {k: v for k, v in c.items() if k != "name"}) for c in given]
    if isinstance(given, Mapping) and all(isinstance(c, Mapping | None) for c in given.values()):
        return [(str(name), case or {}) for name, case in given.items()]
    return []


def flat_axes(given: Any, prefix: str = "") -> dict[str, Any]:
    """Flattens a grid's nested axes to dotted names."""
    if not isinstance(given, Mapping | None):
        raise InputError("grid must map each key to a list of values")
    axes: dict[str, Any] = {}
    for key, raw in (given or {}).items():
        name = f"{prefix}{str(key).strip()}"
        found = flat_axes(raw, f"{name}.") if isinstance(raw, Mapping) and raw else {name: raw}
        if doubled := found.keys() & axes.keys():
            raise InputError(f"the axis {min(doubled)} is given twice; keep one")
        axes |= found
    return axes


def zip_lists(given: Any) -> list[list[str]]:
    if given is None:
        return []
    if not schema.is_list(given):
        raise InputError("zip takes a list of axes that move together, like [rtt_ms, queue_pkts]")
    lists = list(given) if all(map(schema.is_list, given)) else [given]
    return [list(map(str, names)) for names in lists]


def merged(weaker: Any, stronger: Any) -> Any:
    """Merges two mappings. Otherwise returns `stronger`, and leaves the caller to validate it."""
    are_mappings = isinstance(weaker, Mapping) and isinstance(stronger, Mapping)
    return {**weaker, **stronger} if are_mappings else stronger
