"""The mean window against the loss rate. The claims are formulas, and the table of RFC 9438."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, near, ours
from analysis.studies.framework.study import Data, number

SEGS_PER_ACK = {"every": 1, "delayed": 2}
CUBIC_TABLE = {1e-4: 187, 1e-5: 1054, 1e-6: 5926}  # At an RTT of 100 ms
TIMEOUT_S = 1.0


def square_root_window(p: np.ndarray, b: int) -> np.ndarray:
    return np.sqrt(3 / (2 * b * p))


def padhye_window(p: np.ndarray, b: int, rtt_s: float) -> np.ndarray:
    timeouts = np.minimum(1, 3 * np.sqrt(3 * b * p / 8)) * p * (1 + 32 * p**2)
    return 1 / (np.sqrt(2 * b * p / 3) + TIMEOUT_S / rtt_s * timeouts)


def _windows(data: Data, case: str, **where: str) -> pl.DataFrame:
    segs_per_mbps = 1000 / 8 * data.setting("rtt_ms", case) / data.setting("mss_bytes", case)
    return data.runs(case, **where).with_columns(window_segs=pl.col("goodput_mbps") * segs_per_mbps)


def _laws(data: Data, case: str, ack: str) -> tuple[pl.DataFrame, np.ndarray]:
    runs = _windows(data, case, ack=ack)
    p, b = runs["loss"].to_numpy(), SEGS_PER_ACK[ack]
    rtt_s = data.setting("rtt_ms", case) / 1000
    return runs, square_root_window(p, b) if case == "periodic" else padhye_window(p, b, rtt_s)


def claims(data: Data) -> Iterator[Claim]:
    for case, law, within in (
        ("periodic", "the square-root law", 0.1),
        ("random", "the formula with timeouts", 0.25),
    ):
        for ack in SEGS_PER_ACK:
            runs, predicted = _laws(data, case, ack)
            typical = number((runs["window_segs"] / pl.Series(predicted)).median())
            yield ours(
                near(
                    f"Median of Reno's window over {law}, with {case} loss, ack={ack}",
                    law,
                    1,
                    typical,
                    within,
                )
            )
    for loss, published in CUBIC_TABLE.items():
        measured = number(_windows(data, "cubic").filter(loss=loss)["window_segs"].mean())
        yield near(
            f"CUBIC's mean window at a loss of {loss:g}",
            "RFC 9438, section 5.1",
            published,
            measured,
            0.1,
            cause="The table is a fixed point that CUBIC nears very slowly from above when"
            " losses are periodic. At 1e-05 the window is 1,155 after 1,000 s and 1,091"
            " after 4,000 s.",
        )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 3)
    for panel, case in zip(canvas.grid[0], ("periodic", "random"), strict=False):
        for ack, colour in zip(SEGS_PER_ACK, style.colours(2), strict=True):
            runs, predicted = _laws(data, case, ack)
            panel.plot(runs["loss"], runs["window_segs"], "o", color=colour, label=f"ack={ack}")
            panel.plot(runs["loss"], predicted, "--", color="0.4", linewidth=1, label="predicted")
    cubic = _windows(data, "cubic")
    canvas.grid[0, 2].plot(cubic["loss"], cubic["window_segs"], "o", color=style.colours(2)[1])
    canvas.grid[0, 2].plot(
        list(CUBIC_TABLE), list(CUBIC_TABLE.values()), "--", color="0.4", linewidth=1
    )
    titles = (
        "Reno, periodic loss: square-root law",
        "Reno, random loss",
        "CUBIC: RFC 9438's table",
    )
    for panel, title in zip(canvas.grid[0], titles, strict=True):
        canvas.log_scale(panel, "x")
        canvas.log_scale(panel, "y")
        panel.set(title=title, xlabel="Loss probability", ylabel="Mean window (segments)")
    canvas.legend()
    yield canvas.plot("laws", "Mean window against loss rate.")
