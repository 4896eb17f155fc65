"""Each scenario runs on both engines, with the tolerances set for fluid against ns-2."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.stats.agreement import FLUID_TOLERANCES
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number

POINT = ["variant", "aqm", "count", "flows.a.rtt_ms", "queue_bdp"]
# Each error's name and tolerance. The tolerances are those by which `verify` judges a fluid.
ERRORS = {
    "utilization": ("Utilization, difference", FLUID_TOLERANCES["utilization"][1]),
    "share.a": ("Share, difference", FLUID_TOLERANCES["share."][1]),
    "queue_mean_pkts": ("Queue, relative", FLUID_TOLERANCES["queue_mean_pkts"][0]),
    "loss_rate": ("Loss rate, relative", FLUID_TOLERANCES["loss_rate"][0]),
}
RELATIVE_FLOORS = {"queue_mean_pkts": 10, "loss_rate": 1e-4}  # Below these, ratios mean little.
PASS_FRACTION = 0.9


def errors(data: Data) -> pl.DataFrame:
    packet, fluid = (
        data.runs(engine=engine)
        .group_by(POINT, maintain_order=True)
        .agg(pl.col(*ERRORS).mean(), pl.col("fluid_caveat").first())
        for engine in ("packet", "fluid")
    )
    differences = [
        (pl.col(f"{name}_fluid") - pl.col(name))
        / (pl.max_horizontal(name, RELATIVE_FLOORS[name]) if name in RELATIVE_FLOORS else 1)
        for name in ERRORS
    ]
    both = packet.join(fluid, on=POINT, suffix="_fluid", maintain_order="left")
    named = (difference.alias(name) for name, difference in zip(ERRORS, differences, strict=True))
    return both.select(*POINT, *named, is_trusted=pl.col("fluid_caveat_fluid").is_null())


def claims(data: Data) -> Iterator[Claim]:
    trusted = errors(data).filter("is_trusted")
    for name, (text, tolerance) in ERRORS.items():
        inside = number((trusted[name].abs() <= tolerance).mean())
        yield expected(
            f"{text}: share of the {trusted.height} trusted points within {tolerance:g}",
            "the packet engine",
            "nearly all",
            inside,
            low=PASS_FRACTION,
            cause="A fluid has no bursts, so its loss rate is the least sure of its figures.",
        )


def plots(data: Data) -> Iterator[Plot]:
    table = errors(data).with_columns(kind=pl.format("{} {}", "variant", "aqm"))
    kinds, counts = table["kind"].unique(maintain_order=True).to_list(), sorted(set(table["count"]))
    canvas = Canvas(1, len(ERRORS), (3.2, 4.6), sharey=True)
    for panel, (name, (text, tolerance)) in zip(canvas.grid[0], ERRORS.items(), strict=True):
        cells = np.full((len(kinds), len(counts)), np.nan)
        worst = table.group_by("kind", "count").agg(pl.col(name).sort_by(pl.col(name).abs()).last())
        for kind, count, error in worst.drop_nulls().iter_rows():
            cells[kinds.index(kind), counts.index(count)] = error
        flows = [2 * count for count in counts]
        look = {"vmin": -2 * tolerance, "vmax": 2 * tolerance, "annot_kws": {"size": 7}}
        canvas.heat(panel, cells, flows, kinds, cbar=False, **look)
        panel.set(title=text, xlabel="Flows")
    yield canvas.plot("errors", "Fluid less packet: the worst over two buffers and two RTT mixes.")
