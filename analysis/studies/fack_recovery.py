"""How Reno, Reno+SACK and FACK come out of the burst of losses that ends the first slow start."""

import math
from collections.abc import Iterator

import polars as pl

from analysis.plotting import traces
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, near, ratio
from analysis.studies.framework.study import Data, number

EPISODE_S = 0.4  # The losses of slow start all fall within this time.


def _episode(trace: pl.DataFrame, length_s: float) -> pl.DataFrame:
    began_s = number(trace.filter(event="recovery")["time_s"].min())
    return trace.filter(pl.col("time_s").is_between(began_s, began_s + length_s))


def _next_loss_s(trace: pl.DataFrame) -> float:
    drops = trace.filter(event="drop")
    return number(
        drops.filter(pl.col("time_s") > pl.col("time_s").min() + EPISODE_S)["time_s"].min()
    )


def _burst_segs(trace: pl.DataFrame) -> float:
    """Returns the most by which sends run ahead of ACKs over any stretch of the recovery."""
    events = _episode(trace, EPISODE_S / 2 + 0.1).filter(pl.col("event").is_in(["send", "ack"]))
    ahead = (2 * (events["event"] == "send").cast(pl.Int64) - 1).cum_sum()
    return number((ahead - ahead.cum_min()).max()) - 1


def _longest_silence_s(trace: pl.DataFrame) -> float:
    return number(_episode(trace, 0.5).filter(event="send")["time_s"].diff().max())


def claims(data: Data) -> Iterator[Claim]:
    def needless(case: str, **where: str) -> float:
        return data.mean("needless_retransmits", case, **where)

    yield near(
        "Needless retransmissions of Reno",
        "figure 2",
        30,
        needless("slow_start", variant="reno"),
        0.1,
    )
    for variant, name, source in (
        ("reno_sack", "Reno+SACK", "figure 3"),
        ("fack", "FACK", "figure 4"),
    ):
        yield between(
            f"Needless retransmissions of {name}",
            source,
            0,
            needless("slow_start", variant=variant),
            0,
            0,
        )
    yield near(
        "Needless retransmissions of Reno+SACK with four more losses",
        "figure 6",
        25,
        needless("four_more"),
        0.2,
    )
    yield between(
        "Timeouts of Reno+SACK with four more losses",
        "section 4.3",
        0,
        data.mean("timeouts", "four_more"),
        0,
        0,
    )
    for variant, name, published in (
        ("fack", "FACK", 1.7),
        ("fack_od", "FACK with Overdamping", 3.4),
    ):
        measured = _next_loss_s(data.trace("slow_start", variant=variant))
        yield near(
            f"Time of the next loss for {name} (s)",
            "section 4.4",
            published,
            measured,
            0.15,
            cause="Recovery leaves 32.5 segments on a path that holds 33.3, so the next loss"
            " takes one round trip of growth. The paper's time is two round trips later,"
            " as it would be from a window two segments smaller.",
        )
    counted, forward = (
        data.trace("small_window", variant=variant) for variant in ("reno_sack", "fack")
    )
    drops = (
        counted.filter(event="drop")
        .filter(pl.col("time_s") < pl.col("time_s").min() + EPISODE_S)
        .height
    )
    yield near(
        "Burst at the end of Reno+SACK's recovery: the drops less one",
        "footnote 13",
        drops - 1,
        _burst_segs(counted) if drops else math.nan,
        0.25,
    )
    yield between("Burst in FACK's recovery", "figure 5", "none", _burst_segs(forward), high=1)
    silences = [
        _longest_silence_s(data.trace("smoothing", variant=v)) for v in ("fack_od_rd", "fack_od")
    ]
    yield between(
        "Longest pause in sending, with Rampdown over without",
        "figure 8",
        "evenly spread",
        ratio(*silences),
        high=0.5,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(2, 3, sharex=True, sharey=True)
    shown = {
        "Figure 2: Reno": data.trace("slow_start", variant="reno"),
        "Figure 3: Reno+SACK": data.trace("slow_start", variant="reno_sack"),
        "Figure 4: FACK": data.trace("slow_start", variant="fack"),
        "Figure 6: Reno+SACK, four more losses": data.trace("four_more"),
        "Figure 7: FACK with Overdamping": data.trace("slow_start", variant="fack_od"),
    }
    for panel, (title, trace) in zip(canvas.grid.flat, shown.items(), strict=False):
        traces.sequence(panel, trace.filter(pl.col("time_s") < 2.6).lazy(), 0)
        panel.set_title(title)
    canvas.grid[1, 2].remove()
    canvas.grid[0, 2].tick_params(labelbottom=True)
    canvas.legend()
    yield canvas.plot(
        "recovery", "Segments at the bottleneck during and after the first slow start."
    )
    for case, variants, name, caption in (
        ("small_window", ("reno_sack", "fack"), "burst", "Figure 5: the end of recovery."),
        (
            "smoothing",
            ("fack_od", "fack_od_rd"),
            "rampdown",
            "Figure 8: without and with Rampdown.",
        ),
    ):
        canvas = Canvas(2, 2, sharex=True, sharey="row")
        for (above, below), variant in zip(canvas.grid.T, variants, strict=True):
            trace = data.trace(case, variant=variant).filter(pl.col("time_s").is_between(0.3, 1.3))
            traces.sequence(above, trace.lazy(), 0)
            traces.queue(below, trace.lazy())
            above.set(title=variant, xlabel=None)
        canvas.legend()
        yield canvas.plot(name, caption)
