"""Reads a learned policy's file, and tries it before any run."""

import hashlib
from pathlib import Path

from cc_core.agents import policy
from cc_core.scenario import PolicyFile
from sweeps.errors import InputError, RunError

MAX_BYTES = 256 * 2**20


def read(path: Path) -> PolicyFile:
    if path.suffix.lower() not in (".py", ".onnx"):
        raise InputError(f"variant.file must end in .onnx or .py, and {path} does not")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"variant.file: {path} is larger than {MAX_BYTES >> 20} MB")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"variant.file: cannot read {path}: {error.strerror}") from None
    file = PolicyFile(hashlib.blake2b(content, digest_size=16).hexdigest(), path.name, content)
    try:
        policy.check(file)
    except RunError as error:
        raise InputError(f"variant.file: {error}") from None
    return file
