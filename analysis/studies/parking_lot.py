"""Over k congested links a flow sees k times the loss, so it gets 1 / sqrt(k) of the rate."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected, near, ours
from analysis.studies.framework.study import Data, number


def _ratios(data: Data) -> pl.DataFrame:
    is_long, goodput = pl.col("group") == "long", pl.col("goodput_mbps")
    runs = data.flows().group_by("aqm", "hops", "seed", maintain_order=True)
    return runs.agg(ratio=goodput.filter(is_long).mean() / goodput.filter(~is_long).mean())


def claims(data: Data) -> Iterator[Claim]:
    for hops in (2, 4):
        measured = number(_ratios(data).filter(aqm="red", hops=hops)["ratio"].mean())
        yield ours(
            near(
                f"Long flow over one-hop flow, {hops} hops, RED",
                "the square-root law",
                hops**-0.5,
                measured,
                0.25,
                cause="The formula assumes equal RTTs. The long flows also wait in every queue,"
                " which makes their RTT 14% longer at four hops, and their smaller windows"
                " time out more.",
            )
        )
    measured = data.flow_mean("fair_share_ratio", aqm="fq_codel", hops=4, group="long")
    yield expected(
        "Long flow over its max-min share, 4 hops, FQ-CoDel",
        "fair queueing",
        1,
        measured,
        low=0.8,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas()
    canvas.lines(canvas.grid[0, 0], _ratios(data), "hops", "ratio", "aqm")
    hops = np.linspace(1, 6, 50)
    canvas.grid[0, 0].plot(hops, hops**-0.5, "--", color="0.4", label=" 1 / sqrt(hops)")
    canvas.grid[0, 0].set(ylabel="Long flow / one-hop flow", ylim=(0, None))
    canvas.legend()
    yield canvas.plot("parking_lot", "Goodput of the long flows over that of the one-hop flows.")
