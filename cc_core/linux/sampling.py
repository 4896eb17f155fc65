"""The guest's readings as a series, and as a history."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from cc_core.jit.memory import as_array
from cc_core.linux.job import Job
from cc_core.linux.programs.passages import Passage
from cc_core.linux.readings import Readings
from cc_core.results import history, series
from cc_core.results.jain import jain_indices
from cc_core.results.rows import Results, add_row, ratio


def add_series(results: Results, job: Job, readings: Readings) -> None:
    times_s, tracks, ring = job.series_s, series.tracks(job.scenario), results.series
    first, count = ring.tail, len(times_s) * len(tracks)
    for _ in range(count):
        add_row(ring)
    rows = as_array(ring)[first:].reshape(len(times_s), len(tracks))
    rows["run"], rows["track"] = results.runs.tail, np.arange(len(tracks))
    rows["time_s"] = times_s[:, None]
    gauges = {2 * stage.link_index + stage.is_reverse: n for n, stage in enumerate(job.gauged)}
    sampled = readings.queues[np.isin(readings.queues[:, 0], times_s)]
    for index, (_, link, _) in enumerate(tracks):
        rows["queue_pkts"][:, index] = sampled[sampled[:, 1] == gauges[link], 3]
    groups = [flow.group for flow in job.flows]
    owned = [(group, member) for group, _, member in tracks if group != series.NO_GROUP]
    firsts = [bisect_left(groups, group) + max(member, 0) for group, member in owned]
    for index, (_, member) in enumerate(owned):
        if member != series.WHOLE_GROUP:
            rows["flow"][:, index] = firsts[index]
    for name, values in _by_track(job, readings, [*firsts, len(groups)]).items():
        rows[name][:, : values.shape[1]] = values
    for index, (first, end) in enumerate(pairwise([*firsts, len(groups)])):
        if own := [x for number, x in readings.passages.items() if first <= number < end]:
            rows["logged"][:, index, :3] = _of_programs(own, np.append(0, times_s))


def _of_programs(passages: list[Passage], edges_s: np.ndarray) -> np.ndarray:
    """Returns each interval's mean wait, drops and marks."""
    waits_ms = (np.concatenate([x.waits_ms(*span) for x in passages]) for span in pairwise(edges_s))
    means_ms = [ratio(each.sum(), len(each)) for each in waits_ms]
    drops = np.sum([np.diff(each.lost(edges_s)) for each in passages], axis=0)
    marks = np.sum([np.diff(each.marked(edges_s)) for each in passages], axis=0)
    return np.column_stack([means_ms, drops, marks])


def add_history(results: Results, job: Job, readings: Readings) -> None:
    """Uses the nearest existing readings, since each new one would change the run.

    The senders' counts stand in for the bottleneck's, which is read only twice.
    """
    scenario, sampling = job.scenario, history.usual_sampling(job.scenario)
    if not sampling.samples:
        return
    times_s = np.arange(1, sampling.samples + 1) * sampling.interval_s
    near_s = job.moments_s[np.minimum(job.moments_s.searchsorted(times_s), len(job.moments_s) - 1)]
    groups = np.array([flow.group for flow in job.flows], int)
    crosses = [scenario.bottleneck in g.path and not g.reverse for g in scenario.groups]
    is_counted = np.array(crosses)[groups]
    sent, lost = (counts[:, is_counted].sum(1) for counts in readings.sent_and_lost(near_s))
    if len(scenario.links) > 1:  # They include other links' drops, and so tell nothing.
        lost = np.full(len(near_s), np.nan)
    arrived = readings.delivered_bytes(near_s) + readings.held_bytes(near_s)
    by_group = [arrived[:, groups == index].sum(1) for index in range(len(scenario.groups))]
    columns = [
        np.interp(times_s, np.r_[0, near_s], np.r_[0, each]) for each in (sent, lost, *by_group)
    ]
    for arrivals, drops, *tracks in np.transpose(columns).tolist():
        history.add_bottleneck(results, arrivals, drops, np.nan)
        for arrived_bytes in tracks:
            history.add_track(results, arrived_bytes)


def _by_track(job: Job, readings: Readings, edges: list[int]) -> dict[str, np.ndarray]:
    """Returns tables of times by tracks, whose flows lie between the edges.

    The sender knows what has arrived half an RTT late.
    """
    times_s, groups = job.series_s, np.array([flow.group for flow in job.flows], int)

    def totals(values: np.ndarray) -> np.ndarray:
        return np.diff(np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))[:, edges], axis=1)

    arrived = readings.delivered_bytes(times_s) + readings.held_bytes(times_s)
    gained_bytes, by_flow = (
        np.diff(np.maximum.accumulate(each), axis=0, prepend=0.0)
        for each in (totals(arrived), arrived)
    )
    starts_s = np.array([flow.start_s for flow in job.flows])
    took_s = np.array([readings.completions.get(n, np.nan) for n in range(len(groups))])
    stops_s = [(not g.arrivals_per_s and g.stop_s) or np.inf for g in job.scenario.groups]
    ends_s = np.fmin(starts_s + took_s, np.array(stops_s)[groups])
    is_active = (starts_s < times_s[:, None]) & (times_s[:, None] <= ends_s)
    is_read = is_active & readings.is_live(times_s)
    with np.errstate(invalid="ignore"):
        cwnd_segs, srtt_us = (
            totals(readings.at(times_s, field) * is_read) / totals(is_read)
            for field in ("cwnd", "srtt_us")
        )
    active, by_flow = totals(is_active), by_flow * is_active
    jain = jain_indices(active, totals(by_flow), totals(by_flow**2))
    return {
        "goodput_mbps": gained_bytes * 8e-6 / np.diff(times_s, prepend=0)[:, None],
        "cwnd_segs": cwnd_segs,
        "rtt_ms": np.where(srtt_us > 0, srtt_us / 1000, np.nan),
        "active_flows": active,
        "jain": np.where(active > 1, jain, np.nan),
    }
