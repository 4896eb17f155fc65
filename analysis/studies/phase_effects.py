"""Under drop-tail, the phase in which packets reach a full queue decides who is dropped.

The network and the expectations are our own.
"""

from collections.abc import Iterator

import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number

RTT = "flows.b.rtt_ms"


def _swing(data: Data, case: str) -> float:
    shares = data.runs(case).group_by(RTT).agg(pl.col("share.a").mean())["share.a"]
    return number(shares.max()) - number(shares.min())


def claims(data: Data) -> Iterator[Claim]:
    source = "the phase effect"
    yield expected(
        "Swing of a flow's share as the other's RTT moves by 10%, under drop-tail",
        source,
        "large",
        _swing(data, "droptail"),
        low=0.5,
        cause="The share does jump between 0.09 and 0.53 within half a millisecond, but in"
        " this range it never swings to the nearer flow's side.",
    )
    for case, name in (("jitter", "with a packet time of jitter"), ("red", "under RED")):
        yield expected(f"The same {name}", source, "small", _swing(data, case), high=0.25)


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 1, (8, 3.4))
    canvas.lines(canvas.grid[0, 0], data.runs(), RTT, "share.a", "case")
    canvas.grid[0, 0].set(xlabel="RTT of flow b (ms); flow a has 210", ylim=(0, 1))
    canvas.legend()
    yield canvas.plot("phase", "Flow a's share against flow b's RTT.")
