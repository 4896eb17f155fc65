"""kind=ellipse: throughput against delay, as the mean and spread of runs or flows."""

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from analysis.data.filtering import column, varying_within
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import marks
from analysis.plotting.selection import Selection
from analysis.plotting.sheet import Sheet, prepare_splits

OUTLINE_POINTS = 90


def draw(selection: Selection) -> Figure:
    request, y = selection.request, selection.y
    x = str(request.x)
    if not selection.rows[x].dtype.is_numeric():
        raise InputError(f"x: {x} is not a number, which kind=ellipse needs; use kind=line")
    prepare_splits(selection, "hue")
    rows, sheet = selection.rows.filter(column(x).is_not_null()), Sheet(selection)
    if rows.is_empty():
        raise InputError(f"x: {x} is undefined in all the chosen {request.over}")
    strokes = list(sheet.strokes(rows))
    for stroke in strokes:
        points, look = (
            stroke.rows.select(column(x), column(y)).to_numpy().astype(float),
            stroke.look,
        )
        stroke.panel.plot(*points.mean(axis=0), look.marker, color=look.colour, label=stroke.label)
        if len(points) > 1:
            shade = {"facecolor": to_rgba(look.colour, 0.18), "edgecolor": look.colour}
            stroke.panel.fill(*_outline(points), linestyle=look.dashes, linewidth=0.7, **shade)
    marks.lay(selection, sheet, strokes, (x, y))
    sheet.scale("x", rows[x])
    sheet.scale("y", rows[y])
    pooled = varying_within(rows, request.splits, [*selection.axes, "seed"])
    over = f", pooled over {selection.listing(pooled)}" if pooled else ""
    selection.lead = f"{selection.y_title} against {labels.in_a_sentence(x)}."
    selection.notes.append(
        f"Marks are means, and ellipses reach one standard deviation of the {request.over}{over}."
    )
    return sheet.finish(labels.title(x), selection.y_title)


def _outline(points: np.ndarray) -> np.ndarray:
    """Returns the 1-sigma contour of the normal distribution fitted to the points."""
    variances, directions = np.linalg.eigh(np.cov(points.T))
    angles = np.linspace(0, 2 * np.pi, OUTLINE_POINTS)
    circle = np.sqrt(variances.clip(0))[:, None] * [np.cos(angles), np.sin(angles)]
    return points.mean(axis=0)[:, None] + directions @ circle
