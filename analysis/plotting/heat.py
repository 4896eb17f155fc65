"""kind=heat: a metric by two axes, with its number in each cell. hue names the upright axis."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import CenteredNorm, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, SymmetricalLogLocator

from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import marks, style
from analysis.plotting.overlay import number
from analysis.plotting.selection import Selection
from analysis.plotting.sheet import Sheet, prepare_splits

MAX_CELLS, MAX_NAMES = 40, 40  # Along a side
MAX_NUMBERS_IN_OVERVIEW = 400  # More take seconds to draw, and are too small to read on a page.
CELL_IN, MARGIN_IN = (0.52, 0.3), 1.0
MIN_FONT_PT, DIGIT_EMS = 4.5, 0.62
WIDE_RANGE = 100  # Values that span this ratio are coloured by their logarithm.


def draw(selection: Selection) -> Figure:
    request = selection.request
    x, y = selection.choose_x(), _choose_upright(selection)
    prepare_splits(selection, "col", "row")
    for name in (x, y):
        selection.bin(name, MAX_CELLS)
        if len(selection.order(name)) > MAX_NAMES:
            raise InputError(f"{name} has over {MAX_NAMES} values; choose some with {name}=a,b")
    xs, ys, means = selection.order(x), selection.order(y), selection.means([x, *request.splits])
    cell_height_in = CELL_IN[1] * (1.5 if request.points else 1)
    size_in = (len(xs) * CELL_IN[0] + MARGIN_IN, len(ys) * cell_height_in + MARGIN_IN)
    has_numbers = not (request.is_overview and means.height > MAX_NUMBERS_IN_OVERVIEW)
    sheet = Sheet(selection, size_in if has_numbers else style.PANEL_INCHES)
    colouring = _colouring(means["mean"].to_numpy(), selection.neutral)
    texts, laid, most = [], 0, 0
    for panel, chosen, rows in sheet.facets(means):
        cells = np.full((len(ys), len(xs)), np.nan)
        for across, up, mean in rows.select(x, y, "mean").iter_rows():
            cells[ys.index(up), xs.index(across)] = mean
        mesh = panel.pcolormesh(cells, **colouring)
        for up, across in np.argwhere(np.isfinite(cells)).tolist() if has_numbers else ():
            theirs = _theirs(selection, chosen | {x: xs[across], y: ys[up]}, (x, y))
            texts.append(_number(panel, mesh, (across, up), cells[up, across], theirs))
            laid, most = laid + len(theirs), max(most, len(theirs))
        panel.grid(False)
    for panel, _, rows in sheet.facets(selection.suspect_places(means, [x, *request.splits])):
        corners = [(xs.index(a) + 0.88, ys.index(up) + 0.78) for a, up in rows.select(x, y).rows()]
        panel.plot(*np.reshape(corners, (-1, 2)).T, **style.SUSPECT_RING | {"markersize": 4})
    sheet.panels[0].set_xticks(np.arange(len(xs)) + 0.5, map(selection.text, xs))
    sheet.panels[0].set_yticks(np.arange(len(ys)) + 0.5, map(selection.text, ys))
    sheet.label(labels.title(x), labels.title(y))
    _colour_bar(sheet, mesh, selection.y_title)
    if has_numbers:
        _fit(selection, sheet, texts, len(xs))
    else:
        selection.notes.append("For a number in each cell, use ccsweep plot with kind=heat.")
    if request.points:
        means_of = f", the means of up to {most} points," if most > 1 else ""
        marks.account(selection, f"Numbers in brackets{means_of}", laid)
    selection.lead = (
        f"{selection.y_title}, by {labels.in_a_sentence(x)} and {labels.in_a_sentence(y)}."
    )
    return sheet.figure


def _choose_upright(selection: Selection) -> str:
    request = selection.request
    if not request.hue:
        free = selection.free_axes()
        request.hue = next(iter([*filter(selection.is_numeric, free), *free]), None)
    if not request.hue:
        request.hue, request.row = request.row, None
    if not request.hue:
        raise InputError("kind=heat needs two axes that vary: x, and hue for the upright one")
    return request.hue


def _colouring(values: np.ndarray, neutral: float | None) -> dict[str, Any]:
    """Returns the colour map and norm. For a change, the neutral value is white."""
    if neutral is None:
        is_wide = values.min() > 0 and values.max() > WIDE_RANGE * values.min()
        return {
            "cmap": "viridis",
            "norm": (LogNorm if is_wide else Normalize)(values.min(), values.max()),
        }
    if neutral == 1 and values.min() > 0:
        most = max(values.max(), 1 / values.min(), 1.01)
        return {"cmap": "RdBu", "norm": LogNorm(1 / most, most)}
    most, usual = abs(values - neutral).max() or 1.0, np.median(abs(values - neutral))
    if neutral == 0 and most > WIDE_RANGE / 5 * usual > 0:
        width = 10 ** np.ceil(np.log10(max(usual, most / WIDE_RANGE)))
        return {"cmap": "RdBu", "norm": SymLogNorm(width, vmin=-most, vmax=most)}
    return {"cmap": "RdBu", "norm": CenteredNorm(neutral, most)}


def _theirs(selection: Selection, cell: dict[str, Any], axes: tuple[str, str]) -> list[float]:
    request = selection.request
    if not request.points:
        return []
    for axis in axes:
        request.points.require(axis)
    return [number(row[request.y]) for row in request.points.at(request.filters | cell)]


def _number(panel: Any, mesh: Any, at: tuple[int, int], mean: float, theirs: list[float]) -> Any:
    red, green, blue, _ = mesh.to_rgba(mean)
    colour = "black" if 0.299 * red + 0.587 * green + 0.114 * blue > 0.5 else "white"
    text = _brief(mean) + (f"\n({_brief(float(np.mean(theirs)))})" if theirs else "")
    return panel.text(at[0] + 0.5, at[1] + 0.5, text, ha="center", va="center", color=colour)


def _brief(value: float) -> str:
    if abs(value) >= 1e5 or 0 < abs(value) < 0.001:
        return f"{value:.0e}".replace("e-0", "e-").replace("e+0", "e")
    return f"{value:.0f}" if abs(value) >= 10 else f"{value:.{3 if abs(value) >= 1 else 2}g}"


def _colour_bar(sheet: Sheet, mesh: Any, title: str) -> None:
    label = sheet.wrapped(title, sheet.figure.get_figheight() - 0.5)
    beside = sheet.panels[0] if len(sheet.panels) == 1 else sheet.panels
    bar = sheet.figure.colorbar(mesh, ax=beside, label=label, aspect=30, pad=0.02)
    if isinstance(mesh.norm, LogNorm | SymLogNorm):
        if isinstance(mesh.norm, SymLogNorm):
            bar.locator = SymmetricalLogLocator(linthresh=mesh.norm.linthresh, base=10)
        elif (ends := mesh.get_clim())[1] < WIDE_RANGE * ends[0]:
            bar.locator = LogLocator(subs=(1, 2, 5) if ends[1] > 2 else "all")
        bar.formatter = FuncFormatter(lambda value, _: f"{value:g}")
        bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _fit(selection: Selection, sheet: Sheet, texts: list[Any], across: int) -> None:
    sheet.figure.draw_without_rendering()
    cell_pt = 72 * sheet.panels[0].get_position().width * sheet.figure.get_figwidth() / across
    longest = max(len(line) for text in texts for line in text.get_text().splitlines())
    size_pt = min(0.9 * rcParams["font.size"], cell_pt / (DIGIT_EMS * longest))
    for text in texts:
        text.set(fontsize=size_pt, visible=size_pt >= MIN_FONT_PT, in_layout=False)
    if size_pt < MIN_FONT_PT:
        selection.notes.append("The cells are too small for numbers; raise width_in.")
