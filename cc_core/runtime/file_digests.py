"""Digests of the files that a user's program depends on."""

import hashlib
import re
import subprocess
from functools import lru_cache
from pathlib import Path

LOADER = "/lib64/ld-linux-x86-64.so.2"


def of(path: Path) -> str:
    """Returns the digest of a file, or of all those in a folder but Python's caches."""
    files = [path] if path.is_file() else sorted(filter(Path.is_file, path.rglob("*")))
    digest = hashlib.blake2b(digest_size=12)
    for file in (file for file in files if "__pycache__" not in file.parts):
        status = file.stat()
        digest.update(bytes(file.relative_to(path)))
        digest.update(_of_file(file, status.st_mtime_ns, status.st_ctime_ns, status.st_size))
    return digest.hexdigest()


@lru_cache(maxsize=65536)
def _of_file(path: Path, *stamps: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "blake2b").digest()


def needed_by(executable: Path, env: dict[str, str]) -> list[Path]:
    """Returns a script's interpreter, and the shared libraries. It runs none of their code."""
    with executable.open("rb") as file:
        first = file.readline(256)
    if first.startswith(b"#!") and (words := first[2:].split()):
        interpreter = Path(words[0].decode(errors="replace"))
        return [interpreter, *needed_by(interpreter, env)] if interpreter.is_file() else []
    if not (first.startswith(b"\x7fELF") and Path(LOADER).exists()):
        return []
    paths = {name: value for name, value in env.items() if name == "LD_LIBRARY_PATH"}
    listed = subprocess.run(
        [LOADER, "--list", executable], env=paths, capture_output=True, text=True
    )
    return [Path(path) for path in re.findall(r"=> (/.*) \(0x", listed.stdout)]
