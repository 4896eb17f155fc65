"""Lays the points of an overlay on a sheet."""

from collections.abc import Callable
from typing import Any

from matplotlib import rcParams

from analysis.plotting.overlay import number
from analysis.plotting.request import FLOW_LABELS
from analysis.plotting.selection import Selection
from analysis.plotting.sheet import Sheet, Stroke


def lay(
    selection: Selection,
    sheet: Sheet,
    strokes: list[Stroke],
    columns: tuple[str, str],
    x_place: Callable[[Any], float] = number,
) -> None:
    """Draws the points as hollow marks in their line's style, or black if they lack the hue."""
    request = selection.request
    if not (points := request.points):
        return
    x, y = columns
    for name in columns:
        points.require(name)
    look = {"linestyle": "", "fillstyle": "none", "markersize": 1.8 * rcParams["lines.markersize"]}
    look |= {"markeredgewidth": 0.8, "zorder": 3}
    drawn, has_hue = set(), all(request.hue in row for row in points.rows)
    for stroke in strokes:
        rows = [
            row
            for row in points.at(request.filters | stroke.chosen)
            if x_place(row[x]) == x_place(row[x])
        ]
        drawn |= set(map(id, rows))
        own = {"color": stroke.look.colour, "marker": stroke.look.marker} if has_hue else {}
        indices = [x_place(row[x]) for row in rows], [number(row[y]) for row in rows]
        stroke.panel.plot(*indices, **look | {"color": "black", "marker": "o"} | own)
    sheet.panels[-1].plot([], [], color="black", marker="o", label=f" {points.name}", **look)
    account(selection, "Hollow marks", len(drawn))


def account(selection: Selection, what: str, drawn: int) -> None:
    points = selection.request.points
    left = len(points.at(selection.request.filters)) - drawn
    rest = f"; {left:,} of its points have no place here" if left else ""
    known = {selection.request.y, selection.request.x, "share", *selection.axes, *FLOW_LABELS}
    if unused := sorted({name for row in points.rows for name in row} - known - {""}):
        rest += f"; no axis matches its {', '.join(unused)}"
    selection.notes.append(f"{what} are from {points.name}{rest}.")
