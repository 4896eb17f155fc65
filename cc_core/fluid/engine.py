"""Runs scenarios on the fluid engine's compiled core."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from cc_core.engines import Engine, TraceSink
from cc_core.fluid import domain, integrate, state, trust
from cc_core.fluid.state import FlowClass, Fluid, Queue
from cc_core.jit import compiler
from cc_core.jit.memory import as_array, cells, lend, release
from cc_core.results import history, series
from cc_core.results.history import Pilot, Sampling
from cc_core.results.rows import Results
from cc_core.runtime import watchdog
from cc_core.scenario import HEADER_BYTES, GroupSpec, LinkSpec, Scenario
from cc_core.units import BYTES_PER_S_PER_MBPS

LAWS = {
    "cubic": state.CUBIC,
    "dctcp": state.DCTCP,
    "bbr": state.BBR,
    "constant_rate": state.CONSTANT,
}
REPAIRS = {"timeout": state.BY_TIMEOUT, "dupacks": state.BY_DUPACKS, "rack": state.BY_TIME}
TRACE_SAMPLES = 4000
OFFLOAD_SEGS = 2  # The default of Linux's tcp_min_tso_segs


@cache
def compiled_core(jit: bool) -> Callable[[Fluid], int]:
    if not jit:
        return integrate.advance
    return compiler.engine_entry_point("fluid", integrate.advance, Fluid)


class FluidEngine(Engine):
    support, has_packets, has_pilot = domain.SUPPORT, False, True
    refusal = staticmethod(domain.refusal)
    warnings = staticmethod(domain.warnings)

    @staticmethod
    def suspect_reason(scenario: Scenario) -> str | None:
        caveat = trust.caveat(scenario)
        return caveat and f"outside the domain of the fluid engine: {caveat}"

    @staticmethod
    def is_random(scenario: Scenario) -> bool:
        return False

    @classmethod
    def flow_rows(cls, scenario: Scenario) -> float:
        return len(scenario.groups)

    @classmethod
    def estimated_seconds(cls, scenario: Scenario) -> float:
        return 5e-8 * scenario.duration_s / domain.step_s(scenario) * (len(scenario.groups) + 1)

    @classmethod
    def is_prepared(cls) -> bool:
        return compiler.is_compiled(integrate.advance)

    @classmethod
    def prepare(cls) -> None:
        compiled_core(compiler.jit_enabled())

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._advance = compiled_core(compiler.jit_enabled())

    def run(self, scenario: Scenario, seed: int, sink: TraceSink | None = None) -> None:
        with self._opened(scenario, history.usual_sampling(scenario)) as fluid:
            while self._advance(fluid) == integrate.PAUSED:
                watchdog.check()
            if scenario.trace and sink:
                sink(as_array(fluid.trace).copy())

    def run_pilot(self, scenario: Scenario, seed: int, pilot: Pilot) -> None:
        with self._opened(scenario, pilot.sampling) as fluid:
            fluid.pause_after = pilot.next_check
            while self._advance(fluid) == integrate.PAUSED:
                watchdog.check()
                if fluid.history_taken >= pilot.next_check:
                    if pilot.has_seen_enough(as_array(self.results.history)["value"]):
                        return
                    fluid.pause_after = pilot.next_check

    @contextmanager
    def _opened(self, scenario: Scenario, sampling: Sampling) -> Iterator[Fluid]:
        groups, steps = scenario.groups, math.ceil(scenario.duration_s / domain.step_s(scenario))
        packet_bytes = HEADER_BYTES + sum(g.count * g.mss_bytes for g in groups) / sum(
            g.count for g in groups
        )
        fluid = Fluid(
            results=self.results,
            bottleneck=scenario.bottleneck,
            step_s=scenario.duration_s / steps,
            steps=steps,
            warmup_s=scenario.warmup_s,
            packet_bytes=packet_bytes,
            steps_per_sample=math.ceil(steps / TRACE_SAMPLES) if scenario.trace else 0,
            history_interval_s=sampling.interval_s,
            history_samples=sampling.samples,
        )
        classes = (FlowClass * len(groups))(*(_class(g, scenario, packet_bytes) for g in groups))
        _share_clocks(classes, groups)
        queues = (Queue * len(scenario.links))(*(_queue(k, packet_bytes) for k in scenario.links))
        owners: list[Any] = [lend(fluid.classes, classes), lend(fluid.queues, queues)]
        owners += [lend(each.path, cells(g.path)) for each, g in zip(classes, groups, strict=True)]
        if scenario.series_s:
            fluid.series_s, fluid.samples = scenario.series_s, series.samples(scenario)
            owners.append(lend(fluid.tracks, series.track_records(scenario)))
        began = time.thread_time()
        try:
            yield fluid
        finally:
            self.core_seconds += time.thread_time() - began
            release(fluid.arena)


ENGINE = FluidEngine


def _class(group: GroupSpec, scenario: Scenario, packet_bytes: float) -> FlowClass:
    controller, size_bytes = group.variant.controller, group.mss_bytes + HEADER_BYTES
    mbps = min(scenario.access_rate_mbps, controller.get("rate_mbps", math.inf))
    decrease = controller.get("decrease", controller.get("beta", 0.5))
    slow_start_gain, increase = _growth(group, decrease)
    flows = FlowClass(
        law=LAWS.get(controller.name, state.AIMD),
        repair=REPAIRS.get(group.variant.detection.name, state.BY_PARTIAL_ACKS),
        count=group.count,
        weight=size_bytes / packet_bytes,
        mss_bytes=group.mss_bytes,
        rtt_ms=group.rtt_ms,
        base_rtt_s=domain.base_rtt_s(group, scenario),
        start_s=group.start_s,
        spread_s=group.start_spread_s,
        stop_s=group.stop_s or math.inf,
        first_window=group.iw_segs,
        first_ssthresh=group.ssthresh_segs or math.inf,
        max_window=group.rwnd_segs or math.inf,
        max_rate=mbps * BYTES_PER_S_PER_MBPS / size_bytes,
        min_rto_s=group.min_rto_ms / 1000,
        slow_start_gain=slow_start_gain,
        increase=increase,
        decrease=decrease,
        # On average half a segment cannot be sent yet, and half a one waits for a delayed ACK.
        unused_segs=0.5 if _segs_per_ack(group) == 1 else 1.0,
        # Half a segment of growth is not yet granted, and the reduced window is rounded down.
        rounding_segs=(decrease + 1) / 2 if group.variant.options.get("whole_segments") else 0.0,
        collapses=group.variant.reduction.name == "collapse",
        ecn=group.variant.options.get("ecn"),
        cubic_c=controller.get("c"),
        dctcp_gain=controller.get("gain"),
        burst_segs=_burst_segs(group, _segs_per_ack(group)),
        growth_burst_segs=_burst_segs(group, _segs_per_ack(group) + 1),
        window=group.iw_segs,
        alpha=1.0,
    )
    flows.bbr.cwnd_gain, flows.bbr.margin = (
        controller.get("cwnd_gain"),
        controller.get("pacing_margin"),
    )
    return flows


def _share_clocks(classes: Iterable[FlowClass], groups: tuple[GroupSpec, ...]) -> None:
    first_of: dict[tuple[float, tuple[int, ...]], int] = {}
    for index, (flows, group) in enumerate(zip(classes, groups, strict=True)):
        if flows.law in (state.BBR, state.CONSTANT):
            flows.clock = state.UNCLOCKED
        else:
            flows.clock = first_of.setdefault((group.rtt_ms, group.path), index)


def _segs_per_ack(group: GroupSpec) -> float:
    by_window = math.ceil(group.ack.get("window_share") * (group.rwnd_segs or 0))
    return by_window or group.ack.get("every_segs", 1)


def _burst_segs(group: GroupSpec, allowed_segs: float) -> float:
    """Rounds up to whole pairs of segments if the host offloads."""
    unit_segs = OFFLOAD_SEGS if group.variant.options.get("offload") else 1
    return math.ceil(allowed_segs / unit_segs) * unit_segs


def _growth(group: GroupSpec, decrease: float) -> tuple[float, float]:
    """Returns the growth per delivered segment in slow start, and per RTT in avoidance."""
    controller, segs_per_ack = group.variant.controller, _segs_per_ack(group)
    increase = controller.get("increase_segs", 1.0)
    if controller.name == "reno":
        return 1 / segs_per_ack, increase / segs_per_ack
    if controller.name == "abc":
        return min(controller.get("limit_segs") / segs_per_ack, 1.0), increase
    if controller.name == "cubic":
        return 1.0, controller.get("reno_friendly") * 3 * (1 - decrease) / (1 + decrease)
    return 1.0, increase


def _queue(link: LinkSpec, packet_bytes: float) -> Queue:
    aqm = link.aqm
    return Queue(
        discipline=domain.DISCIPLINES.index(aqm.name),
        capacity=link.rate_mbps * BYTES_PER_S_PER_MBPS / packet_bytes,
        limit=link.queue_pkts if link.queue_bytes is None else link.queue_bytes / packet_bytes,
        random_loss=link.loss,
        ecn=aqm.get("ecn"),
        low=aqm.get("min_pkts", aqm.get("mark_pkts")),
        high=aqm.get("max_pkts"),
        max_p=aqm.get("max_p", aqm.get("max_mark_p")),
        weight=aqm.get("weight"),
        gentle=aqm.get("gentle"),
        target_s=aqm.get("target_ms") / 1000,
        update_s=aqm.get("update_ms") / 1000,
        alpha=aqm.get("alpha"),
        beta=aqm.get("beta"),
        drain=1.0,
    )
