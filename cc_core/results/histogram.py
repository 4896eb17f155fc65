"""Counts of times in the bins of delay_bins.py, from the least to the greatest that is in use."""

import math

from cc_core.jit.memory import Cell, append, grow, is_full
from cc_core.jit.primitives import inline, outline
from cc_core.jit.records import Ring
from cc_core.results.delay_bins import bin_middle_ms, delay_bin


@outline
def add(counts: Ring[Cell], time_ps: int) -> None:
    index = delay_bin(time_ps)
    if counts.head == counts.tail:
        counts.head = counts.tail = index
    while index >= counts.tail:
        append(counts).value = 0
    while index < counts.head:
        if is_full(counts):
            grow(counts)
        counts.head -= 1
        counts[counts.head].value = 0
    counts[index].value += 1


@inline
def total(counts: Ring[Cell]) -> int:
    found = 0
    for index in range(counts.head, counts.tail):
        found += counts[index].value
    return found


@outline
def quantile_ms(counts: Ring[Cell], share: float) -> float:
    """Returns the middle of the bin that has the nearest rank, or NaN if nothing is counted."""
    wanted, seen = share * total(counts), 0
    for index in range(counts.head, counts.tail):
        seen += counts[index].value
        if seen >= wanted:
            return bin_middle_ms(index)
    return math.nan
