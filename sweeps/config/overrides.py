"""Command-line overrides, in Hydra's grammar, with logrange() added."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from sweeps.config.schema import NUMBER
from sweeps.errors import InputError, first_line

MAX_AXIS_VALUES = 2_000_000
TEXT_KEYS = ("out", "name", "mlflow.uri", "mlflow.experiment", "ray.address")


@dataclass
class Overrides:
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, list[Any]] = field(default_factory=dict)
    appended: set[str] = field(default_factory=set)  # Written +key: may add a group or a link.


def parse(arguments: list[str]) -> Overrides:
    overrides = Overrides()
    for argument in arguments:
        written, equals, text = argument.partition("=")
        key = written.strip().lstrip("+")
        if not (equals and key) or key.startswith("~"):
            raise InputError(f"'{argument}' is not KEY=VALUE; to unset a key, write KEY=null")
        if key in overrides.fixed or key in overrides.axes:
            raise InputError(f"{key} is given twice; for an axis, write {key}=a,b")
        if written.startswith("+"):
            overrides.appended.add(key)
        if key in TEXT_KEYS and text != "null" and text[:1] not in ("'", '"'):
            overrides.fixed[key] = text
            continue
        values, is_axis = parse_values(key, text)
        if is_axis:
            overrides.axes[key] = values
        else:
            overrides.fixed[key] = values[0]
    return overrides


def parse_values(key: str, text: str) -> tuple[list[Any], bool]:
    """The values that text gives, and whether it was written as an axis."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import RangeSweep, Transformer
    from hydra.errors import HydraException

    if match := re.fullmatch(
        rf"\s*logrange\(\s*({NUMBER})\s*,\s*({NUMBER})\s*,\s*(\d+)\s*\)\s*", text
    ):
        return _logrange(key, float(match[1]), float(match[2]), int(match[3])), True
    if not text.strip():
        raise InputError(f"{key} needs a value")
    if re.search(r"(?<![\w.])\d+,0\d", text):
        raise InputError(
            f"{key}={text} looks like a number with a comma in it; write decimals with a point"
            " (0.01), and no thousands separators"
        )
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        if not override.is_sweep_override():
            return [override.value()], False
        if not override.is_discrete_sweep():
            raise InputError(f"{key}={text} is not a list of values; use range(), or sample")
        sweep = override.value()
        if isinstance(sweep, RangeSweep) and float in map(
            type, (sweep.start, sweep.stop, sweep.step)
        ):
            found: Iterable[Any] = _decimal_range(sweep.start, sweep.stop, sweep.step)
        else:
            found = override.sweep_iterator(Transformer.identity)
        values = list(itertools.islice(found, MAX_AXIS_VALUES + 1))
    except (HydraException, ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"cannot read {key}={text}: {first_line(error)}; put text in quotes"
        ) from None
    if len(values) > MAX_AXIS_VALUES:
        raise InputError(f"{key} has more than {MAX_AXIS_VALUES:,} values")
    return [_unquoted(value) for value in values], True


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(item) for key, item in value.items()}
    return getattr(value, "text", value)


def _decimal_range(*given: Any) -> Iterator[float]:
    """Hydra adds binary fractions, so that its range(0.1,0.4,0.1) ends 0.30000000000000004, 0.4."""
    start, stop, step = (Decimal(f"{number:.15g}") for number in given)
    return (float(start + index * step) for index in range(math.ceil((stop - start) / step)))


def _logrange(key: str, first: float, last: float, count: int) -> list[Any]:
    if min(first, last) <= 0 or not 2 <= count <= MAX_AXIS_VALUES:
        raise InputError(
            f"{key}: logrange(first, last, count) needs ends above 0, and a count from 2"
        )
    steps = (first * (last / first) ** (index / (count - 1)) for index in range(count))
    return [Computed(f"{step:.6g}") for step in steps]


class Computed(float):
    """A value that we worked out, which a whole-number key may therefore round."""
