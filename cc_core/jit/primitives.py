"""The decorators that mark compiled code, and the few operations that Python cannot express.

Each function here is the JIT-off form; lowering.py holds its compiled twin.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any, TypeVar

from cc_core.jit.records import NULL, RECORDS, Chunk, Ring

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Every compiled function, with the attributes that LLVM is given for it.
COMPILED_FUNCTIONS: dict[Callable[..., Any], tuple[str, ...]] = {}
# With the JIT off, a hook's address is its index in this list. Zero means no hook.
INTERPRETED_HOOKS: list[Callable[[Any, int, Any], Any]] = [lambda owner, state, sample: None]

_malloc = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.c_size_t)(("PyMem_RawMalloc", ctypes.pythonapi))
_free = ctypes.PYFUNCTYPE(None, ctypes.c_size_t)(("PyMem_RawFree", ctypes.pythonapi))

MIX_STEPS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
MIX_INCREMENT = 0x9E3779B97F4A7C15
_WORD = 2**64


def inline(function: F) -> F:
    """Marks code that is compiled into each caller."""
    COMPILED_FUNCTIONS[function] = ("alwaysinline",)
    return function


def outline(function: F) -> F:
    """Marks code off the common path. It stays a call, which keeps the hot loops small."""
    COMPILED_FUNCTIONS[function] = ("noinline", "cold")
    return function


def hot_loop(function: F) -> F:
    """Marks a loop that gets a function, and so the processor's registers, to itself."""
    COMPILED_FUNCTIONS[function] = ("noinline",)
    return function


def at(ring: Ring[T], index: int) -> T:
    """Returns ring[index] without masking, for a ring that never wraps. Loops are far leaner."""
    if not 0 <= index <= ring.mask:
        raise IndexError(f"{index} is outside a ring of {ring.mask + 1}")
    item: Any = RECORDS[ring.item_key]
    return item.from_address(ring.address + index * ctypes.sizeof(item))


def choose(condition: bool, if_true: T, if_false: T) -> T:
    """Selects one of two values of the same type, and compiles to no branch."""
    return if_true if condition else if_false


def unlikely(condition: bool) -> bool:
    """Marks a condition as rare, so that what follows need not wait for it."""
    return condition


def prefetch(item: Any, offset_bytes: int) -> None:
    """Starts to load part of a record, or an address, into the cache. Any address is safe."""


def invoke(hook: int, owner: Any, state_address: int, sample: Any) -> int:
    return INTERPRETED_HOOKS[hook](owner, state_address, sample)


def new_chunk(size_bytes: int) -> Chunk:
    """Returns memory that is not zeroed, or NULL if the system has no more memory."""
    address = _malloc(size_bytes)
    return Chunk.from_address(address) if address else NULL


def free_chunk(chunk: Chunk) -> None:
    _free(ctypes.addressof(chunk))


def ask_for_huge_pages(address: int, size_bytes: int) -> None:
    """Advises MADV_HUGEPAGE (see madvise(2)), and ignores a refusal."""


def copy_bytes(to_address: int, from_address: int, size_bytes: int) -> None:
    ctypes.memmove(to_address, from_address, size_bytes)


def has_same_bytes(address: int, other_address: int, size_bytes: int) -> bool:
    return ctypes.string_at(address, size_bytes) == ctypes.string_at(other_address, size_bytes)


def fill_bytes(address: int, byte: int, size_bytes: int) -> None:
    ctypes.memset(address, byte, size_bytes)


def address_of(item: Any) -> int:
    return ctypes.addressof(item)


def float_at(address: int) -> float:
    return ctypes.c_double.from_address(address).value


def int_at(address: int) -> int:
    return ctypes.c_int64.from_address(address).value


def item_bytes(ring: Ring[Any]) -> int:
    return ctypes.sizeof(RECORDS[ring.item_key])


def ceiling(value: float) -> float:
    """Rounds up to a float. Compiled, it beats math.ceil, which goes through an integer."""
    return float(math.ceil(value))


def quotient(dividend: int, divisor: int) -> int:
    """Divides without the checks that // needs for zero and for negative numbers."""
    if dividend < 0 or divisor <= 0:
        raise ValueError(f"cannot take the quotient of {dividend} and {divisor}")
    return dividend // divisor


def float_bits(value: float) -> int:
    """Returns the float's 64 bits, as IEEE 754 lays them out."""
    return ctypes.c_int64.from_buffer(ctypes.c_double(value)).value


def bit_length(value: int) -> int:
    """The value must not be negative."""
    return value.bit_length()


def mix(key: int, count: int) -> int:
    """Returns the count-th output of SplitMix64 (Steele et al. 2014) seeded with key."""
    word = (key + count * MIX_INCREMENT) % _WORD
    for shift, factor in MIX_STEPS:
        word = (word ^ word >> shift) * factor % _WORD
    return word - _WORD if word >= _WORD // 2 else word
