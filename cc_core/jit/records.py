"""Records: C structs with named fields, which the core uses alike with the JIT on or off.

Compiled code sees a record as one pointer (see lowering.py), so calls are cheap and nothing is
reference-counted. Python sees the same bytes through ctypes.
"""

from __future__ import annotations

import ctypes
import inspect
import math
import re
import sys
from dataclasses import dataclass
from functools import cache
from types import GenericAlias
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar

T = TypeVar("T")
R = TypeVar("R", bound="Record")

Ref: TypeAlias = Annotated[T, "a pointer to a record that lives elsewhere; false when null"]
Small: TypeAlias = Annotated[int, "32 bits"]
NULL: Any = None
LINE_BYTES = 64
MAX_ITEMS = 2**16

SCALARS: dict[str, Any] = {
    "int": ctypes.c_int64,
    "Small": ctypes.c_int32,
    "float": ctypes.c_double,
    "bool": ctypes.c_bool,
}
RECORDS: dict[str, type[Record]] = {}


@dataclass(frozen=True)
class Parameter:
    """A field that users may set and sweep."""

    default: float
    low: float = -math.inf
    high: float = math.inf
    doc: str = ""
    type: str = "float"


def param(default: float, low: float = -math.inf, high: float = math.inf, doc: str = "") -> Any:
    """Declares a field of a State class as a parameter, which users set as variant.NAME.

    A plain default also declares a parameter, but with no range and no description.

    Args:
        default: The value if the scenario gives none.
        low: The least value allowed.
        high: The greatest value allowed.
        doc: What `ccsweep list variants` says of it.

    Examples:
        >>> class Mine(State):
        ...     target_ms: float = param(20, low=1, doc="The queueing delay to stay under")
        >>> Mine.target_ms.default
        20
    """
    return Parameter(default, low, high, doc)


@dataclass(frozen=True)
class Items:
    length: int


def array(length: int) -> Any:
    """Declares a field of a State class as a fixed number of floats, ints or bools, all zero.

    They are indexed from 0. An index out of range fails the run.

    Args:
        length: How many items there are, from 1 to 65,536.

    Examples:
        >>> class Mine(State):
        ...     recent_rtts_s: list[float] = array(16)
        >>> Mine.recent_rtts_s.length
        16
    """
    if not (isinstance(length, int) and 1 <= length <= MAX_ITEMS):
        raise ValueError(f"an array has from 1 to {MAX_ITEMS:,} items, not {length!r}")
    return Items(length)


@dataclass(frozen=True)
class Logged:
    """A field that series and traces show, perhaps under another name and in another unit."""

    name: str = ""
    scale: float = 1.0
    type: str = "float"
    offset: int = 0


def logged() -> Any:
    """Declares a field of a State class as state that series and traces show, as cc.NAME.

    It starts at zero. Of a WindowedMin or a WindowedMax, the best value is shown.

    Examples:
        >>> class Mine(State):
        ...     queueing_ms: float = logged()
        >>> isinstance(Mine.queueing_ms, float)
        False
    """
    return Logged()


def logged_as(name: str, scale: float = 1.0) -> Any:
    return Logged(name, scale)


@dataclass(frozen=True)
class Field:
    """Where a field lies, and what it holds: a 'scalar', 'array', 'nested' record or 'ref'."""

    kind: str
    target: str
    offset: int
    length: int = 0  # Of an array that array() declared. The core's own are bare pointers.


class Record(ctypes.Structure):
    """Named fields that compiled code can use. Plugins know this class as State.

    A controller's subclass holds what it keeps for each flow. A field is an int, a float, a bool,
    an array(), a WindowedMin or a WindowedMax. One with a default is a parameter, and one without
    starts at zero.

    Examples:
        >>> class Mine(State):
        ...     beta: float = 0.7
        ...     last_cut_s: float
        >>> Mine.beta
        0.7
    """

    record_key: ClassVar[str]
    layout: ClassVar[dict[str, Field]]
    parameters: ClassVar[dict[str, Parameter]] = {}
    logged_fields: ClassVar[tuple[Logged, ...]] = ()
    is_aligned: ClassVar[bool] = False  # Whether it takes whole cache lines

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.layout:
            raise AttributeError(f"{type(self).__name__} has no field '{name}'")
        try:
            super().__setattr__(name, value)
        except TypeError:  # Compiled code truncates a float that is stored in an integer field.
            super().__setattr__(name, int(value))

    def __bool__(self) -> bool:
        return True


def record(cls: type[R]) -> type[R]:
    """Lays out a class from its annotations, in their order."""
    cls.record_key = _key_in(cls.__module__, cls.__name__)
    if RECORDS.get(cls.record_key, cls).__module__ != cls.__module__:
        raise TypeError(f"there is another record named {cls.__name__}; rename one")
    cls.parameters = {}
    members, given = [], dict(vars(cls))
    for name, annotation in inspect.get_annotations(cls).items():
        text, value = _text_of(annotation), given.get(name)
        if isinstance(value, Items):
            members.append((name, *_array_member(cls, name, text, value.length)))
            continue
        members.append((name, *_member(cls, name, text)))
        if name in given and not isinstance(value, Logged):
            spec = value if isinstance(value, Parameter) else Parameter(given[name])
            kind = "floats" if members[-1][1] == "array" else text
            cls.parameters[name] = Parameter(spec.default, spec.low, spec.high, spec.doc, kind)
    cls._fields_ = _padded([(name, ctype) for name, _, _, ctype in members], cls.is_aligned)
    cls.layout = {
        name: Field(kind, target, getattr(cls, name).offset, getattr(given.get(name), "length", 0))
        for name, kind, target, _ in members
    }
    marked = [name for name in cls.layout if isinstance(given.get(name), Logged)]
    cls.logged_fields = tuple(_located(given[name], name, cls.layout[name]) for name in marked)
    for name, field in cls.layout.items():
        if field.kind == "ref":
            setattr(cls, name, _pointer_property(getattr(cls, name), field.target))
    RECORDS[cls.record_key] = cls
    return cls


def _text_of(annotation: Any) -> str:
    if isinstance(annotation, str | GenericAlias):
        return str(annotation)
    return getattr(annotation, "record_key", None) or annotation.__name__


def _located(mark: Logged, name: str, field: Field) -> Logged:
    offset = field.offset
    if field.kind == "nested":
        field = RECORDS[field.target].layout["best"]
        offset += field.offset
    return Logged(mark.name or name, mark.scale, field.target, offset)


def _array_member(owner: type, name: str, annotation: str, length: int) -> tuple[str, str, Any]:
    if match := re.fullmatch(r"list\[(int|float|bool)\]", annotation):
        return "array", match[1], SCALARS[match[1]] * length
    raise TypeError(f"{owner.__name__}.{name} must be a list[float], list[int] or list[bool]")


def _padded(fields: list[tuple[str, Any]], is_aligned: bool) -> list[tuple[str, Any]]:
    padded, offset = [], 0
    for name, ctype in fields:
        if getattr(ctype, "is_aligned", False):
            padded.append((f"_before_{name}", ctypes.c_char * (-offset % LINE_BYTES)))
            offset += -offset % LINE_BYTES
        padded.append((name, ctype))
        offset += -offset % ctypes.alignment(ctype) + ctypes.sizeof(ctype)
    return [*padded, ("_after", ctypes.c_char * (-offset % LINE_BYTES))] if is_aligned else padded


def _member(owner: type, name: str, annotation: str) -> tuple[str, str, Any]:
    if annotation in SCALARS:
        return "scalar", annotation, SCALARS[annotation]
    if match := re.fullmatch(r"Annotated\[list\[(\w+)\], (\d+)\]", annotation):
        return "array", match[1], SCALARS[match[1]] * int(match[2])
    if match := re.fullmatch(r"Ref\[(\w+)\]", annotation):
        return "ref", _key_of(owner, match[1]), ctypes.c_int64
    if match := re.fullmatch(r"Ring\[(\w+)\]", annotation):
        ring = _ring_of(_key_of(owner, match[1]))
        return "nested", ring.record_key, ring
    if nested := RECORDS.get(annotation) or RECORDS.get(_key_of(owner, annotation)):
        return "nested", nested.record_key, nested
    fix = "; for a list, write `list[float] = array(16)`" if annotation.startswith("list") else ""
    raise TypeError(
        f"{owner.__name__}.{name} must be an int, a float or a bool, not {annotation}{fix}"
    )


def _key_of(owner: type, name: str) -> str:
    """Returns the key of a record named in owner's module, even if defined later or elsewhere."""
    known = getattr(sys.modules[owner.__module__], name, None)
    return getattr(known, "record_key", _key_in(owner.__module__, name))


def _key_in(module: str, name: str) -> str:
    """Returns a key without the subpackage, so an engine's records can point to each other."""
    return ".".join([*module.split(".")[:2], name])


def _pointer_property(raw: Any, target: str) -> property:
    def load(owner: Record) -> Record | None:
        address = raw.__get__(owner)
        return RECORDS[target].from_address(address) if address else None

    def store(owner: Record, value: Record | None) -> None:
        raw.__set__(owner, ctypes.addressof(value) if value else 0)

    return property(load, store)


@record
class Chunk(Record):
    """The start of a block of memory from the system."""

    older: Ref[Chunk]
    newer: Ref[Chunk]
    size_bytes: int


@record
class Arena(Record):
    """All memory of one run. Only a large ring's outgrown storage is freed before the end."""

    newest_chunk: Ref[Chunk]
    next_address: int
    spare_bytes: int
    used_bytes: int
    limit_bytes: int
    no_chunk: Ref[Chunk]  # Stays null.


@record
class RingHeader(Record):
    address: int
    mask: int
    head: int
    tail: int
    arena: Ref[Arena]
    chunk: Ref[Chunk]  # Null unless the ring has grown large.


class Ring(RingHeader, Generic[T]):
    """Records numbered from head up to tail, in storage whose size is a power of two.

    The one container of the core: queue, table and heap. An index is masked, so it cannot
    leave the storage. With the JIT off, or NUMBA_BOUNDSCHECK=1, one that would wrap is an error.
    """

    item_key: ClassVar[str]

    def __getitem__(self, index: int) -> T:
        if not 0 <= index - self.head <= self.mask:
            raise IndexError(f"{index} is outside a ring of {self.mask + 1} from {self.head}")
        item: Any = RECORDS[self.item_key]
        return item.from_address(self.address + (index & self.mask) * ctypes.sizeof(item))


@cache
def _ring_of(item_key: str) -> type[Record]:
    key = f"Ring[{item_key}]"
    metaclass: Any = type(Ring)
    RECORDS[key] = metaclass(key, (Ring,), {"record_key": key, "item_key": item_key})
    return RECORDS[key]
