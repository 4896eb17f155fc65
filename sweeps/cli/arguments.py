"""Splits a command's words into names and overrides."""

import itertools
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sweeps.config.expansion.options import of_the_environment
from sweeps.config.reading import composing, config_files, overrides, schema
from sweeps.config.reading.overrides import Overrides
from sweeps.errors import InputError, refuse_unknown, repeated


def _is_a_name(word: str) -> bool:
    # Path.exists() raises for a word that is too long to be a file's name.
    return "=" not in word or os.path.lexists(word)


def split(args: list[str]) -> tuple[list[str], Overrides]:
    names = [word for word in args if _is_a_name(word)]
    return names, overrides.parse([word for word in args if word not in names])


def file_and_overrides(args: list[str]) -> tuple[Path | None, dict[str, Any], Overrides]:
    deletions = [word for word in args if re.match(r"~[^/]+$", word)]
    names = [word for word in args if _is_a_name(word) and word not in deletions]
    strays = names[1:] or [name for name in names if not ("." in name or Path(name).exists())]
    if strays:
        raise InputError(
            f"'{strays[0]}' is not KEY=VALUE; give at most one file, and no spaces around = or"
            " commas"
        )
    path = Path(names[0]).expanduser() if names else None
    choices = [word for word in args if word not in names and composing.is_a_choice(word, path)]
    typed = overrides.parse([word for word in args if word not in {*names, *deletions, *choices}])
    for key in (*typed.fixed, *typed.axes):
        config_files.refuse_hydra_key(key)
    content = composing.read(path, choices)
    if path and not content:
        raise InputError(f"{path} has no keys; for the defaults, leave the file out")
    for word in deletions:
        if word not in choices:
            composing.delete(content, word[1:].partition("=")[0])
    if choices and not path:  # Then the sweep is named after the first.
        path = Path(re.sub(r"\W", "_", choices[0].rpartition("=")[2]))
    return path, content, typed


def folders_and_choices(
    args: list[str], texts: Collection[str]
) -> tuple[list[Path], dict[str, Any]]:
    """Splits the words into results folders and keys. The keys in `texts` are left unparsed."""
    is_text = [("=" in word and word.partition("=")[0] in texts) for word in args]
    pairs = [word.partition("=")[::2] for word in itertools.compress(args, is_text)]
    if key := repeated(key for key, _ in pairs):
        raise InputError(f"{key} is given twice; keep one")
    names, typed = split([word for word, skip in zip(args, is_text, strict=True) if not skip])
    return [Path(name).expanduser() for name in names], dict(pairs) | typed.fixed | typed.axes


def take_options(typed: Overrides, *names: str) -> dict[str, Any]:
    """Removes these sweep keys from the overrides, and fills in their defaults."""
    keys = schema.entries()
    defaults = {name: keys[name].default for name in names} | of_the_environment()
    return {
        name: schema.convert(name, keys[name], typed.fixed.pop(name, defaults[name]))
        for name in names
    }


def refuse_rest(typed: Overrides, known: list[str]) -> None:
    refuse_unknown("key", [*typed.fixed, *typed.axes], known)
