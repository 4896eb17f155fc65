"""Two flows start far apart. The claims are the arithmetic of linear controls, not figures.

With a common signal, AIAD keeps the difference between the windows and MIMD keeps their ratio.
Only AIMD shrinks the difference at each decrease.
"""

from collections.abc import Iterator

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data


def claims(data: Data) -> Iterator[Claim]:
    yield expected(
        "Jain's index under AIMD", "linear controls", 1, data.mean("jain", "aimd"), low=0.98
    )
    for case in ("aiad", "mimd"):
        yield expected(
            f"Jain's index under {case.upper()}",
            "linear controls",
            "stays unfair",
            data.mean("jain", case),
            high=0.9,
            cause="The signal is not quite common: marks fall on packets, so one flow sometimes"
            " misses a reduction that the other makes. MIMD keeps only a ratio, so each"
            " miss moves it for good.",
        )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 3, (3.4, 3.2), sharex=True, sharey=True)
    for panel, case in zip(canvas.grid[0], ("aimd", "aiad", "mimd"), strict=True):
        acks = data.trace(case).filter(event="ack").select("time_s", "flow", "cwnd_segs")
        both = acks.filter(flow=0).join_asof(acks.filter(flow=1), on="time_s")
        panel.plot(
            both["cwnd_segs"], both["cwnd_segs_right"], linewidth=0.5, label="the two windows"
        )
        panel.plot([0, 80], [0, 80], "--", color="0.4", label="fair")
        panel.set(
            title=case.upper(),
            xlabel="Small flow's cwnd (segments)",
            ylabel="Large flow's cwnd (segments)",
        )
        panel.label_outer()
    canvas.legend()
    yield canvas.plot("trajectories", "The windows of two flows that start at 10 and 60 segments.")
