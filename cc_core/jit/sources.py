"""Hashes of the engine's source code, whatever its folder and line ends."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
IMPORT = re.compile(rb"^ *from cc_core([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest() -> str:
    return _digest(ROOT.rglob("*.py"))


@cache
def digest_with_imports(module: str) -> str:
    """Hashes one of our modules, the compiler's modules, and all that they import in turn."""
    found: set[Path] = set()
    waiting = [*_files(module.split(".")[1:], []), *(ROOT / "jit").glob("*.py")]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path)
    return _digest(found)


@cache
def _imports(path: Path) -> list[Path]:
    files = []
    for package, names in IMPORT.findall(_text(path)):
        files += _files(package.decode().split(".")[1:], re.findall(r"\w+", names.decode()))
    return files


def _files(steps: list[str], names: list[str]) -> list[Path]:
    """Returns the module's file or, for a package, the files of the named modules in it."""
    path = ROOT.joinpath(*steps)
    if not path.is_dir():
        return [path.with_suffix(".py")]
    return [file for name in names if (file := path / f"{name}.py").exists()]


@cache
def _text(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.blake2b(digest_size=8)
    for name in sorted(path.relative_to(ROOT).as_posix() for path in paths):
        digest.update(name.encode() + _text(ROOT / name))
    return digest.hexdigest()
