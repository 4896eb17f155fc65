"""What a link can carry while its rate changes."""

import numpy as np

from cc_core.scenario import Varying
from cc_core.units import BYTES_PER_S_PER_MBPS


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

    def finish_s(self, starts_s: np.ndarray, sizes_bytes: np.ndarray) -> np.ndarray:
        """Returns when the link would have sent each size, if it sent nothing else."""
        goals_bytes = np.interp(starts_s, self.times_s, self._bytes) + sizes_bytes
        ends = np.searchsorted(self._bytes, goals_bytes - 1e-6).clip(1, len(self._bytes) - 1)
        rates = np.maximum(self.rates_mbps[ends - 1], 1e-9) * BYTES_PER_S_PER_MBPS
        return self.times_s[ends - 1] + (goals_bytes - self._bytes[ends - 1]) / rates
