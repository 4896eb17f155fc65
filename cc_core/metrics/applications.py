"""The measures of messages, calls and streaming, for a whole run: those of its worst group."""

import numpy as np

from cc_core.results.batch import Batch

POOLED = ("message_p50_s", "message_p99_s", "frame_delay_p50_ms", "frame_delay_p99_ms")
AVERAGED = ("late_frame_share", "video_mbps", "stall_share", "startup_s")
BETTER_IF_HIGH = "video_mbps"


def add(batch: Batch) -> None:
    runs = len(batch.scenarios)
    is_used = any(g.has_app_measures for each in batch.distinct_scenarios for g in each.groups)
    for name in (*POOLED, *AVERAGED):
        worst = batch.runs[name] = np.full(runs, np.nan)
        if is_used:
            values = batch.flows[f"group_{name}"] if name in POOLED else _group_means(batch, name)
            (np.fmin if name == BETTER_IF_HIGH else np.fmax).at(worst, batch.flows["run"], values)


def _group_means(batch: Batch, name: str) -> np.ndarray:
    values, groups = batch.flows[name], batch.groups_of_runs
    is_known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(groups, np.where(is_known, values, 0)) / np.bincount(groups, is_known)
    return means[groups]
