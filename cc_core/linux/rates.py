"""A link's rate over time, and the rates that make Linux's shaper follow it."""

from collections.abc import Iterator

import numpy as np

from cc_core.scenario import Varying
from cc_core.units import BYTES_PER_S_PER_MBPS

SLOWEST_MBPS = 8e-6  # The shaper counts whole bytes a second.
FINEST_STEP_S = 0.001
WORTHWHILE_CHANGE = 0.05


class Capacity:
    """What a varying link can carry, from time 0 until well past the end."""

    def __init__(self, link: Varying, duration_s: float) -> None:
        times_s, rates_mbps = np.array(link.schedule).T
        last_s = max(duration_s, times_s[-1]) + 60
        if period_s := link.period_s:
            periods = int(duration_s / period_s) + 2
            times_s = (period_s * np.arange(periods)[:, None] + times_s).ravel()
            rates_mbps, last_s = np.tile(rates_mbps, periods), periods * period_s
        self.times_s, self.rates_mbps = np.append(times_s, last_s), rates_mbps
        self._bytes = np.append(
            0, np.cumsum(np.diff(self.times_s) * rates_mbps * BYTES_PER_S_PER_MBPS)
        )

    def bytes_by(self, time_s: float) -> float:
        return float(np.interp(time_s, self.times_s, self._bytes))

    def sending_s(self, start_s: float, size_bytes: int) -> float:
        goal_bytes = self.bytes_by(start_s) + size_bytes
        step = int(np.searchsorted(self._bytes, goal_bytes - 1e-6)) - 1
        if step == len(self.rates_mbps):
            return self.times_s[-1] - start_s
        within_s = (goal_bytes - self._bytes[step]) / (self.rates_mbps[step] * BYTES_PER_S_PER_MBPS)
        return self.times_s[step] + within_s - start_s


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
