"""Each discipline trades delay against utilization. We expect each to hold its default target."""

from collections.abc import Iterator

import polars as pl

from analysis.formats import labels
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data

DEFAULTS = {
    "codel": (5, "the aims of RFC 8289"),
    "fq_codel": (5, "the aims of RFC 8290"),
    "pie": (15, "the aims of RFC 8033"),
}


def claims(data: Data) -> Iterator[Claim]:
    for case, (target_ms, source) in DEFAULTS.items():
        delay_ms = data.mean("queue_delay_ms", case, aqm__target_ms=target_ms)
        yield expected(
            f"Queueing delay under {case} (ms)",
            source,
            target_ms,
            delay_ms,
            target_ms / 2,
            2 * target_ms,
        )
        yield expected(
            f"Utilization under {case}",
            source,
            "high",
            data.mean("utilization", case, aqm__target_ms=target_ms),
            low=0.9,
        )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 1, (6, 3.8))
    settings = data.runs().group_by(
        "case", "queue_pkts", "aqm.min_pkts", "aqm.target_ms", maintain_order=True
    )
    means = settings.agg(pl.col("queue_delay_ms", "utilization").mean(), seed=0)
    canvas.lines(canvas.grid[0, 0], means, "queue_delay_ms", "utilization", "case")
    canvas.legend(labels.title("aqm"))
    yield canvas.plot(
        "trade_off", "Utilization against delay, as each discipline's setting is varied."
    )
