"""Names a run by its inputs. What is at its default is left out, so a new key changes no name."""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from analysis.forks import polars_works
from cc_core import parts
from cc_core.frozen_numbers import FrozenNumbers
from cc_core.scenario import Choice, GroupSpec, LinkSpec, Scenario, Settings, Variant
from sweeps.config.reading import schema
from sweeps.config.reading.presets import kind_of

MAX_CACHED = 20_000
MANY_NUMBERS = 50_000
ALWAYS_NAMED = ("step_scale",)  # Stored ids have it, even at its default.


def digest(scenario: Scenario) -> bytes:
    pieces = [_piece_digest(piece) for piece in (*scenario.links, *scenario.groups)]
    rest = _run_keys(scenario._replace(links=(), groups=()))
    return hashlib.blake2b(b"".join(pieces) + rest, digest_size=16).digest()


@lru_cache(maxsize=MAX_CACHED)
def _run_keys(bare: Scenario) -> bytes:
    return repr(_fields(bare._replace(settings=_departures(bare.settings)))).encode()


def run_id(scenario_digest: bytes, seed: int) -> str:
    return hashlib.blake2b(scenario_digest + seed.to_bytes(8), digest_size=10).hexdigest()


@lru_cache(maxsize=MAX_CACHED)
def _piece_digest(piece: LinkSpec | GroupSpec) -> bytes:
    named = [*_fields(piece._replace(settings=())), *_departures(piece.settings)]
    return hashlib.blake2b(repr(named).encode(), digest_size=16).digest()


def _departures(settings: Settings) -> Settings:
    keys = schema.entries()
    return tuple(
        (key, value)
        for key, value in settings
        if key not in keys or key in ALWAYS_NAMED or value != keys[key].default
    )


def _fields(record: Any) -> list[Any]:
    defaults = record._field_defaults
    return [
        (name, _value(name, value) if isinstance(value, tuple | FrozenNumbers) else value)
        for name, value in zip(record._fields, record, strict=True)
        if name not in defaults or value != defaults[name]
    ]


class _Written(str):
    def __repr__(self) -> str:
        return self


@lru_cache(maxsize=16)
def _written(numbers: FrozenNumbers) -> _Written:
    """Formats the numbers as Python writes a tuple, since run ids are hashed from that text."""
    if len(numbers) < MANY_NUMBERS or not polars_works():
        values = numbers.array.tolist()
        return _Written(tuple(map(tuple, values) if numbers.array.ndim > 1 else values))
    texts = [_texts(column) for column in numbers.array.reshape(len(numbers), -1).T]
    if len(texts) == 1:
        return _Written(f"({texts[0].str.join(', ').item()})")
    return _Written(f"(({(texts[0] + ', ' + texts[1]).str.join('), (').item()}))")


def _texts(values: np.ndarray) -> pl.Series:
    """Formats floats as repr() does. Polars agrees with it except where there is an exponent."""
    texts = pl.Series(values).cast(pl.String)
    others = np.flatnonzero((values != 0) & ((values < 1e-4) | (values >= 1e15)))
    return texts.scatter(others, pl.Series(map(repr, values[others].tolist()), dtype=pl.String))


def _value(name: str, value: tuple[Any, ...] | FrozenNumbers) -> Any:
    if isinstance(value, FrozenNumbers):
        return _written(value)
    if isinstance(value, Choice | Variant):
        return _part(name, value)
    return _fields(value) if hasattr(value, "_fields") else value


@lru_cache(maxsize=MAX_CACHED)
def _part(kind: str, part: Choice | Variant) -> str:
    if isinstance(part, Variant):
        return repr(_fields(part._replace(departures=())))
    shared = {"ack": parts.ACK_PARAMETERS, "options": parts.SENDER_OPTIONS}
    specs = shared.get(kind) or parts.find(kind_of(kind), part.name).parameters
    return repr((part.name, sorted((k, v) for k, v in part.parameters if v != specs[k].default)))
