"""Turns a candidate's runs into its score."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from sweeps.search.problem import Problem


class Standing(IntEnum):
    """A candidate's class of outcome. Any candidate beats all those of a later standing."""

    CLEAN, SUSPECT, OUT_OF_BOUNDS, UNDEFINED, FAILED, REFUSED = range(6)

    @property
    def word(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass
class Score:
    standing: Standing
    costs: tuple[float, ...] = ()  # Less is better.
    excess: float = 0.0  # Over the bounds, in shares of them
    by_seed: list[np.ndarray] = field(default_factory=list)  # Each objective's own values
    scenario: int = 0  # The index of the worst one
    remark: str | None = None  # Why it is suspect, or was refused

    @property
    def is_scored(self) -> bool:
        return self.standing <= Standing.OUT_OF_BOUNDS

    @property
    def rank(self) -> tuple[float, ...]:
        return self.standing, self.excess, *self.costs


def score(
    problem: Problem, values: dict[str, np.ndarray], suspicion: str | None, is_grave: bool
) -> Score:
    """Scores a candidate. `values` indexes each metric by scenario, side of the gap and seed."""
    objectives = [_objective(problem, values[name]) for name in problem.objectives]
    if not all(np.isfinite(each).all() for each in (*objectives, *values.values())):
        return Score(Standing.UNDEFINED)
    signs = list(problem.objectives.values())
    worst = [int(np.argmax(s * each.mean(1))) for s, each in zip(signs, objectives, strict=True)]
    by_seed = [
        each[index] if problem.over == "worst" else each.mean(0)
        for each, index in zip(objectives, worst, strict=True)
    ]
    excess = 0.0
    for name, (low, high) in problem.bounds.items():
        means = values[name].mean(2)
        for beyond, bound in ((low - means.min(), low), (means.max() - high, high)):
            excess += beyond / (abs(bound) or 1) if beyond > 0 else 0
    is_avoided = is_grave and problem.suspect == "avoid"
    standing = Standing.SUSPECT if is_avoided else Standing.CLEAN
    costs = tuple(sign * float(each.mean()) for sign, each in zip(signs, by_seed, strict=True))
    standing = Standing.OUT_OF_BOUNDS if excess else standing
    return Score(standing, costs, excess, by_seed, worst[0], suspicion)


def _objective(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Returns the objective by scenario and seed. A ratio of means is linearised for each seed."""
    if not problem.gap:
        return values[:, 0]
    first, second = values[:, 0], values[:, 1]
    mean_first, mean_second = first.mean(1, keepdims=True), second.mean(1, keepdims=True)
    if problem.gap_as == "distance":
        larger = np.maximum(abs(mean_first), abs(mean_second))
        return np.sign(mean_first - mean_second) * (first - second) / np.where(larger, larger, 1)
    if problem.gap_as == "ratio":
        with np.errstate(all="ignore"):
            ratio = mean_first / mean_second
            return ratio + (first - ratio * second) / mean_second
    return first - second


def front(scores: Sequence[Score]) -> list[int]:
    """Returns the indices of the Pareto front among the scores of the best standing."""
    order = sorted(range(len(scores)), key=lambda index: scores[index].rank)
    kept = order[:1]
    for index in order[1:]:
        this, last = scores[index], scores[kept[-1]]
        if this.is_scored and this.rank[:2] == last.rank[:2] and this.costs[-1] < last.costs[-1]:
            kept.append(index)
    return kept


def scaled(costs: Iterable[tuple[float, ...]], by: Sequence[tuple[float, ...]]) -> np.ndarray:
    """Scales costs so that the least of `by` is 0 and its greatest is 1."""
    spans = np.ptp(by, axis=0)
    return (np.array(list(costs)) - np.min(by, axis=0)) / np.where(spans, spans, 1)
