"""Where the fluid engine's error has been found small. `benchmarks/fluid_domain.py` measures it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from cc_core.scenario import HEADER_BYTES, Choice, GroupSpec, LinkSpec, Scenario
from cc_core.units import BYTES_PER_MS_PER_MBPS

MIN_FLOWS = 16
MIN_BDP_PKTS = 4  # For each flow
MAX_RANDOM_LOSS = 0.02
# These bound the runs in which different flows share a drop-tail queue.
MIN_WINDOW_PKTS, MAX_WINDOW_PKTS = 10, 100
MAX_WINDOW_PKTS_ON_ONE_CLOCK = 32
MIN_CUBIC_QUEUE_BDP = 0.5
MAX_MIXED_FLOWS = 100
ROUNDING = 0.95  # A queue that was given in BDPs has been rounded to whole packets.


class _Kind(NamedTuple):
    rtt_ms: float
    controller: Choice
    delays_acks: bool


def caveat(scenario: Scenario) -> str | None:
    return next(_reasons(scenario), None)


def _reasons(scenario: Scenario) -> Iterator[str]:
    link = scenario.links[0]
    groups = [g for g in scenario.groups if not g.sends_datagrams]
    flows = sum(group.count for group in groups)
    if len(scenario.links) > 1:
        yield "its error has been measured on networks of one link only"
    if flows < MIN_FLOWS:
        yield f"with fewer than {MIN_FLOWS} flows, a mean window hides the sawtooth of each"
    packet_bytes = sum(g.count * (g.mss_bytes + HEADER_BYTES) for g in groups) / flows
    pkts_per_ms = link.rate_mbps * BYTES_PER_MS_PER_MBPS / packet_bytes
    bdp_pkts = pkts_per_ms * sum(group.count * group.rtt_ms for group in groups) / flows
    queue_pkts = link.queue_pkts if link.queue_bytes is None else link.queue_bytes / packet_bytes
    if bdp_pkts < MIN_BDP_PKTS * flows:
        yield f"with under {MIN_BDP_PKTS} packets of BDP for each flow, timeouts decide the result"
    if link.loss > MAX_RANDOM_LOSS:
        yield f"with random loss above {MAX_RANDOM_LOSS:g}, timeouts decide the result"
    if bbr := [group for group in groups if group.variant.controller.name == "bbr"]:
        yield from _of_bbr(bbr, link, queue_pkts / pkts_per_ms)
    elif link.is_drop_tail:
        yield from _of_mixed_flows(groups, bdp_pkts / flows, queue_pkts / flows)


def _of_bbr(groups: list[GroupSpec], link: LinkSpec, queue_ms: float) -> Iterator[str]:
    if not link.is_drop_tail or link.loss:
        yield "BBR's error has been measured under drop-tail without random loss only"
    if len({group.rtt_ms for group in groups}) > 1:
        yield "the shares of BBR flows with different RTTs are only rough"
    if queue_ms > ROUNDING * groups[0].rtt_ms:
        yield "BBR's share and loss rate are only rough where the queue can double its RTT"


def _of_mixed_flows(groups: list[GroupSpec], bdp_pkts: float, queue_pkts: float) -> Iterator[str]:
    """Yields caveats for a mix of different flows. The BDP and the queue are per flow."""
    kinds = {_Kind(g.rtt_ms, g.variant.controller, _delays_acks(g)) for g in groups}
    if len(kinds) == 1:
        return
    window_pkts = bdp_pkts + queue_pkts
    if not MIN_WINDOW_PKTS <= window_pkts <= MAX_WINDOW_PKTS:
        yield (
            "the shares of different flows under drop-tail are only rough unless the BDP and the"
            f" queue hold {MIN_WINDOW_PKTS} to {MAX_WINDOW_PKTS} packets for each flow"
        )
    if sum(group.count for group in groups) > MAX_MIXED_FLOWS:
        yield f"the shares of over {MAX_MIXED_FLOWS} different flows under drop-tail are only rough"
    has_cubic = any(kind.controller.name == "cubic" for kind in kinds)
    if has_cubic and queue_pkts < ROUNDING * MIN_CUBIC_QUEUE_BDP * bdp_pkts:
        yield f"CUBIC's share is only rough in a drop-tail queue under {MIN_CUBIC_QUEUE_BDP:g} BDP"
    for one, other in itertools.combinations(kinds, 2):
        if one.rtt_ms == other.rtt_ms and _hangs_on_timing(one, other, window_pkts):
            yield "these flows have the same RTT, so their shares under drop-tail depend on timing"


def _hangs_on_timing(one: _Kind, other: _Kind, window_pkts: float) -> bool:
    """Of two kinds of flow on one ACK clock, only Reno beside CUBIC has been found reliable."""
    return (
        {one.controller.name, other.controller.name} != {"reno", "cubic"}
        or one.delays_acks != other.delays_acks
        or window_pkts > MAX_WINDOW_PKTS_ON_ONE_CLOCK
    )


def _delays_acks(group: GroupSpec) -> bool:
    return group.ack.get("every_segs", 1) > 1 or group.ack.get("window_share") > 0
