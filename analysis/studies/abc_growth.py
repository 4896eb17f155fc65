"""Counting bytes rather than ACKs makes the window's growth independent of the ACK rate."""

import math
from collections.abc import Iterator

import polars as pl

from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, near, ratio
from analysis.studies.framework.study import Data, slope

VARIANTS = ("sack", "abc1", "abc2")
SETTLED_SEGS = 30  # Below this, the delayed-ACK timer and rounding blur the rate of growth.


def _rounds(data: Data, case: str, **where: str) -> pl.DataFrame:
    acks = data.trace(case, **where).filter(event="ack")
    rounds = acks.group_by(round=pl.col("time_s") // (data.setting("rtt_ms", case) / 1000))
    return rounds.agg(pl.col("cwnd_segs").max()).sort("round").head(-1)


def _factor(data: Data, case: str, **where: str) -> float:
    rounds = _rounds(data, case, **where).filter(pl.col("cwnd_segs") > SETTLED_SEGS)
    return math.exp(slope(rounds["round"], rounds["cwnd_segs"].log()))


def claims(data: Data) -> Iterator[Claim]:
    for variant, counting, factor, segs, burst in (
        ("sack", "ACKs", 1.5, 0.5, 3),
        ("abc2", "bytes", 2, 1, 4),
    ):
        where = {"variant": variant, "ack": "delayed"}
        yield near(
            f"Slow start's growth per RTT, with delayed ACKs, counting {counting}",
            "section 4",
            factor,
            _factor(data, "slow_start", **where),
            0.05,
        )
        rounds = _rounds(data, "avoidance", **where).filter(pl.col("cwnd_segs") > 21)
        yield near(
            f"Segments added per RTT in avoidance, counting {counting}",
            "section 2.1",
            segs,
            slope(rounds["round"], rounds["cwnd_segs"]),
            0.1,
        )
        measured = data.mean("burst_max_segs", "slow_start", **where)
        yield between(
            f"Burst for a delayed ACK, counting {counting}",
            "section 4",
            burst,
            measured,
            burst,
            burst,
        )
        measured = data.mean("burst_max_segs", "slow_start", variant=variant, ack="every")
        yield between(
            f"Burst for the ACK of one segment, counting {counting}",
            "section 4",
            burst - 1,
            measured,
            burst - 1,
            burst - 1,
            cause="Section 2.2 caps the increase at the bytes that an ACK covers, so the ACK of"
            " one segment frees two. The RFC's 3 needs a larger increase than its own rule"
            " allows.",
        )
    gain = _factor(data, "lost_acks", variant="abc2") - _factor(data, "lost_acks", variant="sack")
    yield between(
        "Growth per RTT that L = 2 wins back when a quarter of the ACKs are lost",
        "section 3.2",
        "mitigated",
        gain,
        low=0.1,
    )
    times = [
        data.mean("completion_p50_s", "short", variant=variant) for variant in ("abc2", "sack")
    ]
    yield between(
        "Time of short transfers, counting bytes over counting ACKs",
        "section 3.2",
        "shorter",
        ratio(*times),
        high=0.9,
    )
    for text, variant, validates, published, low, high in (
        ("counting ACKs", "sack", False, "one large burst", 30, math.inf),
        ("counting bytes", "abc1", False, "small", 0, 4),
        ("counting ACKs, with window validation", "sack", True, "small", 0, 4),
    ):
        measured = data.mean(
            "burst_max_segs", "typing", variant=variant, variant__validate_cwnd=validates
        )
        yield between(
            f"Burst of bulk data after 60 keystrokes, {text}",
            "section 3.1",
            published,
            measured,
            low,
            high,
        )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 3)
    for panel, case in zip(canvas.grid[0], ("slow_start", "avoidance"), strict=False):
        for variant, colour, marker in zip(VARIANTS, style.colours(3), "os^", strict=True):
            rounds = _rounds(data, case, variant=variant, ack="delayed")
            panel.plot(
                rounds["round"],
                rounds["cwnd_segs"],
                color=colour,
                marker=marker if case == "slow_start" else None,
            )
        panel.set(
            title=case.replace("_", " ").capitalize(),
            xlabel="Round trips",
            ylabel="cwnd (segments)",
        )
    canvas.log_scale(canvas.grid[0, 0], "y")
    short = data.runs("short").with_columns(size_segs=pl.col("size_bytes") // 1460)
    canvas.lines(canvas.grid[0, 2], short, "size_segs", "completion_p50_s", "variant", VARIANTS)
    canvas.grid[0, 2].set(title="Short transfers", ylabel="Completion time (s)")
    canvas.legend("Variant")
    yield canvas.plot("growth", "Growth with delayed ACKs: sack counts ACKs, abc1 and abc2 bytes.")
