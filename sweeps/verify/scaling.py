"""Shrinks a fluid scenario until its judge can run it in some seconds.

Flows, rates, queues and thresholds all shrink by one factor, and times stay as they are. Each flow
therefore keeps its rate, its window and its share of the BDP.
"""

import math

from cc_core.scenario import LinkSpec, Scenario
from sweeps.config.reading import settings
from sweeps.config.reading.settings import Address, Settings

MAX_FLOWS = 2000
MAX_SEGMENTS = {"packet": 5e7, "linux": 1e6}
MIN_FLOWS = 32  # Fewer would bring effects of single flows that the large run does not have.
THRESHOLDS = ("min_pkts", "max_pkts", "mark_pkts")


def scaled_down(given: Settings, scenario: Scenario, judge: str) -> Settings:
    counts = _counts(scenario, MAX_SEGMENTS[judge])
    factor = sum(counts) / sum(group.count for group in scenario.groups)
    if factor == 1:
        return given
    smaller: Settings = {}
    for group, count in zip(scenario.groups, counts, strict=True):
        smaller[Address("flows", group.name, "count")] = count
    for link in scenario.links:
        is_named = len(scenario.links) > 1 or Address("links", link.name, "") in given
        section, member = ("links", link.name) if is_named else ("link", "")
        smaller |= {Address(section, member, k): v for k, v in _link_keys(link, factor).items()}
    return settings.merge(given, smaller)


def _counts(scenario: Scenario, max_segments: float) -> list[int]:
    """Scales down the flow counts. The smallest group's is whole, so the others round little."""
    counts = [group.count for group in scenario.groups]
    wanted = min(MAX_FLOWS / sum(counts), max_segments / scenario.max_segments)
    wanted = min(max(wanted, MIN_FLOWS / sum(counts)), 1.0)
    factor = math.ceil(min(counts) * wanted) / min(counts)
    return [round(count * factor) for count in counts]


def _link_keys(link: LinkSpec, factor: float) -> dict[str, float]:
    keys = {"rate_mbps": link.rate_mbps * factor}
    if link.queue_bytes is None:
        keys["queue_pkts"] = math.ceil(link.queue_pkts * factor)
    else:
        keys["queue_bytes"] = math.ceil(link.queue_bytes * factor)
    parameters = dict(link.aqm.parameters)
    keys |= {f"aqm.{name}": parameters[name] * factor for name in THRESHOLDS if name in parameters}
    if link.aqm.name == "red":  # Its average keeps its memory in seconds, over fewer arrivals.
        keys["aqm.weight"] = -math.expm1(-parameters["weight"] / factor)
    return keys
