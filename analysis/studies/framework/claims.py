"""A figure that we measure, beside what an author published or what we ourselves expect.

The tolerance is always ours: no author says how near a reproduction must come.
"""

import math
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Claim:
    claim: str
    source: str  # Where it was published, or what our expectation rests on
    published: Any  # None if the expectation is our own
    measured: float | None
    holds: bool | None  # None: the sweep, as it was varied, has no run that could tell.
    tolerance: str
    cause: str = ""  # Why it differs, as far as that is known
    our_expectation: Any = None

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "differs", None: "not measured"}[self.holds]

    @property
    def is_published(self) -> bool:
        return self.our_expectation is None


def ours(claim: Claim) -> Claim:
    """Marks a claim's figure as our own expectation: unpublished, or from a paper we never read."""
    return replace(claim, published=None, our_expectation=claim.published)


def expected(*arguments: Any, **named: Any) -> Claim:
    """Makes a claim as between() does, of a figure that is our own expectation."""
    return ours(between(*arguments, **named))


def between(
    claim: str,
    source: str,
    published: Any,
    measured: float,
    low: float = -math.inf,
    high: float = math.inf,
    cause: str = "",
) -> Claim:
    """A claim of a study, which holds if the measured figure lies in a range.

    Args:
        claim: What is measured, in a few words.
        source: Where the figure was published.
        published: The author's figure or words, as they are to be shown.
        measured: The figure from the runs. NaN says that no run could tell.
        low: The least figure that counts as agreement.
        high: The greatest such figure.
        cause: Why it differs. It is shown only if the claim does not hold.

    Examples:
        >>> analysis.between("Jain's index", "section 5", "fair", 0.97, low=0.95).holds
        True
    """
    if low == high:
        tolerance = "exact"
    elif math.isinf(low) or math.isinf(high):
        tolerance = f"at least {low:g}" if math.isinf(high) else f"at most {high:g}"
    else:
        tolerance = f"{low:.4g} to {high:.4g}"
    if not math.isfinite(measured):
        return Claim(claim, source, published, None, None, tolerance)
    holds = bool(low <= measured <= high)
    return Claim(
        claim, source, published, float(measured), holds, tolerance, "" if holds else cause
    )


def near(
    claim: str, source: str, published: float, measured: float, within: float, cause: str = ""
) -> Claim:
    """A claim of a study, which holds if the measured figure is near the published one.

    Args:
        claim: What is measured, in a few words.
        source: Where the figure was published.
        published: The author's figure.
        measured: The figure from the runs. NaN says that no run could tell.
        within: The tolerance, as a share of the published figure.
        cause: Why it differs. It is shown only if the claim does not hold.

    Examples:
        >>> analysis.near("Goodput (kB/s)", "figure 4", 19, 16, within=0.1).holds
        False
    """
    margin = abs(published) * within
    shown = float(f"{published:.4g}")
    return between(claim, source, shown, measured, published - margin, published + margin, cause)


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
