"""The buffer that n Reno flows need. The claims are the formula BDP / sqrt(n), not figures."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, slope

GROUPS = 4
FULL = 0.99


def _curves(data: Data) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """Maps each number of flows to the logarithms of the buffers and their utilizations."""
    means = (
        data.runs()
        .group_by("count", "queue_bdp")
        .agg(pl.col("utilization").mean())
        .sort("count", "queue_bdp")
    )
    return {
        GROUPS * rows["count"][0]: (
            np.log(rows["queue_bdp"].to_numpy()),
            rows["utilization"].to_numpy(),
        )
        for rows in means.partition_by("count")
    }


def _needed_bdp(data: Data) -> dict[int, float]:
    """Maps flow counts to the buffer that fills the link, or NaN if outside the swept range."""
    return {
        flows: float(np.exp(np.interp(FULL, np.maximum.accumulate(used), buffers, np.nan, np.nan)))
        for flows, (buffers, used) in _curves(data).items()
    }


def claims(data: Data) -> Iterator[Claim]:
    for flows, (buffers, used) in _curves(data).items():
        if flows >= 64:
            measured = float(np.interp(np.log(flows**-0.5), buffers, used))
            yield expected(
                f"Utilization of {flows:,} flows with a buffer of BDP / sqrt(n)",
                "the formula",
                "full",
                measured,
                low=0.98,
            )
    needed = _needed_bdp(data)
    exponent = slope(np.log(list(needed)), np.log(list(needed.values())))
    yield expected(
        "Exponent of n in the buffer needed for 99%", "the formula", -0.5, exponent, -0.7, -0.3
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 2)
    runs = data.runs().with_columns(flows=GROUPS * pl.col("count"))
    canvas.lines(canvas.grid[0, 0], runs, "queue_bdp", "utilization", "flows")
    needed = _needed_bdp(data)
    flows = np.array(list(needed))
    canvas.grid[0, 1].plot(flows, list(needed.values()), "o", color="black", label="needed for 99%")
    canvas.grid[0, 1].plot(flows, flows**-0.5, "--", color="0.4", label="BDP / sqrt(n)")
    canvas.log_scale(canvas.grid[0, 1], "x")
    canvas.log_scale(canvas.grid[0, 1], "y")
    canvas.grid[0, 1].set(xlabel="Flows", ylabel="Buffer (BDPs)")
    canvas.legend("Flows")
    yield canvas.plot(
        "buffers", "Utilization against buffer, and the buffer needed against the flows."
    )
