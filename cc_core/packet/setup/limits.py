"""What the packet engine can hold, what a run will cost, and whether its seed matters."""

import ctypes
import math

from cc_core.engines import expected_flows
from cc_core.packet import registry
from cc_core.scenario import HEADER_BYTES, MEMORY_LIMIT_BYTES, Choice, LinkSpec, Scenario
from cc_core.units import BYTES_PER_S_PER_MBPS

MAX_FLOWS, MAX_STATIONS = 1_000_000, 1000
BYTES_PER_PACKET_IN_FLIGHT = 300
MAX_BOOKMARKED_FLOWS = 5000  # A long run's bookmarks take about 50 kB for each.


def refusal(scenario: Scenario) -> str | None:
    flows = sum([expected_flows(group, scenario) for group in scenario.groups])
    if flows > MAX_FLOWS:
        return (
            f"count or arrivals_per_s gives {flows:,.0f} flows; the packet engine takes"
            f" {MAX_FLOWS:,}, so use fewer, or engine=fluid"
        )
    for link in [link for link in scenario.links if link.is_wifi]:
        if problem := _unfit_for_wifi(link, scenario):
            return f"medium=wifi cannot take {problem}"
    state_bytes = 0
    for group in [group for group in scenario.groups if group.variant.controller.plugin]:
        # Without arrivals, every flow has its state from the start.
        size_bytes = ctypes.sizeof(registry.find("controller", group.variant.controller.name).state)
        state_bytes += size_bytes * max(group.count, group.round_flows)
        if state_bytes > MEMORY_LIMIT_BYTES:
            return (
                f"the State of {group.variant.name} takes {size_bytes:,} bytes for each flow, and a"
                f" run may have {MEMORY_LIMIT_BYTES >> 30} GiB; lower count, or shorten its arrays"
            )
    if (needed := _packets_in_flight(scenario) * BYTES_PER_PACKET_IN_FLIGHT) > MEMORY_LIMIT_BYTES:
        return (
            f"the packets in flight would take about {needed / 2**30:,.0f} GiB, and a run may have"
            f" {MEMORY_LIMIT_BYTES >> 30}; lower rate_mbps, rtt_ms or the queue,"
            " or use engine=fluid"
        )
    return None


def _unfit_for_wifi(link: LinkSpec, scenario: Scenario) -> str | None:
    if len(scenario.groups) > MAX_STATIONS:
        return f"over {MAX_STATIONS:,} groups in flows; each is a station"
    if min(link.queue_pkts, link.reverse_queue_pkts) < 1:
        return "a queue of less than one packet; raise queue_pkts"
    if any(link.aqm_of(is_reverse, True).get("shaper_mbps") for is_reverse in (False, True)):
        return "aqm.shaper_mbps; shape on a wired link before it"
    return None


def _packets_in_flight(scenario: Scenario) -> float:
    """Returns the least of what the path holds, the windows allow, and the duration can fill."""
    held = wanted = 0.0
    narrowest: dict[tuple[int, ...], tuple[float, int]] = {}
    for path in {group.path for group in scenario.groups}:
        links = [scenario.links[index] for index in path]
        narrowest[path] = min([k.rate_mbps for k in links]), max([k.queue_pkts for k in links])
    for group in scenario.groups:
        mbps, queue_pkts = narrowest[group.path]
        per_s = mbps * BYTES_PER_S_PER_MBPS / (group.mss_bytes + HEADER_BYTES)
        path_pkts = per_s * group.mean_rtt_ms / 1000 + queue_pkts
        held = max(held, min(path_pkts, per_s * scenario.duration_s))
        size_segs = group.size_bytes / group.mss_bytes if group.size_bytes else math.inf
        window_segs = min(group.rwnd_segs or math.inf, size_segs)
        wanted += max(expected_flows(group, scenario), 1) * window_segs
    return min(held, wanted)


def is_random(scenario: Scenario) -> bool:
    for group in scenario.groups:
        if group.jitter_ms or group.start_spread_s or group.arrivals_per_s or group.rtt_spread_ms:
            return True
        if _draws("controller", group.variant.controller) or _draws("app", group.app):
            return True
    return any(
        link.ack_loss
        or link.reorder
        or link.setting("delay_jitter_ms")
        or link.is_wifi
        or _draws("aqm", link.aqm_of(True, False))
        or link.forward.max_loss
        or link.back.max_loss
        or _draws("aqm", link.aqm)
        or (link.loss and _draws("loss_model", link.loss_model))
        for link in scenario.links
    )


def _draws(kind: str, choice: Choice) -> bool:
    """A part's IS_RANDOM is true, or names the parameter that makes it so."""
    definition = registry.find(kind, choice.name)
    declared = definition.declares("IS_RANDOM") or definition.declares("uniform")
    return bool(choice.get(declared) if isinstance(declared, str) else declared)


def is_steady_in_one_pass(scenario: Scenario) -> bool:
    """Returns whether nothing but the counts of bookmarks.py depends on the measured span."""
    groups, links = scenario.groups, scenario.links
    if scenario.trace or scenario.series_s or sum([g.count for g in groups]) > MAX_BOOKMARKED_FLOWS:
        return False
    if any(g.arrivals_per_s or g.has_app_measures or g.variant.policy for g in groups):
        return False
    return not any(k.is_wifi or k.forward.schedule or k.back.schedule for k in links)
