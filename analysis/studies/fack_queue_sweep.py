"""Lost opportunity: what more a connection would have sent in congestion avoidance alone."""

from collections.abc import Iterator

import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, ratio
from analysis.studies.framework.study import Data, number

VARIANTS = ("reno", "reno_sack", "fack", "fack_od", "fack_rd", "fack_od_rd")
POINT = ["queue_pkts", "ack"]


def _lost(data: Data) -> pl.DataFrame:
    """Adds lost_kb: the unused capacity, less what a steady sawtooth would also leave unused."""
    steady_s = data.setting("duration_s", "steady") - data.setting("warmup_s", "steady")
    scale = data.setting("duration_s", "start") / steady_s
    unused = pl.col("lost_opportunity_bytes")
    steady = data.runs("steady").group_by(POINT).agg(sawtooth=unused.mean() * scale)
    return (
        data.runs("start")
        .join(steady, on=POINT)
        .with_columns(lost_kb=(unused - pl.col("sawtooth")) / 1000)
    )


def claims(data: Data) -> Iterator[Claim]:
    lost = _lost(data)

    def mean_kb(variant: str, ack: str) -> float:
        return number(lost.filter(variant=variant, ack=ack)["lost_kb"].mean())

    for ack, low, high in (("every", 300, 500), ("delayed", 650, 900)):
        yield between(
            f"Reno's mean lost opportunity, ack={ack} (kB)",
            "section 5",
            f"{low} to {high}",
            mean_kb("reno", ack),
            low,
            high,
            cause="The loss is mostly one timeout and the slow starts around it, and the paper"
            " gives neither its clock nor its ACK delay. A 500 ms clock adds 40 kB, and a"
            " 500 ms delay 80.",
        )
        worst = max(mean_kb(variant, ack) for variant in VARIANTS[1:])
        yield between(
            f"The worst SACK algorithm's over Reno's, ack={ack}",
            "section 5",
            "significantly better",
            ratio(worst, mean_kb("reno", ack)),
            high=0.67,
        )
    timed_out = number((lost.filter(variant="reno")["timeouts"] > 0).mean())
    yield between("Share of queue lengths at which Reno times out", "section 5", 1, timed_out, 1, 1)
    timed_out = number((lost.filter(variant="fack", ack="every")["timeouts"] > 0).mean())
    yield between(
        "Share at which FACK alone times out, ack=every",
        "section 5",
        "a subset",
        timed_out,
        0.01,
        0.5,
    )
    others = [mean_kb(variant, "every") for variant in VARIANTS if variant != "fack_rd"]
    yield between(
        "Rampdown alone over the next best, ack=every",
        "section 5",
        "the best",
        ratio(mean_kb("fack_rd", "every"), min(others)),
        high=1,
    )
    refined = max(mean_kb(variant, "every") for variant in VARIANTS[3:])
    yield between(
        "Reno+SACK over the worst of the three refined FACKs, ack=every",
        "section 5",
        "worse",
        ratio(mean_kb("reno_sack", "every"), refined),
        low=1,
    )
    yield between(
        "With Overdamping over without, ack=delayed",
        "section 5",
        "too conservative",
        ratio(mean_kb("fack_od", "delayed"), mean_kb("fack", "delayed")),
        low=1.1,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 2, sharey=True)
    for panel, ack in zip(canvas.grid[0], ("every", "delayed"), strict=True):
        canvas.lines(
            panel, _lost(data).filter(ack=ack), "queue_pkts", "lost_kb", "variant", VARIANTS
        )
        panel.set(title=f"ack={ack}", ylabel="Lost opportunity (kB)")
        panel.label_outer()
    canvas.legend("Variant")
    yield canvas.plot("lost_opportunity", "Figure 9: the six algorithms in slow start.")
