"""A figure of the user's choosing: request, then selection, then a kind draws it on a sheet."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from analysis.data.combined import Combined
from analysis.data.run_table import by_run
from analysis.data.sweep import Source, StoredSweep, opened
from analysis.errors import InputError
from analysis.plotting import cdf, ellipse, export, heat, lines, scatter, style
from analysis.plotting.canvas import Plot
from analysis.plotting.request import Request, Vocabulary
from analysis.plotting.selection import Selection

KINDS = {"line": lines, "series": lines, "bar": lines}
KINDS |= {"heat": heat, "scatter": scatter, "cdf": cdf, "ellipse": ellipse}


def plot(results: Source | Sequence[Source], /, **words: Any) -> Figure:
    """Draws one figure of a sweep, as `ccsweep plot` does. docs/figures.md shows each kind.

    Args:
        results: A results folder, or what load() returned. Given a list of them, the axis
            "sweep" tells them apart.
        **words: What to draw. Only y is needed.
            y: The metric, such as "jain", "loss_rate" or "share.GROUP".
            x: The axis or metric along the bottom.
            hue, col, row: The axes that give the colours, and the panels across and down.
            kind: "line", "heat", "scatter", "cdf", "series", "bar" or "ellipse".
            stat: "mean", "median", "p95" or "p99".
            title, xlabel, ylabel, xlim, ylim, width_in, height_in: As their names say.
            labels: A mapping from values, such as "bbr", to the texts that stand for them.
            caption: False leaves the caption out. The figure's get_label() still gives it.
            ax: A matplotlib Axes of your own to draw on.
            out: A .png, .pdf or .svg file to write.
            An axis's name keeps only the given value, or list of values, of that axis.

    Raises:
        sweeps.InputError: A word is unknown, or does not fit the sweep.

    Examples:
        >>> figure = analysis.plot("results/example", y="loss_rate", x="queue_pkts", hue="variant")
        >>> figure.axes[0].get_ylabel()
        'Loss rate'
    """
    sources = [results] if isinstance(results, StoredSweep | str | os.PathLike) else list(results)
    return of_sweeps([opened(each) for each in sources], words).figure


def of_sweeps(sweeps: list[StoredSweep], words: dict[str, Any]) -> Plot:
    if not sweeps:
        raise InputError("plot takes one or more results folders, and then y=METRIC")
    if len(sweeps) == 1:
        return finished(sweeps[0], words)
    combined = Combined(sweeps)
    return finished(combined, words, combined.by_run())


def finished(results: StoredSweep, words: dict[str, Any], runs: pl.DataFrame | None = None) -> Plot:
    runs = by_run(results) if runs is None else runs
    request = Request.read(words, Vocabulary.of(results, runs))
    is_ours = request.ax is None  # The user's own axes keep the user's style.
    with style.applied(request.is_for_paper) if is_ours else nullcontext():
        drawn = draw(results, runs, request)
        if is_ours:
            export.finish(drawn, request.caption, request.height_in)
        if request.out:
            _write(drawn.figure, request.out)
    (request.ax or drawn.figure).set_label(drawn.caption)
    return drawn


def draw(results: StoredSweep, runs: pl.DataFrame, request: Request) -> Plot:
    selection = Selection(results, runs, request)
    figure = KINDS[request.kind].draw(selection)
    if unused := sorted(request.labels.keys() - selection.shown_values):
        raise InputError(f"labels.{unused[0]}: no legend, tick or panel has that value; remove it")
    return Plot(request.y, " ".join(selection.caption()), figure)


def _write(figure: Figure, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        export.write(figure, path)
    except OSError as error:
        raise InputError(f"out: cannot write {path}: {error.strerror}") from None
