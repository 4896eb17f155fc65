"""Jain's index, from the number of values, their sum and the sum of their squares."""

import math

import numpy as np

from cc_core.jit.primitives import inline


@inline
def jain_index(count: float, total: float, squares: float) -> float:
    """Returns NaN if every value is 0, and caps the index at 1 against rounding."""
    return min(total * total / (count * squares), 1.0) if squares > 0 else math.nan


def jain_indices(counts: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.minimum(totals * totals / (counts * squares), 1)
