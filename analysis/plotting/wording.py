"""The words of a request that set a figure's texts, limits and size, checked."""

import math
from collections.abc import Mapping
from typing import Any

from analysis.data import filtering
from analysis.errors import InputError
from analysis.plotting import overlay

LABELS = "labels"


def take_labels(words: dict[str, Any]) -> dict[str, str]:
    """Removes labels.VALUE=TEXT, or a mapping under labels, and returns each value's text."""
    given = words.pop(LABELS, None) or {}
    if not isinstance(given, Mapping):
        raise InputError("labels takes one word for each value, as in labels.bbr=BBRv1")
    dotted = [key for key in words if key.startswith(f"{LABELS}.")]
    given = {**given, **{key.partition(".")[2]: words.pop(key) for key in dotted}}
    return {filtering.spelling(value): str(text) for value, text in given.items()}


def limits(key: str, given: Any) -> tuple[float | None, float | None]:
    """Parses axis limits from [0, 1] or "0,1". An empty or null end is left to the data."""
    ends = given.strip("[]() ").split(",") if isinstance(given, str) else filtering.listed(given)
    is_free = [end is None or str(end).strip().lower() in ("", "null", "none") for end in ends]
    numbers = [
        None if free else overlay.number(end) for end, free in zip(ends, is_free, strict=True)
    ]
    is_sound = all(each is None or math.isfinite(each) for each in numbers)
    if not (len(numbers) == 2 and is_sound and numbers[0] != numbers[1]):
        raise InputError(f"{key} takes two different numbers, as in {key}=0,1")
    return numbers[0], numbers[1]


def switch(key: str, given: Any) -> bool:
    if (text := str(given).strip().lower()) not in ("true", "false"):
        raise InputError(f"{key} must be true or false, not '{given}'")
    return text == "true"
