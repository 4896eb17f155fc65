"""With delayed ACKs, byte counting grows twice as fast as ACK counting, at others' cost.

With an ACK for every segment the two grow alike. What gap remains there is a phase effect of
drop-tail: it goes with jitter_ms=10, or with RED.
"""

from collections.abc import Iterator

import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, expected, near, ratio
from analysis.studies.framework.study import Data

CASES = ("acks_only", "mixed", "bytes_only")


def claims(data: Data) -> Iterator[Claim]:
    def compared(metric: str, case: str, base: str, ack: str = "delayed") -> float:
        return ratio(data.mean(metric, case, ack=ack), data.mean(metric, base, ack=ack))

    yield expected(
        "Jain's index among byte-counting flows",
        "section 5",
        "fair",
        data.mean("jain", "bytes_only"),
        low=0.95,
    )
    yield between(
        "Loss rate, all counting bytes over all counting ACKs, with delayed ACKs",
        "section 4",
        "a modest increase",
        compared("loss_rate", "bytes_only", "acks_only"),
        1,
        2,
    )
    cycles = [data.mean("recoveries", "cycle", variant=variant) for variant in ("abc2", "sack")]
    yield near(
        "Congestion cycles of a lone flow, bytes over ACKs", "section 4", 2, ratio(*cycles), 0.15
    )
    for ack in ("every", "delayed"):
        kept = compared("share.b", "mixed", "acks_only", ack)
        yield between(
            f"Goodput that ACK-counting flows keep when their rivals count bytes, ack={ack}",
            "section 5",
            "roughly the same",
            kept,
            0.85,
            1.15,
            cause="With delayed ACKs, byte counting adds a segment in each round trip and ACK"
            " counting half of one. By the square-root law that leaves ACK counting 0.83"
            " of an equal share, and drop-tail a little less.",
        )
    yield expected(
        "Share of the byte-counting flows in the mix, with delayed ACKs",
        "section 5",
        "more than half",
        data.mean("share.a", "mixed", ack="delayed"),
        low=0.52,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(2, 4, (3.3, 2.8), sharex=True, sharey="row")
    facets = [(ack, rtt_ms) for ack in ("every", "delayed") for rtt_ms in (40, 160)]
    for column, (ack, rtt_ms) in zip(canvas.grid.T, facets, strict=True):
        runs = data.runs(ack=ack, rtt_ms=rtt_ms).filter(pl.col("queue_bdp").is_not_null())
        for panel, metric in zip(column, ("share.a", "loss_rate"), strict=True):
            canvas.lines(panel, runs, "queue_bdp", metric, "case", CASES)
            panel.label_outer()
        column[0].set_title(f"ack={ack} rtt_ms={rtt_ms}")
    canvas.legend("Counting")
    yield canvas.plot("fairness", "Four flows against four. In the mix, group a counts bytes.")
