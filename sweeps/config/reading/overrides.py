"""Command-line overrides, in Hydra's grammar, with logrange() added."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from sweeps.config.reading.schema import FILE_KEYS, NUMBER
from sweeps.errors import InputError, first_line

MAX_AXIS_VALUES = 2_000_000
MAX_DIGITS = 300
CALL = re.compile(r"\s*(range|logrange|glob)\(.*\)\s*")
TEXT_KEYS = ("out", "name", "mlflow.uri", "mlflow.experiment", "ray.address", "sections")


@dataclass
class Overrides:
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, Sequence[Any]] = field(default_factory=dict)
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
        is_file = key.endswith(FILE_KEYS) and os.path.isfile(text)  # noqa: PTH113  Never raises
        if (key in TEXT_KEYS or is_file) and text != "null" and text[:1] not in ("'", '"'):
            overrides.fixed[key] = text
            continue
        values, is_axis = parse_values(key, text)
        if is_axis:
            overrides.axes[key] = values
        else:
            overrides.fixed[key] = values[0]
    return overrides


def parse_values(key: str, text: str) -> tuple[Sequence[Any], bool]:
    """Returns the values that the text gives, and whether it was written as an axis."""
    terms = _terms(text)
    if "${" in text and text[0] not in "'\"[{":  # Hydra's grammar cannot nest them without quotes.
        return terms, len(terms) > 1
    if len(terms) > 1 and any(CALL.fullmatch(term) for term in terms):
        parts = [parse_values(key, term)[0] for term in terms]
        _check_count(key, sum(map(len, parts)))
        return [value for part in parts for value in part], True
    if match := re.fullmatch(rf"\s*range\(((?:\s*{NUMBER}\s*,){{0,2}}\s*{NUMBER}\s*)\)\s*", text):
        return _range(key, [each.strip() for each in match[1].split(",")]), True
    if re.fullmatch(r"\s*glob\(.*\)\s*", text):
        return _glob(key, text), True
    return _parse_by_hydra(key, text)


def _terms(text: str) -> list[str]:
    """Splits at the commas that are outside brackets."""
    depths = list(itertools.accumulate((c in "([{") - (c in ")]}") for c in text))
    cuts = [-1, *(n for n, c in enumerate(text) if c == "," and not depths[n]), len(text)]
    return [text[start + 1 : end] for start, end in itertools.pairwise(cuts)]


def _check_count(key: str, count: int) -> None:
    if count > MAX_AXIS_VALUES:
        raise InputError(f"{key} has more than {MAX_AXIS_VALUES:,} values")


def _glob(key: str, text: str) -> list[str]:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    from sweeps.config.reading.presets import GROUPS, Presets, self_contained

    if (family := key.rpartition(".")[2]) not in GROUPS:
        raise InputError(f"{key}: glob() is for {', '.join(GROUPS)}; list the values instead")
    names = dict.fromkeys([*self_contained(family), *Presets([Path()]).own_files(family)])
    try:
        pattern: Any = OverridesParser.create().parse_override(f"key={text.lower()}").value()
    except HydraException as error:
        raise InputError(f"cannot read {key}={text}: {first_line(error)}") from None
    if not (found := pattern.filter(list(names))):
        raise InputError(f"{key}: no {family} matches {text}; see `ccsweep list {family}s`")
    return found


def _quoted_paths(text: str) -> str:
    """Quotes words with a tilde or non-ASCII character, which Hydra does not accept bare."""

    def quoted(word: re.Match[str]) -> str:
        is_odd = word[0][0] not in "'\"" and re.search(r"~|[^\x00-\x7f]", word[0])
        return f"'{word[0].strip()}'" if is_odd else word[0]

    return re.sub(r"""'[^']*'|"[^"]*"|[^,\[\]{}():'"]+""", quoted, text)


def _parse_by_hydra(key: str, text: str) -> tuple[Sequence[Any], bool]:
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
        override = OverridesParser.create().parse_override(f"key={_quoted_paths(text)}")
        if not override.is_sweep_override():
            return [override.value()], False
        if not override.is_discrete_sweep():
            raise InputError(f"{key}={text} is not a list of values; use range(), or sample")
        sweep = override.value()
        if isinstance(sweep, RangeSweep) and float in map(
            type, (sweep.start, sweep.stop, sweep.step)
        ):
            found: Iterable[Any] = _range(key, [*map(repr, (sweep.start, sweep.stop, sweep.step))])
        else:
            found = override.sweep_iterator(Transformer.identity)
        values = list(itertools.islice(found, MAX_AXIS_VALUES + 1))
    except (HydraException, ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"cannot read {key}={text}: {first_line(error)}; to pass it as text, write"
            f" \"{key}='{text}'\""
        ) from None
    _check_count(key, len(values))
    return [_unquoted(value) for value in values], True


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(item) for key, item in value.items()}
    return getattr(value, "text", value)


@dataclass
class _Steps(Sequence[Any]):
    """A range in exact decimals. Hydra's range(0.1,0.4,0.1) ends 0.30000000000000004, 0.4."""

    start: Decimal
    step: Decimal
    indices: range

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: Any) -> Any:
        return float(self.start + self.indices[index] * self.step)


def _range(key: str, texts: list[str]) -> Sequence[Any]:
    """Returns a lazy range, so that a grid that is too large costs nothing to refuse."""
    if len(texts) == 1:
        texts = ["0", *texts]
    if len(texts) == 2:
        texts = [*texts, "1"]
    start, stop, step = map(Decimal, texts)
    if not step or max(abs(each.adjusted()) for each in (start, stop, step)) > MAX_DIGITS:
        raise InputError(
            f"{key}: range(start, stop, step) needs a step other than 0, and at most"
            f" {MAX_DIGITS} digits"
        )
    count = max(math.ceil((stop - start) / step), 0)
    _check_count(key, count)
    if all(text.lstrip("+-").isdecimal() for text in texts):
        return range(int(start), int(stop), int(step))
    return _Steps(start, step, range(count))


def _logrange(key: str, first: float, last: float, count: int) -> list[Any]:
    if min(first, last) <= 0 or not 2 <= count <= MAX_AXIS_VALUES:
        raise InputError(
            f"{key}: logrange(first, last, count) needs ends above 0, and a count from 2"
        )
    steps = (first * (last / first) ** (index / (count - 1)) for index in range(count))
    return [Computed(f"{step:.6g}") for step in steps]


class Computed(float):
    """A value that we worked out, which a whole-number key may therefore round."""
