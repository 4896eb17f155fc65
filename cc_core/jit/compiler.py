"""Compiles the core with numba, once per machine, or runs it as Python with the JIT off."""

import ctypes
import hashlib
import os
import shutil
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cc_core.jit.locks import lock_at
from cc_core.jit.primitives import COMPILED_FUNCTIONS, INTERPRETED_HOOKS
from cc_core.jit.records import Record
from cc_core.jit.sources import digest_with_imports

_registered: set[Callable[..., Any]] = set()
HOOK_SOURCES: dict[int, str] = {}  # By address: its module, and the hash of what that imports
_in_process = threading.RLock()


def jit_enabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")


def cache_root() -> Path:
    if chosen := os.environ.get("CCSWEEP_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ccsweep"


def cache_folder() -> Path:
    return _usable(cache_root() / _cache_name())


def _cache_name() -> str:
    checked = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
    # numba compiles again for each copy of the package, so each gets its own lock and message.
    copy = hashlib.blake2b(os.fsencode(__file__), digest_size=3).hexdigest()
    return f"compiled-{copy}-numba{version('numba')}{'-checked' if checked else ''}"


@cache
def _usable(wanted: Path) -> Path:
    """Returns the folder or, if it is read-only, a copy: numba must write even to read."""
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
        return wanted
    except OSError as error:
        reason = error.strerror
    folder = _private_temporary_folder() / wanted.name
    if not folder.exists() and os.path.isdir(wanted):  # noqa: PTH112  Path's would raise.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch, suppress(OSError):
            copy = Path(scratch, "copy")
            for file in filter(Path.is_file, wanted.rglob("*")):
                (copy / file.relative_to(wanted)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy / file.relative_to(wanted))
            copy.rename(folder)
    if not folder.exists():
        folder.mkdir(exist_ok=True)
        print(
            f"Cannot write to {wanted.parent} ({reason}), so compiled code is kept in"
            f" {folder.parent}; CCSWEEP_CACHE_DIR names a better place.",
            file=sys.stderr,
        )
    return folder


def _private_temporary_folder() -> Path:
    """Returns a folder that only this user can write, since cached code is run unchecked."""
    folder = Path(tempfile.gettempdir(), f"ccsweep-cache-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    state = folder.lstat()
    is_private = state.st_uid == os.getuid() and state.st_mode == stat.S_IFDIR | 0o700
    return folder if is_private else Path(tempfile.mkdtemp(prefix="ccsweep-cache-"))


def entry_point(function: Callable[[Any], Any], argument: type[Record]) -> Callable[[Any], Any]:
    import numba

    from cc_core.jit.lowering import RecordType
    from cc_core.jit.numba_internals import compile_entry_point

    with _compiling(function):
        run = compile_entry_point(function, numba.int64(RecordType(argument.record_key)))
    return lambda item: run(ctypes.addressof(item))


def hook_address(
    function: Callable[..., Any], arguments: tuple[type[Record], ...], answers: bool, jit: bool
) -> int:
    """Returns the handle that primitives.invoke needs to call function(owner, state, sample)."""
    if not jit:
        state = arguments[1]
        INTERPRETED_HOOKS.append(lambda a, at, b: function(a, state.from_address(at), b))
        return len(INTERPRETED_HOOKS) - 1
    import numba

    from cc_core.jit.lowering import RecordType
    from cc_core.jit.numba_internals import compile_hook

    with _compiling(function):
        result = numba.int64 if answers else numba.void
        signature = result(*(RecordType(argument.record_key) for argument in arguments))
        address = compile_hook(function, signature, cache=_is_ours(function), **_options(function))
    HOOK_SOURCES[address] = f"{function.__module__} {folder_for(function).name}"
    return address


def _is_ours(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith("cc_core.")


def _options(function: Callable[..., Any]) -> dict[str, Any]:
    """In a user's code, a division by zero or a stray index is an error, as with the JIT off."""
    from cc_core.jit.numba_internals import JIT_OPTIONS

    checked = {"error_model": "python", "boundscheck": True}
    return JIT_OPTIONS if _is_ours(function) else JIT_OPTIONS | checked


@contextmanager
def _compiling(wanted: Callable[..., Any]) -> Iterator[None]:
    """Points numba at our cache."""
    import numba

    from cc_core.jit.numba_internals import register_function

    folder = folder_for(wanted)
    with locked(folder):
        for function in COMPILED_FUNCTIONS.keys() - _registered:
            register_function(function, **_options(function))
            _registered.add(function)
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = theirs


def folder_for(function: Callable[..., Any]) -> Path:
    """Keys the cache on all of a module's imports, since numba misses edits to other files."""
    if not _is_ours(function):
        return cache_folder() / "plugins"
    return cache_folder() / digest_with_imports(function.__module__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes other threads and processes wait, rather than compile the same code too."""
    with _in_process, _machine_lock(folder):
        yield


@cache
def _machine_lock(folder: Path) -> Any:
    folder.mkdir(exist_ok=True)
    return lock_at(folder / "lock")


def _marker(function: Callable[..., Any]) -> Path:
    source = Path(function.__code__.co_filename)
    install = f"{source} {source.stat().st_mtime_ns} {sys.version}"
    return folder_for(function) / hashlib.blake2b(install.encode(), digest_size=4).hexdigest()


def is_compiled(function: Callable[..., Any]) -> bool:
    return not jit_enabled() or _marker(function).exists()


def engine_entry_point(
    name: str, function: Callable[[Any], Any], argument: type[Record]
) -> Callable[[Any], Any]:
    """Calls entry_point, and shows a message if this is the first compilation."""
    with locked(folder_for(function)):
        message = f"Compiling the {name} engine, once for this machine ..."
        with nullcontext() if is_compiled(function) else _counting_seconds(message):
            compiled = entry_point(function, argument)
        _marker(function).touch()
    return compiled


@contextmanager
def _counting_seconds(message: str) -> Iterator[None]:
    """On a terminal, shows that a long wait is not a hang."""
    began, is_done = time.monotonic(), threading.Event()

    def count() -> None:
        while sys.stderr.isatty() and not is_done.wait(1):
            print(f"\r{message} {time.monotonic() - began:.0f} s", end="", file=sys.stderr)
        print(file=sys.stderr)

    print(message, end="", file=sys.stderr, flush=True)
    counter = threading.Thread(target=count, daemon=True)
    counter.start()
    try:
        yield
    finally:
        is_done.set()
        counter.join()
