"""The delays of a path, and how long a handshake takes on it while it is idle."""

from typing import NamedTuple

from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario
from cc_core.units import BYTES_PER_MS_PER_MBPS


class PathDelays(NamedTuple):
    on_links_ms: float  # Their own delay, one way
    added_rtt_ms: float  # By their logs
    waits_ms: float  # Of a lone packet and its answer: for their bursts, and the mean jitter
    sending_ms: float  # Of those two

    def handshake_ms(self, group: GroupSpec, access_mbps: float) -> float:
        waits_ms = self.added_rtt_ms + self.waits_ms + group.jitter_ms / 2
        return group.rtt_ms + waits_ms + self.sending_ms + 4 * _sending_ms(access_mbps)


def of(path: tuple[int, ...], scenario: Scenario) -> PathDelays:
    links = [scenario.links[index] for index in path]
    return PathDelays(
        sum([link.delay_ms for link in links]),
        sum([link.added_rtt_ms for link in links]),
        sum([2 * link.burst_gap_ms + link.setting("delay_jitter_ms") / 2 for link in links]),
        sum([_sending_ms(link.rate_mbps) + _sending_ms(link.reverse_rate_mbps) for link in links]),
    )


def _sending_ms(mbps: float) -> float:
    return HEADER_BYTES / (mbps * BYTES_PER_MS_PER_MBPS)
