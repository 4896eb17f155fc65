"""All that the guest is to do, worked out beforehand: the network, the flows, when to look."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cc_core.linux import apps, rates, senders
from cc_core.linux.network import (
    NEVER_FULL,
    Network,
    Stage,
    datagrams_at_once,
    is_timed,
    logged_effect,
    receiver_address,
)
from cc_core.linux.programs import planning
from cc_core.results import series
from cc_core.scenario import HEADER_BYTES, MEMORY_LIMIT_BYTES, LinkSpec, Scenario
from cc_core.specs import workload
from cc_core.specs.capacity import Capacity

QUEUE_SAMPLES, RTT_SAMPLES, TRACE_SAMPLES = 1000, 50, 4000
MAX_READINGS = 100_000  # Of flows, for each purpose
READING_BYTES = 1000
STEP_BYTES = 600  # Of the timeline, in the guest
SEGMENTS_PER_PULSE = 50_000
# A reading moves the guest's clock by a microsecond, and so changes a run. Where that is cheap, the
# readings of the usual series are taken whether or not it is asked for, so that it changes nothing.
USUAL_SERIES_S, SPARE_READINGS = 0.1, 30_000
CONNECT_S = 4e-6  # Ample for the guest to open one connection
SENDERS, RECEIVERS = ENDS = ("senders", "receivers")
COUNTED = ("loss", "logged_loss", "queue")


@dataclass
class PlannedFlow:
    group: int
    port: int
    start_s: float
    size_bytes: int | None
    extra_rtt_ms: float


class Job:
    """The guest leaves a pcap file for each of `ends`, named after it."""

    def __init__(self, scenario: Scenario, seed: int, ends: Iterable[str] = ()) -> None:
        self.scenario, self._random = scenario, np.random.default_rng(seed)
        laid_out, self.lanes = planning.lanes_of(scenario)
        profiles = [senders.sysctls(group, scenario) for group in laid_out.groups]
        numbers = {profile: number for number, profile in enumerate(dict.fromkeys(profiles))}
        hosts = [(f"sending{numbers[each]}", f"receiving{numbers[each]}") for each in profiles]
        for lane in self.lanes:
            hosts[lane.index] = f"from{lane.index}", f"to{lane.index}"
        self.network = Network(laid_out, hosts)
        ports_of = [list(ports) for ports in self.network.ports[: len(scenario.groups)]]
        for lane in (lane for lane in self.lanes if lane.member):
            ports_of[lane.group] += self.network.ports[lane.index]
        self.flows = [
            PlannedFlow(index, ports[member % len(ports)], *drawn)
            for index, (group, ports) in enumerate(zip(scenario.groups, ports_of, strict=True))
            for member, drawn in enumerate(workload.flows_of(group, scenario, seed))
        ]
        # The numbers of the flows that the lanes carry
        self.program_flows = [
            n for n, x in enumerate(self.flows) if scenario.groups[x.group].program
        ]
        self.network.extra_rtts_ms = {flow.port: flow.extra_rtt_ms for flow in self.flows}
        self.counted = [stage for stage in self.network.devices if stage.kind in COUNTED]
        queues = [stage for stage in self.counted if stage.kind == "queue"]
        self.gauged = sorted(
            queues, key=lambda s: (s.is_reverse, s.link_index != scenario.bottleneck)
        )
        self._choose_moments()
        sysctls = {
            host: dict(each) for pair, each in zip(hosts, profiles, strict=True) for host in pair
        }
        self.orders: dict[str, Any] = {
            "task": "experiment",
            "seed": seed,
            "hosts": list(sysctls),
            "sysctls": sysctls
            | {"core": senders.CORE_SYSCTLS | (planning.SOCKET_SYSCTLS if self.lanes else {})},
            "commands": self.network.commands([senders.route_options(g) for g in laid_out.groups]),
            "groups": [self._group(index, *hosts[index]) for index in range(len(scenario.groups))],
            "programs": list(planning.orders(scenario, self.lanes, self.network, seed)),
            "output_bytes": planning.OUTPUT_BYTES,
            "tapped": sorted({x for lane in self.lanes for x in self.network.taps(lane.index)}),
            "tap_frames": planning.tap_frames(scenario),
            "import_paths": [str(Path(__file__).parents[2]), *filter(None, sys.path)],
            "gauged": [self.network.devices[stage] for stage in self.gauged],
            "red_queues": [
                device for stage, device in self.network.devices.items() if self.has_red(stage)
            ],
            "captures": {end: sorted({pair[ENDS.index(end)] for pair in hosts}) for end in ends},
            "timeline": self._timeline(),
        }

    def has_red(self, stage: Stage) -> bool:
        return stage.kind == "queue" and self.network.aqm_at(stage).name == "red"

    def _group(self, index: int, sending_host: str, receiving_host: str) -> dict[str, Any]:
        ports, group = self.network.ports[index], self.scenario.groups[index]
        return senders.socket_options(group) | {
            "chunk_bytes": senders.chunk_bytes(group, self.scenario),
            "app": apps.for_the_receiver(group.app),
            "is_timed": is_timed(group, self.scenario),
            "receiver": receiver_address(index),
            "ports": (ports.start, ports.start if group.program else ports.stop),
            "policy": senders.policy_order(index, self.scenario),
            "sending_host": sending_host,
            "receiving_host": receiving_host,
        }

    def _spread_s(self, count: int) -> np.ndarray:
        """Returns a time in each equal part of the measured span, random to avoid any cycle."""
        from_s, span_s = self.scenario.warmup_s, self.scenario.duration_s - self.scenario.warmup_s
        return from_s + (np.arange(count) + self._random.random(count)) * span_s / count

    def _choose_moments(self) -> None:
        scenario = self.scenario
        at_once = sum(group.count for group in scenario.groups)
        most = max(MAX_READINGS // at_once, 2)
        windows = int(scenario.duration_s / scenario.window_s + 1e-9)
        windows *= len(self.flows) > 1 and windows <= most
        self.quarters_s = np.linspace(scenario.warmup_s, scenario.duration_s, 5)
        self.windows_s = np.minimum(np.arange(windows + 1) * scenario.window_s, scenario.duration_s)
        self.rtt_samples_s = self._spread_s(min(RTT_SAMPLES, most))
        self.queue_samples_s = self._spread_s(QUEUE_SAMPLES)
        self.trace_s = np.linspace(
            0, scenario.duration_s, min(TRACE_SAMPLES, most) * scenario.trace
        )
        self.series_s = self._multiples_s(scenario.series_s or 0, series.samples(scenario))
        usual = series.samples(scenario._replace(series_s=USUAL_SERIES_S))
        usual_s = self._multiples_s(
            USUAL_SERIES_S, usual if usual * at_once <= SPARE_READINGS else 0
        )
        self._gauged_s = np.unique(np.concatenate([usual_s, self.series_s, self.trace_s]))
        own_s = (self.quarters_s, self.windows_s, self.rtt_samples_s, self._gauged_s)
        self.moments_s = np.unique(np.concatenate(own_s))

    @property
    def readings_mb(self) -> int:
        """The guest memory that readings need if every flow stays open to the end."""
        readings = len(self.moments_s) * (len(self.flows) + len(self.gauged))
        return min(readings * READING_BYTES, MEMORY_LIMIT_BYTES // 2) >> 20

    @property
    def timeline_mb(self) -> int:
        return len(self.orders["timeline"]) * STEP_BYTES >> 20

    def _multiples_s(self, interval_s: float, count: int) -> np.ndarray:
        return np.minimum((np.arange(1, count + 1) * interval_s).round(9), self.scenario.duration_s)

    def _timeline(self) -> list[tuple[Any, ...]]:
        scenario, devices = self.scenario, self.network.devices
        show = "".join(f"qdisc show dev {devices[stage]}\n" for stage in self.counted)
        pulses = math.ceil(scenario.max_segments / SEGMENTS_PER_PULSE) + 100
        steps = [*self._flow_steps(), *self._rate_steps(), *self._logged_steps()]
        flows = [self.flows[number] for number in self.program_flows]
        starts_s = [x.start_s - self.network.early_s(scenario.groups[x.group]) for x in flows]
        steps += planning.steps(scenario, self.lanes, starts_s)
        # What senders do ahead of time 0 belongs after it.
        steps += [(at, "read_flows", moment) for moment, at in enumerate(self.moments_s) if at > 0]
        steps += [(at, "read_queues", 1) for at in self.queue_samples_s]
        steps += [(at, "read_queues", len(self.gauged)) for at in self._gauged_s]
        steps += [(at, "tell_tc", show) for at in (scenario.warmup_s, scenario.duration_s)]
        steps += [(at, "pulse") for at in np.linspace(0, scenario.duration_s, pulses)]
        steps += [(scenario.duration_s, "end")]
        # Steps that the guest adds rank from 0, and so come after these on a tie.
        return sorted(
            (float(at), rank - len(steps), *rest) for rank, (at, *rest) in enumerate(steps)
        )

    def _flow_steps(self) -> list[tuple[Any, ...]]:
        steps: list[tuple[Any, ...]] = []
        together = Counter(flow.start_s for flow in self.flows)
        for number, flow in enumerate(self.flows):
            group = self.scenario.groups[flow.group]
            stop_s = math.inf if group.arrivals_per_s else group.stop_s or math.inf
            if group.program or flow.start_s >= min(stop_s, self.scenario.duration_s):
                continue
            early_s = self.network.early_s(group)
            if count := datagrams_at_once(group):
                mbps = group.variant.controller.get("rate_mbps")
                gap_s = (group.mss_bytes + HEADER_BYTES) * 8e-6 / mbps
                in_time = (min(stop_s, self.scenario.duration_s + early_s) - flow.start_s) / gap_s
                total = math.ceil(min(in_time, (flow.size_bytes or math.inf) / group.mss_bytes))
                steps += [(flow.start_s - early_s, "start", number, flow.group, flow.port, total)]
                steps += [(flow.start_s - early_s, "send", number, count, count * gap_s)]
                continue
            # The handshake comes first, so that data starts on time unless the SYN has to queue.
            logged_ms = sum(_first_delay_ms(self.scenario.links[index]) for index in group.path)
            lead_s = self.network.idle_rtt_s(flow.group) + (flow.extra_rtt_ms + logged_ms) / 1000
            # Flows that start together connect in turn, and then wait to write together.
            lead_s += CONNECT_S * together[flow.start_s]
            connect = (number, flow.group, flow.port, flow.size_bytes)
            steps += [(flow.start_s - early_s - lead_s, "start", *connect)]
            span_s = min(stop_s, self.scenario.duration_s) - flow.start_s
            for after_s, size_bytes in apps.writes(group.app, span_s, self._random):
                steps.append((flow.start_s - early_s + after_s, "write", number, size_bytes))
            if group.variant.policy:  # As on the packet engine, steps count from time 0.
                step_s = group.variant.controller.get("step_s")
                steps.append(((flow.start_s // step_s + 1) * step_s, "decide", number, step_s))
            if stop_s < math.inf:
                steps.append((stop_s + early_s, "stop", number))
        return steps

    def _rate_steps(self) -> list[tuple[Any, ...]]:
        network, steps = self.network, []
        for stage in self.gauged:
            if (link := self.scenario.links[stage.link_index].varying(stage.is_reverse)).schedule:
                changes = rates.shaper_rates(link, self.scenario.duration_s, network.packet_bytes)
                steps += [(at, "tell_tc", network.new_rate(stage, mbps)) for at, mbps in changes]
        return steps

    def _logged_steps(self) -> Iterator[tuple[Any, ...]]:
        for stage, device in self.network.devices.items():
            if not stage.kind.startswith("logged"):
                continue
            link = self.scenario.links[stage.link_index].varying(stage.is_reverse)
            present = logged_effect(stage.kind, link, 0)
            for step, at in enumerate(Capacity(link, self.scenario.duration_s).times_s):
                wanted = logged_effect(stage.kind, link, step % len(link.schedule))
                if wanted != present and at < self.scenario.duration_s:
                    present = wanted
                    line = f"qdisc change dev {device} root netem {NEVER_FULL} {wanted}\n"
                    yield at, "tell_tc", line


def _first_delay_ms(link: LinkSpec) -> float:
    return sum(each.delays_ms[0] for each in (link.forward, link.back) if each.delays_ms)
