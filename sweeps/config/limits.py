"""Refuses scenarios that contradict themselves, or that no machine could finish."""

import math

from cc_core.scenario import HEADER_BYTES, MEMORY_LIMIT_BYTES, GroupSpec, Scenario
from sweeps.errors import InputError

MAX_RUNS = 20_000_000
MAX_PACKET_FLOWS = 1_000_000
MAX_GROUPS = 10_000
MAX_LINKS = 64
MAX_WINDOWS = 1_000_000
BYTES_PER_PACKET_IN_FLIGHT = 300


def check_group(group: GroupSpec) -> None:
    where = "" if group.name == "main" else f"flows.{group.name}."
    if group.stop_s is not None and group.stop_s <= group.start_s:
        raise InputError(
            f"{where}stop_s ({group.stop_s:g}) must be after start_s ({group.start_s:g})"
        )
    if group.arrivals_per_s and group.size_bytes is None:
        raise InputError(f"{where}arrivals_per_s needs size_bytes, the mean size of a flow")
    if group.size_dist == "pareto" and group.size_shape <= 1:
        raise InputError(f"{where}size_shape must be above 1, or a Pareto size has no mean")
    if group.ack.get("window_share") and group.rwnd_segs is None:
        raise InputError(f"{where}ack.window_share needs rwnd_segs")


def check(scenario: Scenario) -> None:
    if scenario.warmup_s >= scenario.duration_s:
        raise InputError(
            f"warmup_s ({scenario.warmup_s:g}) must be below duration_s ({scenario.duration_s:g})"
        )
    if len(scenario.groups) > MAX_GROUPS or len(scenario.links) > MAX_LINKS:
        raise InputError(f"flows and links may have at most {MAX_GROUPS:,} and {MAX_LINKS} names")
    if scenario.duration_s > MAX_WINDOWS * scenario.window_s:
        raise InputError(f"window_s must be at least duration_s / {MAX_WINDOWS:,}")
    flows = 0.0
    for group in scenario.groups:
        flows += _flows(group, scenario)
        on_links_ms = 2 * sum([scenario.links[place].delay_ms for place in group.path])
        if group.rtt_ms < on_links_ms * (1 - 1e-12):
            raise InputError(
                f"rtt_ms of {group.name} ({group.rtt_ms:g}) must cover its links' delay_ms both"
                f" ways ({on_links_ms:g})"
            )
    if scenario.engine == "fluid":
        from cc_core.fluid.domain import refusal

        if problem := refusal(scenario):
            raise InputError(problem)
    elif flows > MAX_PACKET_FLOWS:
        raise InputError(
            f"count or arrivals_per_s gives {flows:,.0f} flows; the packet engine takes"
            f" {MAX_PACKET_FLOWS:,}, so use fewer, or engine=fluid"
        )
    elif (needed := _packets_in_flight(scenario) * BYTES_PER_PACKET_IN_FLIGHT) > MEMORY_LIMIT_BYTES:
        raise InputError(
            f"the packets in flight would take about {needed / 2**30:,.0f} GiB, and a run may have"
            f" {MEMORY_LIMIT_BYTES >> 30}; lower rate_mbps, rtt_ms or the queue,"
            " or use engine=fluid"
        )


def _flows(group: GroupSpec, scenario: Scenario) -> float:
    if not group.arrivals_per_s:
        return group.count
    end_s = min(scenario.duration_s, group.stop_s or math.inf)
    return group.arrivals_per_s * max(end_s - group.start_s, 0)


def _packets_in_flight(scenario: Scenario) -> float:
    """The most that the path can hold, the windows allow, and the time can fill."""
    held = wanted = 0.0
    for group in scenario.groups:
        links = [scenario.links[place] for place in group.path]
        per_s = min([link.rate_mbps for link in links]) * 125_000 / (group.mss_bytes + HEADER_BYTES)
        path_pkts = per_s * group.rtt_ms / 1000 + max([link.queue_pkts for link in links])
        held = max(held, min(path_pkts, per_s * scenario.duration_s))
        size_segs = group.size_bytes / group.mss_bytes if group.size_bytes else math.inf
        wanted += max(_flows(group, scenario), 1) * min(group.rwnd_segs or math.inf, size_segs)
    return min(held, wanted)


def estimated_seconds(scenario: Scenario) -> float:
    """A rough cost, to order and batch runs by. A sweep scales it by what it measures."""
    if scenario.engine == "fluid":
        from cc_core.fluid.domain import step_s

        seconds = 5e-8 * scenario.duration_s / step_s(scenario) * (len(scenario.groups) + 1)
    else:
        smallest_bytes = min([group.mss_bytes for group in scenario.groups]) + HEADER_BYTES
        mbps = sum([link.rate_mbps for link in scenario.links])
        segments = mbps * 125_000 * scenario.duration_s / smallest_bytes
        seconds = segments * (2e-6 if scenario.trace else 4e-8) + 3e-6 * flow_rows(scenario)
    return 5e-5 + seconds * (1 + scenario.harm * len(scenario.groups))


def flow_rows(scenario: Scenario) -> float:
    if scenario.engine == "fluid":
        return len(scenario.groups)
    return sum([_flows(group, scenario) for group in scenario.groups])
