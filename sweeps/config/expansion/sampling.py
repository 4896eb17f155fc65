"""Random and Sobol samples of a space, as axes that move together."""

import itertools
import math
import random
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from sweeps.config.reading import schema
from sweeps.config.reading.overrides import MAX_AXIS_VALUES, Computed
from sweeps.config.reading.schema import Key
from sweeps.errors import InputError, refuse_unknown

KEYS = {
    "method": Key("", "word", of=("sobol", "random"), default="sobol"),
    "points": Key("", "int", min=1, max=MAX_AXIS_VALUES),
    "seed": Key("", "int", min=0, max=2**32 - 1, default=0),
}
RANGE_KEYS = {
    "low": Key("", "float"),
    "high": Key("", "float"),
    "log": Key("", "bool", default=False),
}
STEP_KEYS = {"steps": Key("", "int", min=1, max=64), "step_s": Key("", "float", min=1e-6, max=1e6)}


class Space:
    """Maps the unit cube to values of keys. A rate schedule takes one dimension for each step."""

    def __init__(self, where: str, extents: Any, digits: int = 6) -> None:
        if not (isinstance(extents, Mapping) and extents):
            raise InputError(f"{where} needs a space, like {{rtt_ms: {{low: 10, high: 200}}}}")
        self._digits = digits
        self.extents = {str(k): _extent(f"{where}.space.{k}", raw) for k, raw in extents.items()}
        self._sides = [
            each.get("steps", 1) if isinstance(each, dict) else 1 for each in self.extents.values()
        ]
        self.size = sum(self._sides)

    def values(self, points: Sequence[Sequence[float]]) -> dict[str, list[Any]]:
        ends = itertools.pairwise(itertools.accumulate(self._sides, initial=0))
        return {
            key: [self._value(extent, point[first:end]) for point in points]
            for (key, extent), (first, end) in zip(self.extents.items(), ends, strict=True)
        }

    def extremes(self, key: str) -> list[Any]:
        extent = self.extents[key]
        if isinstance(extent, list):
            return extent
        return [self._value(extent, [end] * extent.get("steps", 1)) for end in (0.0, 1.0)]

    def _value(self, extent: Any, units: Sequence[float]) -> Any:
        if isinstance(extent, list):
            return extent[min(int(units[0] * len(extent)), len(extent) - 1)]
        low, high = extent["low"], extent["high"]
        exact = [
            low * math.pow(high / low, unit) if extent["log"] else low + (high - low) * unit
            for unit in units
        ]
        numbers = [min(max(float(f"{each:.{self._digits}g}"), low), high) for each in exact]
        if "steps" in extent:
            return [[round(n * extent["step_s"], 9), each] for n, each in enumerate(numbers)]
        return Computed(numbers[0])


def draw(sample: Any, digits: int = 6) -> dict[str, list[Any]]:
    """Draws the sample. Asking for more points extends it without changing the earlier ones."""
    space = sample.get("space") if isinstance(sample, Mapping) else None
    if not (isinstance(space, Mapping) and space):
        raise InputError("sample needs points and a space, like {rtt_ms: {low: 10, high: 200}}")
    own = checked("sample", {key: raw for key, raw in sample.items() if key != "space"}, KEYS)
    cube = Space("sample", space, digits)
    if own["method"] == "sobol":
        return cube.values(sobol(cube.size, own["points"], own["seed"]))
    generator = random.Random(own["seed"])
    return cube.values(
        [[generator.random() for _ in range(cube.size)] for _ in range(own["points"])]
    )


def sobol(size: int, points: int, seed: int) -> list[list[float]]:
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # It prefers a power of two.
        return qmc.Sobol(size, rng=seed).random(points).tolist()


def _extent(where: str, given: Any) -> list[Any] | dict[str, Any]:
    if schema.is_list(given) and (choices := list(given)):
        return choices
    if not isinstance(given, Mapping):
        raise InputError(f"{where} takes a list of choices, or low and high")
    own = checked(where, given, RANGE_KEYS | (STEP_KEYS if where.endswith("rate_schedule") else {}))
    if own["low"] >= own["high"] or (own["log"] and own["low"] <= 0):
        raise InputError(f"{where}: low must be below high, and above 0 with log")
    return own


def checked(where: str, given: Mapping[Any, Any], keys: dict[str, Key]) -> dict[str, Any]:
    refuse_unknown(f"key in {where}:", given, keys)
    return {
        name: schema.convert(f"{where}.{name}", key, given.get(name, key.default))
        for name, key in keys.items()
    }
