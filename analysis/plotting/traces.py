"""The pictures that papers draw from a trace."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from analysis.formats import labels
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot

MAX_FLOWS = 8
MAX_POINTS = 40_000
GOODPUT_BINS = 60
WIDE = (9.0, 3.0)
SERIES_PANELS = {
    "goodput_mbps": "group",
    "cwnd_segs": "group",
    "rtt_ms": "group",
    "queue_pkts": "link",
}
Names = dict[int, str] | None
IS_FORWARD = ~pl.col("link").str.ends_with("(reverse)")


def choose(trace: pl.LazyFrame, every: pl.DataFrame) -> Iterator[Plot]:
    """Yields a trace's plots. If `every` has too many flows, picks from each group in turn."""
    turns = every.sort(pl.int_range(pl.len()).over("group"), "flow").head(MAX_FLOWS).sort("flow")
    names = {
        flow: f" {group}: {variant}, flow {flow}"
        for flow, group, variant in turns.select("flow", "group", "variant").rows()
    }
    flows = list(names) or [0]
    first = f"flow {flows[0]}" + (f" ({turns['group'][0]}: {turns['variant'][0]})" if names else "")
    first += f", the first of {every.height:,}" if every.height > 1 else ""
    some = (
        f" {len(flows)} of {every.height:,} flows are shown." if len(flows) < every.height else ""
    )
    longest = trace.group_by("flow").len().select(pl.max("len")).collect(engine="streaming").item()
    thin = f" Lines are thinned to {MAX_POINTS:,} points." if (longest or 0) > MAX_POINTS else ""
    if not trace.filter(event="send").head(1).collect().is_empty():
        canvas = Canvas(1, 1, (9.0, 5.0))
        sequence(canvas.grid[0, 0], trace, flows[0])
        canvas.legend()
        yield canvas.plot("sequence", f"Segments of {first}, at the links.{thin}")
    canvas = Canvas(2, 1, WIDE, sharex=True)
    window(canvas.grid[0, 0], trace, flows, names)
    links = queue(canvas.grid[1, 0], trace)
    canvas.grid[0, 0].label_outer()
    canvas.legend()
    hidden = f" {MAX_FLOWS} of {links} links are shown." if links > MAX_FLOWS else ""
    yield canvas.plot("window", f"Congestion windows, and the forward queue.{some}{hidden}{thin}")
    canvas = Canvas(1, 1, WIDE)
    round_trips(canvas.grid[0, 0], trace, flows[0])
    canvas.legend()
    yield canvas.plot("rtt", f"Round-trip times and the timeout of {first}.{thin}")
    canvas = Canvas(1, 1, WIDE)
    goodput(canvas.grid[0, 0], trace, flows, names)
    canvas.legend()
    yield canvas.plot("goodput", f"Goodput, averaged in {GOODPUT_BINS} intervals.{some}")


def of_series(series: pl.DataFrame) -> Plot:
    owners = SERIES_PANELS | {name: "group" for name in series.columns if name.startswith("cc.")}
    is_by_flow = "flow" in series.columns
    if is_by_flow:  # Each flow is drawn as a group of its own.
        flow = pl.format("{}, flow {}", "group", "flow")
        series = series.with_columns(group=flow.fill_null(pl.col("group")))
    canvas = Canvas(len(owners), 1, (9.0, 1.9 if len(owners) < 6 else 1.4), sharex=True)
    hidden = ""
    for panel, (metric, owner) in zip(canvas.grid[:, 0], owners.items(), strict=True):
        lines = series.drop_nulls(owner).unique([owner, "time_s"], maintain_order=True)
        lines_by_owner = lines.partition_by(owner, maintain_order=True)
        for rows, colour in zip(lines_by_owner, style.colours(MAX_FLOWS), strict=False):
            look = (
                {"color": "0.25"}
                if owner == "link" and len(lines_by_owner) == 1
                else {"color": colour}
            )
            look |= {"linestyle": "--"} if owner == "link" and len(lines_by_owner) > 1 else {}
            panel.plot(rows["time_s"], rows[metric], lw=1, label=f" {rows[owner][0]}", **look)
        if len(lines_by_owner) > MAX_FLOWS and owner not in hidden:
            hidden += f" {MAX_FLOWS} of {len(lines_by_owner):,} {owner}s are shown."
        panel.set(xlabel="Time (s)", ylabel=labels.title(metric))
        if metric in SERIES_PANELS:
            panel.set_ylim(0, None)
        panel.label_outer()
    canvas.legend()
    shown = "flow's goodput, window" if is_by_flow else "group's total goodput, and mean window"
    return canvas.plot("series", f"Each {shown} and RTT.{hidden}")


def _thinned(trace: pl.LazyFrame, column: str, *conditions: pl.Expr) -> tuple[Any, Any]:
    rows = trace.filter(*conditions).select("time_s", column).drop_nulls()
    step = rows.select(pl.len()).collect(engine="streaming").item() // MAX_POINTS + 1
    kept = rows.with_row_index().filter(pl.col("index") % step == 0).collect(engine="streaming")
    kept = kept.sort("time_s", maintain_order=True)
    return kept["time_s"].to_numpy(), kept[column].to_numpy()


def sequence(panel: Any, trace: pl.LazyFrame, flow: int) -> None:
    blue, orange, green, red = style.colours(4)
    data, event = (pl.col("flow") == flow) & ~pl.col("is_ack"), pl.col("event")
    marks = (
        ("enqueue", event == "enqueue", {"marker": ".", "color": blue, "markersize": 2.5}),
        ("dequeue", event == "dequeue", {"marker": ".", "color": green, "markersize": 2.5}),
        (
            "retransmission",
            (event == "send") & pl.col("retransmission"),
            {"marker": "o", "color": orange, "markersize": 3, "fillstyle": "none"},
        ),
        ("drop", event == "drop", {"marker": "x", "color": red, "markersize": 4}),
    )
    for label, condition, look in marks:
        panel.plot(*_thinned(trace, "segment", data, condition), linestyle="", label=label, **look)
    panel.set(xlabel="Time (s)", ylabel="Segment number")


def window(panel: Any, trace: pl.LazyFrame, flows: list[int], names: Names = None) -> None:
    for flow, colour in zip(flows, style.colours(len(flows)), strict=True):
        series = _thinned(trace, "cwnd_segs", pl.col("flow") == flow)
        label = names[flow] if names and len(flows) > 1 else "cwnd"
        panel.step(*series, where="post", color=colour, linewidth=1, label=label)
    if len(flows) == 1:
        for column, label, colour in (
            ("in_flight_segs", "in flight", "0.6"),
            ("ssthresh_segs", "ssthresh", "C1"),
        ):
            series = _thinned(trace, column, pl.col("flow") == flows[0])
            if len(series[0]):
                panel.step(
                    *series, where="post", color=colour, linewidth=0.7, label=label, zorder=1.8
                )
    panel.set(xlabel="Time (s)", ylabel="Window (segments)", ylim=(0, None))


def queue(panel: Any, trace: pl.LazyFrame) -> int:
    """Draws the queue as arriving packets find it, and returns the number of links."""
    found = trace.filter(IS_FORWARD).select(pl.col("link").unique().sort())
    links = found.collect(engine="streaming")["link"].to_list()
    for link in links[:MAX_FLOWS]:
        look = {"label": f" {link}"} if len(links) > 1 else {"color": "0.25"}
        panel.plot(
            *_thinned(trace, "queue_pkts", pl.col("link") == pl.lit(link)), linewidth=0.7, **look
        )
    panel.set(xlabel="Time (s)", ylabel="Queue (packets)", ylim=(0, None))
    return len(links)


def round_trips(panel: Any, trace: pl.LazyFrame, flow: int) -> None:
    blue, orange = style.colours(2)
    mine = pl.col("flow") == flow
    panel.plot(*_thinned(trace, "rtt_ms", mine), ".", markersize=2.5, color=blue, label="RTT")
    panel.step(
        *_thinned(trace, "rto_ms", mine), where="post", color=orange, linewidth=1, label="RTO"
    )
    panel.set(xlabel="Time (s)", ylabel="Time (ms)", ylim=(0, None))


def goodput(panel: Any, trace: pl.LazyFrame, flows: list[int], names: Names = None) -> None:
    end_s = trace.select(pl.col("time_s").max()).collect(engine="streaming").item() or 1.0
    edges_s = np.linspace(0, end_s, GOODPUT_BINS + 1)
    for flow, colour in zip(flows, style.colours(len(flows)), strict=True):
        arrivals = pl.col("event").is_in(["receive", "state"])
        times_s, delivered = _thinned(trace, "seq", pl.col("flow") == flow, arrivals)
        totals = np.concatenate([[0], delivered])[np.searchsorted(times_s, edges_s, side="right")]
        mbps, label = np.diff(totals) * 8e-6 / np.diff(edges_s), names[flow] if names else None
        panel.stairs(mbps, edges_s, baseline=None, color=colour, linewidth=1.2, label=label)
    panel.set(xlabel="Time (s)", ylabel="Goodput (Mbit/s)", ylim=(0, None))
