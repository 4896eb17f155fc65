"""The keys of conf/schema.yaml, and the conversion of what users type into their values."""

import itertools
import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cc_core import engines
from cc_core.jit.records import Parameter
from sweeps.config.reading import hints
from sweeps.errors import InputError, refuse_unknown, unknown

_PACKAGE = Path(__file__).resolve().parents[2]
CONF = _PACKAGE / "_conf" if (_PACKAGE / "_conf").is_dir() else _PACKAGE.parent / "conf"

POLICY_FILE = "variant.file"
FILE_KEYS = ("rate_trace", "size_cdf", POLICY_FILE)  # Or the end of one
NUMBER = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
LISTS = ("numbers", "floats", "texts", "schedule", "events")


class Event(NamedTuple):
    """A change of a link. What it does not set is None."""

    at_s: float
    rate_mbps: float | None = None
    reverse_rate_mbps: float | None = None
    delay_ms: float | None = None
    loss: float | None = None
    ack_loss: float | None = None


EVENT_MAXIMA = Event(1e6, 1e7, 1e7, 1e7, 1, 1)._asdict()


@dataclass(frozen=True)
class Key:
    section: str
    type: str
    doc: str = ""
    min: float = -math.inf
    max: float = math.inf
    above: float = -math.inf
    of: tuple[str, ...] = ()
    optional: bool = False
    only_in: str = ""
    bottleneck_only: bool = False
    engine: str = ""
    default: Any = None

    def __post_init__(self) -> None:
        if self.type == "float" and self.default is not None:
            object.__setattr__(self, "default", float(self.default))


@cache
def entries() -> dict[str, Key]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    sections = yaml.load((CONF / "schema.yaml").read_text(encoding="utf-8"), loader)
    sections["run"]["engine"] |= {"type": "word", "of": engines.names()}
    return {
        name: Key(section, **entry)
        for section, entries in sections.items()
        for name, entry in entries.items()
    }


@cache
def section(name: str) -> dict[str, Key]:
    return {key: each for key, each in entries().items() if each.section == name}


def parameter_key(parameter: Parameter) -> Key:
    return Key("parameter", parameter.type, parameter.doc, parameter.low, parameter.high)


def convert(name: str, key: Key, raw: Any) -> Any:
    """Validates and converts a value. Lists become tuples, so that settings can be hashed."""
    if raw is None:
        if key.optional:
            return None
        raise InputError(f"{name} needs a value")
    if type(raw) in (int, float) and key.type in ("int", "float"):  # The commonest, without ABCs
        return _number(name, key, raw)
    if key.type in LISTS:
        return _convert_list(name, key, list(raw) if is_list(raw) else [raw])
    if is_list(raw) or isinstance(raw, Mapping):
        hint = f"; to sweep it, put it under grid, or write {name}=a,b" if is_list(raw) else ""
        raise InputError(f"{name} takes a single value{hint}")
    if key.type in ("int", "float"):
        return _number(name, key, raw)
    text = os.fspath(raw) if isinstance(raw, os.PathLike) else str(raw)
    if key.type == "bool":
        if text.strip().lower() not in TRUTHS:
            raise InputError(f"{name} must be true or false, not '{text}'")
        return TRUTHS[text.strip().lower()]
    if key.type == "word" and text.strip().lower() not in key.of:
        raise unknown(name, text, key.of)
    if not text.strip() or "\0" in text:
        raise InputError(f"{name} needs a value")
    return text.strip().lower() if key.type in ("word", "part") else text


def is_list(raw: Any) -> bool:
    return isinstance(raw, Iterable) and not isinstance(raw, str | bytes | Mapping)


def _convert_list(name: str, key: Key, items: list[Any]) -> tuple[Any, ...]:
    if key.type == "texts":
        return tuple(convert(name, Key("", "text"), item) for item in items)
    if key.type == "numbers":
        each = Key("", "int", min=key.min, max=key.max)
        return tuple(sorted(convert(name, each, item) for item in items))
    if key.type == "floats":
        each = Key("", "float", min=key.min, max=key.max)
        return tuple(sorted({convert(name, each, item) for item in items}))
    if key.type == "events":
        events = sorted([_event(name, item) for item in items], key=lambda event: event.at_s)
        return tuple(events)
    if not all(is_list(item) and len(item) == 2 for item in items):
        raise InputError(f"{name} takes pairs of time_s and rate_mbps, like [[10, 5], [20, 10]]")
    time, rate = Key("", "float", min=0, max=1e6), Key("", "float", min=0, max=1e7)
    pairs = tuple((convert(name, time, t), convert(name, rate, r)) for t, r in items)
    if any(earlier[0] >= later[0] for earlier, later in itertools.pairwise(pairs)):
        raise InputError(f"{name}: the times must increase")
    return pairs


def _event(name: str, raw: Any) -> Event:
    if not (isinstance(raw, Mapping) and "at_s" in raw and len(raw) > 1):
        raise InputError(
            f"each item of {name} needs at_s and what changes, like [{{at_s: 20, delay_ms: 30}}]"
        )
    refuse_unknown(f"key in {name}:", map(str, raw), Event._fields)
    ranges = {key: Key("", "float", min=0, max=EVENT_MAXIMA[key]) for key in raw}
    return Event(**{key: convert(f"{key} in {name}", ranges[key], raw[key]) for key in raw})


def _number(name: str, key: Key, raw: Any) -> int | float:
    if isinstance(raw, str):
        raw = _parse_number(name, raw.strip())
    if isinstance(raw, bool) or not isinstance(raw, (int, float, numbers.Real)):
        raise InputError(f"{name} must be a number, not {raw!r}")
    value: Any = raw
    if value != value or abs(value) > 1e300:
        raise InputError(f"{name} must be a finite number, not {raw}")
    if value <= key.above:
        raise InputError(f"{name} must be above {key.above:g}, not {raw}")
    if not key.min <= value <= key.max:
        bound = f"at least {key.min:g}" if value < key.min else f"at most {key.max:g}"
        raise InputError(f"{name} must be {bound}, not {raw}")
    if key.type == "int" and value != int(value):
        raise InputError(f"{name} must be a whole number, not {raw}")
    return int(value) if key.type == "int" else float(value) + 0.0


def _parse_number(name: str, text: str) -> int | float:
    if re.fullmatch(r"[+-]?0\d+(e-?\d+)?|[+-]?\d+,\d+", text):
        raise InputError(
            f"{name}: '{text}' looks like part of a number with a comma in it; write decimals with"
            " a point (0.01), and no leading zeros or thousands separators"
        )
    if re.fullmatch(NUMBER, text, re.ASCII):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 30 else float(text)
    if exact := hints.for_value(name, text):
        raise InputError(f"{name} is a plain number: for {text} write {exact}")
    if re.fullmatch(rf"{NUMBER}\s*[A-Za-zµ/]+", text):
        raise InputError(f"{name} is a plain number in the unit that its name gives, not '{text}'")
    raise InputError(f"{name} must be a finite number, not '{text}'")
