"""What the Linux engine takes, the limits of that, and what it takes in its own way."""

import math
import re
import socket
from collections.abc import Iterator

from cc_core.engines import Support, Unsupported, expected_flows
from cc_core.linux import apps, boot, kernels, queues, senders
from cc_core.linux.kernels import Kernel
from cc_core.linux.network import MAX_TIMED_DATAGRAMS, PORTS_FOR_ARRIVALS, is_timed
from cc_core.linux.programs import planning
from cc_core.results import series
from cc_core.scenario import HEADER_BYTES, MEMORY_LIMIT_BYTES, GroupSpec, LinkSpec, Scenario

MAX_PORTS, MAX_FLOWS, MAX_GROUPS = 4096, 50_000, 1000
MAX_SEGMENTS, MAX_RATE_STEPS, MAX_READINGS = 2e9, 2e6, 2e7
MIN_MSS_BYTES, MAX_MSS_BYTES = 88, 32767
FIRST_WINDOW_BYTES, MIN_RWND_SEGS = 65_535, 4
MAX_DELAY_MS, MAX_JITTER_MS = 60_000, 4000
FLOW_BYTES, PACKET_BYTES = 400_000, 4000  # Of the guest's memory
POLICY_MB, MAX_PROGRAMS_MB = 512, 4096
SYSCTL_VALUE = re.compile(r"[\w -]{1,100}", re.ASCII)
SUPPORT = Support(
    keys=(
        *("window_s", "series_by", "reverse_rate_mbps", "reverse_queue_pkts", "ack_loss"),
        *("reorder", "reorder_ms", "rate_schedule", "rate_trace", "reverse_rate_trace"),
        *("trace_step_s", "trace_columns", "delay_jitter_ms", "burst_gap_ms", "rtt_spread_ms"),
        *("size_bytes", "jitter_ms", "arrivals_per_s", "offered_load", "repeat_s", "size_cdf"),
        *("size_cdf_unit", "size_dist", "size_shape", "direction", "seed", "delay_ms"),
        *("events", "program", "reverse_aqm", "reverse_aqm.*"),
        "variant.*",  # _unfit_group refuses all but the changes that senders.py lists.
        *("ack.every_segs", "ack.quick_acks", "ack.sack_delay_ms", "ack.large_buffer"),
        *("loss_model.good_loss", "loss_model.bad_loss", "loss_model.burst_pkts"),
        *(f"app.{name}" for name in apps.PARAMETERS),
        *(f"aqm.{name}" for name in queues.PARAMETERS),
    ),
    choices={"app": apps.TURNS, "aqm": queues.LINES, "loss_model": ("random", "gilbert_elliott")},
    ignored=("ack.delay_ms", "aqm.gentle", "ack.opening_segs"),
)


def kernel_for(name: str) -> Kernel:
    if problem := boot.unfit_platform():
        raise Unsupported(problem)
    kernel, where = kernels.find(name), socket.gethostname()
    if kernel is None:
        own = "" if name == kernels.DEFAULT_NAME else f" source=DIR name={name}"
        others = ", ".join(each.name for each in kernels.built())
        advice = f"run `ccsweep linux build{own}` on it"
        if others:
            advice += f", or set kernel to one of {others}"
        raise Unsupported(f"engine=linux: the machine {where} has no kernel '{name}'; {advice}")
    if tool := boot.missing_tool():
        raise Unsupported(
            f"engine=linux: {where} lacks {tool}; run `sudo apt-get install iproute2`"
        )
    return kernel


def refusal(scenario: Scenario) -> str | None:
    kernel = kernel_for(scenario.setting("kernel"))
    links = (
        _unfit_link(link._replace(aqm=aqm), index, scenario)
        for index, link in enumerate(scenario.links)
        for aqm in filter(None, (link.aqm, link.reverse_aqm))
    )
    found = [*map(_unfit_group, scenario.groups), *links, _unfit_whole(scenario)]
    if what := next(filter(None, found), None):
        return f"engine=linux cannot take {what}"
    for group in scenario.groups:
        if group.variant.policy and senders.controller(group) not in kernel.controllers:
            return f"the kernel '{kernel.name}' is too old for variant=policy; build it again"
        if not group.sends_datagrams and senders.controller(group) not in kernel.controllers:
            return (
                f"variant={group.variant.name} is not in the kernel '{kernel.name}'; build one that"
                " has it with `ccsweep linux build source=DIR name=NAME`, and set kernel=NAME"
            )
    for name, value in senders.own_sysctls(scenario).items():
        if name not in kernel.sysctls or name == "tcp_congestion_control":
            return f"sysctl.{name} is not a TCP sysctl that can be set; see `ccsweep linux list`"
        if not SYSCTL_VALUE.fullmatch(value):
            return f"sysctl.{name} takes numbers or words, not {value!r}"
    return None


def _unfit_group(group: GroupSpec) -> str | None:
    variant, name = group.variant, group.variant.controller.name
    is_tcp = not group.sends_datagrams
    if is_tcp and name not in senders.OURS and not variant.controller.engine:
        listed = ", ".join(each for each in senders.OURS if each not in senders.NOT_IN_STOCK)
        return f"variant={variant.name}; its senders are {listed} and its own"
    known = (*senders.OPTIONS, *senders.MODULE_PARAMETERS.get(name, ()), "step_s")
    for key in variant.departures if is_tcp else ():
        if key not in known:
            return f"a change of variant.{key}; leave it out, or use engine=packet"
    ack, usual = group.ack, {"every_segs": 2, "delay_ms": 40, "quick_acks": 16, "sack_delay_ms": 1}
    is_own_ack = ack.name == "linux" and dict(ack.parameters).items() >= usual.items()
    is_delayed = ack.name == "delayed" and ack.get("every_segs") == 2
    is_every = ack.name == "every" and ack.get("every_segs", 1) == 1
    unfit = {
        f"ack={ack.name} as it is set; use ack=linux or ack=every": is_tcp
        and not (is_own_ack or is_delayed or is_every),
        "variant=policy with variant.ecn or variant.pacing": variant.policy
        and (variant.options.get("ecn") or variant.options.get("pacing")),
        "dctcp with variant.ecn=false": name == "dctcp" and not variant.options.get("ecn"),
        f"app={group.app.name} with variant=cbr": not group.is_bulk and not is_tcp,
        "a fraction in variant.alpha_segs, beta_segs or gamma_segs": name == "vegas"
        and any(variant.controller.get(key) % 1 for key in senders.MODULE_PARAMETERS["vegas"]),
        f"transfers whose first flight, of iw_segs, exceeds the {FIRST_WINDOW_BYTES:,} bytes that a"
        " handshake can offer": _has_large_first_flight(group) and group.size_bytes,
        f"rwnd_segs below {MIN_RWND_SEGS}": (group.rwnd_segs or MIN_RWND_SEGS) < MIN_RWND_SEGS,
        "variant.ect1": not is_tcp and variant.options.get("ect1"),
        "rtt_spread_ms for flows that arrive": group.rtt_spread_ms and group.arrivals_per_s,
        "arrivals_per_s of variant=cbr": group.arrivals_per_s and not is_tcp,
        f"mss_bytes outside {MIN_MSS_BYTES} to {MAX_MSS_BYTES}": not (
            MIN_MSS_BYTES <= group.mss_bytes <= MAX_MSS_BYTES
        ),
        f"rtt_ms or min_rto_ms above {MAX_DELAY_MS}": max(
            group.rtt_ms + group.rtt_spread_ms, group.min_rto_ms
        )
        > MAX_DELAY_MS,
        f"jitter_ms above {MAX_JITTER_MS}": group.jitter_ms > MAX_JITTER_MS,
    }
    return next((what for what, is_used in unfit.items() if is_used), None)


def _has_large_first_flight(group: GroupSpec) -> bool:
    has_one_size = group.size_bytes and group.size_dist == "fixed" and not group.size_cdf
    size_bytes = (has_one_size and group.size_bytes) or math.inf
    first_bytes = min(group.iw_segs, group.rwnd_segs or math.inf) * group.mss_bytes
    return not group.sends_datagrams and min(first_bytes, size_bytes) > FIRST_WINDOW_BYTES


def _unfit_link(link: LinkSpec, index: int, scenario: Scenario) -> str | None:
    sizes = {group.mss_bytes for group in scenario.groups if index in group.path}
    marks_by_time = link.aqm.name == "step" and link.aqm.get("ecn")
    unfit = {
        "aqm=step with a rate_schedule or rate_trace, since it marks by waiting time": marks_by_time
        and (link.forward.schedule or link.back.schedule),
        "aqm=step with groups of different mss_bytes, since it marks by waiting time": marks_by_time
        and len(sizes) > 1,
        f"delay_jitter_ms above {MAX_JITTER_MS}": link.setting("delay_jitter_ms") > MAX_JITTER_MS,
        f"queue_bytes with aqm={link.aqm.name.removeprefix('linux:')}; use queue_pkts": (
            link.queue_bytes is not None and link.aqm.name not in queues.IN_BYTES_TOO
        ),
        f"burst_gap_ms above {MAX_JITTER_MS}": link.burst_gap_ms > MAX_JITTER_MS,
        "queue_pkts=0; it needs at least 1": min(link.queue_pkts, link.reverse_queue_pkts) == 0,
        f"reorder_ms above {MAX_DELAY_MS}": link.reorder_ms > MAX_DELAY_MS,
    }
    found = next((what for what, is_used in unfit.items() if is_used), None)
    packet_bytes = max(group.mss_bytes for group in scenario.groups) + HEADER_BYTES
    return found or queues.unfit_parameter(link.aqm, packet_bytes)


def _unfit_whole(scenario: Scenario) -> str | None:
    groups, duration_s = scenario.groups, scenario.duration_s
    ports = sum(PORTS_FOR_ARRIVALS if group.arrivals_per_s else group.count for group in groups)
    flows = sum(expected_flows(group, scenario) for group in groups)
    steps = sum(
        len(each.schedule) * duration_s / (each.period_s or duration_s)
        for link in scenario.links
        for each in (link.forward, link.back)
    )
    writes = sum(apps.writes_per_s(group.app) * duration_s * group.count for group in groups)
    chosen = {pair for group in groups for pair in senders.module_parameters(group).items()}
    programs = sum(group.count for group in groups if group.program)
    unfit = {
        f"a count of over {planning.MAX_FLOWS} flows that are programs": programs
        > planning.MAX_FLOWS,
        f"programs with over {planning.MAX_PACKETS:g} packets; lower duration_s": programs
        and scenario.max_segments > planning.MAX_PACKETS,
        f"a count of over {MAX_PORTS:,} flows in all": ports > MAX_PORTS,
        f"over {MAX_GROUPS:,} groups in flows": len(groups) > MAX_GROUPS,
        f"arrivals_per_s that give over {MAX_FLOWS:,} flows": flows > MAX_FLOWS,
        f"over {MAX_SEGMENTS:g} segments; lower duration_s": scenario.max_segments > MAX_SEGMENTS,
        f"over {MAX_RATE_STEPS:g} steps of rate_trace; lower duration_s": steps > MAX_RATE_STEPS,
        f"over {MAX_RATE_STEPS:g} writes of an app; lower duration_s": writes > MAX_RATE_STEPS,
        "an app other than bulk for flows that arrive": any(
            g.arrivals_per_s and not g.is_bulk for g in groups
        ),
        f"over {MAX_READINGS:g} samples of flows; raise series_s": flows * series.samples(scenario)
        > MAX_READINGS,
        "so many packets in flight; lower rate_mbps, rtt_ms or the queue": memory_mb(scenario) << 20
        > MEMORY_LIMIT_BYTES,
        "groups of one controller with different parameters; they are the whole kernel's": len(
            chosen
        )
        > len(dict(chosen)),
    }
    return next((what for what, is_used in unfit.items() if is_used), None)


def memory_mb(scenario: Scenario) -> int:
    """Allows for twice the path's packets in flight in slow start, plus the receiver's buffer."""
    rtt_s = max(group.mean_rtt_ms for group in scenario.groups) / 1000
    queued_pkts = sum(max(link.queue_pkts, link.reverse_queue_pkts) for link in scenario.links)
    path_pkts = scenario.max_segments * rtt_s / scenario.duration_s + queued_pkts
    flows = sum(
        min(expected_flows(group, scenario), 1000) if group.arrivals_per_s else group.count
        for group in scenario.groups
    )
    needed_bytes = 3 * PACKET_BYTES * min(path_pkts, scenario.max_segments) + FLOW_BYTES * flows
    # The guest takes from the host only the memory that it touches.
    programs_mb = 2 * planning.PROCESS_MB * sum(g.count for g in scenario.groups if g.program)
    policies_mb = POLICY_MB * any(group.variant.policy for group in scenario.groups)
    return (
        boot.MIN_MEMORY_MB
        + int(needed_bytes / 2**20)
        + min(programs_mb, MAX_PROGRAMS_MB)
        + policies_mb
    )


def warnings(scenario: Scenario) -> Iterator[str]:
    for group in scenario.groups:
        if group.ack.name == "delayed" and not group.sends_datagrams:
            yield "engine=linux takes ack=delayed as ack=linux; set that to compare like with like"
        if group.sends_datagrams and not is_timed(group, scenario):
            yield (
                f"engine=linux gives no queueing delay for the group {group.name}: it times up to"
                f" {MAX_TIMED_DATAGRAMS:,} datagrams, below 2,000 a second for each flow, on one"
                " link without burst_gap_ms, delay_jitter_ms, reorder or a logged delay"
            )
        if _has_large_first_flight(group):
            yield f"Linux cuts a first flight to {FIRST_WINDOW_BYTES:,} bytes, whatever iw_segs"
    for link in scenario.links:
        weight = 2.0 ** -queues.red_exponent(link.aqm) if link.aqm.name == "red" else 0
        if not math.isclose(weight, link.aqm.get("weight"), rel_tol=0.05):
            yield f"Linux's RED takes aqm.weight as {weight:g}; set that to compare like with like"
        if link.aqm.name == "red" and link.aqm.get("gentle"):
            yield "Linux's RED has no gentle ramp; set aqm.gentle=false to compare like with like"
