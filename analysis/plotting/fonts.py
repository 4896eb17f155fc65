"""Finds a font for every character of a figure, so that no name is drawn as boxes."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FAMILY = "DejaVu Sans"  # It comes with matplotlib.
ADVICE = "install one, such as with `sudo apt-get install fonts-noto-cjk`"


def cover(figure: Figure) -> None:
    """Finds fonts for all text. A character that none has is drawn as a code, with a warning."""
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    ticks = {axis: [text.get_text() for text in axis.get_ticklabels()] for axis in axes}
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    own = _characters(font_manager.findfont(FAMILY))
    lacking = {c for text in texts for c in text.get_text() if ord(c) not in own and c != "\n"}
    if not lacking:
        return
    families, lacking = _families_for(frozenset(lacking))
    escapes = {ord(char): f"<U+{ord(char):04X}>" for char in lacking}
    for axis, labels in ticks.items():
        if lacking.intersection("".join(labels)):
            axis.set_ticks(axis.get_ticklocs(), [label.translate(escapes) for label in labels])
    for text in texts:
        text.set(text=text.get_text().translate(escapes), fontfamily=[FAMILY, *families])
    if lacking:
        shown = "".join(sorted(lacking)[:10])
        warnings.warn(f"no font here has '{shown}', so figures show codes; {ADVICE}", stacklevel=2)


@cache
def _families_for(characters: frozenset[str]) -> tuple[list[str], set[str]]:
    families, lacking = [], set(characters)
    for path in _installed():
        with suppress(RuntimeError, OSError, NotImplementedError):  # A font that is damaged
            has = _characters(path)
            if found := {char for char in lacking if ord(char) in has}:
                font_manager.fontManager.addfont(path)
                families.append(FT2Font(path).family_name)
                lacking -= found
        if not lacking:
            break
    return families, lacking


def _installed() -> Iterator[str]:
    """Yields the system's font files. Matplotlib's cached list misses fonts installed later."""
    paths = [path for path in font_manager.findSystemFonts() if "Emoji" not in path]
    yield from sorted(paths, key=lambda p: (bool(re.search("Bold|Italic|Serif|Mono", p)), p))


@cache
def _characters(path: str) -> frozenset[int]:
    return frozenset(FT2Font(path).get_charmap())
