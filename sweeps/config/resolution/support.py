"""Refuses each key and part that is in use, unless the scenario's engine lists it."""

from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from cc_core import engines, parts
from cc_core.scenario import WIRE, Choice, GroupSpec, LinkSpec
from sweeps.config.reading import schema
from sweeps.config.reading.presets import SENDER_PARTS
from sweeps.errors import InputError


class Use(NamedTuple):
    text: str  # As an error names it
    key: str
    value: str = ""  # Only of a key whose values are names


def of_keys(values: Mapping[str, Any], idle: Container[str] = ()) -> frozenset[Use]:
    """Returns the keys that depart from their defaults, except for parts and idle keys."""
    found = set()
    for typed, value in values.items():
        key = schema.entries().get(name := typed.partition(".")[0])
        if key is None or key.type == "part" or key.engine or typed in idle:
            continue
        if value not in (key.default, None, ()):
            found.add(Use(f"{name}={value}", name, value) if key.of else Use(name, name))
    return frozenset(found)


def of_link(link: LinkSpec) -> frozenset[Use]:
    found = [*_of_part("aqm", link.aqm), *_of_part("loss_model", link.loss_model)]
    found += _of_part("medium", link.medium) if link.medium != WIRE else ()
    if link.reverse_aqm:  # An engine that takes the key has the same disciplines both ways.
        found += [Use("reverse_aqm", "reverse_aqm"), *_of_part("aqm", link.reverse_aqm)]
    return frozenset(found)


def of_group(group: GroupSpec, idle: Container[str]) -> frozenset[Use]:
    found, variant = [*_of_part("app", group.app)], f"variant={group.variant.name}"
    for kind in SENDER_PARTS:
        part, key = getattr(group.variant, kind), f"variant.{kind}"
        found.append(Use(f"{variant} ({kind} {part.plugin or part.name})", key, part.name))
    if "ack" not in idle:
        found += _of_parameters("ack", group.ack, parts.ACK_PARAMETERS)
    changed = [f"variant.{key}" for key in group.variant.departures if key not in SENDER_PARTS]
    return frozenset([*found, *(Use(key, key) for key in changed)])


def _of_part(family: str, part: Choice) -> Iterator[Use]:
    yield Use(f"{family}={part.name}", family, part.name)
    yield from _of_parameters(family, part, parts.find(family, part.name).parameters)


def _of_parameters(family: str, part: Choice, specs: Mapping[str, Any]) -> Iterator[Use]:
    for name, value in part.parameters:
        if value != specs[name].default:
            shown = list(value) if isinstance(value, tuple) else f"{value:g}"
            yield Use(f"{family}={part.name} with {family}.{name}={shown}", f"{family}.{name}")


@lru_cache(maxsize=4096)
def check(engine: str, uses: frozenset[Use]) -> None:
    support = engines.find(engine).support
    if refused := [use for use in uses if not support.accepts(use.key, use.value)]:
        text, key, value = min(refused)
        others = [e for e in engines.names() if engines.find(e).support.accepts(key, value)]
        instead = f", or use engine={others[-1]}" if others else ""
        raise InputError(f"engine={engine} {support.refusal} {text}; remove it{instead}")
