"""How a search's runs are shared between looking, and checking what was found."""

from dataclasses import dataclass

from sweeps.errors import InputError
from sweeps.search.problem import Problem

CHECKING_SHARE, OTHER_VALUES_SHARE = 0.2, 0.1
FRESH_SEEDS = range(2, 21)
MIN_CANDIDATES = 4
MAX_FINALISTS = {1: 5, 2: 12}  # By the number of objectives


@dataclass
class Budget:
    candidates: int
    finalists: int
    fresh_seeds: int
    other_values: int  # That may be tried, to see whether a key matters at all


def share_out(problem: Problem, points: int, seeds: int) -> Budget:
    """Divides the search's runs, given the points and seeds that each candidate takes."""
    whole, spare = problem.runs // points, CHECKING_SHARE * problem.runs / points
    finalists = min(max(int(spare / 8), 2), MAX_FINALISTS[len(problem.objectives)])
    checks = finalists + len(problem.space.extents) + 1  # Each key is taken out; then the answer.
    fresh_seeds = min(max(int(spare / checks), FRESH_SEEDS[0]), FRESH_SEEDS[-1])
    candidates = (whole - checks * fresh_seeds) // seeds
    if candidates < MIN_CANDIDATES:
        least = points * (checks * FRESH_SEEDS[0] + 2 * MIN_CANDIDATES * seeds)
        raise InputError(
            f"search.runs is too small: each candidate takes {points * seeds:,} runs, and the best"
            f" are run again; give at least {least:,}"
        )
    wanted = sum(len(problem.space.extremes(key)) for key in problem.space.extents)
    affordable = min(int(OTHER_VALUES_SHARE * whole), (candidates - MIN_CANDIDATES) * seeds)
    other_values = min(wanted, affordable // fresh_seeds)
    candidates = (whole - (checks + other_values) * fresh_seeds) // seeds
    return Budget(candidates, finalists, fresh_seeds, other_values)
