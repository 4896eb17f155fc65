"""Sets each test's runs beside the baseline's, and finds its verdict and its worst point."""

import json
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from analysis.formats import labels
from analysis.stats.intervals import half_width
from analysis.studies.scorecard import criteria
from analysis.studies.scorecard.criteria import Test

PLAN = "scorecard.json"  # Written by sweeps/planning/scorecard.py
FAILS, WORSE, SIMILAR, BETTER, NOT_TESTED = VERDICTS = (
    *("fails", "worse", "similar", "better", "not tested"),
)


@dataclass
class Row:
    algorithm: str
    section: str
    title: str
    verdict: str
    remark: str = ""  # The requirement that is broken, or why nothing was tested
    test: Test | None = None
    networks: str = ""
    points: pl.DataFrame = field(default_factory=pl.DataFrame)  # The worst comes first.
    x: str = ""  # What the points' column x holds
    shown: str = ""  # The network whose figures the row gives
    command: str = ""

    @property
    def scope(self) -> str:
        if self.points.is_empty():
            return ""
        worse, better = (self.points[name].sum() for name in ("is_worse", "is_better"))
        tally = f"Of {self.points.height} networks, {worse} worse and {better} better."
        return f"{self.networks} {tally} Shown: {self.shown}." if self.shown else tally

    @property
    def worst(self) -> dict[str, Any]:
        return self.points.row(0, named=True) if self.points.height else {}


def case_name(case: str, algorithm: str) -> str:
    return f"{case}: {algorithm}"


def stored_plan(folder: Path) -> dict[str, Any] | None:
    return json.loads((folder / PLAN).read_bytes()) if (folder / PLAN).exists() else None


def rows(plan: dict[str, Any], runs: pl.DataFrame) -> Iterator[Row]:
    """`runs` needs the column path_rtt_ms, besides those of the run table."""
    tests = criteria.tests(plan["rivals"])
    for algorithm in plan["algorithms"]:
        for section in plan["sections"]:
            if why := criteria.UNTESTABLE.get(section):
                yield Row(algorithm, section, criteria.SECTIONS[section], NOT_TESTED, why)
            yield from (_row(t, algorithm, plan, runs) for t in tests if t.section == section)


def _row(test: Test, algorithm: str, plan: dict[str, Any], runs: pl.DataFrame) -> Row:
    row = Row(algorithm, test.section, test.title, NOT_TESTED, test=test)
    own, other = (plan["cases"][test.case].get(x) for x in (algorithm, plan["baseline"]))
    if why := own.get("skipped") or other.get("skipped"):
        row.remark = why
        return row
    values = [_values(test, case, runs) for case in (own, other)]
    points = _judged(test, *values)
    if points.is_empty():
        row.remark = "No run gave this measure."
        return row
    drawn = [each.get(test.x) for each in own["points"]]
    xs = drawn if all(isinstance(x, int | float) for x in drawn) else range(len(drawn))
    row.x = test.x if xs is drawn else "point"
    row.points = points.with_columns(x=pl.Series(xs, dtype=pl.Float64).gather(points["point"]))
    row.networks, row.verdict = own["networks"], _verdict(row.points)
    shown = {k.rpartition(".")[2]: x for k, x in own["points"][row.worst["point"]].items()}
    row.shown = " ".join(
        f"{k}={labels.cell(x)}" for k, x in shown.items() if not isinstance(x, list)
    )
    if row.verdict == FAILS and test.requirement:
        rule, limit, _ = test.requirement
        row.remark = f"An algorithm {rule}; our limit is {limit:g}."
    elif row.verdict != WORSE and (points["margins"] < -1).any():
        row.remark = "It may be worse at some network; more seeds would tell."
    keys = own["keys"] | own["points"][row.worst["point"]] | plan["options"]
    words = (f"{key}={_typed(value)}" for key, value in keys.items())
    row.command = shlex.join(["ccsweep", "run", *words])
    return row


def _values(test: Test, case: dict[str, Any], runs: pl.DataFrame) -> pl.DataFrame:
    """Returns the measure of each of a case's runs. The folder may hold other runs too."""
    wanted = pl.DataFrame(case["runs"], ["point", "seed", "run_id"], orient="row")
    own = wanted.join(runs.drop("seed").unique("run_id"), on="run_id")
    own = own.with_columns(span_s=case["keys"]["duration_s"] - case["keys"]["warmup_s"])
    is_known = set(test.measure.value.meta.root_names()) <= set(own.columns)
    value = test.measure.value if is_known else pl.lit(None, pl.Float64)
    return own.select("point", "seed", value=value, is_suspect=pl.col("suspect").is_not_null())


def _judged(test: Test, own: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each point. A difference must exceed both its margin and its interval."""
    sign = 1 if test.measure.higher_is_better else -1
    pairs = own.join(other.rename({"value": "baseline"}), on=["point", "seed"])
    most = None if test.measure.enough is None else sign * test.measure.enough
    merit, baseline_merit = ((sign * pl.col(x)).clip(None, most) for x in ("value", "baseline"))
    pairs = pairs.drop_nulls().with_columns(gain=merit - baseline_merit)
    names, seeds = ("value", "baseline", "gain"), pairs["seed"].n_unique()
    points = pairs.group_by("point").agg(
        pl.col(names).mean(),
        *(half_width(name, seeds).alias(f"{name}_ci95") for name in names),
        suspect_runs=pl.col("is_suspect").sum() + pl.col("is_suspect_right").sum(),
        runs=2 * pl.len(),
    )
    margin = criteria.RELATIVE_MARGIN * pl.max_horizontal("value", "baseline")
    margins = (pl.col("gain") / margin.clip(test.measure.least_margin)).fill_nan(0)
    counts = (margins.abs() > 1) & (pl.col("gain").abs() > pl.col("gain_ci95").fill_null(0))
    is_worse, breaks = counts & (margins < 0), pl.lit(False)
    if rule := test.requirement:
        breaks = (sign * (pl.col("value") - rule.limit) < 0) & (is_worse | (not rule.only_if_worse))
    points = points.with_columns(
        breaks=breaks, is_worse=is_worse, is_better=counts & (margins > 0), margins=margins
    )
    if _verdict(points) == BETTER:  # Then it shows the least of its wins.
        return points.sort(~pl.col("is_better"), "margins", "point")
    order = (~pl.col("breaks"), ~pl.col("is_worse"), "margins", sign * pl.col("value"), "point")
    return points.sort(order)


def _verdict(points: pl.DataFrame) -> str:
    if points["breaks"].any():
        return FAILS
    if points["is_worse"].any():
        return WORSE
    return BETTER if 2 * points["is_better"].sum() >= points.height else SIMILAR


def _typed(value: Any) -> str:
    """Writes a value in the grammar of the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_typed(each)}" for key, each in value.items()) + "}"
    is_bare = isinstance(value, str) and re.fullmatch(r"[\w./-]+", value, re.ASCII)
    return value if is_bare else json.dumps(value, ensure_ascii=False)
