"""A fully resolved scenario: what every engine takes.

A key of conf/schema.yaml fills the field of its name. One that has no field, as any new key, is
among the `settings` of its link, group or scenario. A new field goes before those, with a default,
and then changes no run's id (see identity.py).
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cc_core.frozen_numbers import FrozenNumbers
from cc_core.units import BYTES_PER_S_PER_MBPS

HEADER_BYTES = 40
ETHERNET_BYTES = 14  # Never sent, but FQ-CoDel's quantum counts it, as it does on Linux.
ONLY_GROUP = "main"  # Its name, in a scenario that names none
PLUGIN_MARK = "@"  # A plugin is named STEM@HASH.
MEMORY_LIMIT_BYTES = 8 * 2**30  # For one run.
Settings = tuple[tuple[str, Any], ...]  # Keys with their values, in the order of their names
Schedule = tuple[tuple[float, float], ...] | FrozenNumbers  # The second comes from a file.


class Choice(NamedTuple):
    """A part by name, with a value for each of its parameters."""

    name: str
    parameters: tuple[tuple[str, Any], ...] = ()  # A value is a number, or a tuple of them.

    def get(self, parameter: str, default: float = 0.0) -> Any:
        for name, value in self.parameters:
            if name == parameter:
                return value
        return default

    @property
    def plugin(self) -> str:
        """The name of a plugin's file, without its suffix. It is empty for any other part."""
        return self.name.rpartition(PLUGIN_MARK)[0]

    @property
    def engine(self) -> str:
        """The only engine that has this part, if it is named ENGINE:NAME, and else empty."""
        return "" if self.plugin else self.name.rpartition(":")[0]


DROP_TAIL, WIRE = Choice("droptail"), Choice("wire")


@dataclass(frozen=True)
class PolicyFile:
    """A learned policy. Only its content decides a run's id."""

    digest: str
    name: str = field(repr=False, compare=False)
    content: bytes = field(repr=False, compare=False)

    @property
    def is_python(self) -> bool:
        return self.name.lower().endswith(".py")


class Variant(NamedTuple):
    name: str
    controller: Choice
    detection: Choice
    reduction: Choice
    timer: Choice
    options: Choice
    departures: tuple[str, ...]  # The keys that differ from the controller's own variant
    policy: PolicyFile | None = None


@dataclass(frozen=True)
class Program:
    """A server and a client that stand for a flow. The digest covers all but where files lie."""

    digest: str
    server: tuple[str, ...] = field(repr=False, compare=False)  # Words, with placeholders
    client: tuple[str, ...] = field(repr=False, compare=False)
    sender: str = field(repr=False, compare=False)
    env: tuple[tuple[str, str], ...] = field(repr=False, compare=False)
    file_digests: tuple[tuple[str, str], ...] = field(repr=False, compare=False)  # By path


class Varying(NamedTuple):
    """One direction of a link over time."""

    schedule: Schedule = ()  # From each time_s on, a rate_mbps
    period_s: float | None = None
    delays_ms: FrozenNumbers | tuple[()] = ()  # One for each step. They add to the round trip.
    losses: FrozenNumbers | tuple[()] = ()

    @property
    def mean_delay_ms(self) -> float:
        """Of a log that repeats; otherwise the delay at the start."""
        if not (self.delays_ms and self.period_s):
            return self.delays_ms[0] if self.delays_ms else 0.0
        return mean_of_steps(np.asarray(self.schedule)[:, 0], self.delays_ms.array, self.period_s)

    @property
    def peak_mbps(self) -> float:
        if isinstance(self.schedule, FrozenNumbers):
            return self.schedule.largest
        return max([mbps for _, mbps in self.schedule], default=0.0)

    @property
    def max_loss(self) -> float:
        return self.losses.largest if self.losses else 0.0


class LinkSpec(NamedTuple):
    """A link in both directions."""

    name: str
    rate_mbps: float
    reverse_rate_mbps: float
    delay_ms: float
    queue_pkts: int
    reverse_queue_pkts: int
    aqm: Choice
    loss: float
    ack_loss: float
    loss_model: Choice
    reorder: float
    reorder_ms: float
    forward: Varying
    back: Varying
    burst_gap_ms: float
    added_rtt_ms: float  # The mean of both directions' varying delays
    # If set, this is the limit, and queue_pkts only its size in full packets.
    queue_bytes: int | None = None
    reverse_queue_bytes: int | None = None
    medium: Choice = WIRE
    reverse_aqm: Choice | None = None
    settings: Settings = ()

    def setting(self, key: str) -> Any:
        return dict(self.settings)[key]

    @property
    def has_settings(self) -> bool:
        """Whether any of its settings is on. Each is off at 0."""
        return any(value for _, value in self.settings)

    @property
    def is_drop_tail(self) -> bool:
        return self.aqm.name == "droptail"

    @property
    def is_wifi(self) -> bool:
        return self.medium.name == "wifi"

    def aqm_of(self, is_reverse: bool, carries_data: bool) -> Choice:
        """Without a discipline of its own, a way back that only ACKs take is drop-tail."""
        if not is_reverse:
            return self.aqm
        return self.reverse_aqm or (self.aqm if carries_data else DROP_TAIL)

    @property
    def rate_schedule(self) -> Schedule:
        return self.forward.schedule

    def varying(self, is_reverse: bool) -> Varying:
        return self.back if is_reverse else self.forward

    @property
    def impairments(self) -> set[str]:
        """The names of the impairments that draw from each flow's random streams."""
        is_logged = self.forward.max_loss or self.back.max_loss
        chances = {
            "loss": is_logged or (self.loss_model.name == "random" and self.loss),
            "ack_loss": is_logged or self.ack_loss,
            "reorder": self.reorder or self.setting("delay_jitter_ms"),
        }
        return {name for name, chance in chances.items() if chance}

    def max_mbps(self, is_reverse: bool) -> float:
        """Returns the rate that data can get through the link, or its mean if it varies."""
        mbps = self.reverse_rate_mbps if is_reverse else self.rate_mbps
        aqm = self.aqm_of(is_reverse, True)
        return min(mbps, aqm.get("rate_mbps") or aqm.get("shaper_mbps") or mbps)


def mean_rate_mbps(schedule: Schedule, until_s: float) -> float:
    times_s, rates_mbps = np.asarray(schedule).T
    return mean_of_steps(times_s, rates_mbps, until_s)


def mean_of_steps(times_s: np.ndarray, values: np.ndarray, until_s: float) -> float:
    spans_s = np.maximum(np.minimum(np.append(times_s[1:], until_s), until_s) - times_s, 0)
    return sum((values * spans_s).tolist()) / until_s  # NumPy's order of adding would change ids.


def key_prefix(group_name: str) -> str:
    """Returns what a user types before a key of this group."""
    return "" if group_name == ONLY_GROUP else f"flows.{group_name}."


class GroupSpec(NamedTuple):
    name: str
    count: int  # type: ignore[assignment]
    variant: Variant
    ack: Choice
    app: Choice
    path: tuple[int, ...]  # Indices in Scenario.links, in the forward direction.
    reverse: bool
    rtt_ms: float
    mss_bytes: int
    iw_segs: int
    min_rto_ms: float
    rwnd_segs: int | None
    ssthresh_segs: int | None
    start_s: float
    start_spread_s: float
    stop_s: float | None
    size_bytes: int | None
    jitter_ms: float
    drop_segs: tuple[int, ...]
    arrivals_per_s: float | None
    size_dist: str
    size_shape: float
    size_cdf: tuple[tuple[float, float], ...]  # Bytes, and the share of flows up to that size
    round_flows: int  # If above 0, arrivals come not at random but in rounds of this many.
    rtt_spread_ms: float
    program: Program | None = None
    settings: Settings = ()

    @property
    def sends_datagrams(self) -> bool:
        return self.variant.controller.name == "constant_rate"

    def mbps_on(self, link: LinkSpec) -> float:
        """Returns the nominal rate at which a link sends its data."""
        if link.is_wifi:
            return dict(self.settings)["phy_mbps"] or link.rate_mbps
        return link.reverse_rate_mbps if self.reverse else link.rate_mbps

    @property
    def is_call(self) -> bool:
        return self.variant.detection.name == "reports"

    @property
    def writes_messages(self) -> bool:
        return self.app.name == "interactive" and not self.sends_datagrams

    @property
    def writes_in_rounds(self) -> bool:
        """Whether several flows write each of their messages together."""
        is_apart = self.start_spread_s or self.arrivals_per_s
        return self.writes_messages and self.count > 1 and not is_apart

    @property
    def has_app_measures(self) -> bool:
        return self.is_call or self.writes_messages or self.app.name == "video"

    @property
    def is_bulk(self) -> bool:
        return self.app.name == "bulk"

    @property
    def mean_rtt_ms(self) -> float:
        return self.rtt_ms + self.rtt_spread_ms / 2


class Scenario(NamedTuple):
    engine: str
    duration_s: float
    warmup_s: float
    window_s: float
    access_rate_mbps: float
    links: tuple[LinkSpec, ...]
    bottleneck: int
    groups: tuple[GroupSpec, ...]
    harm: bool
    trace: bool
    settings: Settings  # Without the keys of other engines
    series_s: float | None = None
    steady: bool = False  # Then warmup_s and duration_s are the least that a run may choose.
    max_duration_s: float | None = None  # Set only with steady
    series_by: str = "group"

    @property
    def longest(self) -> "Scenario":
        return self._replace(duration_s=self.max_duration_s) if self.max_duration_s else self

    def over(self, from_s: float, to_s: float) -> "Scenario":
        return self._replace(warmup_s=from_s, duration_s=to_s, steady=False, max_duration_s=None)

    def setting(self, key: str, default: Any = None) -> Any:
        return dict(self.settings).get(key, default)

    def links_that_repeat_an_impairment(self) -> set[int]:
        """Returns the links with a random impairment that a flow also meets on an earlier one."""
        found: set[int] = set()
        if len(self.links) == 1:
            return found
        for path in {group.path for group in self.groups}:
            met: set[str] = set()
            for index in sorted(path):
                if met & self.links[index].impairments:
                    found.add(index)
                met |= self.links[index].impairments
        return found

    @property
    def max_segments(self) -> float:
        smallest_bytes = min([group.mss_bytes for group in self.groups]) + HEADER_BYTES
        mbps = sum([link.rate_mbps for link in self.links])
        return mbps * BYTES_PER_S_PER_MBPS * self.duration_s / smallest_bytes
