"""Chooses figures from a sweep's axes: lines with bands, dots with bars, scatters, heat maps."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import seaborn as sns

from analysis import drawing, labels
from analysis.drawing import Plot
from analysis.intervals import SUFFIX
from analysis.results import Results
from analysis.run_table import values_in_order
from analysis.tables import expand, summarise

MOST_HUES, MOST_COLUMNS, MOST_ROWS = 12, 5, 4
MOST_LINE_POINTS, MOST_CELLS, MOST_CATEGORIES, MOST_DOTS = 200, 30, 40, 5000


@dataclass
class Layout:
    """What each axis of the sweep does in a figure."""

    orders: dict[str, list[Any]]
    x: str
    hue: str | None
    column: str | None
    row: str | None
    zipped: dict[str, str]

    def facets(
        self, runs: pl.DataFrame, **shared: Any
    ) -> tuple[Any, list[tuple[Any, pl.DataFrame]]]:
        downs, acrosses = (
            self.orders[axis] if axis else [None] for axis in (self.row, self.column)
        )
        figure, grid = drawing.panels(len(downs), len(acrosses), **shared)
        found = []
        for (down, across), panel in np.ndenumerate(grid):
            chosen = {
                a: v for a, v in ((self.row, downs[down]), (self.column, acrosses[across])) if a
            }
            panel.set_title(labels.point_name(chosen))
            tests = [pl.col(axis).eq_missing(pl.lit(value)) for axis, value in chosen.items()]
            found.append((panel, runs.filter(True, *tests)))
        return figure, found

    def title(self, axis: str) -> str:
        partners = [other for other, lead in self.zipped.items() if lead == axis]
        return ",\nwith ".join([labels.title(axis), *partners[:2]])

    def remarks(self) -> str:
        rest = [
            axis for axis in self.orders if axis not in (self.x, self.hue, self.column, self.row)
        ]
        moving = "".join(f" {axis} moves with {lead}." for axis, lead in self.zipped.items())
        return moving + (f" Averaged over {', '.join(rest)}." if rest else "")


def choose(runs: pl.DataFrame, results: Results) -> Iterator[Plot]:
    axes = sorted(
        (a for a in results.axes if runs[a].n_unique() > 1), key=lambda a: -runs[a].n_unique()
    )
    numeric = [
        axis for axis in axes if runs[axis].dtype.is_numeric() and not runs[axis].null_count()
    ]
    metrics = _metrics(runs)
    runs = runs.select("seed", *axes, *metrics)
    if not axes:
        yield _flows(results)
    elif _is_sample(runs, numeric):
        yield from (_scatter(runs, results, axes, numeric, metric) for metric in metrics)
    else:
        yield from _on_grid(runs, results, axes, numeric, metrics)


def _on_grid(
    runs: pl.DataFrame, results: Results, axes: list[str], numeric: list[str], metrics: list[str]
) -> Iterator[Plot]:
    zipped = _zipped(runs, sorted(axes, key=lambda axis: axis not in numeric))
    axes, numeric = ([axis for axis in each if axis not in zipped] for each in (axes, numeric))
    x = (numeric or axes)[0]
    binned = _binned(runs, x, MOST_LINE_POINTS)
    layout = _layout(binned, results, axes, x, None, zipped)
    for metric in metrics:
        yield _against(binned, layout, metric, x in numeric)
    if len(numeric) > 1 and runs[numeric[1]].n_unique() > 2:
        binned = _binned(_binned(runs, x, MOST_CELLS), numeric[1], MOST_CELLS)
        layout = _layout(binned, results, axes, x, numeric[1], zipped)
        yield from (_heat_map(binned, layout, metric) for metric in metrics[:3])


def has_rivals(runs: pl.DataFrame) -> bool:
    """Whether some run has more than one forward flow."""
    has_groups = len(expand(["share."], runs.columns)) > 1
    return bool(has_groups or (runs["jain"] < 1).any() or runs["jain_short"].count())


def _metrics(runs: pl.DataFrame) -> list[str]:
    shares = expand(["share."], runs.columns)
    fairness = expand(["jain", "jain_long_lived"], runs.columns) if has_rivals(runs) else []
    rest = ["loss_rate", "goodput_mbps", "queue_delay_ms", "completion_p50_s"]
    return [m for m in (*fairness, *shares[: len(shares) > 1], *rest) if runs[m].count()]


def _zipped(runs: pl.DataFrame, axes: list[str]) -> dict[str, str]:
    """Each axis whose values pair off with those of an earlier one, and that one."""
    sizes, points = {axis: runs[axis].n_unique() for axis in axes}, runs.select(axes).unique()
    return {
        later: earlier
        for earlier, later in reversed(list(itertools.combinations(axes, 2)))
        if sizes[earlier] == sizes[later] == points.select(earlier, later).n_unique()
    }


def _is_sample(runs: pl.DataFrame, numeric: list[str]) -> bool:
    """Two long axes that are far from a full product."""
    if len(numeric) < 2 or runs[numeric[1]].n_unique() <= MOST_CATEGORIES:
        return False
    pairs = runs.select(numeric[:2]).n_unique()
    return pairs < 0.2 * runs[numeric[0]].n_unique() * runs[numeric[1]].n_unique()


def _binned(runs: pl.DataFrame, axis: str, most: int) -> pl.DataFrame:
    distinct = runs[axis].n_unique()
    if distinct <= most or not runs[axis].dtype.is_numeric():
        return runs
    place = (pl.col(axis).rank("dense").cast(pl.Int64) - 1) * most // distinct
    return runs.with_columns(pl.col(axis).mean().over(place).round_sig_figs(4))


def _layout(
    runs: pl.DataFrame,
    results: Results,
    axes: list[str],
    x: str,
    hue: str | None,
    zipped: dict[str, str],
) -> Layout:
    orders = {axis: values_in_order(results, runs[axis]).to_list() for axis in axes}
    spare = sorted((a for a in axes if a not in (x, hue)), key=lambda a: not a.endswith("variant"))

    def take(most: int) -> str | None:
        fitting = [axis for axis in spare if len(orders[axis]) <= most]
        return spare.pop(spare.index(fitting[0])) if fitting else None

    return Layout(orders, x, hue or take(MOST_HUES), take(MOST_COLUMNS), take(MOST_ROWS), zipped)


def _against(runs: pl.DataFrame, layout: Layout, metric: str, is_numeric: bool) -> Plot:
    figure, facets = layout.facets(runs, sharex=True, sharey=True)
    for panel, rows in facets:
        if is_numeric:
            drawing.lines(
                panel, rows, layout.x, metric, layout.hue, layout.orders.get(layout.hue or "", ())
            )
        else:
            _dots(panel, rows, layout, metric)
        panel.set_xlabel(layout.title(layout.x))
        panel.label_outer()
    drawing.legend(figure, layout.hue and layout.title(layout.hue))
    spread = " Bands and bars are 95% intervals over seeds." if runs["seed"].n_unique() > 1 else ""
    caption = f"{labels.title(metric)} against {layout.x}.{spread}{layout.remarks()}"
    return Plot(metric.partition(".")[0], caption, figure)


def _dots(panel: Any, runs: pl.DataFrame, layout: Layout, metric: str) -> None:
    x, hue = layout.x, layout.hue
    keys, names = [x, hue] if hue else [x], layout.orders[x][:MOST_CATEGORIES]
    means = summarise(
        runs.lazy().group_by(*keys, "seed").agg(pl.col(metric).mean()), keys, [metric]
    )
    hues = layout.orders[hue] if hue else [None]
    for place, (value, colour) in enumerate(zip(hues, drawing.colours(len(hues)), strict=True)):
        rows = [
            r
            for r in means.drop_nulls(metric).to_dicts()
            if r.get(hue or "") == value and r[x] in names
        ]
        xs = [names.index(row[x]) + 0.6 * ((place + 0.5) / len(hues) - 0.5) for row in rows]
        ys, widths = [row[metric] for row in rows], [row[metric + SUFFIX] or 0 for row in rows]
        panel.errorbar(
            xs, ys, widths, fmt="o", color=colour, label=hue and f" {labels.cell(value)}"
        )
    texts = [labels.cell(name)[:30] for name in names]
    slant = {"rotation": 40, "ha": "right"} if sum(map(len, texts)) > 36 else {}
    panel.set_xticks(range(len(names)), texts, **slant)
    panel.set(xlabel=labels.title(x), ylabel=labels.title(metric), xlim=(-0.5, len(names) - 0.5))


def _heat_map(runs: pl.DataFrame, layout: Layout, metric: str) -> Plot:
    x, y = layout.x, str(layout.hue)
    xs, ys = layout.orders[x], layout.orders[y][::-1]
    figure, facets = layout.facets(runs)
    grids = np.full((len(facets), len(ys), len(xs)), np.nan)
    for cells, (_, rows) in zip(grids, facets, strict=True):
        for across, down, mean in (
            rows.group_by(x, y).agg(pl.col(metric).mean()).drop_nulls().iter_rows()
        ):
            cells[ys.index(down), xs.index(across)] = mean
    for cells, (panel, _) in zip(grids, facets, strict=True):
        table = pd.DataFrame(cells, list(map(labels.cell, ys)), list(map(labels.cell, xs)))
        limits = {"vmin": np.nanmin(grids), "vmax": np.nanmax(grids)}
        is_roomy = len(xs) <= 6 and len(ys) <= 8
        sns.heatmap(
            table, cmap="viridis", cbar=False, annot=is_roomy, fmt=".3g", ax=panel, **limits
        )
        panel.set(xlabel=layout.title(x), ylabel=layout.title(y))
        panel.tick_params(axis="y", rotation=0)
        panel.grid(False)
    panels = [panel for panel, _ in facets]
    figure.colorbar(panels[0].collections[0], ax=panels, label=labels.title(metric))
    caption = f"{labels.title(metric)} by {x} and {y}.{layout.remarks()}"
    return Plot(f"{metric.partition('.')[0]}_map", caption, figure)


def _scatter(
    runs: pl.DataFrame, results: Results, axes: list[str], numeric: list[str], metric: str
) -> Plot:
    points = runs.group_by(axes).agg(pl.col(metric).mean()).sort(axes)
    points = points.sample(min(MOST_DOTS, points.height), seed=0)
    hue = next((a for a in axes if a not in numeric and runs[a].n_unique() <= MOST_HUES), None)
    hues = values_in_order(results, runs[hue]).to_list() if hue else [None]
    figure, grid = drawing.panels(1, min(len(numeric), MOST_COLUMNS), sharey=True)
    for panel, axis in zip(grid[0], numeric, strict=False):
        for value, colour in zip(hues, drawing.colours(len(hues)), strict=True):
            rows = points.filter(pl.col(hue).eq_missing(pl.lit(value))) if hue else points
            label = hue and f" {labels.cell(value)}"
            sns.scatterplot(
                x=rows[axis].to_numpy(),
                y=rows[metric].to_numpy(),
                color=colour,
                s=14,
                label=label,
                legend=False,
                ax=panel,
            )
        panel.set(xlabel=labels.title(axis), ylabel=labels.title(metric))
        panel.label_outer()
        if drawing.wants_log(points[axis]):
            drawing.log_scale(panel, "x")
    drawing.legend(figure, hue and labels.title(hue))
    return Plot(metric.partition(".")[0], f"{labels.title(metric)} at the sampled points.", figure)


def _flows(results: Results) -> Plot:
    """With a single grid point, the flows are all that there is to compare."""
    flows = results.flows.filter(pl.col("flow") < MOST_DOTS).group_by("flow", "group")
    means = flows.agg(pl.col("goodput_mbps").mean()).sort("flow").collect()
    figure, grid = drawing.panels(1, 1)
    groups = means["group"].unique(maintain_order=True).to_list()
    for group, colour in zip(groups, drawing.colours(len(groups)), strict=True):
        rows = means.filter(pl.col("group") == pl.lit(group))
        label = f" {group}" if len(groups) <= MOST_HUES else None
        grid[0, 0].bar(rows["flow"], rows["goodput_mbps"], color=colour, linewidth=0, label=label)
    grid[0, 0].set(xlabel="Flow", ylabel=labels.title("goodput_mbps"))
    grid[0, 0].locator_params(axis="x", integer=True, min_n_ticks=1)
    drawing.legend(figure, "Group")
    return Plot("goodput_mbps", "Each flow's goodput, averaged over seeds.", figure)
