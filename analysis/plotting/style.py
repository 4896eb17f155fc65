"""How every figure looks: its fonts, sizes, colours, markers and dashes."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.colors import to_rgb

from analysis.formats.colours import COLOURBLIND, PALETTE, places_of_variants
from analysis.plotting import fonts

DPI = 110
PANEL_INCHES = (4.4, 3.1)
MAX_MARKERS = 25
MARKERS = "osD^vP*X<>hp"
DASHES = (
    *("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (2, 2)), (0, (8, 1, 3, 1))),
    *((0, (1, 3)), (0, (4, 4)), (0, (3, 1, 3, 1, 1, 1)), (0, (12, 1))),
)
SUSPECT_RING: dict[str, Any] = {
    "marker": "o",
    "linestyle": "",
    "fillstyle": "none",
    "color": "#c00000",
}
SUSPECT_RING |= {"markeredgewidth": 0.9, "zorder": 4}
TRUE_TYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # Journals refuse Type 3 fonts.
# The look of seaborn's "whitegrid" and "paper". Loading seaborn takes longer than a small sweep, so
# only the figures that it draws do so.
ON_SCREEN = {
    **dict.fromkeys(("axes.labelcolor", "text.color", "xtick.color", "ytick.color"), ".15"),
    **{"axes.grid": True, "axes.axisbelow": True, "axes.edgecolor": ".8", "grid.color": ".8"},
    **{"xtick.bottom": False, "ytick.left": False, "lines.solid_capstyle": "round"},
    **{"patch.edgecolor": "w", "patch.force_edgecolor": True, "patch.linewidth": 0.8},
    **{"axes.linewidth": 1.0, "lines.linewidth": 1.2, "lines.markersize": 4.8},
    **{"grid.linestyle": "-", "grid.linewidth": 0.8},
    **dict.fromkeys(("figure.facecolor", "axes.facecolor"), "white"),
    **dict.fromkeys(("xtick.major.width", "ytick.major.width"), 1.0),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width"), 0.8),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 4.8),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 3.2),
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 10.56),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9.68),
    "legend.title_fontsize": 10.56,
}
ON_PAPER = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 7),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 6.5),
    **{"lines.markersize": 3, "lines.linewidth": 1, "axes.linewidth": 0.6, "grid.linewidth": 0.4},
    **{"xtick.major.pad": 0, "ytick.major.pad": 0, "axes.titlepad": 3, "axes.labelpad": 2},
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2),
}


@dataclass(frozen=True)
class Look:
    colour: Any
    marker: str
    dashes: Any


@contextmanager
def applied(is_for_paper: bool = False) -> Iterator[None]:
    """Applies our matplotlib style, in which users' text is never parsed as mathematics."""
    settings = dict[Any, Any](ON_SCREEN)
    settings |= {"text.parse_math": False, "font.family": fonts.FAMILY, "svg.hashsalt": "ccsweep"}
    settings |= TRUE_TYPE
    if is_for_paper:
        settings |= ON_PAPER
    with rc_context(settings), warnings.catch_warnings():
        # seaborn measures text before fonts.cover() has found its glyphs, or said that it cannot.
        warnings.filterwarnings("ignore", "Glyph|.*constrained_layout|Data has no positive")
        yield


def colours(count: int) -> list[Any]:
    if count <= len(COLOURBLIND):
        return [to_rgb(colour) for colour in COLOURBLIND[:count]]
    import seaborn as sns

    return sns.color_palette("husl", count)


def looks_of(name: str | None, values: Sequence[Any], among: Sequence[Any] = ()) -> list[Look]:
    """Returns a look for each value: fixed for a variant, and otherwise by its place in `among`."""
    if name and name.rpartition(".")[2] == "variant":
        return _variant_looks(list(map(str, values)))
    among = among if set(values) <= set(among) and len(among) <= len(MARKERS) else values
    every = looks(len(among))
    return [every[list(among).index(value)] for value in values]


def _variant_looks(names: list[str]) -> list[Look]:
    return [
        Look(to_rgb(PALETTE[n]), MARKERS[n % len(MARKERS)], DASHES[n % len(DASHES)])
        for n in places_of_variants(names)
    ]


def looks(count: int) -> list[Look]:
    return [
        Look(colour, MARKERS[index % len(MARKERS)], DASHES[index % len(DASHES)])
        for index, colour in enumerate(colours(count))
    ]
