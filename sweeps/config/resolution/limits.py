"""Refuses scenarios that contradict themselves, or that no machine could finish."""

from cc_core import engines
from cc_core.agents.orders import DRIVEN
from cc_core.results import history, series
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario, key_prefix
from sweeps.errors import InputError

MAX_RUNS = 20_000_000
MAX_GROUPS = 10_000
MAX_LINKS = 64
MAX_WINDOWS = 1_000_000


def check_group(group: GroupSpec) -> None:
    where = key_prefix(group.name)
    if group.stop_s is not None and group.stop_s <= group.start_s:
        raise InputError(
            f"{where}stop_s ({group.stop_s:g}) must be after start_s ({group.start_s:g})"
        )
    if group.arrivals_per_s and group.size_bytes is None:
        key = "repeat_s" if group.round_flows else "arrivals_per_s"
        raise InputError(f"{where}{key} needs size_bytes, the mean size of a flow, or size_cdf")
    if (group.is_call or group.app.name == "video") and group.size_bytes:
        raise InputError(
            f"{where}size_bytes does not apply to a call or to app=video; end it with stop_s"
        )
    if group.variant.controller.name in DRIVEN and group.arrivals_per_s:
        raise InputError(
            f"{where}variant={group.variant.name} steers only flows that are there from the start;"
            " give the arrivals another variant"
        )
    if group.program and (group.size_bytes or group.rwnd_segs or not group.is_bulk):
        raise InputError(
            f"{where}program decides for itself what it sends; leave out size_bytes, app, rwnd_segs"
            " and arrivals"
        )
    if group.is_call and group.app.name not in ("bulk", "on_off"):
        raise InputError(f"{where}app of a call must be bulk, or on_off to pause its camera")
    if group.sends_datagrams and group.app.name == "video":
        raise InputError(f"{where}app=video needs a TCP variant, and not {group.variant.name}")
    if group.size_dist == "pareto" and group.size_shape <= 1:
        raise InputError(f"{where}size_shape must be above 1, or a Pareto size has no mean")
    if group.ack.get("window_share") and group.rwnd_segs is None:
        raise InputError(f"{where}ack.window_share needs rwnd_segs")


def _check_steady(scenario: Scenario) -> None:
    longest = scenario.longest
    if not engines.find(scenario.engine).has_pilot:
        raise InputError(
            f"engine={scenario.engine} cannot take steady=true; sweep with engine=packet, and"
            " `ccsweep verify` then measures the same span on Linux"
        )
    if longest.duration_s < scenario.duration_s:
        raise InputError(
            f"max_duration_s ({longest.duration_s:g}) must be at least duration_s"
            f" ({scenario.duration_s:g})"
        )
    if reason := history.why_not_stationary(longest):
        raise InputError(f"steady=true has no steady state to find, since {reason}")
    if history.last_start_s(scenario) >= longest.duration_s:
        raise InputError("max_duration_s must leave time after the last flow's start_s; raise it")


def check(scenario: Scenario) -> None:
    groups = scenario.groups
    if scenario.warmup_s >= scenario.duration_s:
        raise InputError(
            f"warmup_s ({scenario.warmup_s:g}) must be below duration_s ({scenario.duration_s:g})"
        )
    if scenario.series_by == "flow" and not scenario.series_s:
        raise InputError("series_by=flow needs an interval; add series_s=0.1, say")
    if scenario.steady:
        _check_steady(scenario)
    length_key = "max_duration_s" if scenario.steady else "duration_s"
    scenario = scenario.longest
    if len(scenario.groups) > MAX_GROUPS or len(scenario.links) > MAX_LINKS:
        raise InputError(f"flows and links may have at most {MAX_GROUPS:,} and {MAX_LINKS} names")
    if scenario.duration_s > MAX_WINDOWS * scenario.window_s:
        raise InputError(f"window_s must be at least {length_key} / {MAX_WINDOWS:,}")
    if series.rows(scenario) > series.MAX_ROWS:
        least_s = scenario.duration_s * len(series.tracks(scenario)) / series.MAX_ROWS
        raise InputError(
            f"series_s must be at least {1.05 * least_s:.2g} here;"
            f" a run's series may have {series.MAX_ROWS:,} rows"
        )
    controllers = list({g.variant.controller.name: g.variant.controller for g in groups}.values())
    aqms = [aqm for link in scenario.links for aqm in (link.aqm, link.reverse_aqm) if aqm]
    for key, parts in (("variant", controllers), ("aqm", aqms)):
        for part in parts:
            if part.engine not in ("", scenario.engine):
                name = part.name.partition(":")[2]
                raise InputError(
                    f"engine={scenario.engine} has no {key}={name}; use engine={part.engine}"
                )
    delays_ms = {}
    for path, mss_bytes in dict.fromkeys([(group.path, group.mss_bytes) for group in groups]):
        size_bytes = mss_bytes + HEADER_BYTES
        if any(scenario.links[k].aqm.get("burst_bytes", size_bytes) < size_bytes for k in path):
            raise InputError(f"aqm.burst_bytes must be at least one packet, {size_bytes}")
        delays_ms[path] = 2 * sum([scenario.links[index].delay_ms for index in path])
    for group in groups:
        on_links_ms = delays_ms[group.path]
        if group.rtt_ms < on_links_ms * (1 - 1e-12):
            raise InputError(
                f"rtt_ms of {group.name} ({group.rtt_ms:g}) must cover its links' delay_ms both"
                f" ways ({on_links_ms:g})"
            )
