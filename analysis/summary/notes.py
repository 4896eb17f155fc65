"""Remarks on how to read a sweep's tables."""

import polars as pl

from analysis.data.run_table import MAX_GROUPS
from analysis.data.sweep import StoredSweep, folder_of
from analysis.stats.aggregate import idle_axes
from analysis.summary import headline

OUTCOME = ("goodput_mbps", "segments_sent", "queue_mean_pkts", "jain", "completion_p50_s")
SHORT_FLOWS_NOTE = (
    "jain, min_max_ratio and share_ratio spread each finite transfer over the whole run;"
    " their twins that end in _long_lived leave those out."
)
STAGGERED_NOTE = (
    "The flows do not all run at the same time. jain_short is the fairness among those that are"
    " active together; jain and the shares count a flow's idle time as a low rate."
)
OWN_LENGTHS_NOTE = (
    "With steady=true, runs differ in length. Compare rates, and not counts such as retransmits."
)


def on_the_input(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    """Returns what was said before the sweep began, and the axes that turned out to be idle."""
    planned = folder_of(results).manifest["notes"]
    return planned + [
        f"the axis {axis} changed nothing: each of its values gave the same results"
        for axis in idle_axes(runs, results.axes, *OUTCOME, also=["seed"])
        if not any(f"the axis {axis} " in note for note in planned)
    ]


def on_the_tables(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    notes = []
    if "jain_long_lived" in runs.columns and runs["jain_long_lived"].count():
        notes.append(SHORT_FLOWS_NOTE)
    if headline.has_own_lengths(runs) and runs.height > 1:
        notes.append(OWN_LENGTHS_NOTE)
    if headline.is_staggered(runs, results):
        notes.append(STAGGERED_NOTE)
    if (groups := _forward_groups(runs, results)) > MAX_GROUPS:
        notes.append(
            f"The tables have columns for {MAX_GROUPS} of the {groups:,} groups. The others are in"
            " the table of flows."
        )
    return notes


def _forward_groups(runs: pl.DataFrame, results: StoredSweep) -> int:
    if (count := len(headline.group_names(runs))) < MAX_GROUPS:
        return count
    return results.flows.filter(direction="forward").select(pl.n_unique("group")).collect().item()
