"""Which metrics a summary leads with. The terminal, the report and the dashboard all ask here."""

import polars as pl

from analysis.data import run_settings
from analysis.data.sweep import StoredSweep, folder_of
from analysis.stats.aggregate import expand

IDLE_SHARE = 0.1  # Flows are staggered if some miss this much of the time that others are measured.
MAX_GROUPS_TO_TIME = 64
CALL_SHARE = 0.25  # A stream at a constant rate that takes more of the link is cross traffic.
# The leading measure of each kind of application, and those that a summary gives beside it
APPLICATIONS = {
    "frame_delay_p99_ms": ("late_frame_share", "goodput_per_flow_mbps"),
    "video_mbps": ("stall_share", "startup_s"),
    "message_p99_s": ("message_p50_s",),
}


def group_names(runs: pl.DataFrame) -> list[str]:
    """Returns the names of the forward groups, swept ones first."""
    return [name.removeprefix("share.") for name in expand(["share."], runs.columns)]


def has_rivals(runs: pl.DataFrame) -> bool:
    """Returns whether some run has more than one forward flow."""
    has_groups = len(group_names(runs)) > 1
    return bool(has_groups or (runs["jain"] < 1).any() or runs["jain_short"].count())


def has_unequal_claims(runs: pl.DataFrame) -> bool:
    """Returns whether the flows' fair shares differ, so that Jain's plain index misleads."""
    return (
        "jain_max_min" in runs.columns and (abs(runs["jain_max_min"] - runs["jain"]) > 0.01).any()
    )


def has_own_lengths(runs: pl.DataFrame) -> bool:
    return "measured_to_s" in runs.columns and runs["measured_to_s"].count() > 0


def is_staggered(runs: pl.DataFrame, results: StoredSweep) -> bool:
    """Returns whether some run's flows start or stop at different times after its warm-up."""
    if not runs["jain_short"].count():
        return False
    from_s, to_s = run_settings.measured_span(results, runs)
    starts, stops = [], []
    for group in group_names(runs)[:MAX_GROUPS_TO_TIME]:
        start_s, spread_s, stop_s = (
            run_settings.number(results, key, group)
            for key in ("start_s", "start_spread_s", "stop_s")
        )
        is_present = pl.selectors.by_name(f"share.{group}").as_expr().is_not_null()
        for each in (start_s, start_s + spread_s):
            starts.append(pl.when(is_present).then(pl.max_horizontal(each, from_s)))
        stops.append(pl.when(is_present).then(pl.min_horizontal(stop_s, to_s)))
    if not starts:
        return False
    apart_s = sum(pl.max_horizontal(each) - pl.min_horizontal(each) for each in (starts, stops))
    return bool(runs.select((apart_s > IDLE_SHARE * (to_s - from_s)).any()).item())


def fairness_metrics(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    """Returns the fairness metrics, with every group's share. The most relevant comes first."""
    if not has_rivals(runs):
        return []
    groups = group_names(runs)
    leading = ["jain_short"] if is_staggered(runs, results) else []
    shares = []
    if len(groups) > 1:
        leading += [
            f"share.{name}" for name in run_settings.swept_groups(results, groups) or groups[:1]
        ]
        shares = [f"share.{name}" for name in groups]
    indices = ["jain_long_lived", "jain"]
    if has_unequal_claims(runs):
        indices.append("jain_max_min")
    chosen = dict.fromkeys([*leading, *indices, *shares])
    return [name for name in chosen if name in runs.columns and runs[name].count()]


def reverse_groups(runs: pl.DataFrame) -> list[str]:
    kind = "goodput_per_flow_mbps."
    names = [name.removeprefix(kind) for name in expand([kind], runs.columns)]
    return [name for name in names if f"share.{name}" not in runs.columns]


def calls(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    """Returns the groups that care about delay: interactive ones, and thin constant streams."""
    found = []
    for group in [*group_names(runs), *reverse_groups(runs)][:MAX_GROUPS_TO_TIME]:
        variants, apps = (run_settings.values(results, runs, k, group) for k in ("variant", "app"))
        link_mbps = max(run_settings.values(results, runs, "rate_mbps"), default=0)
        is_thin = (runs[f"goodput_per_flow_mbps.{group}"] < CALL_SHARE * link_mbps).all()
        if apps == ["interactive"] or (variants == ["cbr"] and is_thin):
            found.append(group)
    return found


def application_metrics(runs: pl.DataFrame) -> list[list[str]]:
    """Returns the measures of each group that has an application, with the leading one first."""
    found = []
    for leading, others in APPLICATIONS.items():
        for name in expand([f"{leading}."], runs.columns):
            beside = [name.replace(leading, other, 1) for other in others]
            found.append([each for each in (name, *beside) if each in runs.columns])
    return found


def main_metrics(runs: pl.DataFrame, results: StoredSweep, max_shares: int) -> list[str]:
    """Returns the metrics that get figures. The first is the leading one."""
    callers, forward, back = calls(runs, results), group_names(runs), reverse_groups(runs)
    wanted = [folder_of(results).manifest.get("y"), "round_completion_s"]
    applications = application_metrics(runs)[: len(APPLICATIONS)]
    wanted += [name for names in applications for name in names[:2]]
    delays = [f"queue_delay_p99_ms.{name}" for name in callers[:1]]
    wanted += [*delays, "completion_p50_s"]
    bulk = [name for name in (*forward, *back) if name not in callers]
    swept = run_settings.swept_groups(results, bulk)
    if callers and delays[0] not in runs.columns:  # A lone group's delay is the link's.
        wanted.append("queue_delay_p99_ms")
    fairness = [] if callers else fairness_metrics(runs, results)
    # A share of the goodput of several links together says little about any one of them.
    is_lot = "parking_lot" in run_settings.values(results, runs, "topology")
    is_apart = len(forward) > 1 and (is_lot or len(run_settings.link_names(results)) > 1)
    if is_apart or (back and not (fairness and (swept or forward)[0] in forward)):
        wanted += [f"goodput_per_flow_mbps.{name}" for name in (swept or bulk)[:1]]
    left_out = expand(["share."], fairness)[max_shares:]
    wanted += [name for name in fairness if name not in left_out]
    if forward:
        wanted += ["loss_rate", "goodput_mbps"] if fairness else ["goodput_mbps", "loss_rate"]
        wanted.append("queue_delay_ms")
    wanted += [f"goodput_per_flow_mbps.{name}" for name in back[:max_shares]]
    return [name for name in dict.fromkeys(wanted) if name in runs.columns and runs[name].count()]
