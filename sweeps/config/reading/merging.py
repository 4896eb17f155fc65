"""Lays one sweep file over another, however each spells its keys."""

from collections.abc import Iterator
from typing import Any

from sweeps.config.reading.presets import FAMILIES
from sweeps.config.reading.settings import QUEUE_KEYS

Steps = tuple[str, ...]


def lay_over(base: dict[str, Any], child: dict[str, Any]) -> None:
    """Changes base. `a.b: 1` and `a: {b: 1}` are one key, and so are `aqm` and `aqm.name`."""
    spellings = {_name(steps): steps for steps, _ in _leaves(base)}
    for steps, value in _leaves(child):
        prefix, dot, key = (name := _name(steps)).rpartition(".")
        for rival in set(QUEUE_KEYS) - {key} if key in QUEUE_KEYS else ():
            if replaced := spellings.pop(prefix + dot + rival, None):
                del _parent(base, replaced)[replaced[-1]]
        spelt = spellings.pop(name, steps)
        # A part's bare name replaces a whole mapping, with the parameters of the part before.
        target = steps if spelt[: len(steps)] == steps else spelt
        parent = _parent(base, target)
        if value != {} or not isinstance(parent.get(target[-1]), dict):
            parent[target[-1]] = value


def _leaves(content: dict[str, Any], above: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    for key, value in content.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, (*above, key))
        else:
            yield (*above, key), {} if value == {} else value


def _name(steps: Steps) -> str:
    name = ".".join(step.strip() for step in steps)
    part = name.removesuffix(".name")
    return part if part.rpartition(".")[2] in FAMILIES else name


def _parent(content: dict[str, Any], steps: Steps) -> dict[str, Any]:
    """Returns the mapping that holds the last step. A part that gains keys keeps its name."""
    for step in steps[:-1]:
        if not isinstance(old := content.get(step), dict):
            is_named_part = old is not None and step.rpartition(".")[2] in FAMILIES
            content[step] = {"name": old} if is_named_part else {}
        content = content[step]
    return content
