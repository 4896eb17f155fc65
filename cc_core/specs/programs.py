"""The placeholders in a program's commands."""

import re
from collections.abc import Mapping

PLACEHOLDER = re.compile(r"\{(\w+)\}")
OF_A_RUN = ("server", "client", "port", "key", "cert", "out", "data", "duration_s", "seed")
SIDES = ("server", "client")


def filled(word: str, values: Mapping[str, object]) -> str:
    """Leaves a placeholder that it has no value for."""
    return PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), word)
