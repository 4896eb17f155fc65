"""kind=scatter: a mark for each grid point or flow, such as throughput against delay."""

import polars as pl
from matplotlib.figure import Figure

from analysis.data.filtering import column, varying_within
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import marks
from analysis.plotting.canvas import wants_log
from analysis.plotting.selection import Selection
from analysis.plotting.sheet import Sheet, prepare_splits
from analysis.stats import aggregate
from analysis.stats.intervals import SUFFIX

MAX_DOTS, MAX_WITH_BARS = 5000, 150


def draw(selection: Selection) -> Figure:
    request, y = selection.request, selection.y
    x = str(request.x)
    if not selection.rows[x].dtype.is_numeric():
        raise InputError(f"x: {x} is not a number, which kind=scatter needs; use kind=line")
    prepare_splits(selection, "hue")
    dots = _dots(selection, x, y)
    sheet = Sheet(selection)
    strokes, has_bars = list(sheet.strokes(dots)), dots.height <= MAX_WITH_BARS
    for stroke in strokes:
        rows, look = stroke.rows, {} if has_bars else {"markersize": 2.5, "alpha": 0.7}
        marker, colour = stroke.look.marker, stroke.look.colour
        stroke.panel.plot(rows[x], rows[y], marker, color=colour, label=stroke.label, **look)
        if has_bars and y + SUFFIX in rows.columns:
            widths = {
                f"{which}err": rows[name + SUFFIX].fill_null(0)
                for which, name in (("x", x), ("y", y))
                if name + SUFFIX in rows.columns
            }
            stroke.panel.errorbar(
                rows[x], rows[y], fmt="none", ecolor=stroke.look.colour, elinewidth=0.7, **widths
            )
    marks.lay(selection, sheet, strokes, (x, y))
    sheet.scale("x", dots[x], wants_log(dots[x]))
    sheet.scale("y", dots[y])
    selection.lead = f"{selection.y_title} against {labels.title(x)}."
    return sheet.finish(labels.title(x), selection.y_title)


def _dots(selection: Selection, x: str, y: str) -> pl.DataFrame:
    request, rows = selection.request, selection.rows
    if lacking := rows[x].null_count():
        selection.notes.append(f"{lacking:,} {request.over} have no {x}, and are left out.")
    dots, each = rows.filter(column(x).is_not_null()), "a flow"
    if request.over == "runs":
        keys = list(selection.axes)
        if "seed" in (x, *request.splits):
            keys.append("seed")
        dots = aggregate.summarise(dots.lazy(), keys, [name for name in (x, y) if name not in keys])
        dots, each = dots.sort(*keys, y, nulls_last=True), "a grid point"
        if (dots["seeds"] > 1).any():
            bars = ", with 95% intervals" if dots.height <= MAX_WITH_BARS else ""
            each += f", the mean of its seeds{bars}"
    shown = [x, *request.splits] if x in selection.axes else request.splits
    others = varying_within(rows, shown, selection.axes)
    over = f"; they range over {selection.listing(others)}" if others else ""
    selection.notes.append(f"Each mark is {each}{over}.")
    if dots.height > MAX_DOTS:
        selection.notes.append(f"{MAX_DOTS:,} of {dots.height:,} are shown, drawn at random.")
        return dots.sample(MAX_DOTS, seed=0)
    return dots
