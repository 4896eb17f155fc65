"""The keys under `program`. Those that may name files remember the folder of their own file."""

from pathlib import Path
from typing import Any, NamedTuple

from cc_core.specs.programs import SIDES
from sweeps.config.reading import schema
from sweeps.errors import InputError

WITH_FILES = (*SIDES, "files")


class Located(NamedTuple):
    value: Any
    folder: Path


def key_of(name: str) -> schema.Key:
    """`name` is what follows "program."."""
    if name == "sender":
        return schema.Key("parameter", "word", of=SIDES)
    head, _, rest = name.partition(".")
    if (head == "env") != bool(rest) or "=" in rest or not head.isidentifier():
        raise InputError(f"program.{name}: write program.NAME=VALUE, or program.env.NAME=VALUE")
    return schema.Key("parameter", "texts" if name == "files" else "text")


def value_of(name: str, raw: Any, folder: Path) -> Any:
    raw = str(raw).lower() if isinstance(raw, bool) else raw
    value = schema.convert(f"program.{name}", key_of(name), raw)
    return Located(value, folder.absolute()) if name in WITH_FILES else value
