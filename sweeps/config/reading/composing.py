"""Composes a sweep file: its defaults list, the config groups that are typed, and deletions."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweeps.config.reading import config_files, schema
from sweeps.config.reading.presets import GROUPS
from sweeps.config.reading.settings import COLLECTIONS, SHAPES
from sweeps.errors import InputError

EXPERIMENT = "experiment"
CHOICE = re.compile(r"(?P<sign>\+*|~)(?P<group>\w[\w/-]{0,99})(?:=(?P<name>.{0,200}))?")


def _folders(path: Path | None) -> list[Path]:
    return [path.parent, Path()] if path else [Path()]


def is_a_choice(word: str, path: Path | None) -> bool:
    if not (found := CHOICE.fullmatch(word)) or found["group"] in (*GROUPS, *schema.entries()):
        return False
    group, name = found["group"], found["name"]
    if group in (*COLLECTIONS, *SHAPES):
        return any(map(Path.is_file, config_files.places(f"{group}/{name}", _folders(path))))
    if not config_files.is_group(group, _folders(path)):
        if group == EXPERIMENT:
            raise config_files.missing(f"{group}/{name}", _folders(path))
        return False
    if re.search(r"[,($]", name or ""):
        raise InputError(f"{group} takes one plain name; run each in turn, or write them as cases")
    return bool(name) or found["sign"] == "~"


def read(path: Path | None, choices: Sequence[str] = ()) -> dict[str, Any]:
    content = config_files.read(path) if path else {}
    if not (choices or "defaults" in content):
        return content
    from sweeps.config.reading import hydra_source  # Hydra takes a while to import.

    return hydra_source.composed(content, path or Path("the command"), _folders(path), choices)


def delete(content: dict[str, Any], key: str) -> None:
    """Applies ~key: removes the key from the file or its grid, so that it takes its default."""
    if not any([_delete(content, key), _delete(content, f"grid.{key}")]):
        raise InputError(f"~{key}: the sweep file does not set it; to unset a key, write KEY=null")


def _delete(content: Any, key: str) -> bool:
    if not isinstance(content, dict):
        return False
    if key in content:
        del content[key]
        return True
    inner = [name for name in content if key.startswith(f"{name}.")]
    return any(_delete(content[name], key[len(name) + 1 :]) for name in inner)
