"""What a reader should know before trusting a sweep's tables."""

import json

import polars as pl

from analysis.data.run_table import MAX_GROUPS
from analysis.data.sweep import StoredSweep, folder_of
from analysis.report import headline
from analysis.stats.aggregate import group_by_point, idle_axes

MAX_REASONS = 8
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
START_UP_REASONS = ("start-up shapes", "the run is too short")  # How they begin
CHECKS = "checks.json"
FIGURES_OF_A_RUN = r" \([^()]*\d[^()]*\)"  # A reason may give its own run's figures in brackets.


def about(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    planned = folder_of(results).manifest["notes"]
    notes = [*cross_checks(results), *suspects(runs, results.axes), *planned]
    if folder_of(results).manifest.get("study"):
        notes = _without_advice_to_settle(notes)
    for axis in idle_axes(runs, results.axes, *OUTCOME, also=["seed"]):
        if not any(f"the axis {axis} " in note for note in planned):
            notes.append(
                f"the axis {axis} changed nothing: each of its values gave the same results"
            )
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


def _without_advice_to_settle(notes: list[str]) -> list[str]:
    """Rewords the advice to set steady=true, since a study measures the span its source did."""
    advice, reason = ": set steady=true", ", over the span that this study chooses to measure"
    return [note.replace(advice, reason) for note in notes]


def _forward_groups(runs: pl.DataFrame, results: StoredSweep) -> int:
    if (count := len(headline.group_names(runs))) < MAX_GROUPS:
        return count
    return results.flows.filter(direction="forward").select(pl.n_unique("group")).collect().item()


def cross_checks(results: StoredSweep) -> list[str]:
    """Returns the findings from rerunning some points until steady, or with more jitter."""
    try:
        checks = json.loads((results.path / CHECKS).read_bytes())
        return list(checks["findings"]) if checks["sweep"] == folder_of(results).sweep_id else []
    except (OSError, ValueError, KeyError, TypeError):
        return []


def is_about_start_up(reason: str) -> bool:
    return reason.startswith(START_UP_REASONS)


def _shows_start_up(runs: pl.DataFrame, axes: list[str]) -> bool:
    """Returns whether half of some point's seeds look unsettled; one alone may by chance."""
    has_reason = pl.col("suspect").str.contains_any(list(START_UP_REASONS)).fill_null(False)
    shares = group_by_point(runs.lazy(), axes, _share=has_reason.mean())
    return bool(shares.select((pl.col("_share") >= 0.5).any()).collect().item())


def suspects(runs: pl.DataFrame, axes: list[str]) -> list[str]:
    # Before there was a suspect column, only the fluid engine checked itself.
    reasons = runs["suspect" if "suspect" in runs.columns else "fluid_caveat"].drop_nulls()
    each = reasons.str.split("; ").explode().drop_nulls().rename("reason").to_frame()
    if "suspect" in runs.columns and not _shows_start_up(runs, axes):
        each = each.filter(~pl.col("reason").str.contains_any(list(START_UP_REASONS)))
    kinds = each.group_by(kind=pl.col("reason").str.replace(FIGURES_OF_A_RUN, "")).agg(
        count=pl.len(), example=pl.first("reason"), is_varied=pl.n_unique("reason") > 1
    )
    notes = []
    for row in kinds.sort("count", "kind", descending=True).head(MAX_REASONS).to_dicts():
        reason = row["example"].replace(" (", " (in one of them, ", row["is_varied"])
        notes.append(f"{row['count']:,} of {runs.height:,} runs are suspect: {reason}")
    if len(notes) > 1:
        notes.append(
            f"{len(reasons):,} of {runs.height:,} runs are suspect in all; see the column suspect."
        )
    return notes
