"""What a home router's queue does to a call, a stream and the web while the line is busy."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.formats import labels
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected, ratio
from analysis.studies.framework.study import Data

BASIS = "the aims of RFC 8290 and 9332"
QUEUES = {"droptail": "Plain FIFO", "fq_codel": "FQ-CoDel", "cake": "CAKE", "dualpi2": "L4S"}
LINKS = {"cable": "Cable", "wifi": "Wi-Fi"}
TALK_MS = 150
PANELS = {
    "Delay of the call's picture (ms)\nlower is better": pl.col("frame_delay_p99_ms"),
    "Frames late or lost (%)\nlower is better": 100 * pl.col("late_frame_share"),
    "Time to fetch 100 kB (s)\nlower is better": pl.col("completion_p50_s"),
    "Quality of the stream (Mbit/s)\nhigher is better": pl.col("video_mbps"),
    "Each download (Mbit/s)": pl.col("goodput_per_flow_mbps.download"),
    "Each upload (Mbit/s)": pl.col("goodput_per_flow_mbps.upload"),
}


def claims(data: Data) -> Iterator[Claim]:
    for case, link in LINKS.items():
        fifo_ms, *managed_ms = (data.mean("frame_delay_p99_ms", case, aqm=aqm) for aqm in QUEUES)
        text = f"{link}: the call's delay under a plain FIFO (ms)"
        yield expected(text, BASIS, "too long to talk", fifo_ms, low=TALK_MS)
        text = f"{link}: the same under the worst of the other queues"
        yield expected(text, BASIS, "short", max(managed_ms), high=TALK_MS)
        fifo_s, *managed_s = (data.mean("completion_p50_s", case, aqm=aqm) for aqm in QUEUES)
        text = f"{link}: a web transfer's time under that queue, over the FIFO's"
        yield expected(text, BASIS, "shorter", ratio(max(managed_s), fifo_s), high=1)


def plots(data: Data) -> Iterator[Plot]:
    canvas, runs = Canvas(2, 3, (3.5, 2.7), sharey=True), data.runs()
    queues = [name for name in QUEUES if data.runs(aqm=name).height]
    places, colours = np.arange(len(queues)), style.colours(len(LINKS))
    for panel, (title, value) in zip(canvas.grid.flat, PANELS.items(), strict=True):
        for index, (case, link) in enumerate(LINKS.items() if queues else ()):
            own = (runs.filter(case=case, aqm=name).select(value.mean()).item() for name in queues)
            means = [np.nan if mean is None else mean for mean in own]
            look = {"color": colours[index], "label": link}
            bars = panel.barh(places + 0.4 * index - 0.2, means, 0.4, **look)
            panel.bar_label(bars, [labels.brief(round(mean, 2)) for mean in means], padding=3)
        panel.set_yticks(places, [QUEUES[name] for name in queues])
        panel.set(title=title, xticks=[], ylim=(len(queues) - 0.5, -0.5))
        panel.margins(x=0.2)
        panel.grid(False)
    canvas.legend()
    canvas.figure.suptitle("What the router's queue does while someone downloads and uploads")
    caption = (
        "Simulated. The call's delay is the 99th percentile in its worse direction, and the time to"
        " fetch is the median. CAKE is not made for a radio, whose waits exceed its target."
    )
    yield canvas.plot("home", caption)
