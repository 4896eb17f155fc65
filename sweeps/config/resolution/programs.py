"""Turns the keys under `program` into a Program, with the digests of all that it depends on."""

import hashlib
import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Any

from analysis.data.run_settings import flattened
from cc_core.runtime import file_digests
from cc_core.scenario import Program
from cc_core.specs.programs import OF_A_RUN, PLACEHOLDER, SIDES, filled
from sweeps.config.reading import program_keys
from sweeps.config.reading.presets import Presets, built_in
from sweeps.config.reading.program_keys import Located
from sweeps.config.reading.schema import CONF
from sweeps.config.reading.yaml_files import read_yaml
from sweeps.errors import InputError, refuse_unknown, unknown

OF_THIS_MACHINE = {"python": sys.executable, "site_packages": sysconfig.get_path("platlib")}


def resolve(name: str | None, given: dict[str, Any], presets: Presets) -> tuple[str, Program]:
    """Returns a name for the flows' variant column, and the program."""
    values = (_preset(name, presets) if name else {}) | given
    if missing := [side for side in SIDES if side not in values]:
        raise InputError(
            f"program needs program.{missing[0]}, or a preset's name, as in program=ngtcp2"
        )
    env = {key.removeprefix("env."): x for key, x in values.items() if key.startswith("env.")}
    own = {
        k: x for k, x in values.items() if k.isidentifier() and k not in (*SIDES, "sender", "files")
    }
    templates = {side: _split(side, values[side].value) for side in SIDES}
    listed = values.get("files", Located((), Path()))
    _check_placeholders(
        [*templates["server"], *templates["client"], *env.values(), *listed.value], own
    )
    env = {key: filled(text, own) for key, text in env.items()}
    words = {side: [filled(word, own) for word in templates[side]] for side in SIDES}
    commands = {side: _located(side, words[side], values[side].folder) for side in SIDES}
    files = [_listed_file(filled(each, own), listed.folder) for each in listed.value]
    for executable, *arguments in commands.values():
        files += [Path(executable), *file_digests.needed_by(Path(executable), env)]
        files += [Path(word) for word in arguments if _is_a_file(word)]
    digests = tuple((str(path), file_digests.of(path)) for path in dict.fromkeys(files))
    sender, env_items = values.get("sender", "server"), tuple(sorted(env.items()))
    identity = repr((words, sender, env_items, [digest for _, digest in digests]))
    digest = hashlib.blake2b(identity.encode(), digest_size=16).hexdigest()
    title = " ".join([name or Path(commands[sender][0]).name, *filter(None, [own.get("cc")])])
    server, client = (tuple(commands[side]) for side in SIDES)
    return title, Program(digest, server, client, sender, env_items, digests)


def _preset(name: str, presets: Presets) -> dict[str, Any]:
    files = {each: CONF / "program" / f"{each}.yaml" for each in built_in("program")}
    files |= presets.own_files("program")
    if not (path := files.get(name.lower())):
        raise unknown("program", name, files)
    keys = flattened(read_yaml(path))
    return {key: program_keys.value_of(key, raw, path.parent) for key, raw in keys if key != "name"}


def _split(side: str, command: str) -> list[str]:
    try:
        return shlex.split(command) or [""]
    except ValueError as error:
        raise InputError(f"program.{side} cannot be split into words: {error}") from None


def _check_placeholders(texts: list[str], own: dict[str, str]) -> None:
    used = {name for text in texts for name in PLACEHOLDER.findall(text)}
    if taken := own.keys() & {*OF_A_RUN, *OF_THIS_MACHINE}:
        raise InputError(f"program.{min(taken)} is a placeholder that ccsweep fills in; rename it")
    refuse_unknown("placeholder in program:", used, [*own, *OF_A_RUN, *OF_THIS_MACHINE])
    if idle := own.keys() - used:
        raise InputError(
            f"program.{min(idle)} is in no command; write {{{min(idle)}}} there, or remove it"
        )


def _located(side: str, words: list[str], folder: Path) -> list[str]:
    """The program runs in a folder of its own, so a word that names a file becomes its path."""
    first, *arguments = (filled(word, OF_THIS_MACHINE) for word in words)
    folders = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"
    found = shutil.which(folder / Path(first).expanduser() if "/" in first else first, path=folders)
    if not found:
        raise InputError(
            f"program.{side}: there is no executable '{first}'; install it, or give its path"
        )
    whole = (str(folder / word) if _is_a_file(folder / word) else word for word in arguments)
    return [str(Path(found).absolute()), *whole]


def _is_a_file(path: str | Path) -> bool:
    """Path.is_file() raises for a word that is too long to be a file's name."""
    return Path(path).is_absolute() and os.path.isfile(path)  # noqa: PTH113


def _listed_file(name: str, folder: Path) -> Path:
    if not (path := folder / Path(filled(name, OF_THIS_MACHINE)).expanduser()).exists():
        raise InputError(
            f"program.files: {path} is missing; install it, or remove it from the list"
        )
    return path
