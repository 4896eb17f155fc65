"""A measurement over the run that fits it best."""

from pathlib import Path

import numpy as np

from analysis.plotting import export, style
from analysis.plotting.canvas import Canvas

Line = tuple[np.ndarray, np.ndarray, np.ndarray]  # Times, goodputs and RTTs
TITLES = ("Goodput (Mbit/s)", "RTT (ms)")


def write(lines: dict[str, Line], point: str, path: Path) -> None:
    """The first line is the measurement."""
    has_rtts = bool(np.isfinite(next(iter(lines.values()))[2]).any())
    with style.applied():
        canvas = Canvas(1 + has_rtts, 1, (8, 2.4), sharex=True)
        for row, panel in enumerate(canvas.grid.flat):
            looks = ({"color": "black", "zorder": 3}, {"color": style.colours(2)[1]})
            for (label, (times_s, *values)), look in zip(lines.items(), looks, strict=True):
                is_known = np.isfinite(values[row])
                panel.plot(
                    times_s[is_known], values[row][is_known], lw=1, label=f" {label}", **look
                )
            panel.set(ylabel=TITLES[row], ylim=(0, None))
        panel.set_xlabel("Time (s)")
        canvas.legend()
        caption = f"The best fit is {point}. Single losses need not fall at the same times."
        export.write(export.finish(canvas.plot("fit", caption)), path)
