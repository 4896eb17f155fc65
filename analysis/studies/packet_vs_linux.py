"""Random scenarios run on both engines. One agrees if every metric's mean is in Linux's band."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.stats import agreement
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number

PASS_FRACTION = 0.85
CAUSE = "docs/validation.md lists the known gaps."
PACKET_BITS = 12_000
DEPTHS_BDP = {"under 0.5 BDP": 0, "0.5 to 2": 0.5, "2 to 8": 2, "over 8 BDP": 8}
BY = {"case": "Regime", "aqm": "Queue discipline", "depth": "Buffer"}


def errors(data: Data) -> pl.DataFrame:
    """Returns a row for each scenario, with its worst metric and that metric's error in bands."""
    runs, keys = data.runs(), [axis for axis in data.axes if axis != "engine"]
    runs = runs.with_columns(point=pl.struct(keys).rank("dense"))
    band = pl.col("band") + pl.col("judge_sd").fill_null(0)
    distance = ((pl.col("ours") - pl.col("linux")).abs() / band).fill_nan(0)
    compared = agreement.compare(runs, ["point"]).with_columns(bands=distance)
    worst = compared.sort("bands").unique("point", keep="last")
    points = runs.filter(pl.col("engine") != agreement.LINUX).unique("point", maintain_order=True)
    variant = pl.col("variant_of_flow" if "variant" in keys else "variant")
    flows = data.flows().group_by("run_id").agg(algorithms=variant.unique().sort())
    described = points.join(flows, on="run_id", maintain_order="left").select(
        "point", *keys, "algorithms", "suspect"
    )
    return described.join(worst, on="point", maintain_order="left")


def claims(data: Data) -> Iterator[Claim]:
    yield expected(
        "Share of the scenarios that agree in every metric",
        "Linux",
        "nearly all",
        number((errors(data)["bands"] <= 1).mean()),
        low=PASS_FRACTION,
        cause=CAUSE,
    )


def plots(data: Data) -> Iterator[Plot]:
    table = _with_regimes(errors(data), data).explode("algorithms")
    algorithms = sorted(set(table["algorithms"]))
    orders = {by: table[by].unique(maintain_order=True).to_list() for by in BY}
    orders["depth"] = [name for name in DEPTHS_BDP if name in orders["depth"]]
    canvas = Canvas(1, len(BY), (3.9, 3.8))
    for panel, (by, title) in zip(canvas.grid[0], BY.items(), strict=True):
        _map(canvas, panel, table, by, orders[by], algorithms)
        panel.set_title(title)
    label = "Mean distance of the worst metric (bands)"
    canvas.figure.colorbar(
        canvas.grid[0, 0].collections[0], ax=canvas.grid[0], label=label, extend="max"
    )
    caption = (
        "Scenarios that agree, of those that have each algorithm. One with two counts for both."
    )
    yield canvas.plot("errors", caption)


def _with_regimes(table: pl.DataFrame, data: Data) -> pl.DataFrame:
    """Adds each scenario's AQM and buffer depth, using the case's value for a key not sampled."""
    rows = table.to_dicts()
    for row in rows:
        mbps, rtt_ms, queue_pkts, row["aqm"] = (
            row.get(key) or data.fixed(row["case"]).get(key)
            for key in ("rate_mbps", "rtt_ms", "queue_pkts", "aqm")
        )
        bdps = number(queue_pkts or 0) * PACKET_BITS / (1000 * number(mbps) * number(rtt_ms))
        row["depth"] = [name for name, least in DEPTHS_BDP.items() if bdps >= least][-1]
    return table.with_columns(pl.Series(by, [row[by] for row in rows]) for by in BY)


def _map(
    canvas: Canvas, panel: Any, table: pl.DataFrame, by: str, rows: list[str], columns: list[str]
) -> None:
    cells = np.full((len(rows), len(columns)), np.nan)
    texts = np.full(cells.shape, "", object)
    counts = table.group_by(by, "algorithms").agg(
        pl.col("bands").mean(), agree=(pl.col("bands") <= 1).sum(), all=pl.len()
    )
    for row, column, bands, agree, drawn in counts.iter_rows():
        index = rows.index(row), columns.index(column)
        cells[index], texts[index] = bands, f"{agree}/{drawn}"
    look = {"cmap": "rocket_r", "vmin": 0, "vmax": 2, "cbar": False, "linewidths": 0.5}
    canvas.heat(panel, cells, columns, rows, annot=texts, fmt="", **look)
    panel.tick_params(axis="y", rotation=0)
    panel.tick_params(axis="x", rotation=30)
    panel.grid(False)
