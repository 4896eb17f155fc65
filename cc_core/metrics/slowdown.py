"""A transfer's time over the least that it could take, by size; and the time of a whole round."""

import numpy as np

from cc_core.metrics._percentiles import percentiles
from cc_core.results.batch import Batch
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario
from cc_core.specs.capacity import Capacity

SIZES_BYTES = {"small": (0, 1e5), "medium": (1e5, 1e7), "large": (1e7, np.inf)}
RUN_COLUMNS = (
    *("slowdown_mean", "slowdown_p99", *(f"slowdown_{size}" for size in SIZES_BYTES)),
    *("slowdown_small_p99", "round_completion_s"),
)


def add(batch: Batch) -> None:
    flows, runs = batch.flows, len(batch.scenarios)
    batch.runs |= {name: np.full(runs, np.nan) for name in RUN_COLUMNS}
    flows["slowdown"] = flows["completion_s"].copy()
    if (has_rounds := flows["group_round_completion_s"] > 0).any():  # Of messages
        times_s = flows["group_round_completion_s"][has_rounds]
        np.fmax.at(batch.runs["round_completion_s"], flows["run"][has_rounds], times_s)
    if np.isnan(flows["completion_s"]).all():
        return
    size_bytes = flows["size_bytes"]
    segments = np.ceil(size_bytes / batch.of_groups(lambda group, _: group.mss_bytes))
    flows["slowdown"] /= _least_times_s(batch, size_bytes + HEADER_BYTES * segments)
    is_measured = flows["start_s"] >= batch.of_groups(lambda _, scenario: scenario.warmup_s)
    is_done = is_measured & ~np.isnan(flows["slowdown"])
    for size, (low, high) in {"mean": (0, np.inf), **SIZES_BYTES}.items():
        chosen = is_done & (low < size_bytes) & (size_bytes <= high)
        run, values = flows["run"][chosen], flows["slowdown"][chosen]
        batch.runs[f"slowdown_{size}"] = _means(run, values, runs)
        if size in ("mean", "small"):
            name = f"slowdown_{size}_p99".replace("_mean", "")
            batch.runs[name] = percentiles(run, values, runs, (99,))[0]
    _add_rounds(batch, is_measured)


def _least_times_s(batch: Batch, wire_bytes: np.ndarray) -> np.ndarray:
    """Returns each transfer's round trip, plus its sending time on the link that takes longest."""
    flows = batch.flows
    sending_s = wire_bytes * 8e-6 / batch.of_groups(_narrowest_fixed_mbps)
    rtt_s = flows["rtt_ms"] / 1000
    groups = [(group, each) for each in batch.distinct_scenarios for group in each.groups]
    for index, (group, scenario) in enumerate(groups):
        links = [scenario.links[hop] for hop in group.path]
        if not any(link.forward.schedule or link.back.schedule for link in links):
            continue
        rows = np.flatnonzero((batch.flow_groups == index) & ~np.isnan(flows["completion_s"]))
        delays = [way.delays_ms for link in links for way in (link.forward, link.back)]
        if any(delays):  # A log's delay may be at its least, and not at its mean.
            rtt_s[rows] = (group.rtt_ms + sum(x.array.min() for x in delays if x)) / 1000
        before_s = group.rtt_ms / 2000 - sum(link.delay_ms for link in links) / 1000
        for varying in (link.varying(group.reverse) for link in links if not link.is_wifi):
            if varying.schedule and len(rows):
                starts_s = flows["start_s"][rows] + before_s
                ends_s = Capacity(varying, scenario.duration_s).finish_s(starts_s, wire_bytes[rows])
                sending_s[rows] = np.maximum(sending_s[rows], ends_s - starts_s)
    return rtt_s + sending_s


def _narrowest_fixed_mbps(group: GroupSpec, scenario: Scenario) -> float:
    links = [scenario.links[index] for index in group.path]
    fixed = [
        link for link in links if not link.varying(group.reverse and not link.is_wifi).schedule
    ]
    rates = [group.mbps_on(link) for link in fixed]
    return min([scenario.access_rate_mbps, *rates])


def _means(run: np.ndarray, values: np.ndarray, runs: int) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.bincount(run, values, runs) / np.bincount(run, minlength=runs)


def _add_rounds(batch: Batch, is_measured: np.ndarray) -> None:
    """Adds the mean time from a round's first start to its last ACK. Rows are in round order."""
    flows, sizes = batch.flows, batch.of_groups(lambda group, _: group.round_flows)
    if not sizes.any():
        return
    groups = batch.groups_of_runs
    member = np.arange(len(sizes)) - np.searchsorted(groups, groups)
    firsts = np.flatnonzero(member % np.maximum(sizes, 1) == 0)
    ends_s = np.maximum.reduceat(flows["start_s"] + flows["completion_s"], firsts)
    took_s = ends_s - np.minimum.reduceat(flows["start_s"], firsts)
    counts = (sizes[firsts] > 0) & is_measured[firsts] & ~np.isnan(took_s)
    firsts, took_s = firsts[counts], took_s[counts]
    means = _means(flows["run"][firsts], took_s, len(batch.scenarios))
    batch.runs["round_completion_s"] = np.fmax(batch.runs["round_completion_s"], means)
    of_groups = _means(groups[firsts], took_s, groups[-1] + 1)[groups]
    flows["group_round_completion_s"] = np.fmax(flows["group_round_completion_s"], of_groups)
