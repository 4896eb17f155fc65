"""Each flow's goodput against its max-min fair share."""

import math

import numpy as np

from cc_core.results.batch import Batch
from cc_core.results.jain import jain_indices
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario
from cc_core.specs.max_min import Demand, demand, max_min


def add(batch: Batch) -> None:
    shares = np.array([share for s in batch.distinct_scenarios for share in _payload_shares(s)])
    fair_mbps = shares[batch.flow_groups] * batch.flows["count"]
    batch.flows["fair_share_mbps"] = fair_mbps
    batch.flows["fair_share_ratio"] = batch.flows["goodput_mbps"] / fair_mbps
    batch.runs["jain_max_min"] = _jain_of_ratios(batch)


def _jain_of_ratios(batch: Batch) -> np.ndarray:
    """Returns Jain, Chiu and Hawe's index of the forward flows' ratios to their fair shares."""
    flows, runs = batch.flows, len(batch.scenarios)
    is_counted = ~np.isnan(flows["fair_share_ratio"]) & ~flows["is_reverse"]
    run, count, ratio = (flows[name][is_counted] for name in ("run", "count", "fair_share_ratio"))
    return jain_indices(*(np.bincount(run, count * ratio**n, runs) for n in range(3)))


def _payload_shares(scenario: Scenario) -> list[float]:
    """Returns fair shares as if all long-lived flows were active at once, ignoring ACKs."""
    rates = [
        math.nan if link.varying(is_reverse).schedule or link.is_wifi else link.max_mbps(is_reverse)
        for link in scenario.links
        for is_reverse in (False, True)
    ]
    active = [group for group in scenario.groups if _is_active(group, scenario)]
    has_endless = any(group.size_bytes is None for group in active)
    demands = [_demand(group, scenario, has_endless) for group in scenario.groups]
    shares = max_min(tuple(rates), tuple(demands))
    return [
        share * group.mss_bytes / (group.mss_bytes + HEADER_BYTES)
        for share, group in zip(shares, scenario.groups, strict=True)
    ]


def _is_active(group: GroupSpec, scenario: Scenario) -> bool:
    return group.start_s < scenario.duration_s and (group.stop_s or math.inf) > scenario.warmup_s


def _demand(group: GroupSpec, scenario: Scenario, has_endless: bool) -> Demand:
    """Beside endless flows, finite transfers claim no share."""
    is_short = group.arrivals_per_s or (has_endless and group.size_bytes)
    return demand(
        group, scenario, 0 if is_short or not _is_active(group, scenario) else group.count
    )
