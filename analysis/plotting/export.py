"""What every figure gets last: its caption, its fonts, and tick labels that can be read."""

import itertools
import textwrap
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator

from analysis.plotting import fonts, style
from analysis.plotting.canvas import Plot

FORMATS = (".png", ".pdf", ".svg")
CAPTION_SCALE, CHARACTER_EMS, LINE_EMS = 0.85, 0.56, 1.25
METADATA: dict[str, dict[str, Any]] = {  # Without dates, so that a figure repeats exactly
    ".png": {"Software": "ccsweep"},
    ".pdf": {"Creator": "ccsweep", "CreationDate": None},
    ".svg": {"Creator": "ccsweep", "Date": None},
}


def finish(plot: Plot, has_caption: bool = True, height_in: float | None = None) -> Figure:
    """Adds the caption, fixes fonts and untangles the ticks. Call it within style.applied()."""
    figure = plot.figure
    if has_caption:
        _write_caption(figure, plot.caption)
    if height_in:
        figure.set_figheight(height_in)
    fonts.cover(figure)
    figure.draw_without_rendering()
    for panel in figure.axes:
        _untangle(panel.xaxis, can_slant=True)
        _untangle(panel.yaxis, can_slant=False)
    return figure


def write(figure: Figure, path: Path) -> None:
    with rc_context(style.TRUE_TYPE):
        figure.savefig(path, metadata=METADATA[path.suffix.lower()])


def _write_caption(figure: Figure, caption: str) -> None:
    """Writes the caption on the figure, so that every copy says what it averages or omits."""
    size_pt, (width_in, height_in) = CAPTION_SCALE * rcParams["font.size"], figure.get_size_inches()
    lines = textwrap.wrap(caption, int(72 * width_in / (CHARACTER_EMS * size_pt)))
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=size_pt, color="0.3")
    figure.set_size_inches(width_in, height_in + len(lines) * LINE_EMS * size_pt / 72)


def _untangle(axis: Any, can_slant: bool) -> None:
    if not _has_overlap(axis):
        return
    if not isinstance(axis.get_major_locator(), FixedLocator) and axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(3))
    if can_slant and _has_overlap(axis):
        axis.set_tick_params(labelrotation=90)
    indices, texts = axis.get_ticklocs(), [text.get_text() for text in axis.get_ticklabels()]
    for step in range(2, len(texts) + 1):
        if not _has_overlap(axis):
            break
        axis.set_ticks(indices[::step], texts[::step])


def _has_overlap(axis: Any) -> bool:
    low, high = sorted(axis.get_view_interval())
    boxes = [
        text.get_window_extent().padded(0.5)
        for index, text in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)
        if low <= index <= high and text.get_text()
    ]
    return any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
