"""Searches for the best fit, and then walks away from it along each key to find its range."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweeps.api import simulate
from sweeps.config.expansion.sampling import Space
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import QUEUE_KEYS
from sweeps.fit.traits import Course, Target
from sweeps.search.optimiser import Optimiser
from sweeps.search.scoring import Score, Standing

Keys = dict[str, Any]
KEYS = ("rate_mbps", "rtt_ms", "queue_pkts", "loss")
FIXED_BY = {"rate_mbps": ("rate_mbps", "rate_trace"), "queue_pkts": QUEUE_KEYS}
USUAL_VARIANTS = ("cubic", "linux_reno", "bbr")
CANDIDATES, LEAST_LOSS, MOST_LOSS, UNKNOWN_RTT_MS = 120, 1e-5, 0.2, 30
# A fit is about as good as the best if it costs less than this more: one figure off by two slacks.
ABOUT_AS_GOOD = 4
FACTORS = (1.01, 1.02, 1.035, 1.06, 1.1, 1.16, 1.25, 1.4, 1.7, 2.2, 3.5, 6, 12, 30)
LOSSES = (0.0, *(float(f"{each:.2g}") for each in np.geomspace(LEAST_LOSS, MOST_LOSS, 23)))


@dataclass
class Trial:
    values: Keys  # Of the free keys, and the variant
    course: Course
    misfits: dict[str, float]

    @property
    def cost(self) -> float:
        return sum(each**2 for each in self.misfits.values())


class Fit:
    def __init__(self, target: Target, fixed: Keys, on_progress: Callable[[float], None]) -> None:
        self.target, self._on_progress = target, on_progress
        self.fixed = {k: x for k, x in target.keys.items() if k != "variant"} | fixed
        self.free = [key for key in KEYS if not fixed.keys() & FIXED_BY.get(key, (key,))]
        named = target.keys.get("variant")
        if named and named not in Presets().names("variant") and "variant" not in fixed:
            target.notes.append(f"The measurement used {named}, which ccsweep lacks.")
            named = None
        self.variants = (
            [fixed.get("variant", named)] if named or "variant" in fixed else USUAL_VARIANTS
        )
        self._trials: dict[str, Trial] = {}

    @property
    def best(self) -> Trial:
        """Random loss must earn its place, since a few lucky draws can always fit better."""
        return min(self._trials.values(), key=lambda x: x.cost + bool(x.values.get("loss")))

    @property
    def good(self) -> list[Trial]:
        most = self.best.cost + ABOUT_AS_GOOD * max(1, self.best.cost / len(self.target.traits))
        return [trial for trial in self._trials.values() if trial.cost <= most]

    def run(self) -> dict[str, tuple[float, float]]:
        """Returns the range of each free key. An end that is not found is 0 or infinite."""
        firsts = {
            index: [self._try(guess | {"variant": variant}) for guess in self._guesses()]
            for index, variant in enumerate(self.variants)
        }
        for trials in firsts.values() if self.free else ():
            if min(trial.cost for trial in trials) < 10 * self.best.cost + 30:
                self._search(trials)
        for key in self.free:  # These walks may improve on the best.
            self._range(key)
        return {key: self._range(key) for key in self.free}

    def _guesses(self) -> list[Keys]:
        """A full link gives the rate, an empty queue the RTT, and a full queue its length."""
        target, (least_ms, most_ms) = self.target, self.target.rtts_ms
        if not least_ms > 0:
            least_ms = self.fixed.get("rtt_ms", UNKNOWN_RTT_MS)
        wait_ms = most_ms - least_ms if most_ms > least_ms else least_ms
        queue_pkts = wait_ms * target.rate_mbps * 1000 / target.packet_bits - 1
        guess = {
            "rate_mbps": target.rate_mbps,
            "rtt_ms": least_ms,
            "queue_pkts": max(queue_pkts, 2),
        }
        loss = min(np.nan_to_num(target.course.loss_rate, nan=1e-4), MOST_LOSS)
        guesses = [guess | {"loss": 0.0}, guess | {"loss": loss / 2}, guess | {"loss": loss}]
        guesses.append(guesses[-1] | {"queue_pkts": 4 * guess["queue_pkts"]})
        guesses.append(guesses[-1] | {"rate_mbps": 2 * guess["rate_mbps"]})
        return [{key: each[key] for key in self.free} for each in guesses]

    def _search(self, firsts: list[Trial]) -> None:
        start = min(firsts, key=lambda trial: trial.cost).values
        knows_rtt = "least RTT" in self.target.traits
        reach = {"rate_mbps": 1.2, "rtt_ms": 1.08 if knows_rtt else 3, "queue_pkts": 2.5}
        ends = {key: (start[key] / x, start[key] * x) for key, x in reach.items() if key in start}
        if start.get("loss"):
            ends["loss"] = start["loss"] / 5, min(start["loss"] * 5, 1)
        if not ends:
            return
        space = Space("fit", {k: {"low": a, "high": b, "log": True} for k, (a, b) in ends.items()})
        optimiser, points = Optimiser(space.size, 1, CANDIDATES, 0), np.full((1, space.size), 0.5)
        for _ in range(1 + CANDIDATES // 12):
            columns = space.values(points.tolist())
            drawn = (
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            )
            costs = [self._try(start | values).cost for values in drawn]
            optimiser.tell(points, [Score(Standing.CLEAN, (cost,)) for cost in costs])
            points = optimiser.ask()

    def _range(self, key: str) -> tuple[float, float]:
        """Each end is the first value that fits clearly worse, beyond all the good ones."""
        start, ends = self.best.values, []
        for is_up in (False, True):
            values, misses = _steps(key, start[key], is_up), 0
            for value in values:
                moved = self._try(_moved(start, key, value))
                misses = 0 if any(moved is trial for trial in self.good) else misses + 1
                if misses == 2:
                    break
            last = (max if is_up else min)(trial.values[key] for trial in self.good)
            beyond = (x for x in values if (x > last if is_up else x < last))
            ends.append(next(beyond, math.inf if is_up else 0.0))
        return ends[0], ends[1]

    def _try(self, values: Keys) -> Trial:
        values = {k: _rounded(k, x) if k in KEYS else x for k, x in values.items()}
        if (name := repr(sorted(values.items()))) not in self._trials:
            keys = self.fixed | values
            with warnings.catch_warnings(action="ignore"):
                result = simulate(keys | {"series_s": self.target.fine_step_s(keys["rtt_ms"])})
            course = self.target.simulated(result, keys)
            self._trials[name] = Trial(values, course, self.target.misfits(course))
            self._on_progress(min(len(self._trials) / (len(self.variants) + 1) / CANDIDATES, 0.99))
        return self._trials[name]


def _steps(key: str, start: float, is_up: bool) -> list[float]:
    if key == "loss":
        return [x for x in LOSSES if x > start] if is_up else [x for x in LOSSES[::-1] if x < start]
    values = (_rounded(key, start * (x if is_up else 1 / x)) for x in FACTORS)
    return [value for value in dict.fromkeys(values) if value != start]


def _moved(values: Keys, key: str, value: float) -> Keys:
    """A faster link needs a longer queue for the same delay, and a shorter path does too."""
    moved = values | {key: value}
    if key == "rate_mbps" and "queue_pkts" in values:
        moved["queue_pkts"] = values["queue_pkts"] * value / values[key]
    if key == "rtt_ms" and {"queue_pkts", "rate_mbps"} <= values.keys():
        moved["queue_pkts"] = (
            values["queue_pkts"] + (values[key] - value) * values["rate_mbps"] / 12
        )
    return moved


def _rounded(key: str, value: float) -> float:
    if key == "queue_pkts":
        return max(round(value), 1)
    return 0.0 if key == "loss" and value < LEAST_LOSS else float(f"{value:.4g}")
