"""Proposes points of the unit cube: a Sobol sample, and then CMA-ES from its best corners.

A few strands run side by side, since a network's landscape has many peaks. With two objectives,
each strand aims at another part of the front.
"""

from dataclasses import dataclass

import numpy as np
from cmaes import CMA

from sweeps.config.expansion import sampling
from sweeps.search import scoring
from sweeps.search.scoring import Score

SAMPLED_SHARE = 0.25
GENERATIONS, MIN_POPULATION = 24, 6
FIRST_SIGMA, SETTLED_SPREAD = 0.15, 0.002
APART = 0.25  # A new strand starts this far from where the others did, along some side.
GENERATIONS_FOR_A_WEIGHT = 4


@dataclass
class CmaRun:
    cma: CMA
    weight: float  # Of the first objective
    start: np.ndarray


class Optimiser:
    def __init__(self, size: int, objectives: int, candidates: int, seed: int) -> None:
        self._size, self._is_pareto, self._seed = size, objectives > 1, seed
        self._random = np.random.default_rng(seed)
        self._count = 4 if self._is_pareto else 2
        self._sampled = max(round(SAMPLED_SHARE * candidates), min(candidates, MIN_POPULATION))
        self._population = max(candidates // (GENERATIONS * self._count), MIN_POPULATION)
        self._points, self._scores = np.empty((0, size)), list[Score]()
        self._strands: list[CmaRun] = []
        self._visited: list[np.ndarray] = []

    def ask(self) -> np.ndarray:
        if not any(score.is_scored for score in self._scores):
            told = len(self._scores)
            return np.array(sampling.sobol(self._size, told + self._sampled, self._seed)[told:])
        while len(self._strands) < self._count:
            self._strands.append(self._new_strand())
        return np.array([s.cma.ask() for s in self._strands for _ in range(self._population)])

    def tell(self, points: np.ndarray, scores: list[Score]) -> None:
        self._points, self._scores = np.vstack([self._points, points]), self._scores + scores
        going_on = []
        for number, strand in enumerate(self._strands):
            own = slice(number * self._population, (number + 1) * self._population)
            order = self._order(scores[own], strand.weight)
            strand.cma.tell([(points[own][index], rank) for rank, index in enumerate(order)])
            is_flat = len({score.rank for score in scores[own]}) == 1
            is_settled = points[own].std(0).max() < SETTLED_SPREAD
            is_due = self._is_pareto and strand.cma.generation >= GENERATIONS_FOR_A_WEIGHT
            if is_flat or is_settled or is_due:
                self._visited.append(strand.cma.mean)
            else:
                going_on.append(strand)
        self._strands = going_on

    def _order(self, scores: list[Score], weight: float) -> list[int]:
        """Returns indices, best first. Two costs are merged by weighted Chebyshev distance."""
        ranks = [score.rank for score in scores]
        if self._is_pareto:
            edge = [self._scores[index].costs for index in scoring.front(self._scores)]
            costs = scoring.scaled((score.costs or edge[0] for score in scores), edge)
            merged = (costs * [weight, 1 - weight]).max(1) + 0.01 * costs.sum(1)
            ranks = [(*rank[:2], each) for rank, each in zip(ranks, merged, strict=True)]
        return sorted(range(len(scores)), key=ranks.__getitem__)

    def _new_strand(self) -> CmaRun:
        weight = float(self._random.beta(0.7, 0.7))
        points = self._points[self._order(self._scores, weight)]
        if not self._is_pareto:
            for taken in self._visited:
                points = points[abs(points - taken).max(1) > APART]
        start = points[0] if len(points) else self._random.random(self._size)
        self._visited.append(start)
        cma = CMA(
            start.copy(),
            FIRST_SIGMA,
            bounds=np.tile([0.0, 1.0], (self._size, 1)),
            n_max_resampling=1,  # Clipping finds the edges, where worst cases often lie.
            seed=int(self._random.integers(2**31)),
            population_size=self._population,
        )
        return CmaRun(cma, weight, start)
