"""The regimes in which this engine is known to part from Linux. docs/validation.md has figures."""

from collections.abc import Iterator

from cc_core.scenario import HEADER_BYTES, GroupSpec, LinkSpec, Scenario
from cc_core.units import BYTES_PER_MS_PER_MBPS

LOSS_BASED = ("linux_reno", "cubic")
DEEP_BDPS = 16
FREQUENT_REORDERING, LONG_REORDERING_RTTS = 0.01, 0.25
LARGE_BURST_SHARE = 0.5  # Of the queue
LEAST_WINDOW_SEGS = 2


def reasons(scenario: Scenario) -> str | None:
    found = dict.fromkeys(
        f"Linux is known to differ here ({gap}): check with `ccsweep verify DIR`"
        for group in scenario.groups
        if group.variant.options.get("offload")
        for index in group.path
        if not scenario.links[index].is_wifi
        for gap in _gaps(group, scenario, index)
    )
    return "; ".join(found) or None


def _gaps(group: GroupSpec, scenario: Scenario, index: int) -> Iterator[str]:
    link, name = scenario.links[index], group.variant.controller.name
    rivals = (g for g in scenario.groups if index in g.path and g.reverse == group.reverse)
    is_long = link.reorder_ms >= LONG_REORDERING_RTTS * group.rtt_ms
    if link.reorder >= FREQUENT_REORDERING and is_long:
        yield "goodput can be half as high under frequent and long reordering"
    if group.round_flows * _second_flight_segs(group) > link.queue_pkts > 0:
        yield "in incast that overflows the queue, one timeout more or less decides the times"
    if of_controller := OF_CONTROLLER.get(name):
        yield from of_controller(group, link, rivals)


def _second_flight_segs(group: GroupSpec) -> float:
    return min(2 * group.iw_segs, (group.size_bytes or 0) / group.mss_bytes)


def _pkts_per_ms(group: GroupSpec, link: LinkSpec) -> float:
    return link.rate_mbps * BYTES_PER_MS_PER_MBPS / (group.mss_bytes + HEADER_BYTES)


def _bdp_pkts(group: GroupSpec, link: LinkSpec) -> float:
    return _pkts_per_ms(group, link) * (group.mean_rtt_ms + link.added_rtt_ms)


def _of_loss_based(group: GroupSpec, link: LinkSpec, rivals: Iterator[GroupSpec]) -> Iterator[str]:
    burst_pkts = link.burst_gap_ms * _pkts_per_ms(group, link)
    if 0 < burst_pkts >= LARGE_BURST_SHARE * link.queue_pkts and group.ack.get("every_segs") > 1:
        yield "goodput can be 13% too low where a link sends in bursts to a short queue"


def _of_bbr3(group: GroupSpec, link: LinkSpec, rivals: Iterator[GroupSpec]) -> Iterator[str]:
    is_deep = link.is_drop_tail and link.queue_pkts >= DEEP_BDPS * _bdp_pkts(group, link) - 1
    if is_deep and any(rival.variant.controller.name in LOSS_BASED for rival in rivals):
        yield "BBRv3 takes about 0.06 too much from loss-based flows in a very deep buffer"


def _of_dctcp(group: GroupSpec, link: LinkSpec, rivals: Iterator[GroupSpec]) -> Iterator[str]:
    if link.aqm.name == "step" and group.size_bytes is None and group.is_bulk:
        room_pkts = _bdp_pkts(group, link) + link.aqm.get("mark_pkts")
        if room_pkts / 2 < group.count * LEAST_WINDOW_SEGS < room_pkts:
            yield "DCTCP's queue can be 17% too long while its windows are nearly at their least"


def _of_hybla(group: GroupSpec, link: LinkSpec, rivals: Iterator[GroupSpec]) -> Iterator[str]:
    if group.count > 1:
        yield "Hybla's flows are fairer to each other than Linux's"


OF_CONTROLLER = dict.fromkeys(LOSS_BASED, _of_loss_based)
OF_CONTROLLER |= {"bbr3": _of_bbr3, "dctcp": _of_dctcp, "hybla": _of_hybla}
