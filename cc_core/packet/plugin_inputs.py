"""What a plugin's results depend on besides its text: its data files, and its constants."""

import ast
import hashlib
import inspect
import io
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

MAX_DATA_BYTES = 256 * 2**20  # Of one file
# A plugin that imports only these, and calls none of those, is wholly described by its text.
PURE_MODULES = ("cc_core", "math", "enum", "typing", "__future__")
IMPURE_CALLS = ("open", "eval", "exec", "__import__", "input", "hash", "id")
LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
# The folder of the plugin that is being loaded, and the content of its files by name
loading: ContextVar[tuple[Path, dict[str, bytes]]] = ContextVar("loading")


def data(file: str) -> np.ndarray:
    """Returns the read-only array in a file beside the plugin. Call it at the top of the plugin.

    The file's content is part of each run's id, and is sent to the workers of a cluster.

    Args:
        file: A file that numpy.save() wrote, of at most 256 MB.

    Examples:
        >>> import numpy
        >>> numpy.save("weights.npy", [0.5, 2.0])
        >>> WEIGHTS = data("weights.npy")
        >>> float(WEIGHTS[1])
        2.0
    """
    folder, contents = loading.get((Path(), {}))
    if (name := str(file)) not in contents:
        if (folder / name).stat().st_size > MAX_DATA_BYTES:
            raise ValueError(f"{name} is larger than {MAX_DATA_BYTES >> 20} MB")
        contents[name] = (folder / name).read_bytes()
    try:
        values = np.lib.format.read_array(io.BytesIO(contents[name]), allow_pickle=False)
    except ValueError:
        raise ValueError(f"{name} must be one array of numbers, from numpy.save()") from None
    values = values.astype(values.dtype.newbyteorder("="), order="C")
    values.flags.writeable = False
    return values


def is_pure(source: str) -> bool:
    for node in ast.walk(ast.parse(source)):
        imported = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        imported += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
        if any(name.partition(".")[0] not in PURE_MODULES for name in imported):
            return False
        if isinstance(node, ast.Name) and node.id in (*IMPURE_CALLS, "data"):
            return False
        if isinstance(node, ast.Attribute | ast.alias) and "data" in vars(node).values():
            return False
    return True


def digest_of_values(module: ModuleType) -> bytes:
    """Hashes the flags, parameters and constants that the plugin's hooks can reach."""
    digest, seen = hashlib.blake2b(), set[int]()
    for name, value in vars(module).items():
        is_flag = name == "BASE" or (name.isupper() and isinstance(value, bool | dict))
        is_state = inspect.isclass(value) and value.__module__ == module.__name__
        if is_flag or is_state or name.startswith("on_"):
            for piece in _pieces(value, (), module, seen):
                digest.update(piece)
    return digest.digest()


def _pieces(value: Any, names: tuple[str, ...], own: ModuleType, seen: set[int]) -> Iterator[bytes]:
    """names are those that the function which holds this value mentions."""
    value = getattr(value, "py_func", value)  # Of a function that the user has given to numba
    _refuse_unseeded(value, names)
    inner: Any = ()
    if isinstance(value, np.ndarray | np.generic):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, tuple | list | Mapping):
        inner = [*value.keys(), *value.values()] if isinstance(value, Mapping) else value
    elif isinstance(value, ModuleType):
        inner = [] if _is_library(value) else [vars(value)[x] for x in names if x in vars(value)]
    elif inspect.isclass(value) or inspect.isfunction(value):
        if id(value) in seen or _is_library(sys.modules.get(value.__module__)):
            return
        seen.add(id(value))
        if inspect.isclass(value):
            inner = [x for name, x in vars(value).items() if not name.startswith("_")]
        else:
            codes = list(_codes(value.__code__))
            names = tuple(name for code in codes for name in code.co_names)
            inner = [value.__globals__[name] for name in names if name in value.__globals__]
            inner += [value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
            if value.__globals__ is not vars(own):  # The plugin's own text is hashed already.
                inner += [
                    x for code in codes for x in (code.co_code, code.co_names, code.co_consts)
                ]
    elif " at 0x" not in (text := repr(value)):
        yield text.encode()
    for each in inner:
        yield from _pieces(each, names, own, seen)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_library(module: ModuleType | None) -> bool:
    file = getattr(module, "__file__", None)
    is_ours = getattr(module, "__name__", "").partition(".")[0] == "cc_core"
    return is_ours or file is None or file.startswith(LIBRARY_FOLDERS) or "-packages/" in file


def _refuse_unseeded(value: Any, names: tuple[str, ...]) -> None:
    home = type(getattr(value, "__self__", None)).__module__
    home = value.__name__ if isinstance(value, ModuleType) else home
    if home.startswith(("random", "numpy.random")) or (value is np and "random" in names):
        raise TypeError(
            "a hook draws random numbers that the run's seed does not decide; use"
            " uniform(flow.stream) from cc_core.plugin"
        )
