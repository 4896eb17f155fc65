"""What not to trust: where a sweep's suspect runs lie, and what would mend them."""

import json
import re

import polars as pl

from analysis.data.sweep import StoredSweep, folder_of
from analysis.formats import labels
from analysis.stats.aggregate import group_by_point

CHECKS = "checks.json"
STEADY = "steady=true"
START_UP_REASONS = ("start-up shapes", "the run is too short")  # How they begin
START_UP = "start-up shapes their"
FIGURES_OF_A_RUN = r" \([^()]*\d[^()]*\)"  # A reason may give its own run's figures in brackets.
MAX_REASONS = 8
MAX_PARTS, MIN_CONTRAST = 8, 1.25  # For a value of an axis to be named as the place of suspects


def cross_checks(results: StoredSweep) -> list[str]:
    """Returns the findings from rerunning some points until steady, or with more jitter."""
    try:
        checks = json.loads((results.path / CHECKS).read_bytes())
        return list(checks["findings"]) if checks["sweep"] == folder_of(results).sweep_id else []
    except (OSError, ValueError, KeyError, TypeError):
        return []


def is_about_start_up(reason: str) -> bool:
    return reason.startswith(START_UP_REASONS)


def without_chance(runs: pl.DataFrame, axes: list[str]) -> pl.DataFrame:
    """Clears start-up reasons unless half of some point's seeds have one; fewer may be chance."""
    # Before there was a suspect column, only the fluid engine checked itself.
    reasons = pl.col("suspect" if "suspect" in runs.columns else "fluid_caveat")
    has_start_up = reasons.str.contains_any(list(START_UP_REASONS)).fill_null(False)
    shares = group_by_point(runs.lazy(), axes, _share=has_start_up.mean()).collect()["_share"]
    if not (shares >= 0.5).any():
        is_kept = ~pl.element().str.contains_any(list(START_UP_REASONS))
        kept = reasons.str.split("; ").list.eval(pl.element().filter(is_kept)).list.join("; ")
        reasons = kept.replace("", None)
    return runs.with_columns(suspect=reasons, suspect_share=reasons.is_not_null().cast(pl.Int8))


def doubt_about(metric: str, results: StoredSweep) -> str:
    """Returns why a share or an index is doubtful throughout, since not all points are checked."""
    if metric.partition(".")[0] in labels.SHARES_AND_INDICES or metric == "loss_rate":
        for text in cross_checks(results):
            if ("the loss rate moves" in text) == (metric == "loss_rate") and STEADY in text:
                return "start-up shapes these figures"
    return ""


def caveats(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    """Returns a paragraph for start-up and phase effects, and one for each other reason."""
    rows = runs.select(*results.axes, "suspect").with_row_index("_run")
    each = (
        rows.select("_run", reason=pl.col("suspect").str.split("; ")).drop_nulls().explode("reason")
    )
    reason = pl.col("reason")
    is_start_up = reason.str.contains_any([*START_UP_REASONS, STEADY])
    kind = pl.when(is_start_up).then(pl.lit(START_UP)).otherwise(reason)
    is_gap = reason.str.starts_with("Linux")  # Its brackets say which gap it is.
    kind = pl.when(is_gap).then(reason).otherwise(kind.str.replace(FIGURES_OF_A_RUN, ""))
    kinds = each.group_by(kind=kind).agg(pl.col("_run").unique())
    kinds = kinds.sort(-pl.col("_run").list.len().cast(pl.Int64), "kind").head(MAX_REASONS)
    texts = {START_UP: f"{START_UP} {_shaped(each.filter(is_start_up)['reason'])}"}
    found = {
        kind: f"{len(own):,} of {runs.height:,} runs are suspect: {texts.get(kind, kind)}."
        + _place(rows.with_columns(_has=pl.col("_run").is_in(own)), results.axes)
        for kind, own in kinds.rows()
    }
    can_settle = each["reason"].str.contains(STEADY, literal=True).any()
    mendable = _mendable(found.get(START_UP), results, can_settle)
    if START_UP in found:
        return [mendable if kind == START_UP else text for kind, text in found.items()]
    return [*found.values(), *filter(None, [mendable])]


def _shaped(reasons: pl.Series) -> str:
    is_of_loss = reasons.str.contains("loss rate")
    return (
        "loss rate" if is_of_loss.all() else "loss rate or shares" if is_of_loss.any() else "shares"
    )


def _mendable(of_runs: str | None, results: StoredSweep, can_settle: bool) -> str:
    """Joins all that a change of keys would mend, so that the advice stands once."""
    examples: dict[str, str] = {}  # By the key that mends it
    for text in cross_checks(results):
        if advice := re.search(r"set (\S+)\.$", text):
            examples.setdefault(advice[1], text.partition(". ")[0] + ".")
    sentences = [*filter(None, [of_runs]), *examples.values()]
    if not sentences:
        return ""
    if folder_of(results).manifest.get("study"):  # It measures the span that its source did.
        return " ".join([*sentences, "This study chooses that span."])
    if of_runs and not can_settle:  # On Linux
        return " ".join([*sentences, "Raise warmup_s and duration_s."])
    keys = dict.fromkeys([*([STEADY] if of_runs else []), *examples])
    return " ".join([*sentences, f"Run the same command with `{' '.join(keys)} stale=archive`."])


def _place(rows: pl.DataFrame, axes: list[str]) -> str:
    """Names the value of an axis that has far more than its part of the suspect runs."""
    overall, places = float(rows["_has"].sum()) / rows.height, []
    for axis in (axis for axis in axes if rows[axis].n_unique() > 1):
        counts = rows.group_by(axis, maintain_order=True).agg(pl.sum("_has"), _runs=pl.len())
        for value, count, total in counts.filter(pl.col("_runs") * MAX_PARTS >= rows.height).rows():
            if count / total >= min(MIN_CONTRAST * overall, 1) > overall:
                # The excess over what an even spread would put there
                places.append((count - overall * total, count / total, count, {axis: value}))
    if not places:
        return ""
    _, share, count, where = max(places, key=lambda place: place[0])
    if share < 0.5 and count == rows["_has"].sum():
        return f" They all lie at {labels.point_name(where)}."
    amount = "all" if share == 1 else f"{min(share, 0.99):.0%}"
    return f" They include {amount} of those at {labels.point_name(where)}."
