"""95% confidence intervals of a mean over seeds, by Student's t."""

import numpy as np
import polars as pl

SUFFIX = "_ci95"


def half_width(column: str, most_seeds: int) -> pl.Expr:
    """Aggregates to the 95% interval's half-width, which is null for fewer than two values."""
    from scipy.special import stdtrit

    counts = np.arange(2, max(most_seeds, 2) + 1)
    factors = pl.Series(stdtrit(counts - 1, 0.975) / np.sqrt(counts))
    values = pl.selectors.by_name(column).as_expr()
    return values.std() * values.count().replace_strict(pl.Series(counts), factors, default=None)
