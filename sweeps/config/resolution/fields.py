"""Carries each key into the frozen scenario, as its declaration says."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from sweeps.config.reading import schema

# The resolver turns these into fields of other names.
WORKED_OUT = (
    *("seed", "topology", "hops", "queue_bdp", "rate_schedule", "rate_trace", "reverse_rate_trace"),
    *("trace_step_s", "trace_columns", "direction", "offered_load", "repeat_s", "size_cdf_unit"),
    "events",
)


def filled(record: Any, section: str, values: Mapping[str, Any], **derived: Any) -> Any:
    """Builds a record from the keys named like its fields. `derived` overrides them."""
    named, others = _sorted(record, section)
    fields = {key: values.get(key, default) for key, default in named.items()}
    fields["settings"] = tuple([(key, values.get(key)) for key in others])
    return record(**fields | derived)


def without_a_field(record: Any, section: str) -> list[str]:
    return _sorted(record, section)[1]


@cache
def _sorted(record: Any, section: str) -> tuple[dict[str, Any], list[str]]:
    """Returns the keys that have fields, with their defaults, and the keys that have none."""
    keys = {n: key.default for n, key in schema.section(section).items() if n not in WORKED_OUT}
    named = {name: default for name, default in keys.items() if name in record._fields}
    return named, sorted(keys.keys() - named.keys())
