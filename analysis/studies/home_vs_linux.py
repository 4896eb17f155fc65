"""CAKE, streaming, messages and events on both engines, judged as in packet_vs_linux."""

from collections.abc import Iterator

import polars as pl

from analysis.studies import packet_vs_linux
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number


def claims(data: Data) -> Iterator[Claim]:
    yield from packet_vs_linux.claims(data)
    errors = packet_vs_linux.errors(data)
    for variant in errors["variant"].unique().sort() if "variant" in errors.columns else ():
        agreeing = number((errors.filter(pl.col("variant") == variant)["bands"] <= 1).mean())
        text = f"Share of the scenarios of {variant} that agree"
        yield expected(text, "Linux", "nearly all", agreeing, low=packet_vs_linux.PASS_FRACTION)
