"""Turns a scenario into the records that a run starts from. They are cached piece by piece,
since the points of a grid share most of theirs and a run may take only microseconds."""

import ctypes
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cc_core.jit.memory import cells, dtype_of, lend
from cc_core.jit.records import Record
from cc_core.jit.streams import name_key
from cc_core.packet import registry
from cc_core.packet.measure.state import LoggedField
from cc_core.packet.network.state import Link, RateStep
from cc_core.packet.network.wire import sending_ps
from cc_core.packet.part import AckHooks, Loop, Part
from cc_core.packet.receiver import window_tuning
from cc_core.packet.receiver.acknowledging import PAUSE_MS, SACK_DELAY_SHARE
from cc_core.packet.receiver.state import NO_BLOCK, AckPolicy
from cc_core.packet.sender.retransmit_timer import FIRST_RTO_PS
from cc_core.packet.sender.scoreboard import NONE
from cc_core.packet.sender.state import Flow, SenderOptions
from cc_core.packet.setup import applications, keys, kinds, path_delays
from cc_core.packet.setup.kinds import Kind
from cc_core.packet.setup.path_delays import PathDelays
from cc_core.packet.setup.state import Group, Network
from cc_core.results import series
from cc_core.results.history import Sampling
from cc_core.scenario import HEADER_BYTES, Choice, GroupSpec, LinkSpec, Scenario, Varying
from cc_core.specs import workload
from cc_core.units import ENDLESS, MILLISECOND, NEVER, SECOND

EQUATION_1_BYTES = 4380  # RFC 2581, section 3.1
GENERAL_LOOP = Loop()


class Pattern(NamedTuple):
    record: Any
    owners: list[Any]  # The Python objects that own the memory which it points to
    kind: Kind | None  # None if it has no loop to specialise


class Configured(NamedTuple):
    owners: list[Any]
    work: list[tuple[Kind, float]]  # The segments that one run may bring each kind


def configure(net: Network, scenario: Scenario, jit: bool) -> Configured:
    """Points net at the scenario's patterns. They live as long as what is returned."""
    paths = {path: path_delays.of(path, scenario) for path in {g.path for g in scenario.groups}}
    groups = [
        _group(g, scenario.access_rate_mbps, paths[g.path], scenario.trace, jit)
        for g in scenario.groups
    ]
    full_bytes = max([group.mss_bytes for group in scenario.groups]) + HEADER_BYTES
    reversed_on = {index for group in scenario.groups if group.reverse for index in group.path}
    links, repeating = [], scenario.links_that_repeat_an_impairment()
    for index, link in enumerate(scenario.links):
        both_ways = (index in repeating, full_bytes, scenario.trace, jit)
        links.append(_link(link, False, True, *both_ways))
        links.append(_link(link, True, index in reversed_on, *both_ways))
    net.tracing = scenario.trace
    configure_span(net, scenario.warmup_s, scenario.duration_s)
    net.window_ps = _ps(scenario.window_s * SECOND)
    net.bottleneck, net.is_two_way = 2 * scenario.bottleneck, scenario.bottleneck in reversed_on
    net.sampler.samples = series.samples(scenario)
    net.sampler.by_flow = scenario.series_by == "flow"
    owners = [
        net.sampler.samples and _configure_series(net, scenario),
        groups,
        links,
        lend(net.group_patterns, cells([ctypes.addressof(each.record) for each in groups])),
        lend(net.link_patterns, cells([ctypes.addressof(each.record) for each in links])),
    ]
    return Configured(owners, _work(scenario, groups) + _work(scenario, links))


def _work(scenario: Scenario, patterns: list[Pattern]) -> list[tuple[Kind, float]]:
    general = {each.kind: None for each in patterns if each.kind and not each.kind.loop.address}
    return [(kind, kinds.expected_segments(scenario) / len(general)) for kind in general]


def configure_span(net: Network, from_s: float, to_s: float) -> None:
    net.warmup_ps = _ps(from_s * SECOND)
    net.duration_ps = max(_ps(to_s * SECOND), net.warmup_ps + 1)


@lru_cache(maxsize=64)
def moments(times_s: tuple[float, ...]) -> Any:
    return cells(sorted({_ps(each * SECOND) for each in times_s}))


def configure_history(net: Network, sampling: Sampling) -> None:
    own = net.history
    own.interval_ps = max(_ps(sampling.interval_s * SECOND), 1)
    own.samples, own.by_flow, own.pause_after = sampling.samples, sampling.by_flow, 0


def _configure_series(net: Network, scenario: Scenario) -> Any:
    net.sampler.interval_ps = _ps((scenario.series_s or 0) * SECOND)
    # Rounded to picoseconds, the intervals must still leave the last one some time.
    net.sampler.samples = min(net.sampler.samples, -(-net.duration_ps // net.sampler.interval_ps))
    return lend(net.sampler.tracks, series.track_records(scenario))


def _ps(time_ps: float) -> int:
    return min(round(time_ps), NEVER)


def _ps_per_byte(rate_mbps: float) -> float:
    return 8e6 / rate_mbps


@lru_cache(maxsize=1024)
def _part(kind: str, choice: Choice, jit: bool) -> tuple[Part, Record]:
    state = registry.find(kind, choice.name).state(**dict(choice.parameters))
    part = Part.from_buffer_copy(registry.hooks(kind, choice.name, jit))
    part.state = ctypes.addressof(state)
    return part, state


@lru_cache(maxsize=4096)
def _link(
    spec: LinkSpec,
    is_reverse: bool,
    carries_data: bool,
    has_own_streams: bool,
    full_bytes: int,
    trace: bool,
    jit: bool,
) -> Pattern:
    queue = _part("aqm", spec.aqm_of(is_reverse, carries_data), jit)
    medium = _part("medium", spec.medium, jit)
    loss_model = _part("loss_model", spec.loss_model, jit)
    varying = spec.varying(is_reverse)
    limit_bytes = spec.reverse_queue_bytes if is_reverse else spec.queue_bytes
    link = Link(
        ps_per_byte=_ps_per_byte(spec.reverse_rate_mbps if is_reverse else spec.rate_mbps),
        limit_pkts=spec.reverse_queue_pkts if is_reverse else spec.queue_pkts,
        name_key=name_key(f"link {spec.name} {is_reverse}"),
        delay_ps=_ps(spec.delay_ms * MILLISECOND),
        full_packet_bytes=full_bytes,
        loss=spec.loss if carries_data else 0,
        ack_loss=spec.ack_loss,
        reorder=spec.reorder if carries_data else 0,
        reorder_ps=_ps(spec.reorder_ms * MILLISECOND),
        queue=queue[0],
        loss_model=loss_model[0],
        medium=medium[0],
        has_own_streams=has_own_streams,
        varies_delay=bool(varying.delays_ms),
        varies_loss=varying.max_loss > 0,
        burst_gap_ps=_ps(spec.burst_gap_ms * MILLISECOND),
        limit_bytes=-1 if limit_bytes is None else limit_bytes,
        **keys.as_fields(spec.settings),
    )
    link.full_packet_ps = sending_ps(full_bytes - HEADER_BYTES, link.ps_per_byte)
    owners: list[Any] = [queue, loss_model, medium]
    if varying.schedule:
        owners.append(lend(link.rate_steps, _rate_steps(varying)))
    link.impairs_arrivals = bool(link.loss or link.ack_loss or link.varies_loss or link.clears_ecn)
    link.holds_packets = bool(link.queue.enqueue or spec.is_wifi)
    link.is_steady = not (
        link.reorder or spec.has_settings or link.rate_steps.tail or link.burst_gap_ps or trace
    )
    is_drop_tail = not (link.queue.on_arrival or link.holds_packets) and limit_bytes is None
    link.is_simple_fifo = is_drop_tail and link.is_steady and not link.impairs_arrivals
    link.loop, kind = GENERAL_LOOP, None
    if jit and carries_data and not (trace or link.is_simple_fifo or spec.is_wifi):
        kind = kinds.of_link(link, queue[1])
        link.loop = kind.loop
    return Pattern(link, owners, kind)


@lru_cache(maxsize=16)
def _rate_steps(varying: Varying) -> Any:
    times_s, rates_mbps = np.asarray(varying.schedule, dtype=float).T
    steps = np.zeros(len(times_s), dtype_of(RateStep))
    steps["from_ps"][1:] = steps["until_ps"][:-1] = _each_ps(times_s[1:] * SECOND)
    steps["until_ps"][-1] = NEVER if varying.period_s is None else _ps(varying.period_s * SECOND)
    steps["bytes_per_ps"] = rates_mbps / 8e6
    steps["earlier_bytes"][1:] = np.cumsum(np.diff(steps["from_ps"]) * rates_mbps[:-1] / 8e6)
    if varying.delays_ms:
        steps["delay_ps"] = _each_ps(varying.delays_ms.array * MILLISECOND)
    if varying.losses:
        steps["loss"] = varying.losses.array
    return (RateStep * len(steps)).from_buffer(steps.data)


def _each_ps(times_ps: np.ndarray) -> np.ndarray:
    return np.rint(np.minimum(times_ps, NEVER)).astype(np.int64)


@lru_cache(maxsize=16384)  # More than a scenario may have
def _group(
    spec: GroupSpec, access_mbps: float, delays: PathDelays, trace: bool, jit: bool
) -> Pattern:
    drawing, cdf = workload.for_group(spec)
    delay_ps = max(_ps((spec.rtt_ms / 2 - delays.on_links_ms) * MILLISECOND), 0)
    rtt_ms = spec.rtt_ms + delays.added_rtt_ms
    longest_rtt_ms = rtt_ms + spec.rtt_spread_ms
    pause_ms = longest_rtt_ms + max(PAUSE_MS, 2 * longest_rtt_ms)
    controller = registry.find("controller", spec.variant.controller.name)
    detection = registry.find("detection", spec.variant.detection.name)
    options = SenderOptions(**dict(spec.variant.options.parameters))
    defaults = {name: parameter.default for name, parameter in AckPolicy.parameters.items()}
    policy = AckPolicy(**defaults | {"tunes_window": False} | dict(spec.ack.parameters))
    mss = spec.mss_bytes
    larger_iw_bytes = min(4 * mss, max(2 * mss, EQUATION_1_BYTES))
    group = Group(
        mss_bytes=mss,
        access_full_ps=sending_ps(mss, _ps_per_byte(access_mbps)),
        access_ack_ps=sending_ps(0, _ps_per_byte(access_mbps)),
        access_ps_per_byte=_ps_per_byte(access_mbps),
        access_delay_ps=delay_ps,
        jitter_ps=spec.jitter_ms * MILLISECOND,
        rwnd_bytes=ENDLESS if spec.rwnd_segs is None else spec.rwnd_segs * mss,
        has_jitter=spec.jitter_ms > 0,
        has_rwnd=spec.rwnd_segs is not None,
        opening_segs=policy.opening_segs,
        ack_every_segs=policy.every_segs,
        ack_delay_ps=_ps(policy.delay_ms * MILLISECOND),
        ack_pause_ps=_ps(pause_ms * MILLISECOND),
        has_quick_acks=policy.quick_acks > 0,
        controls_every_ack=controller.declares("EVERY_ACK"),
        samples_rate=controller.declares("SAMPLES_RATE") or bool(controller.declares("on_lost")),
        has_window=controller.declares("HAS_WINDOW", True) and not spec.is_call,
        echoes_each_mark=controller.declares("ECHOES_EACH_MARK"),
        one_cut_per_window=controller.declares("ONE_CUT_PER_WINDOW"),
        keeps_own_window=controller.declares(
            "KEEPS_OWN_WINDOW", controller.declares("OWNS_WINDOW")
        ),
        owns_window=controller.declares("OWNS_WINDOW"),
        always_reduces=controller.declares("ALWAYS_REDUCES"),
        has_timer=bool(controller.declares("on_timer")),
        measures_one_way=controller.mentions("one_way_delay_s") or spec.is_call,
        counts_marks=options.ecn and options.accurate_ecn,
        answers_marks=controller.declares("ANSWERS_MARKS"),
        rtt_ms=rtt_ms,
        handshake_ps=_ps(delays.handshake_ms(spec, access_mbps) * MILLISECOND)
        if options.handshake_rtt
        else 0,
        sack_delay_ps=_ps(min(policy.sack_delay_ms, SACK_DELAY_SHARE * rtt_ms) * MILLISECOND),
        sends_datagrams=controller.declares("SENDS_DATAGRAMS") or spec.is_call,
        detects_every_ack=detection.declares("EVERY_ACK"),
        uses_sack=detection.declares("USES_SACK"),
        ignores_sack_in_slow_start=detection.declares("IGNORES_SACK_IN_SLOW_START"),
        times_every_ack=registry.find("timer", spec.variant.timer.name).declares("EVERY_ACK"),
        has_fixed_delay=not delays.added_rtt_ms,
        sizes_sacks=options.offload or policy.tunes_window,
        times_oldest=spec.variant.timer.get("times_oldest"),
        has_coarse_timers=spec.variant.timer.get("coarse_timers"),
        counts_dsacks=spec.variant.detection.get("counts_dsacks"),
        min_rto_ps=_ps(spec.min_rto_ms * MILLISECOND),
        max_rto_ps=_ps(max(options.max_rto_ms, spec.min_rto_ms) * MILLISECOND),
        tick_ps=_ps(options.tick_ms * MILLISECOND),
        iw_bytes=larger_iw_bytes if options.larger_iw else spec.iw_segs * mss,
        draws=drawing,
        policy=policy,
        options=options,
        **keys.as_fields(spec.settings),
    )
    if policy.window_share and spec.rwnd_segs:
        group.ack_every_segs = max(-int(-policy.window_share * spec.rwnd_segs // 1), 1)
    # Jitter also lies between a sender and its link, but is no backlog.
    backlog_ps = max(options.host_queue_ms * MILLISECOND, 2 * group.access_full_ps)
    group.host_queue_ps = _ps(backlog_ps + group.jitter_ps)
    call = applications.describe(group, spec)
    _choose_paths(group, spec, trace)
    flow, states = _flow(spec, group), _give_parts(group, spec, jit)
    group.pattern, flow.call = flow, call
    path = (
        [2 * index + 1 for index in reversed(spec.path)]
        if spec.reverse
        else [2 * index for index in spec.path]
    )
    owners = [
        states,
        cdf,
        flow,
        call,
        lend(group.path, cells(path)),
        lend(group.drop_numbers, cells(spec.drop_segs)),
        lend(group.logged, _logged_fields(controller.state)),
    ]
    group.loop, kind = GENERAL_LOOP, None
    if jit and not trace:
        kind = kinds.of_sender(group, states, bool(spec.variant.controller.plugin))
        group.loop = kind.loop
    return Pattern(group, owners, kind)


def _give_parts(group: Group, spec: GroupSpec, jit: bool) -> dict[str, Record]:
    """Returns their states, by the group's field."""
    variant, states = spec.variant, {}
    group.controller, states["controller"] = _part("controller", variant.controller, jit)
    group.detection, states["detection"] = _part("detection", variant.detection, jit)
    group.reduction, states["reduction"] = _part("reduction", variant.reduction, jit)
    group.rto, states["rto"] = _part("timer", variant.timer, jit)
    group.app, states["app"] = _part("app", spec.app, jit)
    for name in AckHooks.layout:
        setattr(group.on_ack, name, getattr(group, name).on_ack)
    return states


def _logged_fields(state: type[Record]) -> Any:
    fields = [
        LoggedField(
            offset=field.offset,
            is_float=field.type == "float",
            is_bool=field.type == "bool",
            is_quantity=field.type == "float" or field.scale != 1,
        )
        for field in state.logged_fields
    ]
    return (LoggedField * len(fields))(*fields)


def _choose_paths(group: Group, spec: GroupSpec, trace: bool) -> None:
    """Decides which fast paths the group may take, so that unused features cost it nothing."""
    options, policy = group.options, group.policy
    is_annotated = trace or options.ecn or group.measures_one_way or group.has_app_measures
    group.marks_pushes = options.offload and policy.tunes_window and not policy.large_buffer
    group.allows_fast_emit = not (is_annotated or spec.drop_segs or group.marks_pushes)
    is_dishonest = policy.pieces > 1 or policy.copies > 0
    group.allows_fast_ack = not (is_annotated or is_dishonest or group.sends_datagrams)
    group.allows_fast_path = not (trace or is_dishonest)
    group.acks_gaps_at_once = not (group.sack_delay_ps or policy.quick_acks or policy.tunes_window)
    group.acks_gaps_at_once &= group.allows_fast_ack
    group.allows_fast_send = not (trace or options.validate_cwnd)


def _flow(spec: GroupSpec, group: Group) -> Flow:
    mss = spec.mss_bytes
    flow = Flow(
        cwnd=group.iw_bytes if group.has_window else ENDLESS,
        ssthresh=ENDLESS if spec.ssthresh_segs is None else spec.ssthresh_segs * mss,
        mss_bytes=mss,
        is_reverse=spec.reverse,
        wake_at_s=math.inf,
    )
    flow.clock.rto_ps = min(max(FIRST_RTO_PS, group.min_rto_ps), group.max_rto_ps)
    flow.last_hop.ack_ps, flow.last_hop.delay_ps = group.access_ack_ps, group.access_delay_ps
    flow.clock.timed_seq = ENDLESS
    flow.clock.wake_due_ps = flow.clock.handshake_rtt_ps = NEVER
    flow.clock.rto_due_ps = flow.output.pace_due_ps = flow.episode.detect_due_ps = (
        flow.data.app_due_ps
    ) = NEVER
    flow.clock.min_rtt_ps = flow.data.completed_ps = flow.receiver.ack_due_ps = NEVER
    flow.episode.recover_seq = flow.episode.rewound_seq = flow.output.window_full_seq = NONE
    flow.board.highest_sacked = flow.board.second_sacked = flow.board.third_sacked = NONE
    flow.receiver.newest_block = flow.receiver.newest_end = NO_BLOCK
    flow.receiver.quick_acks = group.policy.quick_acks
    window_tuning.start(flow.receiver, group)
    return flow
