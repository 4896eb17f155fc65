"""Turns the keys of flow groups into GroupSpecs."""

import math
from collections.abc import Iterator
from typing import Any

from cc_core.scenario import HEADER_BYTES, GroupSpec
from sweeps.config.reading.presets import PART_KEYS
from sweeps.config.reading.settings import ARRIVAL_KEYS
from sweeps.config.resolution import arrivals, fields, limits, support
from sweeps.config.resolution.choices import Chooser
from sweeps.config.resolution.effects import Effects
from sweeps.errors import InputError, refuse_unknown

Rates = tuple[tuple[float, float], ...]  # Of each link, forward and back
OF_A_HOST = {"variant": "cubic", "ack": "linux"}  # What a program's TCP has, unless it chooses
_TIMING_KEYS = ("rtt_ms", "rtt_spread_ms", "start_s", "start_spread_s", "stop_s")


def resolve_groups(
    chooser: Chooser,
    effects: Effects,
    top: dict[str, Any],
    owns: dict[str, dict[str, Any]],
    links: tuple[str, ...],
    rates: Rates,
    bottleneck: int,
) -> Iterator[tuple[GroupSpec, frozenset[support.Use]]]:
    kinds = {name: _kind(own) for name, own in owns.items()}
    examples = {kind: name for name, kind in kinds.items()}
    merged = {kind: inherit(top, owns[name]) for kind, name in examples.items()}
    sizes = {
        kind: math.inf if v.get("arrivals_per_s") or v.get("offered_load") else v["count"]
        for kind, v in merged.items()
    }
    if (flows := sum([sizes[kind] for kind in kinds.values()])) == 0:
        raise InputError("count is 0 in every group, so there are no flows")
    packet_ms_per_byte = 8e-3 / rates[bottleneck][0] if flows > 1 else 0.0
    models: dict[Any, tuple[GroupSpec, dict[str, str]]] = {}
    for name, kind in kinds.items():
        own = owns[name]
        if kind in models:
            group, idle = models[kind]
            timing = {key: own[key] for key in own if key in _TIMING_KEYS}
            group = group._replace(name=name, **timing)
            effects.note_keys("flows", name, own, own, idle)
            uses = support.of_keys(timing, idle)
        else:
            values = merged[kind] | own
            group = _group(chooser, effects, name, values, links, rates, packet_ms_per_byte)
            idle = effects.note_group(group, values, own)
            models[kind] = group, idle
            uses = support.of_keys(values, idle) | support.of_group(group, idle)
        limits.check_group(group)
        yield group, uses


def _kind(own: dict[str, Any]) -> tuple[Any, ...]:
    """Returns a cache key without timing, so thousands of staggered groups are resolved once."""
    return tuple([key if key in _TIMING_KEYS else (key, value) for key, value in own.items()])


def _group(
    chooser: Chooser,
    effects: Effects,
    name: str,
    v: dict[str, Any],
    links: tuple[str, ...],
    rates: Rates,
    jitter_ms_per_byte: float,
) -> GroupSpec:
    title, program = None, None
    if (of_program := parameters_of(v, "program")) or v.get("program"):
        title, program = chooser.program(v.get("program"), of_program)
        chooser.variant(v["variant"], {})  # Its parameters are known, although they are not used.
        v = {key: x for key, x in v.items() if not key.startswith(("variant.", "ack."))} | OF_A_HOST
    variant = chooser.variant(v["variant"], parameters_of(v, "variant"))
    presets = chooser.flow_defaults(v["variant"], v["ack"])
    v = v | {key: preset for key, preset in presets.items() if v.get(key) is None}
    path, is_reverse = _path(name, v.get("path"), links), v["direction"] == "reverse"
    if (jitter_ms := v.get("jitter_ms")) is None:
        jitter_ms = (v["mss_bytes"] + HEADER_BYTES) * jitter_ms_per_byte
    return fields.filled(
        GroupSpec,
        "flow",
        v,
        name=name,
        variant=variant._replace(name=title) if title else variant,
        program=program,
        ack=chooser.ack(v["ack"], parameters_of(v, "ack")),
        app=chooser.single("app", v["app"], parameters_of(v, "app")),
        path=path,
        reverse=is_reverse,
        jitter_ms=jitter_ms,
        drop_segs=v.get("drop_segs") or (),
        **arrivals.fields(name, v, min([rates[k][is_reverse] for k in path]), effects),
    )


def _path(group: str, path: tuple[str, ...] | None, links: tuple[str, ...]) -> tuple[int, ...]:
    refuse_unknown(f"link in the path of {group}:", path or (), links)
    if path is not None and not 0 < len(path) == len(set(path)):
        raise InputError(f"path of {group} must name at least one link, and each only once")
    return tuple(map(links.index, path or links))


def inherit(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Merges top-level keys into a group's. One with its own variant keeps that variant's parts."""
    if own.keys() & ARRIVAL_KEYS:
        top = {key: value for key, value in top.items() if key not in ARRIVAL_KEYS}
    if own.get("size_bytes") and "size_cdf" in top:
        top = top | {"size_cdf": None}
    if "variant" in own:  # Then it is no program, unless it says so itself.
        top = {key: value for key, value in top.items() if not key.startswith("program")}
        return {key: value for key, value in top.items() if key not in PART_KEYS} | own
    return top | own


def parameters_of(values: dict[str, Any], family: str) -> dict[str, Any]:
    prefix = f"{family}."
    return {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}
