"""Keeps what a build leaves, so that adding a module to it takes seconds rather than minutes."""

import hashlib
import json
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from cc_core.jit.compiler import cache_root
from cc_core.linux.kernels import FACTS, Kernel

USED_WHOLE = ("include", "scripts", "arch/um", "arch/x86", "tools/include", "usr")
RULES = ("Makefile", "Kconfig", "Kbuild")


def _folder(source: Path) -> Path:
    """Returns a cache folder that changes with the archive, or with a tree's networking files."""
    watched = [source] if source.is_file() else [source / "Makefile", *_networking_files(source)]
    stamps = [
        (str(path.absolute()), path.stat().st_mtime_ns, path.stat().st_size) for path in watched
    ]
    place = hashlib.blake2b(os.fsencode(source.absolute()), digest_size=4).hexdigest()
    state = hashlib.blake2b(repr(stamps).encode(), digest_size=4).hexdigest()
    return cache_root() / "kernel-trees" / f"{place}-{state}"


def _networking_files(tree: Path) -> list[Path]:
    return sorted(path for top in ("net", "include") for path in (tree / top).rglob("*.[ch]"))


def keep(tree: Path, source: Path, kernel: Kernel) -> None:
    """Caches a built tree. A full disk or a rival build is harmless, so errors are ignored."""
    folder = _folder(source)
    with suppress(OSError):
        folder.parent.mkdir(exist_ok=True)
        for older in folder.parent.glob(f"{folder.name.partition('-')[0]}-*"):
            shutil.rmtree(older)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            _copy_what_is_used(tree, Path(scratch, "tree"))
            kernel.save(Path(scratch, "tree"))
            Path(scratch, "tree").rename(folder)


def _copy_what_is_used(tree: Path, copy: Path) -> None:
    """Copies the folders that the build used, about a tenth of the source."""
    built = {path.parent for path in tree.rglob(".*.cmd")}
    included = {
        (tree / word).parent
        for folder in built
        for record in folder.glob(".*.o.cmd")
        for word in set(record.read_text(errors="replace").split())
        if word.endswith((".h", ".c")) and word[0].isalpha() and not word.startswith("include/")
    }
    used = {tree, *built, *(Path(os.path.normpath(folder)) for folder in included)}
    for folder, _, names in os.walk(tree):
        relative = Path(folder).relative_to(tree)
        is_used = Path(folder) in used or any(map(relative.is_relative_to, USED_WHOLE))
        for name in names:
            if is_used or name.startswith(RULES):
                (copy / relative).mkdir(parents=True, exist_ok=True)
                shutil.copy2(Path(folder, name), copy / relative / name, follow_symlinks=False)


def restore(source: Path, copy: Path) -> Kernel | None:
    """Copies the kept tree, times and all, and says what kernel it was built into."""
    folder = _folder(source)
    try:
        kernel = Kernel(**json.loads((folder / FACTS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    shutil.copytree(folder, copy, symlinks=True)
    return kernel
