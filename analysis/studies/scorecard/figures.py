"""A figure for each section: every point of its tests, for the algorithm and the baseline."""

import itertools
from collections.abc import Iterator
from typing import Any

import polars as pl

from analysis.formats import labels
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot, wants_log
from analysis.studies.scorecard.criteria import SECTIONS
from analysis.studies.scorecard.judging import FAILS, WORSE, Row

MAX_COLUMNS, GREY, RED = 3, "#777777", "#a8321c"


def plots(rows: list[Row], baseline: str) -> Iterator[Plot]:
    algorithms = list(dict.fromkeys(row.algorithm for row in rows))
    colours = dict(zip(algorithms, style.colours(len(algorithms)), strict=True))
    for section, name in SECTIONS.items():
        own = [row for row in rows if row.section == section and row.points.height]
        if not (titles := list(dict.fromkeys(row.title for row in own))):
            continue
        columns = 2 if len(titles) == 4 else min(len(titles), MAX_COLUMNS)
        canvas = Canvas(-(-len(titles) // columns), columns, (3.7, 2.7))
        for panel, title in itertools.zip_longest(canvas.grid.flat, titles):
            if title:
                _draw(canvas, panel, [row for row in own if row.title == title], baseline, colours)
            else:
                panel.remove()
        canvas.legend()
        yield canvas.plot(f"section_{section.replace('.', '_')}", f"{section} {name}")


def _draw(
    canvas: Canvas, panel: Any, rows: list[Row], baseline: str, colours: dict[str, Any]
) -> None:
    first = rows[0]
    assert first.test
    look = {"color": GREY, "marker": "s", "markerfacecolor": "white"}
    _points(panel, first.points, "baseline", label=f" {baseline} (baseline)", **look)
    for row in rows:
        own = {"color": colours[row.algorithm], "marker": "o", "markersize": 4}
        _points(panel, row.points, "value", label=f" {row.algorithm}", **own)
        if row.verdict in (FAILS, WORSE):
            ring = {"s": 170, "facecolors": "none", "edgecolors": RED, "label": " worst point"}
            panel.scatter(row.worst["x"], row.worst["value"], clip_on=False, **ring)
    if rule := first.test.requirement:
        panel.axhline(rule.limit, color=RED, ls=":", label=" our limit")
    if wants_log(first.points["x"]):
        canvas.log_scale(panel, "x")
    most = max(
        row.points.select(pl.max_horizontal("value", "baseline").max()).item() for row in rows
    )
    top = 1.15 * max(most, rule.limit if rule else first.test.measure.least_margin)
    name = first.test.measure.name
    panel.set(xlabel=labels.title(first.x), ylabel=name[0].upper() + name[1:], ylim=(0, top or 1))
    panel.set_title(first.title, fontsize="medium")


def _points(panel: Any, points: pl.DataFrame, column: str, **look: Any) -> None:
    widths = points[f"{column}_ci95"].fill_null(0)
    panel.errorbar(points["x"], points[column], widths, ls="none", elinewidth=0.8, **look)
