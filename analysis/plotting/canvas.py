"""A figure with its grid of panels. Every figure of the package is drawn on one.

The pipeline is: within style.applied(), draw on a Canvas, take its Plot, and give that to export.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analysis.formats import labels
from analysis.plotting import style
from analysis.stats.aggregate import summarise
from analysis.stats.intervals import SUFFIX

BOUNDED_BY_ONE = (*labels.SHARES_AND_INDICES, "loss_rate")
MAX_TICKS_AT_VALUES = 8
NOTEBOOK_DPI = 160


@dataclass
class Plot:
    name: str
    caption: str
    figure: Figure


class _Figure(Figure):
    """A figure that keeps its fonts when saved, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with rc_context(style.TRUE_TYPE):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=min(self.dpi, NOTEBOOK_DPI))
        return picture.getvalue()


class Canvas:
    def __init__(
        self,
        rows: int = 1,
        columns: int = 1,
        panel_in: tuple[float, float] = style.PANEL_INCHES,
        *,
        size_in: tuple[float, float] | None = None,
        dpi: int = style.DPI,
        **shared: Any,
    ) -> None:
        """Sizes the figure from panel_in unless size_in is given. `shared` is sharex or sharey."""
        size_in = size_in or (max(columns * panel_in[0], 6) + 1, rows * panel_in[1] + 0.4)
        self.figure: Figure = _Figure(figsize=size_in, dpi=dpi, layout="constrained")
        self.grid: Any = self.figure.subplots(rows, columns, squeeze=False, **shared)

    def plot(self, name: str, caption: str) -> Plot:
        return Plot(name, caption, self.figure)

    def lines(
        self,
        panel: Any,
        runs: pl.DataFrame,
        x: str,
        y: str,
        hue: str | None = None,
        order: Sequence[Any] = (),
        colour: Any = None,
    ) -> None:
        """Draws a line for each hue: the mean of y at each x, with its 95% interval over seeds."""
        keys = [x, hue] if hue else [x]
        by_seed = runs.lazy().group_by(*keys, "seed").agg(pl.col(y).mean())
        means = summarise(by_seed, keys, [y]).drop_nulls(y).sort(x)
        values = list(order) or (runs[hue].unique(maintain_order=True).to_list() if hue else [None])
        for value, look in zip(values, style.looks_of(hue, values), strict=True):
            line = means.filter(pl.col(hue).eq_missing(pl.lit(value))) if hue else means
            label = f" {labels.cell(value)}" if hue else None  # A leading _ would hide it.
            if not line.is_empty():
                _line_with_band(panel, line, x, y, colour or look.colour, look.marker, label)
        panel.set(xlabel=labels.title(x), ylabel=labels.title(y))
        if wants_log(runs[x]):
            self.log_scale(panel, "x")
            if runs[x].n_unique() <= MAX_TICKS_AT_VALUES:
                panel.set_xticks(runs[x].unique().to_list())

    def heat(
        self, panel: Any, cells: Any, columns: Sequence[Any], rows: Sequence[Any], **look: Any
    ) -> None:
        """Draws a table of numbers as a heatmap. `look` is passed to seaborn's heatmap."""
        import seaborn as sns

        look = {"annot": True, "fmt": ".2f", "cmap": "vlag"} | look
        sns.heatmap(cells, xticklabels=columns, yticklabels=rows, ax=panel, **look)

    def log_scale(self, panel: Any, which: str) -> None:
        getattr(panel, f"set_{which}scale")("log")
        axis = getattr(panel, f"{which}axis")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
        low, high = axis.get_data_interval()
        if 0 < low < high < 100 * low:  # Whole decades would give only a tick or two.
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))

    def legend(self, title: str | None = None, is_above: bool = False) -> None:
        entries: dict[str, Any] = {}
        for panel in self.figure.axes:
            handles, texts = panel.get_legend_handles_labels()
            entries |= dict(zip(texts, handles, strict=True))
        if not entries:
            return
        layout: dict[str, Any] = {"loc": "outside right upper"}
        if is_above:
            (width_in, height_in), em_in = (
                self.figure.get_size_inches(),
                rcParams["legend.fontsize"] / 72,
            )
            across = max(int(width_in / em_in / (0.6 * max(map(len, entries)) + 4)), 1)
            layout = {"loc": "outside upper center", "ncols": across, "columnspacing": 1}
            self.figure.set_figheight(height_in + 1.5 * em_in * (1 - (-len(entries) // across)))
        self.figure.legend(entries.values(), entries.keys(), title=title, frameon=False, **layout)


class BorrowedCanvas(Canvas):
    """One panel of the user's own figure. Nothing outside that panel is changed."""

    def __init__(self, panel: Any) -> None:
        self.figure, self.grid = panel.get_figure(root=True), np.array([[panel]])

    def legend(self, title: str | None = None, is_above: bool = False) -> None:
        if self.grid[0, 0].get_legend_handles_labels()[0]:
            self.grid[0, 0].legend(title=title, frameon=False)


def wants_log(values: pl.Series) -> bool:
    """Returns whether the values are spread more evenly by ratio than by difference."""
    distinct = np.sort(values.drop_nulls().unique().to_numpy().astype(float))
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 8 * distinct[0]:
        return False
    middle, low, high = np.median(distinct), distinct[0], distinct[-1]
    return abs(middle - np.sqrt(low * high)) < abs(middle - (low + high) / 2)


def _line_with_band(
    panel: Any, line: pl.DataFrame, x: str, y: str, colour: Any, marker: str, label: str | None
) -> None:
    import seaborn as sns

    xs, ys = line[x].to_numpy(), line[y].to_numpy()
    widths = line[y + SUFFIX].fill_null(0).to_numpy()
    look = {"color": colour, "marker": marker if len(xs) <= style.MAX_MARKERS else None}
    sns.lineplot(x=xs, y=ys, label=label, legend=False, estimator=None, ax=panel, **look)
    low = np.maximum(ys - widths, 0) if ys.min() >= 0 else ys - widths
    high = np.minimum(ys + widths, 1) if y.partition(".")[0] in BOUNDED_BY_ONE else ys + widths
    panel.fill_between(xs, low, high, color=colour, alpha=0.2, linewidth=0)
