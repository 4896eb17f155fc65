"""Random streams. Each flow and purpose has its own, so one seed pairs runs across a grid."""

from __future__ import annotations

import hashlib
import math

from cc_core.jit.primitives import inline, mix
from cc_core.jit.records import Record, record

_FRACTION_BITS = 53
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_FRACTION_UNIT = 2.0**-_FRACTION_BITS


@record
class Stream(Record):
    key: int
    draws: int


@inline
def uniform(stream: Stream) -> float:
    """Draws a number from 0 up to 1. The same scenario and seed give the same draws.

    Args:
        stream: In a controller, flow.stream.

    Examples:
        >>> 0 <= uniform(Flow().stream) < 1
        True
    """
    return uniform_below(stream, 1.0)


@inline
def uniform_below(stream: Stream, limit: float) -> float:
    """Returns exactly uniform(stream) * limit, with one dependent multiplication fewer."""
    stream.draws += 1
    return (mix(stream.key, stream.draws) & _FRACTION_MASK) * (limit * _FRACTION_UNIT)


@inline
def exponential(stream: Stream, mean: float) -> float:
    return -mean * math.log(1 - uniform(stream))


def name_key(name: str) -> int:
    digest = hashlib.blake2b(name.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)
