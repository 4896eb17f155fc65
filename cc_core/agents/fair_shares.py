"""The fair share that an agent's reward is measured against, as rivals start and stop."""

import math

from cc_core.agents.agent import FAIR_PERIODS
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario
from cc_core.specs.max_min import demand, max_min


def periods(scenario: Scenario, index: int) -> list[tuple[float, float]]:
    """Returns when each period begins, and the goodput of a flow of that group in it."""
    own, groups = scenario.groups[index], scenario.groups
    rates = tuple(
        own._replace(reverse=is_reverse).mbps_on(link)
        for link in scenario.links
        for is_reverse in (False, True)
    )
    payload_share = own.mss_bytes / (own.mss_bytes + HEADER_BYTES)
    changes_s = {0.0, *(time_s or 0.0 for g in groups for time_s in (g.start_s, g.stop_s))}
    found = []
    for from_s in sorted(changes_s)[:FAIR_PERIODS]:
        demands = (demand(g, scenario, g.count * (g is own or _claims(g, from_s))) for g in groups)
        found.append((from_s, max_min(rates, tuple(demands))[index] * payload_share))
    return found + [(math.inf, 0.0)] * (FAIR_PERIODS - len(found))


def _claims(group: GroupSpec, time_s: float) -> bool:
    is_endless = not (group.arrivals_per_s or group.size_bytes)
    return is_endless and group.start_s <= time_s < (group.stop_s or math.inf)
