"""The times of messages, and how well a video played, from what the receivers noted."""

import math

import numpy as np

from cc_core.linux.job import Job
from cc_core.linux.readings import Readings
from cc_core.results.rows import ratio
from cc_core.scenario import GroupSpec

COLUMNS = (
    *("message_p50_s", "message_p99_s", "group_message_p50_s", "group_message_p99_s"),
    *("group_round_completion_s", "timed_messages", "overdue_messages"),
    *("video_mbps", "stall_share", "startup_s"),
)


def columns(job: Job, readings: Readings) -> dict[str, np.ndarray]:
    found = {name: np.full(len(job.flows), np.nan) for name in COLUMNS}
    for index, group in enumerate(job.scenario.groups):
        members = [number for number, flow in enumerate(job.flows) if flow.group == index]
        if group.writes_messages:
            values = _of_messages(job, readings, group, members)
        elif group.app.name == "video":
            each = np.array([_of_video(job, readings, group, number) for number in members])
            values = dict(zip(COLUMNS[-3:], each.T, strict=True))
        else:
            continue
        for name, value in values.items():
            found[name][members] = value
    return found


def _percentiles_s(times_s: np.ndarray) -> np.ndarray:
    if (known_s := times_s[~np.isnan(times_s)]).size:
        return np.quantile(known_s, (0.5, 0.99), method="inverted_cdf")
    return np.full(2, np.nan)


def _of_messages(
    job: Job, readings: Readings, group: GroupSpec, members: list[int]
) -> dict[str, np.ndarray | float]:
    scenario, interval_s = job.scenario, group.app.get("interval_ms") / 1000
    end_s = min(scenario.duration_s, group.stop_s or math.inf)
    count = min(
        math.ceil((end_s - group.start_s) / interval_s),
        group.app.get("writes") or math.inf,
        np.ceil((group.size_bytes or math.inf) / group.app.get("write_bytes")),
    )
    starts_s = np.array([job.flows[number].start_s for number in members])
    written_s = (starts_s[:, None] + np.arange(max(count, 0)) * interval_s).round(9)
    arrived_s = np.full(written_s.shape, np.nan)
    for row, number in zip(arrived_s, members, strict=True):
        noted_s = readings.notes.get(number, [])[: len(row)]
        row[: len(noted_s)] = np.array(noted_s) - readings.origin_s
    took_s = np.where(written_s >= scenario.warmup_s, arrived_s - written_s, np.nan)
    median_s, tail_s = np.array([_percentiles_s(row) for row in took_s]).T
    overdue_by_s = np.minimum(scenario.duration_s - np.nan_to_num(median_s), end_s)[:, None]
    rounds_s = took_s.max(axis=0)
    rounds_s = rounds_s[~np.isnan(rounds_s) & group.writes_in_rounds]
    values = (
        *(median_s, tail_s, *_percentiles_s(took_s), ratio(rounds_s.sum(), len(rounds_s))),
        (~np.isnan(took_s)).sum(axis=1),
        (np.isnan(arrived_s) & (written_s < overdue_by_s)).sum(axis=1),
    )
    return dict(zip(COLUMNS, values, strict=False))


def _of_video(job: Job, readings: Readings, group: GroupSpec, number: int) -> tuple[float, ...]:
    """The first chunk is written unasked, when a request would have left (see network.py)."""
    scenario, start_s = job.scenario, job.flows[number].start_s
    end_s = min(scenario.duration_s, group.stop_s or math.inf)
    if not readings.notes.get(number):
        return math.nan, 1.0 if max(start_s, scenario.warmup_s) < end_s else math.nan, math.nan
    arrived_s, mbps, dry_s = np.array(readings.notes[number]).T
    startup_s = arrived_s[0] - readings.first_writes_s[number]
    arrived_s, dry_s = arrived_s - readings.origin_s, dry_s - readings.origin_s
    stalls_s = np.append(arrived_s[1:], end_s) - np.maximum(dry_s, scenario.warmup_s)
    stall_share = ratio(stalls_s.clip(0).sum(), end_s - max(arrived_s[0], scenario.warmup_s))
    measured_mbps = mbps[arrived_s >= scenario.warmup_s]
    return ratio(measured_mbps.sum(), len(measured_mbps)), stall_share, startup_s
