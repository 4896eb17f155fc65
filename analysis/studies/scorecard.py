"""One algorithm alone, against itself, and against others.

RFC 9743 lists what to examine and sets no pass marks. The yardsticks here are our own, and an
algorithm that differs from one may be doing so by design.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from analysis import search
from analysis.plotting import traces
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected, ratio
from analysis.studies.framework.study import Data, number, results_of

SOURCE = "our yardstick"
MAX_HARM = 0.6  # A flow of the rival's own kind does it a harm of 0.5.
STEP_UP_S, FULL = 40, 0.9
SEARCHES_FOLDER, MIN_SHARE = "searches", 0.2
SEARCHES = {
    "starves_cubic": "CUBIC's share beside it, in the worst case found",
    "starved_by_cubic": "Its share beside CUBIC, in the worst case found",
}


def _refill_s(data: Data) -> float:
    """Returns the time from the step up in capacity to the end of the first nearly full second."""
    sent = data.trace("step").filter(pl.col("time_s") >= STEP_UP_S, event="dequeue", is_ack=False)
    seconds = sent.group_by(second=pl.col("time_s").floor()).agg(
        mbps=pl.col("payload_bytes").sum() * 8e-6
    )
    full = seconds.filter(pl.col("mbps") >= FULL * data.setting("rate_mbps", "step"))
    never = number(sent["time_s"].max())
    return (number(full["second"].min()) + 1 if full.height else never) - STEP_UP_S


def claims(data: Data) -> Iterator[Claim]:
    rtt_ms = data.setting("rtt_ms", "alone")
    value = data.mean("utilization", "alone", queue_bdp=1)
    yield expected("Utilization alone, with 1 BDP of buffer", SOURCE, "full", value, low=0.95)
    rtts = ratio(data.mean("queue_delay_ms", "alone", queue_bdp=8), rtt_ms)
    text = "Queueing delay alone with 8 BDP, in RTTs"
    yield expected(text, SOURCE, "no bufferbloat", rtts, high=1)
    value = data.mean("loss_rate", "alone", queue_bdp=0.25)
    yield expected("Loss rate alone, with 0.25 BDP", SOURCE, "low", value, high=0.01)
    value = data.mean("jain", "itself", count=8)
    yield expected("Jain's index among eight of its own", SOURCE, "fair", value, low=0.95)
    share = data.mean("share.near", "rtts", flows__far__rtt_ms=80)
    text = "Share of its near flows at an RTT ratio of 4"
    yield expected(text, SOURCE, "no starvation", share, 0.2, 0.8)
    for rival in data.runs("harm")["flows.rival.variant"].unique(maintain_order=True):
        by_depth = data.runs("harm", flows__rival__variant=rival).group_by("queue_bdp")
        worst = number(by_depth.agg(harm=pl.col("harm_goodput.rival").mean())["harm"].max())
        text = f"Harm to the goodput of {rival}, at the worst buffer"
        yield expected(text, SOURCE, "as its own kind does", worst, high=MAX_HARM)
    slowed = ratio(1000 * data.mean("completion_p50_s", "short_flows", queue_bdp=4), rtt_ms)
    text = "Median time of short flows beside it with 4 BDP, in RTTs"
    yield expected(text, SOURCE, "prompt", slowed, high=5)
    value = data.mean("utilization", "random_loss", loss=0.001)
    yield expected("Utilization at a random loss of 0.001", SOURCE, "tolerant", value, low=0.5)
    text = "Seconds to use a fourfold step up in capacity"
    yield expected(text, SOURCE, "prompt", _refill_s(data), high=5)
    for name, text in SEARCHES.items():
        found = search.stored(results_of(data).path / SEARCHES_FOLDER / name)
        share = number(next(iter(found.facts["best"]["means"]), None) if found else None)
        where = f"Found at {found.best_point}; see {SEARCHES_FOLDER}/{name}." if found else ""
        claim = expected(text, SOURCE, "no starvation", share, low=MIN_SHARE)
        yield replace(claim, source=f"{SOURCE}. {where}".strip(" ."))


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(3, 4, (3.3, 2.7))
    rival = "flows.rival.variant"
    lines = (
        ("Alone", "alone", "queue_bdp", "utilization", None),
        ("Alone", "alone", "queue_bdp", "queue_delay_ms", None),
        ("Alone", "alone", "queue_bdp", "loss_rate", None),
        ("Random loss", "random_loss", "loss", "utilization", None),
        ("Against itself", "itself", "count", "jain", None),
        ("Across RTTs (near: 20 ms)", "rtts", "flows.far.rtt_ms", "share.near", None),
        ("Harm to a rival's goodput", "harm", "queue_bdp", "harm_goodput.rival", rival),
        ("Harm to a rival's delay", "harm", "queue_bdp", "harm_delay.rival", rival),
        ("Short flows beside it", "short_flows", "queue_bdp", "completion_p50_s", None),
        ("Short flows beside it", "short_flows", "queue_bdp", "completion_p99_s", None),
    )
    tested = data.flows("alone")["variant"].unique().sort()
    for panel, (title, case, x, y, hue) in zip(canvas.grid.flat, lines, strict=False):
        hue = hue or ("variant" if len(tested) > 1 else None)
        canvas.lines(panel, data.runs(case), x, y, hue, colour=None if hue else "black")
        panel.set_title(title)
        is_share = y.startswith(("utilization", "jain", "share", "harm"))
        panel.set_ylim(min(panel.get_ylim()[0], 0), 1.05 if is_share else None)
    canvas.legend("Variant" if len(tested) > 1 else "Rival")
    canvas.figure.suptitle(f"Scorecard of {', '.join(tested)}")
    trace = data.trace("step").lazy()
    traces.goodput(canvas.grid[2, 2], trace, [0])
    traces.queue(canvas.grid[2, 3], trace)
    for panel in canvas.grid[2, 2:]:
        panel.set_title("Capacity falls at 20 s, returns at 40 s")
    yield canvas.plot("scorecard", "The scorecard. Bands are 95% intervals over seeds.")
