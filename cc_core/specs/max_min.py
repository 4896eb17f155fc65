"""Max-min fair shares. Direction d of link k has the index 2 k + d."""

import math
from functools import lru_cache

from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario

Demand = tuple[int, float, tuple[int, ...]]  # Flows, the most that each can use, their links


def demand(group: GroupSpec, scenario: Scenario, flows: int) -> Demand:
    max_mbps = min(scenario.access_rate_mbps, group.variant.controller.get("rate_mbps", math.inf))
    if group.is_call:
        video_mbps = group.variant.detection.get("max_mbps")
        max_mbps = min(max_mbps, video_mbps * (1 + HEADER_BYTES / group.mss_bytes))
    return flows, max_mbps, tuple([2 * index + group.reverse for index in group.path])


@lru_cache(maxsize=1024)
def max_min(rates_mbps: tuple[float, ...], demands: tuple[Demand, ...]) -> tuple[float, ...]:
    """Progressive filling: all flows rise together, and each stops when it meets a limit."""
    shares, spare = [math.nan] * len(demands), list(rates_mbps)
    rising = {index for index, (flows, _, _) in enumerate(demands) if flows}
    while rising:
        users = [0] * len(spare)
        for index in rising:
            for link in demands[index][2]:
                users[link] += demands[index][0]
        if any(math.isnan(spare[link]) for link, flows in enumerate(users) if flows):
            break  # A rate that varies has no one fair share.
        limits = {
            index: min(demands[index][1], *(spare[k] / users[k] for k in demands[index][2]))
            for index in rising
        }
        level = min(limits.values())
        for index in [index for index in rising if limits[index] == level]:
            rising.remove(index)
            shares[index] = level
            for link in demands[index][2]:
                spare[link] -= level * demands[index][0]
    return tuple(shares)
