"""The summary of imported measurements: a row for each group of each."""

import polars as pl

from analysis.data.folder import MEASUREMENT
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from analysis.formats.text_table import TextTable

MAX_ROWS = 40


def table(results: StoredSweep, runs: pl.DataFrame) -> TextTable:
    def total(name: str) -> pl.Expr:
        return pl.when(pl.col(name).count() > 0).then(pl.sum(name))

    named = runs.select("run_id", MEASUREMENT, seconds="measured_to_s")
    flows = named.join(results.flows.collect(), on="run_id", maintain_order="left_right")
    groups = flows.group_by(MEASUREMENT, "group", maintain_order=True).agg(
        pl.len().alias("flows"),
        pl.first("seconds"),
        total("goodput_mbps"),
        pl.mean("rtt_mean_ms", "loss_rate"),
        total("retransmits"),
    )
    rows = [
        [name, group, *("" if x is None else labels.number(x) for x in figures)]
        for name, group, *figures in groups.head(MAX_ROWS).rows()
    ]
    more = f"The table of flows has {groups.height - MAX_ROWS:,} more." * (groups.height > MAX_ROWS)
    return TextTable(
        "What was measured; an empty cell was not recorded", groups.columns, rows, 2, more
    )
