"""Bad input, and help with misspelt names."""

import difflib
from collections import Counter
from collections.abc import Iterable
from typing import Any

MAX_CHOICES_SHOWN = 30


class InputError(ValueError):
    """A key, value or file is wrong. Nothing has run.

    Examples:
        >>> try:
        ...     sweeps.simulate({"variant": "cubik"})
        ... except sweeps.InputError as error:
        ...     print(error)
        unknown variant 'cubik'; did you mean cubic?
    """


def unknown(what: str, name: str, known: Iterable[str], hint: str = "") -> InputError:
    """Returns an error that suggests the nearest known name, or else lists the choices."""
    choices, typed = sorted(set(known)), name.lower()
    near = [choice for choice in choices if choice.lower().startswith((f"{typed}_", f"{typed}."))]
    near = near or difflib.get_close_matches(typed, choices, n=1)
    if near:
        hint = f"did you mean {' or '.join(near[:3])}?"
    elif not hint and len(choices) <= MAX_CHOICES_SHOWN:
        hint = f"choose from {', '.join(choices)}" if choices else "there are none to choose from"
    return InputError(f"unknown {what} '{name}'; {hint or 'see `ccsweep list keys`'}")


def refuse_unknown(what: str, names: Iterable[Any], known: Iterable[str], hint: str = "") -> None:
    """Raises the error of unknown() for the first of the names that is not known."""
    choices = set(known)
    if strangers := [name for name in names if name not in choices]:
        raise unknown(what, str(strangers[0]), choices, hint)


def repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
