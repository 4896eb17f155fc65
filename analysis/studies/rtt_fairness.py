"""Two near flows compete with two far ones. The exponent e fits goodput ratio = (RTT ratio)^e.

It is fitted to measured round-trip times, queueing included. RFC 7928 asks for this experiment and
gives no figures, so the claims come from the square-root law and the algorithms' specs.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, expected, near, ours
from analysis.studies.framework.study import Data, slope

RTT = "flows.far.rtt_ms"


def _exponent(data: Data, variant: str, aqm: str) -> float:
    def log_ratio(metric: str) -> pl.Expr:
        near_flows, far_flows = (
            pl.col(metric).filter(pl.col("group") == g) for g in ("near", "far")
        )
        return (near_flows.mean() / far_flows.mean()).log()

    ratios = (
        data.flows(variant=variant, aqm=aqm)
        .group_by(RTT)
        .agg(log_ratio("goodput_mbps"), log_ratio("rtt_mean_ms"))
    )
    return -slope(ratios["rtt_mean_ms"], ratios["goodput_mbps"])


def claims(data: Data) -> Iterator[Claim]:
    for aqm in ("red", "pie"):
        yield ours(
            near(
                f"Reno's exponent under {aqm}, where all flows see one loss rate",
                "the square-root law",
                1,
                _exponent(data, "sack", aqm),
                0.25,
            )
        )
    yield between(
        "CUBIC's exponent under drop-tail, less Reno's",
        "RFC 9438, section 3.3",
        "fairer than Reno",
        _exponent(data, "cubic", "droptail") - _exponent(data, "sack", "droptail"),
        high=0,
    )
    yield expected(
        "BBR's exponent under drop-tail",
        "Linux 6.18, measured",
        "favours the far flows",
        _exponent(data, "bbr", "droptail"),
        high=0,
    )
    yield expected(
        "Reno's exponent under FQ-CoDel",
        "RFC 8290",
        0,
        _exponent(data, "sack", "fq_codel"),
        -0.25,
        0.25,
    )


def plots(data: Data) -> Iterator[Plot]:
    runs = data.runs()
    variants, aqms = (
        runs[axis].unique(maintain_order=True).to_list() for axis in ("variant", "aqm")
    )
    canvas = Canvas(1, len(aqms), (2.7, 3), sharey=True)
    for panel, aqm in zip(canvas.grid[0], aqms, strict=True):
        canvas.lines(panel, runs.filter(aqm=aqm), RTT, "share.near", "variant")
        panel.set(title=aqm, xlabel="Far RTT (ms); near is 25", ylim=(0, 1))
        panel.label_outer()
    canvas.legend("Variant")
    yield canvas.plot("shares", "The near flows' share against the far flows' RTT.")
    canvas = Canvas()
    exponents = np.array([[_exponent(data, variant, aqm) for aqm in aqms] for variant in variants])
    look = {"vmin": -2, "vmax": 2, "cbar_kws": {"label": "Exponent"}}
    canvas.heat(canvas.grid[0, 0], exponents, aqms, variants, **look)
    yield canvas.plot(
        "exponents", "The fitted exponent: 0 is fair, and above 0 favours near flows."
    )
