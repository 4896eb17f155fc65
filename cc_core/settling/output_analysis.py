"""Two standard methods for the output of one long simulation. docs/steady-state.md cites them.

Each takes series along the last axis of an array, so that many runs are treated at once.
"""

import numpy as np

BATCHES = 8
STUDENT_T = 2.365  # For a 95% interval, with BATCHES - 1 degrees of freedom


def mser_truncation(series: np.ndarray) -> np.ndarray:
    """Returns how many values are warm-up, by the marginal standard error rule (White 1997).

    It minimises the variance of what is left over its length. As usual, at most half may go.
    """
    count = series.shape[-1]
    kept = np.arange(count, count - count // 2 - 1, -1)
    backwards = series[..., ::-1] - series[..., -1:]  # The offset keeps a flat series exact.
    sums = backwards.cumsum(axis=-1)[..., kept - 1]
    squares = (backwards * backwards).cumsum(axis=-1)[..., kept - 1]
    return ((squares - sums * sums / kept) / kept**2).argmin(axis=-1)


def half_width(batch_means: np.ndarray) -> np.ndarray:
    """Returns half the width of the mean's 95% interval, by non-overlapping batch means."""
    errors = batch_means - batch_means.sum(axis=-1, keepdims=True) / BATCHES
    return STUDENT_T * np.sqrt((errors * errors).sum(axis=-1) / (BATCHES - 1)) / np.sqrt(BATCHES)


def trend(batch_means: np.ndarray) -> np.ndarray:
    half = BATCHES // 2
    earlier, later = batch_means[..., :half].sum(axis=-1), batch_means[..., half:].sum(axis=-1)
    return abs(later - earlier) / half
