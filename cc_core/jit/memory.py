"""Memory of a run: the arena that owns it, and rings that grow inside it."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from cc_core.jit.primitives import (
    address_of,
    ask_for_huge_pages,
    copy_bytes,
    fill_bytes,
    free_chunk,
    inline,
    item_bytes,
    new_chunk,
    outline,
)
from cc_core.jit.records import LINE_BYTES, NULL, RECORDS, Arena, Chunk, Record, Ring, record

T = TypeVar("T")

CHUNK_BYTES = 96 * 1024  # Below the size at which malloc asks the system for fresh pages.
CHUNK_HEAD_BYTES = ctypes.sizeof(Chunk) + LINE_BYTES  # With room to align what follows
FIRST_RING_ITEMS = 8
SMALL_RING_BYTES = 1024  # Up to this, a ring's storage is not worth freeing.
# A large run's time goes into looking up pages, so it gets its memory in huge ones.
LARGE_RUN_BYTES, LARGE_BLOCK_BYTES, HUGE_PAGE_BYTES = 2**24, 2**24, 2**21
# glibc does not raise its mmap threshold after freeing a block of 32 MiB or more.
LARGEST_KEPT_BYTES = 31 * 2**20


@record
class Cell(Record):
    value: int


@outline
def allocate(arena: Arena, size_bytes: int) -> int:
    """Returns the address of zeroed memory that starts on a cache line."""
    address = _take(arena, size_bytes)
    fill_bytes(address, 0, size_bytes)
    return address


@outline
def _take(arena: Arena, size_bytes: int) -> int:
    size_bytes = (size_bytes + LINE_BYTES - 1) & -LINE_BYTES
    if size_bytes > arena.spare_bytes:
        is_large = arena.used_bytes > LARGE_RUN_BYTES
        arena.spare_bytes = max(size_bytes, LARGE_BLOCK_BYTES if is_large else CHUNK_BYTES)
        arena.next_address = _storage(_add_chunk(arena, arena.spare_bytes))
    arena.spare_bytes -= size_bytes
    arena.next_address += size_bytes
    return arena.next_address - size_bytes


@outline
def _add_chunk(arena: Arena, size_bytes: int) -> Chunk:
    chunk = new_chunk(CHUNK_HEAD_BYTES + size_bytes)
    if not chunk:
        raise MemoryError
    if size_bytes >= LARGE_BLOCK_BYTES:
        first_address = (address_of(chunk) + HUGE_PAGE_BYTES - 1) & -HUGE_PAGE_BYTES
        ask_for_huge_pages(first_address, address_of(chunk) + size_bytes - first_address)
    chunk.size_bytes, chunk.older, chunk.newer = size_bytes, arena.newest_chunk, NULL
    if chunk.older:
        chunk.older.newer = chunk
    arena.newest_chunk = chunk
    arena.used_bytes += size_bytes
    return chunk


@inline
def _storage(chunk: Chunk) -> int:
    return (address_of(chunk) + CHUNK_HEAD_BYTES) & -LINE_BYTES


@inline
def _drop_chunk(arena: Arena, chunk: Chunk) -> None:
    if chunk.older:
        chunk.older.newer = chunk.newer
    if chunk.newer:
        chunk.newer.older = chunk.older
    else:
        arena.newest_chunk = chunk.older
    arena.used_bytes -= chunk.size_bytes
    free_chunk(chunk)


@inline
def is_exhausted(arena: Arena) -> bool:
    return arena.used_bytes > arena.limit_bytes


@inline
def open_ring(ring: Ring[T], arena: Arena) -> None:
    """Makes a ring empty. It takes no storage until something is appended."""
    ring.arena, ring.chunk = arena, NULL
    ring.mask = -1
    ring.head = ring.tail = 0


@inline
def storage_of(ring: Ring[T]) -> tuple[Chunk, int, int]:
    return ring.chunk, ring.address, ring.mask


@inline
def reopen_ring(ring: Ring[T], arena: Arena, storage: tuple[Chunk, int, int]) -> None:
    """Makes a ring empty, reusing the storage, if any, of an earlier ring of its kind."""
    open_ring(ring, arena)
    if storage[1]:
        ring.chunk, ring.address, ring.mask = storage


@inline
def wipe(ring: Ring[T]) -> None:
    """Zeroes a small ring, and frees a large one."""
    if ring.chunk:
        _drop_chunk(ring.arena, ring.chunk)
        ring.address = 0
        open_ring(ring, ring.arena)
    fill_bytes(ring.address, 0, (ring.mask + 1) * item_bytes(ring))


@inline
def swap(ring: Ring[T], other: Ring[T]) -> None:
    ring.address, other.address = other.address, ring.address
    ring.mask, other.mask = other.mask, ring.mask
    ring.head, other.head = other.head, ring.head
    ring.tail, other.tail = other.tail, ring.tail
    ring.chunk, other.chunk = other.chunk, ring.chunk


@inline
def make_room(ring: Ring[T], count: int) -> None:
    """Makes room for count items beyond the tail of a ring that starts at zero."""
    if ring.tail + count > ring.mask + 1:
        _move_to_larger(ring, ring.tail + count)


@outline
def _move_to_larger(ring: Ring[T], least_items: int) -> None:
    items = FIRST_RING_ITEMS
    while items < least_items:
        items *= 2
    chunk = _add_chunk(ring.arena, items * item_bytes(ring))
    copy_bytes(_storage(chunk), ring.address, ring.tail * item_bytes(ring))
    if ring.chunk:
        _drop_chunk(ring.arena, ring.chunk)
    ring.chunk, ring.address, ring.mask = chunk, _storage(chunk), items - 1


@outline
def grow(ring: Ring[T]) -> None:
    """Doubles the storage, so a reference to an item does not outlast an append.

    With a copy in each half, every item is where the new mask looks. The first storage is zeroed.
    """
    items = max(2 * (ring.mask + 1), FIRST_RING_ITEMS)
    old_bytes = (ring.mask + 1) * item_bytes(ring)
    chunk, address = _new_storage(ring.arena, items * item_bytes(ring))
    if old_bytes == 0:
        fill_bytes(address, 0, items * item_bytes(ring))
    copy_bytes(address, ring.address, old_bytes)
    copy_bytes(address + old_bytes, ring.address, old_bytes)
    if ring.chunk:
        _drop_chunk(ring.arena, ring.chunk)
    ring.chunk, ring.address, ring.mask = chunk, address, items - 1


@inline
def _new_storage(arena: Arena, size_bytes: int) -> tuple[Chunk, int]:
    if size_bytes <= SMALL_RING_BYTES:
        return arena.no_chunk, _take(arena, size_bytes)
    chunk = _add_chunk(arena, size_bytes)
    return chunk, _storage(chunk)


@inline
def is_full(ring: Ring[T]) -> bool:
    return ring.tail - ring.head > ring.mask


@inline
def append(ring: Ring[T]) -> T:
    """Adds an item and returns it. It holds stale values, so the caller sets every field."""
    if is_full(ring):
        grow(ring)
    return append_within(ring)


@inline
def has_room_for(ring: Ring[T], count: int) -> bool:
    return ring.tail - ring.head + count <= ring.mask + 1


@inline
def reserve(ring: Ring[T], count: int) -> None:
    while not has_room_for(ring, count):
        grow(ring)


@inline
def append_within(ring: Ring[T]) -> T:
    """The ring must have room."""
    ring.tail += 1
    return ring[ring.tail - 1]


@inline
def make_table(ring: Ring[T], arena: Arena, length: int) -> None:
    """Fills a ring with zeroed items that will never move, so that they can be pointed to."""
    ring.arena = arena
    ring.head = ring.mask = 0
    ring.tail = length
    while ring.mask + 1 < length:
        ring.mask = 2 * ring.mask + 1
    ring.address = allocate(arena, length * item_bytes(ring))


@outline
def release(arena: Arena) -> None:
    while arena.newest_chunk:
        _drop_chunk(arena, arena.newest_chunk)
    arena.spare_bytes = 0


def keep_memory_between_runs() -> None:
    """Frees a large block, after which glibc keeps up to twice as much freed memory.
    That saves page faults; see M_MMAP_THRESHOLD in mallopt(3). Elsewhere this does nothing."""
    if chunk := new_chunk(LARGEST_KEPT_BYTES):
        free_chunk(chunk)


def lend(ring: Ring[Any], items: ctypes.Array[Any]) -> ctypes.Array[Any]:
    """Points a ring at an array made in Python, which the caller must keep alive."""
    ring.address = ctypes.addressof(items)
    ring.mask = (1 << max(len(items) - 1, 0).bit_length()) - 1
    ring.tail = len(items)
    return items


def cells(values: Sequence[int]) -> ctypes.Array[Any]:
    return (ctypes.c_int64 * len(values))(*values)


def as_array(ring: Ring[Any]) -> np.ndarray:
    """Returns a structured view of a ring that starts at zero, valid until the ring grows."""
    dtype = dtype_of(RECORDS[ring.item_key])
    if ring.tail == 0:
        return np.empty(0, dtype)
    return np.frombuffer(_view(ring.address, ring.tail * dtype.itemsize, _WRITABLE), dtype)


_WRITABLE = 0x200  # PyBUF_WRITE
_view = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_size_t, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)


@cache
def dtype_of(kind: type[Record]) -> np.dtype:
    ctypes_of = dict(getattr(kind, "_fields_"))  # noqa: B009
    formats = [np.dtype(ctypes_of[name]) for name in kind.layout]
    offsets = [field.offset for field in kind.layout.values()]
    names = list(kind.layout)
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": ctypes.sizeof(kind)}
    )
