"""One flow alone. BBR gains over CUBIC where the buffer is small beside the BDP."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from analysis.plotting.canvas import Plot
from analysis.studies.framework.study import Data
from analysis.studies.framework.testbeds import Testbed

TESTBED = Testbed(
    "cao",
    "Datta and Fund 2023",
    "All misses are CUBIC in 100 KiB, which the testbed's offloads probably overflow.",
)
claims = partial(TESTBED.claims, what="goodputs")


def plots(data: Data) -> Iterator[Plot]:
    points = TESTBED.published(data, "goodput_mbps")
    if points.height and set(points["variant"]) == {"bbr", "cubic"}:
        both = points.pivot("variant", values="goodput_mbps")
        gains = both.with_columns(goodput_mbps=100 * (pl.col("bbr") / pl.col("cubic") - 1))
        words = {"kind": "heat", "x": "rtt_ms", "hue": "rate_mbps", "col": "queue_pkts"}
        words |= {"y": "goodput_mbps", "base": "variant:cubic", "change": "percent"}
        yield from TESTBED.figure(data, "gain", gains.drop("bbr", "cubic"), **words)
    yield TESTBED.errors(data)
