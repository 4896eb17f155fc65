"""The rates that make Linux's shaper follow a link whose rate changes."""

from collections.abc import Iterator

from cc_core.scenario import Varying
from cc_core.specs.capacity import Capacity

SLOWEST_MBPS = 8e-6  # The shaper counts whole bytes a second.
FINEST_STEP_S = 0.001
WORTHWHILE_CHANGE = 0.05


def shaper_rates(
    link: Varying, duration_s: float, packet_bytes: int
) -> Iterator[tuple[float, float]]:
    """The shaper lets a packet go, and then rests for as long as its present rate says.

    A packet that left just before an outage ends would so block the link long after it. Instead,
    each moment gets the rate at which that rest ends when the real link would finish the packet.
    """
    capacity, present_mbps = Capacity(link, duration_s), 0.0
    for from_s, until_s, mbps in zip(
        capacity.times_s, capacity.times_s[1:], capacity.rates_mbps, strict=False
    ):
        now_s = float(from_s)
        while now_s < min(until_s - 1e-9, duration_s):
            rest_s = capacity.sending_s(now_s, packet_bytes)
            wanted_mbps = max(packet_bytes * 8e-6 / rest_s, SLOWEST_MBPS)
            if abs(wanted_mbps - present_mbps) > 1e-6 * wanted_mbps:
                present_mbps = wanted_mbps
                yield now_s, float(wanted_mbps)
            if abs(wanted_mbps - mbps) <= 1e-6 * mbps:  # Nothing changes until a rest overhangs.
                now_s = max(until_s - rest_s, now_s)
            now_s += max(WORTHWHILE_CHANGE * rest_s, FINEST_STEP_S)
