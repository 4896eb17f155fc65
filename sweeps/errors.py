"""The ways in which a command can fail."""

from analysis.errors import InputError, refuse_unknown, repeated, unknown
from cc_core.errors import RunError

__all__ = [
    "BoundError",
    "InputError",
    "RunError",
    "first_line",
    "refuse_unknown",
    "repeated",
    "unknown",
]


class BoundError(Exception):
    """A comparison found a change beyond the bound that the user stated."""


def first_line(error: Exception) -> str:
    return (str(error).strip() or repr(error)).splitlines()[0][:200]
