"""Sets a study's runs beside every figure that a testbed published.

NAME.csv has those figures, each with its source, whose authors have the credit. linux.csv has the
same set-ups on engine=linux, where the packet engine misses.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from analysis import plotting
from analysis.data import filtering
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.plotting.request import Request, Vocabulary
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number, results_of

HERE = Path(__file__).parent
SHARE_MARGIN, GOODPUT_MARGIN, PASS_FRACTION = 0.1, 0.15, 0.85
MET, AS_LINUX, MISSED, NOT_JUDGED = "met", "met, as Linux", "missed", "not judged"
MARKERS = {MET: "o", AS_LINUX: "s", MISSED: "X"}
Measure = Callable[[Data, pl.DataFrame], float]  # Of the runs at one point
SCHEMA = {
    **dict.fromkeys(("point", "metric"), pl.String),
    **dict.fromkeys(("published", "ours", "linux", "error"), pl.Float64),
    **dict.fromkeys(("verdict", "source"), pl.String),
}


def _margin(metric: str) -> float | None:
    if "goodput" in metric:
        return GOODPUT_MARGIN
    return SHARE_MARGIN if metric == "jain" or metric.startswith("share.") else None


def _error(metric: str, value: float, reference: float) -> float:
    """Returns the absolute error for shares and indices, and the relative error for the rest."""
    if _margin(metric) == SHARE_MARGIN:
        return value - reference
    return value / reference - 1 if reference else math.nan


def _verdict(metric: str, published: float, ours: float, linux: float) -> str:
    if (margin := _margin(metric)) is None:
        return NOT_JUDGED
    if abs(_error(metric, ours, published)) <= margin:
        return MET
    is_a_trait = abs(_error(metric, ours, linux)) <= margin < abs(_error(metric, linux, published))
    return AS_LINUX if is_a_trait else MISSED


def _values(point: str | None) -> dict[str, str]:
    return dict(word.split("=") for word in (point or "").split())


def _runs_at(data: Data, point: str | None) -> pl.DataFrame:
    """Returns the runs at a point, or none if an override fixed one of its keys elsewhere."""
    runs = data.runs()
    for key, value in _values(point).items():
        if key in data.axes:
            same = [
                x for x in runs[key].unique() if filtering.spelling(x) == filtering.spelling(value)
            ]
            runs = runs.filter(filtering.column(key).is_in(same))
            continue
        fixed: Any = data.fixed(_values(point).get("case"))
        for part in key.split("."):
            fixed = fixed.get(part) if isinstance(fixed, dict) else None
        if key != "case" and filtering.spelling(fixed) != filtering.spelling(value):
            return runs.clear()
    return runs


@dataclass
class Testbed:
    name: str
    source: str
    cause: str = ""
    measures: Mapping[str, Measure] = field(default_factory=dict)  # For those that are no column

    def points(self, data: Data) -> pl.DataFrame:
        """Returns the published points that were run. Linux's figures are this sweep's, if any."""
        stored = pl.read_csv(HERE / "linux.csv").filter(study=self.name)
        judged = {(row["point"], row["metric"]): row["linux"] for row in stored.to_dicts()}
        rows = []
        for row in pl.read_csv(HERE / f"{self.name}.csv").to_dicts():
            runs, metric = _runs_at(data, row["point"]), row["metric"]
            linux = judged.get((row["point"], metric), math.nan)
            if "engine" in data.axes and runs["engine"].n_unique() > 1:
                linux = self._measure(data, runs.filter(engine="linux"), metric)
                runs = runs.filter(pl.col("engine") != "linux")
            elif data.fixed(_values(row["point"]).get("case")).get("engine") == "linux":
                linux = math.nan
            if not math.isnan(ours := self._measure(data, runs, metric)):
                row["error"] = _error(metric, ours, row["published"])
                row["verdict"] = _verdict(metric, row["published"], ours, linux)
                rows.append(row | {"ours": ours, "linux": linux})
        return pl.DataFrame(rows, SCHEMA).fill_nan(None)

    def _measure(self, data: Data, runs: pl.DataFrame, metric: str) -> float:
        if runs.is_empty():
            return math.nan
        if metric in self.measures:
            return self.measures[metric](data, runs)
        return number(runs[metric].mean()) if metric in runs.columns else math.nan

    def claims(self, data: Data, what: str) -> Iterator[Claim]:
        points = self.points(data).filter(pl.col("verdict") != NOT_JUDGED)
        margin = _margin(points["metric"][0] if points.height else "") or math.nan
        within = "15%" if margin == GOODPUT_MARGIN else f"{SHARE_MARGIN:g}"
        error = "relative error" if margin == GOODPUT_MARGIN else "error"
        is_met = points["verdict"] == MET
        yield expected(
            f"Fraction of the {points.height} {what} that are within {within} of the testbed",
            self.source,
            "nearly all",
            number(is_met.mean()),
            low=PASS_FRACTION,
            cause=self.cause,
        )
        yield expected(
            f"Mean {error} against the testbed",
            self.source,
            0,
            number(points["error"].abs().mean()),
            high=margin,
            cause=self.cause,
        )

    def tally(self, data: Data) -> str:
        counts = Counter(self.points(data)["verdict"])
        return (
            f"Of the published points, {counts[MET]} are met and {counts[MISSED]} are missed. At"
            f" {counts[AS_LINUX]} more, we miss the testbed but agree with Linux on the same"
            " set-up. tables/testbed.csv lists them all."
        )

    def published(self, data: Data, metric: str) -> pl.DataFrame:
        rows = self.points(data).filter(metric=metric).to_dicts()
        return pl.DataFrame([_values(row["point"]) | {metric: row["published"]} for row in rows])

    def figure(self, data: Data, name: str, points: pl.DataFrame, **words: str) -> Iterator[Plot]:
        """Yields a figure from `ccsweep plot` words, ignoring axes that an override fixed."""
        parts = ("x", "hue", "col", "row")
        kept: dict[str, Any] = {k: v for k, v in words.items() if k not in parts or v in data.axes}
        if points.height and "x" in kept:
            shown = points.select(c for c in points.columns if c in (*data.axes, words["y"]))
            kept["points"] = {"name": self.source, "rows": shown.to_dicts()}
            request = Request.read(kept, Vocabulary.of(results_of(data), data.runs()))
            drawn = plotting.draw(results_of(data), data.runs(), request)
            yield Plot(name, drawn.caption, drawn.figure)

    def errors(self, data: Data) -> Plot:
        points = self.points(data).filter(pl.col("verdict") != NOT_JUDGED)
        canvas = Canvas(1, 1, (5, 4))
        panel = canvas.grid[0, 0]
        for (verdict, marker), colour in zip(MARKERS.items(), style.colours(3), strict=True):
            rows = points.filter(verdict=verdict)
            look = {"color": colour, "label": f" {verdict} ({rows.height})", "markersize": 4}
            panel.plot(rows["published"], rows["ours"], marker, **look)
        if (judged := points.drop_nulls("linux")).height:
            panel.plot(judged["published"], judged["linux"], "k+", label=" engine=linux")
        is_goodput = points["metric"].str.contains("goodput").any()
        ends = sorted(points["published"])
        panel.plot(ends[:1] + ends[-1:], ends[:1] + ends[-1:], color="0.4", linewidth=0.6)
        for which in "xy" if is_goodput else "":
            canvas.log_scale(panel, which)
        unit = " (Mbit/s)" if is_goodput else ""
        panel.set(xlabel=f"On the testbed{unit}", ylabel=f"Here{unit}")
        canvas.legend()
        caption = f"Every point against {self.source}. tables/testbed.csv lists them."
        return canvas.plot("testbed", caption)
