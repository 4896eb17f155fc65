"""Says what sets a sweep apart: the keys that are not at their defaults, and its axes."""

from typing import Any

from analysis.data.run_settings import flattened
from analysis.formats.labels import cell
from sweeps.config.reading import settings
from sweeps.config.resolution.resolver import defaults

MAX_SUMMARY_CHARS = 120
TELLING = ("variant", "aqm", "engine")  # These come first.


def departures(config: dict[str, Any]) -> dict[str, Any]:
    """Returns the settings that all cases share, and that differ from the defaults."""
    usual = dict(flattened(settings.as_mapping(defaults())))
    cases = config.get("cases", {None: config})
    first, *others = (dict(flattened(cases[name])) for name in cases)
    return {
        key: value
        for key, value in first.items()
        if value != usual.get(key) and all(other.get(key) == value for other in others)
    }


def summary(config: dict[str, Any], axes: list[str]) -> str:
    keys = sorted(departures(config).items(), key=lambda pair: not pair[0].endswith(TELLING))
    swept = _cut((f"by {', '.join(axes)}" if axes else ""), MAX_SUMMARY_CHARS // 2)
    fixed = " ".join(f"{key}={cell(value)}" for key, value in keys) or "defaults"
    return f"{_cut(fixed, MAX_SUMMARY_CHARS - len(swept))} {swept}".strip()


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 2].rpartition(" ")[0] + " …"
