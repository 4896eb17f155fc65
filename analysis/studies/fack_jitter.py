"""Small reverse bursts compress ACKs, and the clusters of loss that follow stall Reno."""

from collections.abc import Iterator

import polars as pl

from analysis.plotting import traces
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, near, ratio
from analysis.studies.framework.study import Data, number

BURST = "flows.trickle.app.burst_bytes"
BURSTS_PER_S, PACKET_OVER_PAYLOAD = 2, 1000 / 960
EPISODE_GAP_S = 0.2  # Drops less than a full round trip apart belong to one episode.


def _loads(data: Data) -> pl.DataFrame:
    link_bytes_per_s = data.setting("rate_mbps", "load") * 1e6 / 8
    load = pl.col(BURST) * PACKET_OVER_PAYLOAD * BURSTS_PER_S / link_bytes_per_s
    return data.runs("load").with_columns(reverse_load=load)


def _reductions_per_episode(data: Data, variant: str) -> float:
    reductions = episodes = 0
    for seed in data.runs("detail")["seed"].unique():
        trace = data.trace("detail", variant=variant, seed=seed)
        trace = trace.filter(pl.col("time_s") > data.setting("warmup_s", "detail"), flow=0)
        drops = trace.filter(event="drop", is_ack=False)["time_s"]
        episodes += int((drops.diff().fill_null(1) > EPISODE_GAP_S).sum())
        reductions += trace.filter(pl.col("event").is_in(["recovery", "timeout"])).height
    return ratio(reductions, episodes)


def claims(data: Data) -> Iterator[Claim]:
    heaviest = _loads(data).filter(pl.col(BURST) == pl.col(BURST).max())
    idle = {
        name: 1 - number(heaviest.filter(variant=name)["utilization"].mean())
        for name in ("reno", "fack")
    }
    yield near(
        "Idle share of Reno's forward path at 7% reverse load",
        "figure 11",
        0.45,
        idle["reno"],
        0.25,
        cause="The idle time is Reno's timeouts times their length, and the paper gives"
        " neither its timer nor, in the text, the network of figure 10. With"
        " min_rto_ms=2000 it is 0.30.",
    )
    yield between(
        "FACK's idle share over Reno's",
        "figure 11",
        "much less",
        ratio(idle["fack"], idle["reno"]),
        high=0.5,
    )
    yield near(
        "Reductions for each episode, FACK with Overdamping and Rampdown",
        "section 6.1",
        1,
        _reductions_per_episode(data, "fack_od_rd"),
        0.1,
    )
    timeouts = data.flow_mean("timeouts", "detail", variant="fack_od_rd", group="bulk")
    yield between(
        "Its timeouts",
        "section 6.1",
        0,
        timeouts,
        0,
        0,
        cause="Each is the timeout that section 3.2 forces when a retransmission is itself"
        " dropped. The paper shows one trace; two of our five seeds have none.",
    )
    yield between(
        "Reductions for each episode, Reno",
        "section 6.1",
        "several",
        _reductions_per_episode(data, "reno"),
        low=1.2,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas()
    canvas.lines(canvas.grid[0, 0], _loads(data), "reverse_load", "utilization", "variant")
    canvas.legend("Variant")
    yield canvas.plot("utilization", "Figure 11: forward utilization against reverse load.")
    canvas = Canvas(2, 1, traces.WIDE, sharex=True, sharey=True)
    for panel, variant in zip(canvas.grid[:, 0], ("reno", "fack_od_rd"), strict=True):
        trace = data.trace("detail", variant=variant).filter(pl.col("time_s") > 10)
        traces.window(panel, trace.lazy(), [0])
        panel.set_title(variant)
    canvas.legend()
    yield canvas.plot("windows", "Figure 12: Reno and FACK under the same reverse traffic.")
