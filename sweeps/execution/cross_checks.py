"""After a sweep, runs a few of its points again, to see whether their results are robust.

One check runs them until they are steady. The other adds jitter, which shows phase effects in a
drop-tail queue. Each stays within a budget of estimated time, so a sweep always gets the same
checks, and a user hears of them only if they find something.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Results
from analysis.data.filtering import equals
from analysis.data.run_settings import swept_groups
from analysis.data.run_table import by_run
from analysis.data.sweep import folder_of
from analysis.formats import labels
from analysis.summary.trust import CHECKS
from cc_core import engines
from cc_core.errors import RunError
from cc_core.results import history
from cc_core.runner import Runner, estimated_seconds
from cc_core.runtime import watchdog
from cc_core.scenario import HEADER_BYTES, Scenario
from cc_core.settling import pilot
from sweeps.planning import spanning
from sweeps.planning.plan import Plan
from sweeps.storage.files import write_atomically

MAX_POINTS, MAX_CANDIDATES = 8, 200
MIN_SEEDS, MAX_SEEDS, STEADY_SEEDS = 4, 8, 4
# Each check may cost a tenth of the sweep. A brief sweep's may cost more, up to a short wait.
BUDGET_SHARE, BRIEF_FACTOR, BRIEF_BUDGET_S, MAX_BUDGET_S = 0.1, 1000, 2.0, 30.0
WALL_TIME_FACTOR = 20  # A run that takes this many budgets is given up.
# A change counts if it exceeds these, plus so many standard errors of the difference.
SHARE_CHANGE, JAIN_CHANGE, LOSS_CHANGE, RELATIVE_LOSS_CHANGE = 0.04, 0.05, 5e-4, 0.25
STANDARD_ERRORS = 1.5
# Enough jitter to shuffle whole bursts, and little enough to leave the RTT about as it was
JITTER_PACKET_TIMES, JITTER_SHARE_OF_RTT = 8, 1 / 16

Metrics = dict[str, np.ndarray]  # loss_rate, jain and each share.GROUP, with a value for each seed


@dataclass
class Point:
    labels: dict[str, Any]
    scenario: Scenario


@dataclass
class Change:
    point: Point
    metric: str
    before: float
    after: float

    @property
    def subject(self) -> str:
        if self.metric in ("loss_rate", "jain"):
            return {"loss_rate": "the loss rate", "jain": "Jain's index"}[self.metric]
        name = self.metric.removeprefix("share.")
        variants = {group.name: group.variant.name for group in self.point.scenario.groups}
        is_alone = list(variants.values()).count(variants[name]) == 1
        return f"{variants[name]}'s share" if is_alone else f"group {name}'s share"


def write(plan: Plan, folder: Path) -> None:
    """Stores the findings for the report, unless those of the same points are there already."""
    results, points = Results(folder), _candidates(plan)
    seeds = plan.spec.seeds[:MAX_SEEDS]
    seeds += [max(seeds) + 1 + extra for extra in range(MIN_SEEDS - len(seeds))]
    cost_s = float(plan.points["cost_s"].sum()) * len(plan.spec.seeds)
    inputs = repr((plan.code, seeds, round(cost_s, 6), plan.points["digest"].head(999).to_list()))
    identity = {
        "sweep": folder_of(results).sweep_id,
        "of": hashlib.sha256(inputs.encode()).hexdigest(),
    }
    with suppress(OSError, ValueError, AttributeError):
        if json.loads((folder / CHECKS).read_bytes()).items() >= identity.items():
            return
    budget_s = max(BUDGET_SHARE * cost_s, min(BRIEF_FACTOR * cost_s, BRIEF_BUDGET_S))
    checker = _Checker(results, seeds, min(budget_s, MAX_BUDGET_S), sorted(plan.groups))
    findings = [*checker.start_up(points), *checker.phase_effects(points)]
    write_atomically(folder / CHECKS, json.dumps(identity | {"findings": findings}).encode())


def _candidates(plan: Plan) -> list[Point]:
    distinct = plan.points.unique("digest", keep="first", maintain_order=True)
    some = spanning.thinned(distinct, plan.spec.axes, MAX_CANDIDATES)
    points = [
        Point({axis: row[axis] for axis in plan.spec.axes}, plan.spec.grid.scenario(row["point"]))
        for row in some.iter_rows(named=True)
    ]
    return [point for point in points if _can_repeat(point.scenario)]


def _can_repeat(scenario: Scenario) -> bool:
    engine = engines.find(scenario.engine)
    return engine.has_pilot and engine.is_prepared() and history.measures_long_lived_flows(scenario)


class _Checker:
    def __init__(
        self, results: Results, seeds: list[int], budget_s: float, groups: list[str]
    ) -> None:
        self._results, self._seeds, self._budget_s = results, seeds, budget_s
        self._swept = swept_groups(results, groups)
        self._spent_s = 0.0

    def start_up(self, points: list[Point]) -> Iterator[str]:
        points = [point for point in points if _could_be_steady(point.scenario)]
        changes, checked = self._changes(points, _until_steady, self._seeds[:STEADY_SEEDS])
        for kind in ("share", "loss_rate", "jain"):
            own = [change for change in changes if change.metric.partition(".")[0] == kind]
            if own and not (kind == "jain" and any("." in each.metric for each in changes)):
                yield f"{self._moves('In the steady state', own, checked)} So set steady=true."

    def phase_effects(self, points: list[Point]) -> Iterator[str]:
        points = [point for point in points if _larger_jitter_ms(point.scenario)]
        changes, checked = self._changes(points, _with_more_jitter, self._seeds)
        if shares := [change for change in changes if change.metric.startswith("share.")]:
            jitter_ms = _larger_jitter_ms(_largest(shares).point.scenario)
            condition = "With more jitter, which removes phase effects"
            yield f"{self._moves(condition, shares, checked)} So set jitter_ms={jitter_ms:g}."

    def _moves(self, condition: str, changes: list[Change], checked: int) -> str:
        """Words the largest change. It starts from the tables' figure, and not the repeat's."""
        change = _largest(changes)
        named = {axis: value for axis, value in change.point.labels.items() if value is not None}
        stored = self._results.runs.select(self._results.axes).unique().collect()
        only = stored.filter(True, *(equals(*each) for each in change.point.labels.items()))
        runs = by_run(self._results, only)
        is_mixed = change.metric == "jain" and runs["jain_long_lived"].count()
        before = runs.get_column("jain_long_lived" if is_mixed else change.metric, default=None)
        old = change.before if before is None or not before.count() else before.to_numpy().mean()
        place = f" at {labels.point_name(named)}" if named else ""
        return (
            f"{condition}, {change.subject} moves from {labels.brief(old)} to"
            f" {labels.brief(change.after)}{place}. {len(changes)} of the {checked} points that"
            " were checked change."
        )

    def _changes(
        self, points: list[Point], altered: Callable[[Scenario], Scenario], seeds: list[int]
    ) -> tuple[list[Change], int]:
        """Returns the changes that altering points causes, and how many points could be checked."""
        changes, checked, self._spent_s = list[Change](), 0, 0.0
        for index in spanning.farthest_first([point.labels for point in points], MAX_POINTS):
            point = points[index]
            plain = point.scenario._replace(trace=False, series_s=None, harm=False)
            other = altered(plain)
            cost_s = len(self._seeds) * estimated_seconds(plain)
            if self._spent_s + cost_s + len(seeds) * estimated_seconds(other) > self._budget_s:
                continue
            if engines.find(other.engine).refusal(other.longest):
                continue
            with suppress(RunError):
                before, after = self._metrics(plain, self._seeds), self._metrics(other, seeds)
                changes += self._differences(point, before, after)
                checked += 1
        return changes, checked

    def _metrics(self, scenario: Scenario, seeds: list[int]) -> Metrics:
        if not engines.find(scenario.engine).is_random(scenario):
            seeds = seeds[:1]
        with Runner() as runner:
            for seed in seeds:
                watchdog.watch(partial(watchdog.refuse_past, WALL_TIME_FACTOR * self._budget_s))
                try:
                    runner.run(scenario, seed)
                finally:
                    watchdog.watch(None)
            batch = runner.batch()
        self._spent_s += (1 + scenario.steady) * sum(map(estimated_seconds, batch.scenarios))
        if batch.is_unsettled.all():
            raise RunError("no run has settled, so there is no steady state to compare with")
        flows, count = batch.flows, len(scenario.groups)
        cells = flows["run"] * count + batch.flow_groups - batch.first_groups[flows["run"]]
        forward_mbps = flows["goodput_mbps"] * ~flows["is_reverse"]
        goodput = np.bincount(cells, forward_mbps, len(seeds) * count).reshape(len(seeds), count)
        shares = goodput / np.maximum(goodput.sum(1, keepdims=True), 1e-30)
        metrics = {
            f"share.{g.name}": each for g, each in zip(scenario.groups, shares.T, strict=True)
        }
        has_transfers = not np.isnan(batch.runs["jain_long_lived"]).all()
        jain = batch.runs["jain_long_lived" if has_transfers else "jain"]
        return metrics | {"loss_rate": batch.runs["loss_rate"], "jain": jain}

    def _differences(self, point: Point, before: Metrics, after: Metrics) -> list[Change]:
        """Returns the significant changes, with one share at most: a swept one or the largest."""
        found = []
        for metric, values in after.items():
            old, new = float(before[metric].mean()), float(values.mean())
            least = {
                "loss_rate": max(RELATIVE_LOSS_CHANGE * new, LOSS_CHANGE),
                "jain": JAIN_CHANGE,
            }.get(metric, SHARE_CHANGE)
            error = np.hypot(_standard_error(before[metric]), _standard_error(values))
            if abs(new - old) > least + STANDARD_ERRORS * error:
                found.append(Change(point, metric, old, new))
        shares = [change for change in found if change.metric.startswith("share.")]
        shares.sort(
            key=lambda each: (
                each.metric.removeprefix("share.") not in self._swept,
                -round(abs(each.after - each.before), 6),
            )
        )
        return [change for change in found if change not in shares[1:]]


def _standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else 0.0


def _largest(changes: list[Change]) -> Change:
    return max(changes, key=lambda change: abs(change.after - change.before))


def _could_be_steady(scenario: Scenario) -> bool:
    return not (scenario.steady or history.why_not_stationary(_until_steady(scenario).longest))


def _until_steady(scenario: Scenario) -> Scenario:
    longest_s = pilot.default_max_duration_s(scenario.duration_s)
    return scenario._replace(steady=True, max_duration_s=longest_s, window_s=scenario.duration_s)


def _with_more_jitter(scenario: Scenario) -> Scenario:
    jitter_ms = _larger_jitter_ms(scenario)
    return scenario._replace(groups=tuple(g._replace(jitter_ms=jitter_ms) for g in scenario.groups))


def _larger_jitter_ms(scenario: Scenario) -> float:
    """Returns more jitter to try if groups share a drop-tail queue with little, or else 0."""
    link, groups = scenario.links[scenario.bottleneck], scenario.groups
    if not link.is_drop_tail or not engines.find(scenario.engine).has_packets:
        return 0.0
    rivals = [group for group in groups if not (group.reverse or group.size_bytes)]
    packet_ms = max(group.mss_bytes + HEADER_BYTES for group in groups) * 8e-3 / link.rate_mbps
    if len(rivals) < 2 or any(group.jitter_ms > 1.001 * packet_ms for group in rivals):
        return 0.0
    rtt_ms = min(group.rtt_ms for group in rivals)
    return float(f"{max(JITTER_PACKET_TIMES * packet_ms, JITTER_SHARE_OF_RTT * rtt_ms):.1g}")
