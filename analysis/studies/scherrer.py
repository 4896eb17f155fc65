"""Five flows of one kind and five of another, each with an RTT from 30 to 40 ms."""

from collections.abc import Iterator

import polars as pl

from analysis.plotting.canvas import Plot
from analysis.studies.framework.claims import Claim, expected, ratio
from analysis.studies.framework.study import Data, number
from analysis.studies.framework.testbeds import PASS_FRACTION, Testbed

RESENT = "retransmits, % of delivered"
COUNTED_BYTES, MSS_BYTES = 1500, 1448  # The testbed sets whole packets against payload.
MARGIN_PERCENT = 2


def _resent_percent(_: Data, runs: pl.DataFrame) -> float:
    resent, sent = number(runs["retransmits"].sum()), number(runs["segments_sent"].sum())
    return 100 * COUNTED_BYTES / MSS_BYTES * ratio(resent, sent - resent)


TESTBED = Testbed("scherrer", "Sarpkaya et al. 2025", measures={RESENT: _resent_percent})


def claims(data: Data) -> Iterator[Claim]:
    yield from TESTBED.claims(data, "indices")
    resent = TESTBED.points(data).filter(metric=RESENT)
    yield expected(
        f"Share of the retransmission rates within {MARGIN_PERCENT} percentage points",
        TESTBED.source,
        "nearly all",
        number(((resent["ours"] - resent["published"]).abs() <= MARGIN_PERCENT).mean()),
        low=PASS_FRACTION,
    )


def plots(data: Data) -> Iterator[Plot]:
    words = {"y": "jain", "x": "queue_pkts", "hue": "case"}
    yield from TESTBED.figure(data, "fairness", TESTBED.published(data, "jain"), **words)
    yield TESTBED.errors(data)
