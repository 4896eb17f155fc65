"""Random and Sobol samples of a space, as axes that move together."""

import math
import random
import warnings
from collections.abc import Mapping
from typing import Any

from sweeps.config import schema
from sweeps.config.overrides import MAX_AXIS_VALUES, Computed
from sweeps.config.schema import Key
from sweeps.errors import InputError, unknown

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


def draw(sample: Any) -> dict[str, list[Any]]:
    """More points extend the sample without changing the earlier ones."""
    space = sample.get("space") if isinstance(sample, Mapping) else None
    if not (isinstance(space, Mapping) and space):
        raise InputError("sample needs points and a space, like {rtt_ms: {low: 10, high: 200}}")
    own = _checked("sample", {key: raw for key, raw in sample.items() if key != "space"}, KEYS)
    if own["method"] == "sobol":
        from scipy.stats import qmc

        with warnings.catch_warnings(action="ignore"):  # It prefers a power of two.
            units = qmc.Sobol(len(space), rng=own["seed"]).random(own["points"]).tolist()
    else:
        generator = random.Random(own["seed"])
        units = [[generator.random() for _ in space] for _ in range(own["points"])]
    columns = zip(space.items(), zip(*units, strict=True), strict=True)
    return {str(key): _scaled(str(key), extent, column) for (key, extent), column in columns}


def _scaled(key: str, extent: Any, units: tuple[float, ...]) -> list[Any]:
    if schema.is_list(extent) and (choices := list(extent)):
        return [choices[int(unit * len(choices))] for unit in units]
    if not isinstance(extent, Mapping):
        raise InputError(f"sample.space.{key} takes a list of choices, or low and high")
    own = _checked(f"sample.space.{key}", extent, RANGE_KEYS)
    low, high = own["low"], own["high"]
    if low >= high or (own["log"] and low <= 0):
        raise InputError(f"sample.space.{key}: low must be below high, and above 0 with log")
    if own["log"]:
        return [Computed(f"{low * math.pow(high / low, unit):.6g}") for unit in units]
    return [Computed(f"{low + (high - low) * unit:.6g}") for unit in units]


def _checked(where: str, given: Mapping[Any, Any], keys: dict[str, Key]) -> dict[str, Any]:
    for name in given.keys() - keys.keys():
        raise unknown(f"key in {where}:", str(name), keys)
    return {
        name: schema.convert(f"{where}.{name}", key, given.get(name, key.default))
        for name, key in keys.items()
    }
