"""A figure's panels and their colours: which rows go where, and how large it all is."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl
from matplotlib import rcParams
from matplotlib.figure import Figure

from analysis.data.filtering import equals, spelling
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import style
from analysis.plotting.canvas import BorrowedCanvas, Canvas
from analysis.plotting.selection import MAX_VALUES, Selection

COLUMN_IN, PAGE_IN = 3.33, 7.0  # The widths of the ACM's two-column format, and within the IEEE's
PAPER_DPI, PAPER_ASPECT, MIN_ASPECT = 300, 0.68, 0.4
MAX_HUES, MAX_PANELS = 24, 72
MAX_ACROSS = 4


@dataclass
class Stroke:
    panel: Any
    chosen: dict[str, Any]
    rows: pl.DataFrame
    hue_index: int
    look: style.Look
    label: str | None


def prepare_splits(selection: Selection, *parts: str) -> None:
    """Turns varying axes into colours and panels, unless the user has chosen some."""
    request = selection.request
    if "size_bytes" in request.splits and "size_bytes" not in selection.axes:
        selection.bin_by_decade("size_bytes")
    is_chosen = any(getattr(request, part) for part in parts)
    free = [part for part in parts if part == "hue" or request.ax is None]
    selection.spread_out(*(() if is_chosen else free))
    selection.against_base()
    for part in parts:
        selection.bin(getattr(request, part), MAX_VALUES[part])


class Sheet:
    def __init__(self, selection: Selection, panel_in: tuple[float, float] | None = None) -> None:
        self._selection, self._request = selection, selection.request
        downs, acrosses = (selection.order(name) for name in (self._request.row, self._request.col))
        if len(downs) * len(acrosses) > MAX_PANELS:
            raise InputError(f"col and row make over {MAX_PANELS} panels; add AXIS=VALUE filters")
        self.choices = [
            {k: v for k, v in ((self._request.row, down), (self._request.col, across)) if k}
            for down in downs
            for across in acrosses
        ]
        self.across = len(acrosses) if self._request.row else self._wrapped(panel_in)
        self.down = -(-len(self.choices) // self.across)
        dpi = PAPER_DPI if self._request.is_for_paper else style.DPI
        shape: dict[str, Any] = {"size_in": self._size_in(panel_in), "dpi": dpi}
        shape |= {"sharex": True, "sharey": True}
        own_panel = self._request.ax
        self.canvas = (
            BorrowedCanvas(own_panel) if own_panel else Canvas(self.down, self.across, **shape)
        )
        self.figure, grid = self.canvas.figure, self.canvas.grid
        self.panels = list(grid.flat)[: len(self.choices)]
        for spare in grid.flat[len(self.choices) :]:
            spare.remove()
        for panel, chosen in zip(self.panels, self.choices, strict=True):
            if chosen:
                panel.set_title(self.wrapped(self._name(chosen), self.panel_width_in))

    def _name(self, chosen: dict[str, Any]) -> str:
        is_named = {k: spelling(v) in self._request.labels for k, v in chosen.items()}
        rest = {key: value for key, value in chosen.items() if not is_named[key]}
        own = [self._selection.text(value) for key, value in chosen.items() if is_named[key]]
        return ", ".join([*own, *([labels.point_name(rest)] if rest else [])])

    def _wrapped(self, panel_in: tuple[float, float] | None) -> int:
        count, most = len(self.choices), MAX_ACROSS
        if self._request.is_for_paper and (self._request.width_in or COLUMN_IN) < PAGE_IN * 0.75:
            most = 1 if panel_in else 2
        elif panel_in:
            most = 2
        return -(-count // -(-count // most))

    def _size_in(self, panel_in: tuple[float, float] | None) -> tuple[float, float]:
        request = self._request
        if not request.is_for_paper:
            width_in, height_in = panel_in or style.PANEL_INCHES
            scale = 1 if panel_in or self.across < 3 else 0.8
            return (
                max(self.across * width_in * scale, 6) + 1.3,
                self.down * height_in * scale + 0.4,
            )
        is_wide = self.across * panel_in[0] > 1.8 * COLUMN_IN if panel_in else self.across > 2
        width_in = request.width_in or (PAGE_IN if is_wide else COLUMN_IN)
        aspect = max(panel_in[1] / panel_in[0] * 0.8, MIN_ASPECT) if panel_in else PAPER_ASPECT
        height_in = self.down * min(aspect * width_in / self.across, 3.5) + 0.25
        return width_in, height_in

    @property
    def panel_width_in(self) -> float:
        return (self.figure.get_figwidth() - 0.5) / self.across

    @staticmethod
    def wrapped(text: str, room_in: float) -> str:
        return textwrap.fill(text, max(int(72 * room_in / (0.56 * rcParams["font.size"])), 12))

    def facets(self, table: pl.DataFrame) -> Iterator[tuple[Any, dict[str, Any], pl.DataFrame]]:
        for panel, chosen in zip(self.panels, self.choices, strict=True):
            yield panel, chosen, table.filter(True, *(equals(*each) for each in chosen.items()))

    def strokes(self, table: pl.DataFrame) -> Iterator[Stroke]:
        hue = self._request.hue
        if len(values := self._selection.order(hue)) > MAX_HUES:
            raise InputError(f"hue: {hue} has over {MAX_HUES} values; choose some with {hue}=a,b")
        looks = style.looks_of(hue, values, self._selection.every_value(hue))
        variants = self._selection.variants_of_groups() if hue == "group" else {}
        if is_by_variant := set(values) <= variants.keys():
            looks = style.looks_of("variant", [variants[value] for value in values])
        if not hue and (lone := self._selection.lone_variant()):
            looks = style.looks_of("variant", [lone])
        for panel, chosen, rows in self.facets(table):
            for index, value in enumerate(values):
                own = rows.filter(equals(hue, value)) if hue else rows
                label = f" {self._selection.text(value)}" if hue else None  # A leading _ hides it.
                if is_by_variant and spelling(value) not in self._request.labels:
                    label = f"{label} ({self._selection.text(variants[value])})"
                if not own.is_empty():
                    more = {hue: value} if hue else {}
                    yield Stroke(panel, chosen | more, own, index, looks[index], label)

    def label(self, x_title: str, y_title: str) -> None:
        """Titles the outer panels' axes. Several rows of panels share one y title."""
        request, height_in = self._request, self.figure.get_figheight()
        x_title = x_title if request.xlabel is None else request.xlabel
        y_title = y_title if request.ylabel is None else request.ylabel
        if request.title and len(self.panels) == 1:
            self.panels[0].set_title(request.title)
        elif request.title:
            self.figure.suptitle(request.title)
        for index, panel in enumerate(self.panels):
            if index + self.across >= len(self.panels):
                panel.set_xlabel(self.wrapped(x_title, self.panel_width_in))
                panel.tick_params(labelbottom=True)
        if self.down > 1:
            size = rcParams["axes.labelsize"]
            self.figure.supylabel(self.wrapped(y_title, height_in - 0.5), fontsize=size)
        else:
            self.panels[0].set_ylabel(self.wrapped(y_title, height_in - 0.5))

    def scale(self, which: str, values: pl.Series, prefers_log: bool = False) -> None:
        asked = getattr(self._request, f"{which}scale")
        if asked == "log" or (asked is None and prefers_log):
            self.canvas.log_scale(self.panels[0], which)
            if hidden := (values <= 0).sum():
                self._selection.notes.append(f"The log scale hides {hidden:,} values of 0 or less.")

    def _limit(self, which: str, ends: tuple[float | None, float | None]) -> None:
        axis = getattr(self.panels[0], f"{which}axis")
        if axis.get_scale() == "log" and any(end is not None and end <= 0 for end in ends):
            raise InputError(
                f"{which}lim must be above 0 on a log scale; or add {which}scale=linear"
            )
        low, high = sorted(getattr(self.panels[0], f"set_{which}lim")(*ends))
        drawn = [getattr(panel.dataLim, f"interval{which}") for panel in self.panels]
        if any(least < low or most > high for least, most in drawn):
            self._selection.notes.append(f"Part of what is drawn lies outside {which}lim.")

    def finish(self, x_title: str, y_title: str) -> Figure:
        self.label(x_title, y_title)
        request = self._request
        for which, ends in (("x", request.xlim), ("y", request.ylim)):
            if ends:
                self._limit(which, ends)
        is_named = any(spelling(v) in request.labels for v in self._selection.order(request.hue))
        title = None if is_named or not request.hue else labels.title(request.hue)
        self.canvas.legend(title, request.is_for_paper)
        return self.figure
