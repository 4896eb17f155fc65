"""A call's controller in the test cases of RFC 8867. The RFC's words are our pass marks' basis."""

import math
from collections.abc import Iterator

import polars as pl

from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, ratio
from analysis.studies.framework.study import Data, number, results_of

MIN_MBPS, MAX_MBPS, SETTLED_S = 0.15, 1.5, 10
FULL, FAIR, LOW_DELAY_MS = 0.85, 0.9, 100
TITLES = {
    "varying": "5.1 A varying link",
    "varying_shared": "5.2 The same, with two calls",
    "one_way": "5.3 Without the way back",
    "two_way": "5.3 A congested way back (b)",
    "three_calls": "5.4 Three calls",
    "five_rtts": "5.5 RTTs of 20 (a) to 300 ms (e)",
    "long_tcp": "5.6 Beside a long TCP flow",
    "short_tcp": "5.7 Beside short TCP flows",
    "pause": "5.8 Call b pauses",
}
SLOW_RISE = (
    "NADA speeds up only while no packet has waited 10 ms, and jitter with packets of unequal size"
    " often prevents that. Otherwise it adds about 0.03 Mbit/s in a second."
)
LATECOMER = "A call that joins takes the queue that it finds for part of the path's own delay."


def _series(data: Data, case: str) -> pl.DataFrame:
    runs = data.runs(case).select("run_id", "seed", point=pl.struct(data.axes).rank("dense"))
    return runs.join(results_of(data).series.collect(), on="run_id", maintain_order="left_right")


def _rates_mbps(data: Data, case: str, from_s: float, to_s: float) -> pl.DataFrame:
    """Returns each call's mean rate in a span, for each grid point."""
    is_within = pl.col("time_s").is_between(from_s, to_s, closed="right")
    calls = _series(data, case).filter(is_within, pl.col("group") != "tcp")
    return calls.group_by("point", "group").agg(mbps=pl.col("goodput_mbps").mean())


def _capacities(data: Data, case: str) -> list[tuple[float, float, float]]:
    """Returns when each rate of the link begins and ends."""
    keys = data.fixed(case)
    changes = [(e["at_s"], e["rate_mbps"]) for e in keys.get("events", ()) if "rate_mbps" in e]
    steps = [(0, keys.get("rate_mbps", math.nan)), *keys.get("rate_schedule", changes)]
    ends_s = [*(at_s for at_s, _ in steps[1:]), data.setting("duration_s", case)]
    return [(at_s, end_s, mbps) for (at_s, mbps), end_s in zip(steps, ends_s, strict=True)]


def _least_use(data: Data, case: str) -> float:
    """Returns the calls' rate over what they could have, late in the worst step of the link."""
    shares = []
    for _, end_s, mbps in _capacities(data, case):
        points = _rates_mbps(data, case, end_s - SETTLED_S, end_s).group_by("point")
        possible_mbps = (pl.len() * MAX_MBPS).clip(None, mbps)
        shares += points.agg(pl.col("mbps").sum() / possible_mbps)["mbps"].to_list()
    return min(shares, default=math.nan)


def _jain_at_the_end(data: Data, case: str) -> float:
    end_s = data.setting("duration_s", case)
    rates = _rates_mbps(data, case, end_s - 2 * SETTLED_S, end_s)["mbps"].to_numpy()
    return ratio(rates.sum() ** 2, len(rates) * (rates**2).sum())


def _least_mbps(data: Data, case: str) -> float:
    return number(_rates_mbps(data, case, 2 * SETTLED_S, math.inf)["mbps"].min())


def _wobble(data: Data) -> float:
    """Returns how far the rate moves from one second to the next, late in the worst step."""
    is_late = pl.any_horizontal(
        pl.col("time_s").is_between(end_s - SETTLED_S, end_s, closed="right")
        for _, end_s, _ in _capacities(data, "varying")
    )
    mbps = pl.col("goodput_mbps")
    changes = _series(data, "varying").with_columns((mbps.diff().abs() / mbps).over("run_id"))
    steps = changes.filter(is_late).group_by("point", (pl.col("time_s") - 1) // SETTLED_S)
    return number(steps.agg(mbps.mean())["goodput_mbps"].max())


def claims(data: Data) -> Iterator[Claim]:
    def claim(section: str, text: str, words: str, value: float, **bounds: float | str) -> Claim:
        return between(text, f"RFC 8867, section {section}", words, value, **bounds)  # type: ignore[arg-type]

    text = "Use of a varying link, late in its worst step"
    yield claim("5.1", text, "converges", _least_use(data, "varying"), low=FULL, cause=SLOW_RISE)
    text = "Relative change of that rate from second to second"
    yield claim("5.1", text, "no oscillation", _wobble(data), high=0.1)
    value = _least_use(data, "varying_shared")
    yield claim("5.2", "The same use, by two calls", "converges", value, low=FULL, cause=SLOW_RISE)
    both, alone = (data.flow_mean("goodput_mbps", x, group="a") for x in ("two_way", "one_way"))
    text = "Rate with a congested way back, over that without"
    yield claim("5.3", text, "copes", ratio(both, alone), low=FULL, cause=SLOW_RISE)
    for section, case, name in (
        ("5.4", "three_calls", "three calls"),
        ("5.5", "five_rtts", "five RTTs"),
    ):
        value, text = _jain_at_the_end(data, case), f"Jain's index of {name}, at the end"
        yield claim(section, text, "converge", value, low=FAIR, cause=LATECOMER)
        yield claim(section, "Their use of the link", "saturated", _least_use(data, case), low=FULL)
        value = data.mean("queue_delay_ms", case)
        yield claim(section, "Their mean queueing delay (ms)", "low", value, high=LOW_DELAY_MS)
    value, text = _least_mbps(data, "long_tcp"), "Rate beside a long TCP flow (Mbit/s)"
    yield claim("5.6", text, "its minimum or more", value, low=0.9 * MIN_MBPS)
    value, text = _least_mbps(data, "short_tcp"), "Rate beside short TCP flows (Mbit/s)"
    yield claim("5.7", text, "not starved", value, low=0.9 * MIN_MBPS)
    others = _rates_mbps(data, "pause", 55, 60).filter(pl.col("group") != "b")
    value, text = number(others["mbps"].min()), "Rate of the others late in a pause (Mbit/s)"
    yield claim("5.8", text, "their maximum", value, low=FULL * MAX_MBPS, cause=SLOW_RISE)
    value = _jain_at_the_end(data, "pause")
    yield claim("5.8", "Jain's index after the pause", "converge", value, low=FAIR)


def plots(data: Data) -> Iterator[Plot]:
    canvas, groups = Canvas(3, 3, (3.9, 2.5)), [*"abcde", "tcp"]
    colours = dict(zip(groups, style.colours(len(groups)), strict=True))
    for panel, (case, title) in zip(canvas.grid.flat, TITLES.items(), strict=True):
        first = _series(data, case).filter(pl.col("run_id") == pl.col("run_id").first())
        for (group,), own in first.drop_nulls("group").group_by("group", maintain_order=True):
            look = {"color": colours.get(group), "linewidth": 0.6 if group == "tcp" else 1.2}
            panel.plot(own["time_s"], own["goodput_mbps"], label=group, **look)
        from_s, to_s, mbps = zip(*_capacities(data, case), strict=True)
        panel.stairs(mbps, [from_s[0], *to_s], baseline=None, color="black", ls=":", label="link")
        panel.set(title=title, xlabel="Time (s)", ylabel="Goodput (Mbit/s)", ylim=(0, None))
    canvas.legend()
    yield canvas.plot("rates", "Each flow's rate in the first run of each test case.")
