"""Percentiles for each run, of values that belong to its flows."""

import numpy as np


def percentiles(
    run: np.ndarray, values: np.ndarray, runs: int, percents: tuple[int, ...]
) -> np.ndarray:
    """Uses the nearest rank, and gives NaN for a run that has no values."""
    found, counts = np.full((len(percents), runs), np.nan), np.bincount(run, minlength=runs)
    ordered = np.sort(values) if runs == 1 else values[np.lexsort((values, run))]  # Far quicker
    first, some = np.cumsum(counts) - counts, counts > 0
    for row, percent in zip(found, percents, strict=True):
        row[some] = ordered[(first - (-percent * counts // 100) - 1)[some]]
    return found
