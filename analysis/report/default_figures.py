"""Chooses a report's figures from a sweep's axes, unless the sweep lists its own."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from analysis import plotting
from analysis.data import filtering
from analysis.data.run_table import single_flows, values_in_order
from analysis.data.sweep import StoredSweep, folder_of
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot, wants_log
from analysis.plotting.request import Request, Vocabulary
from analysis.summary import headline

MAX_HUES, MAX_COLUMNS, MAX_BARS, MAX_DOTS = 12, 5, 100, 5000
LONG_AXIS_VALUES, MAX_SHARES = 5, 8
MAX_SERIES_POINTS, MAX_SERIES_RUNS = 12, 400
PHONE_IN = 3.4
MAX_TRANSFERS = 2_000_000


def choose(runs: pl.DataFrame, results: StoredSweep) -> Iterator[Plot]:
    axes = _longest_first(runs, results)
    numeric = _numeric(runs, axes)
    groups = len(headline.group_names(runs))  # Of two, one share tells the other.
    metrics = headline.main_metrics(runs, results, 1 if groups == 2 else MAX_SHARES)
    known = Vocabulary.of(results, runs)

    def drawn(name: str, **words: Any) -> Plot:
        request = replace(Request.read(words, known), is_overview=True)
        return replace(plotting.draw(results, runs, request), name=name)

    if folder_of(results).is_measured:
        for y in ("goodput_mbps", "rtt_ms", "cwnd_segs"):
            with suppress(InputError):  # These formats do not record it.
                yield drawn(f"{y}_series", y=y, kind="series", **_few_points(runs, axes))
        return
    if not axes:
        yield _flows(results, runs)
    elif _is_sample(runs, numeric):
        for metric in metrics:
            plot = _scatter(runs, results, axes, numeric, metric)
            yield replace(plot, name=_file_name(metric, metrics))
    else:
        yield from (drawn(_file_name(metric, metrics), y=metric) for metric in metrics)
        upright = filtering.varying_within(runs, numeric[:1], numeric)
        for metric in metrics[:3] if upright and runs[upright[0]].n_unique() > 2 else ():
            with suppress(InputError):  # The metric is undefined along one of the axes.
                yield drawn(f"{_file_name(metric, metrics)}_map", y=metric, kind="heat")
    if 0 < runs["completed_flows"].sum() <= MAX_TRANSFERS:
        yield drawn("completion_cdf", y="completion_s", kind="cdf")
    is_by_flow = "flow" in (known.series_columns or ())
    # The total of a lone group is flat however its flows share.
    sharing = ["jain"] * (groups <= 1 and not is_by_flow and headline.has_rivals(runs))
    names = ["convergence", "goodput_series"][: 1 + len(sharing)]
    for name, y in zip(
        [*names, "queue_series"], [*sharing, "goodput_mbps", "queue_pkts"], strict=True
    ):
        with suppress(InputError):  # These runs have no series.
            yield drawn(name, y=y, kind="series", **_few_points(runs, axes))


def for_a_phone(runs: pl.DataFrame, results: StoredSweep) -> Plot | None:
    """Draws the first figure again at a phone's width, if it is a line or dot plot."""
    axes = _longest_first(runs, results)
    if not axes or folder_of(results).is_measured or _is_sample(runs, _numeric(runs, axes)):
        return None
    words = {"y": headline.main_metrics(runs, results, 1)[0], "width_in": PHONE_IN}
    request = replace(Request.read(words, Vocabulary.of(results, runs)), is_overview=True)
    return plotting.draw(results, runs, request)


def of_a_search(runs: pl.DataFrame, results: StoredSweep, metrics: list[str]) -> Iterator[Plot]:
    axes = [axis for axis in results.axes if runs[axis].n_unique() > 1]
    numeric = _numeric(runs, axes)
    for metric in metrics if numeric else ():
        yield _scatter(runs, results, axes, numeric, metric)


def listed(runs: pl.DataFrame, results: StoredSweep, notes: list[str]) -> Iterator[Plot]:
    """Yields the figures that the sweep file lists, and writes any file that `out` names."""
    for name, words in folder_of(results).manifest["figures"].items():
        try:
            if out := words.get("out"):
                path = results.path / "figures" / out.rpartition("/")[2]
                plotting.finished(results, words | {"out": path}, runs)
            yield replace(plotting.finished(results, words | {"out": None}, runs), name=name)
        except InputError as error:
            notes.append(f"The figure {name} cannot be drawn: {error}")


def _longest_first(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    """Returns the axes that vary, those with the most values first."""
    varying = [axis for axis in results.axes if runs[axis].n_unique() > 1]
    return sorted(varying, key=lambda axis: -runs[axis].n_unique())


def _numeric(runs: pl.DataFrame, axes: list[str]) -> list[str]:
    return [axis for axis in axes if runs[axis].dtype.is_numeric() and not runs[axis].null_count()]


def _file_name(metric: str, metrics: list[str]) -> str:
    """Names a file by the metric's kind and a number, since a group's name may not suit a path."""
    kind = metric.partition(".")[0]
    number = [name for name in metrics if name.partition(".")[0] == kind].index(metric) + 1
    return kind if number == 1 else f"{kind}_{number}"


def _few_points(runs: pl.DataFrame, axes: list[str]) -> dict[str, Any]:
    """Returns filters that leave few enough points for a panel each; averaging hides sawteeth."""
    filters: dict[str, Any] = {}
    for axis in sorted(axes, key=lambda axis: axis.endswith("variant")):
        free = [each for each in axes if runs[each].n_unique() > 1]
        if len(free) <= 1 and runs.select(axes).n_unique() <= MAX_SERIES_POINTS:
            break
        values = runs[axis].unique(maintain_order=True)
        is_small = len(free) == 2 and all(runs[each].n_unique() <= 4 for each in free)
        if not is_small:
            count = MAX_SERIES_POINTS if len(free) == 1 else 1
            first = (len(values) - count) // 2
            filters[axis] = values[first : first + count].to_list()
            runs = filtering.filtered(runs, {axis: filters[axis]})
    if runs.height > MAX_SERIES_RUNS:
        filters["seed"] = runs["seed"].unique().sort().head(8).to_list()
    return filters


def _is_sample(runs: pl.DataFrame, numeric: list[str]) -> bool:
    """Returns whether two long axes are far from a full grid and do not just move together."""
    if len(numeric) < 2 or runs[numeric[1]].n_unique() <= LONG_AXIS_VALUES:
        return False
    points = runs.select(numeric[:2]).unique().sort(numeric[0])
    along, pairs = points[numeric[1]], points.height
    if along.is_sorted() or along.is_sorted(descending=True):
        return False
    return pairs < 0.2 * runs[numeric[0]].n_unique() * runs[numeric[1]].n_unique()


def _scatter(
    runs: pl.DataFrame, results: StoredSweep, axes: list[str], numeric: list[str], metric: str
) -> Plot:
    is_suspect = pl.col("suspect").is_not_null().any()
    every = runs.group_by(axes).agg(filtering.column(metric).mean(), _ring=is_suspect).sort(axes)
    points = every.sample(min(MAX_DOTS, every.height), seed=0)
    hue = next((a for a in axes if a not in numeric and runs[a].n_unique() <= MAX_HUES), None)
    hues = values_in_order(results, runs[hue]).to_list() if hue else [None]
    down = -(-len(numeric) // MAX_COLUMNS)
    canvas = Canvas(down, -(-len(numeric) // down), sharey=True)
    for panel, axis in zip(canvas.grid.flat, numeric, strict=False):
        for value, look in zip(hues, style.looks_of(hue, hues), strict=True):
            rows = points.filter(filtering.equals(hue, value)) if hue else points
            label = hue and f" {labels.cell(value)}"
            panel.plot(
                rows[axis], rows[metric], look.marker, color=look.colour, markersize=3, label=label
            )
        ringed = points.filter("_ring")
        panel.plot(ringed[axis], ringed[metric], **style.SUSPECT_RING | {"markersize": 6})
        panel.set_xlabel(labels.title(axis))
        if wants_log(points[axis]):
            canvas.log_scale(panel, "x")
    for panel in canvas.grid.flat[len(numeric) :]:
        panel.remove()
    for panel in canvas.grid[:, 0]:
        panel.set_ylabel(labels.title(metric))
    canvas.legend(hue and labels.title(hue))
    part = f"{points.height:,} of " if points.height < every.height else ""
    caption = (
        f"{labels.title(metric)} at {part}the {every.height:,} sampled points, each the mean of its"
        f" seeds. In every panel they range over {', '.join(axes)}."
    )
    caption += " A red ring marks a point with suspect runs." * points["_ring"].any()
    return canvas.plot(metric.partition(".")[0], caption)


def _flows(results: StoredSweep, runs: pl.DataFrame) -> Plot:
    flows = single_flows(results).group_by("flow", "group").agg(pl.col("goodput_mbps").mean())
    means = flows.sort("flow", "group").collect()
    canvas = Canvas()
    panel, groups = canvas.grid[0, 0], means.partition_by("group", maintain_order=True)
    colours = itertools.cycle(style.colours(min(len(groups), MAX_HUES)))
    has_legend = len(groups) <= MAX_HUES
    for rows, colour in zip(groups if has_legend else [means], colours, strict=False):
        look = {"color": colour, "label": f" {rows['group'][0]}" if has_legend else None}
        if means.height <= MAX_BARS:
            panel.bar(rows["flow"], rows["goodput_mbps"], linewidth=0, **look)
        else:  # Bars would be thinner than a pixel.
            panel.plot(rows["flow"], rows["goodput_mbps"], ".", markersize=2, **look)
    panel.set(xlabel="Flow", ylabel=labels.title("goodput_mbps"), ylim=(0, None))
    panel.locator_params(axis="x", integer=True, min_n_ticks=1)
    canvas.legend("Group")
    seeds = f", averaged over {runs.height:,} seeds" if runs.height > 1 else ""
    many = f" The {len(groups):,} groups are not told apart." if not has_legend else ""
    return canvas.plot("goodput_mbps", f"Each flow's goodput{seeds}.{many}")
