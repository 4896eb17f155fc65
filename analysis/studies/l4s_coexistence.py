"""One Prague flow beside one CUBIC flow. Prague and DualPI2 are checked against specs only."""

from collections.abc import Iterator

import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between
from analysis.studies.framework.study import Data, number

DUAL, ECN = "RFC 9332, section 1.4", "RFC 9331, section 4.3.1"
PANELS = {"share.prague": "Prague's share", "queue_delay_p99_ms.prague": "Its 99th percentile"}


def _most(data: Data, case: str, value: pl.Expr) -> float:
    """Returns the largest mean over seeds among the case's rates and RTTs."""
    means = data.runs(case).group_by([a for a in data.axes if a != "engine"]).agg(x=value.mean())
    return number(means["x"].max())


def claims(data: Data) -> Iterator[Claim]:
    mean_ms, tail_ms = (pl.col(f"queue_delay{each}_ms.prague") for each in ("", "_p99"))
    lead = pl.col("share.prague") / pl.col("share.cubic")
    highest = _most(data, "dualpi2", mean_ms)
    yield between("DualPI2: Prague's highest mean wait (ms)", DUAL, "under 1", highest, high=1)
    highest = _most(data, "dualpi2", tail_ms)
    yield between("DualPI2: its highest 99th percentile (ms)", DUAL, "2 or less", highest, high=2)
    lost = data.flow_mean("loss_rate", "dualpi2", group="prague")
    yield between("DualPI2: its loss rate", DUAL, "none", lost, high=0)
    for case, name, source in (("dualpi2", "DualPI2", DUAL), ("fq_codel", "FQ-CoDel", ECN)):
        widest = _most(data, case, pl.max_horizontal(lead, 1 / lead))
        yield between(f"{name}: the widest ratio of the two rates", source, "about 1", widest, 1, 2)
    harm = _most(data, "droptail", lead)
    yield between("Drop-tail: Prague's rate over CUBIC's, at most", ECN, "coexists", harm, high=2)
    harm = _most(data, "classic_ecn", lead)
    yield between("One classic ECN queue: the same", ECN, "far more", harm, low=2)


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 2)
    for panel, (metric, title) in zip(canvas.grid[0], PANELS.items(), strict=True):
        canvas.lines(panel, data.runs(), "rate_mbps", metric, "case")
        panel.set_title(title)
    canvas.grid[0, 0].set_ylim(0, 1)
    canvas.grid[0, 1].set_ylabel("Queueing delay (ms)")
    canvas.log_scale(canvas.grid[0, 1], "y")
    canvas.legend("Queue")
    yield canvas.plot("coexistence", "Prague beside CUBIC, averaged over the RTTs.")
