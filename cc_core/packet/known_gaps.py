"""The regimes in which this engine is known to part from Linux. docs/validation.md has figures."""

from collections.abc import Iterator

from cc_core.scenario import HEADER_BYTES, GroupSpec, LinkSpec, Scenario
from cc_core.units import BYTES_PER_MS_PER_MBPS

LOSS_BASED = ("linux_reno", "cubic")
GROWN_BY_ACKS = ("bic", "highspeed", "hybla")
DEEP_BDPS = 16
HEAVY_LOSS = 0.025
BURST_MS = 1
LARGE_BURST_SHARE = 0.125  # Of the queue
MANY_RATE_STEPS = 20


def reasons(scenario: Scenario) -> str | None:
    found = dict.fromkeys(
        f"Linux is known to differ here ({gap}): check with ccsweep verify"
        for group in scenario.groups
        if group.variant.options.get("offload")
        for index in group.path
        for gap in _gaps(group, scenario, index)
    )
    return "; ".join(found) or None


def _gaps(group: GroupSpec, scenario: Scenario, index: int) -> Iterator[str]:
    link, name = scenario.links[index], group.variant.controller.name
    users = (other for other in scenario.groups if index in other.path)
    if name in (*LOSS_BASED, "bbr3") and link.loss >= HEAVY_LOSS:
        yield "goodput under heavy random loss is 10 to 20% too low"
    if group.round_flows * _first_flight_segs(group) > link.queue_pkts > 0:
        yield "a round of incast that overflows the queue can take 0.7 to 3 times as long"
    if name in GROWN_BY_ACKS and group.ack.name == "linux":
        yield f"the loss rate of {name} can be off by a factor of two, since Linux sends more ACKs"
    if of_controller := OF_CONTROLLER.get(name):
        yield from of_controller(group, link, users)


def _first_flight_segs(group: GroupSpec) -> float:
    return min(group.iw_segs, (group.size_bytes or 0) / group.mss_bytes)


def _pkts_per_ms(group: GroupSpec, link: LinkSpec) -> float:
    return link.rate_mbps * BYTES_PER_MS_PER_MBPS / (group.mss_bytes + HEADER_BYTES)


def _of_loss_based(group: GroupSpec, link: LinkSpec, users: Iterator[GroupSpec]) -> Iterator[str]:
    burst_pkts = link.burst_gap_ms * _pkts_per_ms(group, link)
    is_large = 0 < burst_pkts >= LARGE_BURST_SHARE * link.queue_pkts
    if is_large and group.ack.get("every_segs") > 1:
        yield "goodput can be twice or half as high where a link sends in bursts to a short queue"


def _of_bbr(group: GroupSpec, link: LinkSpec, users: Iterator[GroupSpec]) -> Iterator[str]:
    if link.reorder and 2 * link.reorder_ms >= group.rtt_ms:
        yield "BBR queues 40% less, and loses too little, under long reordering"
    is_asymmetric = not group.reverse and link.reverse_rate_mbps < link.rate_mbps
    if link.burst_gap_ms or (is_asymmetric and any(other.reverse for other in users)):
        yield "BBR queues up to 45% more, and so may lose more, where its ACKs come in bunches"
    if len(link.varying(group.reverse).schedule) >= MANY_RATE_STEPS:
        yield "BBR's queue is up to 45% off on a rate that keeps changing"


def _of_bbr3(group: GroupSpec, link: LinkSpec, users: Iterator[GroupSpec]) -> Iterator[str]:
    bdp_pkts = _pkts_per_ms(group, link) * (group.mean_rtt_ms + link.added_rtt_ms)
    if link.is_drop_tail and link.queue_pkts >= DEEP_BDPS * bdp_pkts - 1:
        rivals = (other for other in users if other.reverse == group.reverse)
        if any(rival.variant.controller.name in LOSS_BASED for rival in rivals):
            yield "BBRv3 takes about 0.13 too much from loss-based flows in a very deep buffer"


def _of_dctcp(group: GroupSpec, link: LinkSpec, users: Iterator[GroupSpec]) -> Iterator[str]:
    if link.aqm.name == "step" and group.size_bytes is None and group.count == 1:
        is_bursty = 2 * BURST_MS * _pkts_per_ms(group, link) >= link.aqm.get("mark_pkts")
        if is_bursty and all(other is group or other.reverse != group.reverse for other in users):
            yield "a lone DCTCP flow whose bursts come near the marking threshold is 8% too slow"


OF_CONTROLLER = dict.fromkeys(LOSS_BASED, _of_loss_based)
OF_CONTROLLER |= {"bbr": _of_bbr, "bbr3": _of_bbr3, "dctcp": _of_dctcp}
