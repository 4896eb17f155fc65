"""kind=line, series and bar: means with bands, or with error bars where x is not a number."""

import math

import polars as pl
from matplotlib import rcParams
from matplotlib.figure import Figure

from analysis.data import filtering
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import marks, measured, style
from analysis.plotting.canvas import wants_log
from analysis.plotting.selection import MAX_VALUES, Selection
from analysis.plotting.sheet import Sheet, Stroke, prepare_splits

MAX_POINTS, MAX_SIZES, MAX_CATEGORIES, MAX_TICKS = 200, 20, 40, 8
MAX_NAME_CHARS = 30
HATCHES = ("", "////", "....", "\\" * 4, "xxxx", "----", "||||", "++++", "oo", "//", "**", "xx")


def draw(selection: Selection) -> Figure:
    request, x = selection.request, selection.choose_x()
    measurements = measured.set_aside(selection) if request.kind == "series" else None
    if request.kind == "series":
        _colour_by_owner(selection)
    elif x not in selection.axes and x != "seed":
        selection.bin(x, MAX_SIZES)
    prepare_splits(selection, "hue", "col", "row")
    if measurements is not None:
        measured.lay_over(selection, measurements)
    if request.kind == "line":
        selection.bin(x, MAX_POINTS)
    is_numeric = selection.is_numeric(x) and request.kind != "bar"
    if request.xscale and not is_numeric:
        raise InputError(f"xscale: {x} is not a number; leave it out")
    names = [] if is_numeric else _categories(selection, x)
    means = selection.means([x, *request.splits], "bands" if is_numeric else "error bars")
    sheet = Sheet(selection)
    strokes = list(sheet.strokes(means))
    for stroke in strokes:
        if is_numeric:
            _line(stroke, x)
        else:
            draw_marks = _bars if request.kind == "bar" else _dots
            draw_marks(stroke, x, names, len(selection.order(request.hue)))
    for stroke in sheet.strokes(selection.suspect_places(means, [x, *request.splits])):
        rows, hues = stroke.rows, len(selection.order(request.hue))
        if not is_numeric:
            rows = rows.filter(pl.Series([name in names for name in rows[x]]))
        xs = rows[x] if is_numeric else [_dot_place(stroke, names.index(n), hues) for n in rows[x]]
        ring = style.SUSPECT_RING | {"markersize": 2 * rcParams["lines.markersize"]}
        stroke.panel.plot(xs, rows["mean"], **ring)
    if is_numeric:
        marks.lay(selection, sheet, strokes, (x, request.y))
        _scale_x(sheet, means[x], request.kind == "line" and wants_log(means[x]))
    else:
        indices = {filtering.spelling(name): index for index, name in enumerate(names)}
        at = lambda name: indices.get(filtering.spelling(name), math.nan)  # noqa: E731
        marks.lay(selection, sheet, strokes, (x, request.y), at)
        sheet.panels[0].set_xticks(
            range(len(names)), [labels.shortened(selection.text(n), MAX_NAME_CHARS) for n in names]
        )
        sheet.panels[0].set_xlim(-0.5, len(names) - 0.5)
    sheet.scale("y", means["mean"])
    for panel in sheet.panels if selection.neutral is not None else ():
        panel.axhline(selection.neutral, color="0.4", linewidth=0.6, zorder=1.5)
    selection.lead = f"{selection.y_title} against {labels.in_a_sentence(x)}."
    return sheet.finish(labels.title(x), selection.y_title)


def _colour_by_owner(selection: Selection) -> None:
    """Gives each group, link or flow its own line, and keeps only the first if too many."""
    request = selection.request
    owner = selection.owner
    if len(names := selection.order(owner)) > (most := MAX_VALUES["hue"]):
        selection.rows = selection.rows.filter(pl.col(owner).is_in(names[:most]))
        selection.notes.append(f"The first {most} of {len(names):,} {owner}s are shown.")
    parts = ("hue", "col", "row") if request.ax is None else ("hue",)
    if request.splits and owner in selection.free_axes():
        part = next((part for part in parts if not getattr(request, part)), None)
        if part:
            setattr(request, part, owner)


def _categories(selection: Selection, x: str) -> list[object]:
    if len(names := selection.order(x)) > MAX_CATEGORIES:
        selection.notes.append(f"The first {MAX_CATEGORIES} of {len(names):,} values are shown.")
    return names[:MAX_CATEGORIES]


def _line(stroke: Stroke, x: str) -> None:
    rows = stroke.rows.sort(x)
    xs, is_sparse = rows[x].to_numpy(), rows.height <= style.MAX_MARKERS
    look = {"marker": stroke.look.marker} if is_sparse else {"linewidth": 1}
    look |= {"color": stroke.look.colour, "linestyle": stroke.look.dashes}
    stroke.panel.plot(xs, rows["mean"], label=stroke.label, **look)
    stroke.panel.fill_between(
        xs, rows["low"], rows["high"], color=stroke.look.colour, alpha=0.2, lw=0
    )
    if rows.height == 1:  # A band needs two ends.
        stroke.panel.vlines(xs, rows["low"], rows["high"], color=stroke.look.colour)


def _dot_place(stroke: Stroke, category: int, hues: int) -> float:
    return category + 0.6 * ((stroke.hue_index + 0.5) / hues - 0.5)


def _dots(stroke: Stroke, x: str, names: list[object], hues: int) -> None:
    rows = [row for row in stroke.rows.to_dicts() if row[x] in names]
    xs = [_dot_place(stroke, names.index(row[x]), hues) for row in rows]
    mean, low, high = ([row[name] for row in rows] for name in ("mean", "low", "high"))
    stroke.panel.plot(xs, mean, stroke.look.marker, color=stroke.look.colour, label=stroke.label)
    stroke.panel.vlines(xs, low, high, color=stroke.look.colour)


def _bars(stroke: Stroke, x: str, names: list[object], hues: int) -> None:
    rows, width = [row for row in stroke.rows.to_dicts() if row[x] in names], 0.8 / hues
    xs = [names.index(row[x]) - 0.4 + width * (stroke.hue_index + 0.5) for row in rows]
    mean, low, high = ([row[name] for row in rows] for name in ("mean", "low", "high"))
    hatch = HATCHES[style.MARKERS.index(stroke.look.marker)] if hues > 1 else None  # For grey
    look = {"color": stroke.look.colour, "edgecolor": "white", "linewidth": 0.3, "hatch": hatch}
    stroke.panel.bar(xs, mean, width, label=stroke.label, hatch_linewidth=0.4, **look)
    stroke.panel.vlines(xs, low, high, color="0.15", linewidth=0.8)
    stroke.panel.grid(False, axis="x")


def _scale_x(sheet: Sheet, values: pl.Series, prefers_log: bool) -> None:
    sheet.scale("x", values, prefers_log)
    panel = sheet.panels[0]
    if values.n_unique() <= MAX_TICKS and panel.get_xscale() == "log":
        panel.set_xticks(values.filter(values > 0).unique().sort().to_list())
    elif values.dtype.is_integer() and panel.get_xscale() == "linear":
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
