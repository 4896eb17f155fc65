"""Turns settings into a Scenario. Groups and links are cached, since grid points share them."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from cc_core import engines
from cc_core.agents.orders import AGENT
from cc_core.scenario import (
    HEADER_BYTES,
    ONLY_GROUP,
    Choice,
    GroupSpec,
    LinkSpec,
    Scenario,
    mean_rate_mbps,
)
from cc_core.scenario import Settings as EngineSettings
from cc_core.settling import pilot
from cc_core.units import BYTES_PER_MS_PER_MBPS
from sweeps.config.data_files import rate_traces
from sweeps.config.reading import schema, settings
from sweeps.config.reading.presets import FAMILIES, GROUPS, Presets, composed
from sweeps.config.reading.settings import QUEUE_KEYS, Address, Settings
from sweeps.config.resolution import fields, limits, path_changes, support
from sweeps.config.resolution.choices import MAX_CACHED, Chooser
from sweeps.config.resolution.effects import ONLY_AT_THE_BOTTLENECK, Effects
from sweeps.config.resolution.groups import Rates, inherit, parameters_of, resolve_groups
from sweeps.errors import InputError, refuse_unknown, unknown

# The keys set in each (section, member). Both queue keys share the slot "queue".
Scopes = dict[tuple[str, str], dict[str, Any]]
RUN, LINK, FLOW = ("run", ""), ("link", ""), ("flow", "")
NO_LOSS = Choice("random")


@cache
def defaults() -> Settings:
    """Returns the default scenario, without the seed or a delay, which only named links have."""
    declared = {
        name: key.default
        for name, key in schema.entries().items()
        if key.default is not None and not (key.section == "sweep" or key.only_in or name == "seed")
    }
    chosen = {group: composed("config")[group]["name"] for group in GROUPS}
    return settings.check(chosen | declared, Presets())


@cache
def _run_settings(engine: str) -> set[str]:
    keys = fields.without_a_field(Scenario, "run")
    return {key for key in keys if schema.entries()[key].engine in ("", engine)}


@lru_cache(maxsize=1024)
def _run_uses(items: tuple[tuple[str, Any], ...]) -> frozenset[support.Use]:
    return support.of_keys(dict(items))


def scopes_of(given: Settings) -> Scopes:
    scopes: Scopes = {}
    for (section, member, key), value in given.items():
        scope = scopes.setdefault((section, member), {})
        if key in QUEUE_KEYS:
            scope["queue"] = (key, value)
        elif key:
            scope[key] = value
    return scopes


def overlay(base: Scopes, layers: Iterable[Scopes]) -> Scopes:
    merged = base.copy()
    for layer in layers:
        for index, values in layer.items():
            merged[index] = merged[index] | values if index in merged else values
    return merged


class Resolver:
    def __init__(self, presets: Presets, is_stepped: bool = False) -> None:
        self.chooser, self._is_stepped = Chooser(presets), is_stepped
        self.effects = Effects()
        # What each engine's settings came to on the driver's machine
        self.identities: dict[tuple[str, EngineSettings], EngineSettings] = {}
        self._cache: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"effects": Effects(), "_cache": {}}

    def resolve(self, scopes: Scopes) -> Scenario:
        try:
            return self._resolve(scopes)
        except engines.Unsupported as error:
            raise InputError(str(error)) from None

    def _settings(self, run: dict[str, Any]) -> EngineSettings:
        engine, keys = run["engine"], _run_settings(run["engine"])
        given = tuple(sorted([item for item in run.items() if item[0].partition(".")[0] in keys]))
        if (engine, given) not in self.identities:
            self.identities[engine, given] = engines.find(engine).identify(given)
        return self.identities[engine, given]

    def _resolve(self, scopes: Scopes) -> Scenario:
        if len(self._cache) > MAX_CACHED:
            self._cache.clear()
        run = scopes[RUN]
        own_links, own_groups = _members(scopes)
        names = tuple(own_links)
        top, owns = scopes[LINK], list(own_links.values())
        bottleneck = _bottleneck(run, names, top, owns)
        merged = [
            inherit(top if index == bottleneck else top | ONLY_AT_THE_BOTTLENECK, own)
            for index, own in enumerate(owns)
        ]
        rates = [_typical_mbps(v, run["duration_s"]) for v in merged]
        both_ways = tuple(
            [(mbps, _reverse_mbps(v, mbps)) for v, mbps in zip(merged, rates, strict=True)]
        )
        groups, group_uses = self._groups(scopes[FLOW], own_groups, names, both_ways, bottleneck)
        for v in merged:
            self._note_traces(v, run)
        resolved = [
            self._link(name, index, merged[index], owns[index], rates[index], groups)
            for index, name in enumerate(names)
        ]
        links, link_uses = zip(*resolved, strict=True)
        scenario = fields.filled(
            Scenario,
            "run",
            run,
            access_rate_mbps=run.get("access_rate_mbps") or 10 * _peak_mbps(links, groups),
            links=links,
            bottleneck=bottleneck,
            groups=groups,
            settings=self._settings(run),
            max_duration_s=_max_duration_s(run),
        )
        limits.check(scenario)
        for uses in (group_uses, *link_uses, _run_uses(tuple(run.items()))):
            support.check(scenario.engine, uses)
        if problem := engines.find(scenario.engine).refusal(scenario.longest):
            raise InputError(problem)
        self.effects.note_scenario(scenario, run["topology"], top)
        return scenario

    def _note_traces(self, link: dict[str, Any], run: dict[str, Any]) -> None:
        for key, is_reverse in (("rate_trace", False), ("reverse_rate_trace", True)):
            if trace := _trace(link, is_reverse):
                file = link.get(key) or link["rate_trace"]
                reading = trace.describe(run["duration_s"], _max_duration_s(run) or 0.0)
                self.effects.note_reading(key, file.file, reading)
                for warning in trace.warnings:
                    self.effects.warn(warning)

    def warnings(self, given: Iterable[Address]) -> list[str]:
        of_choices = [*self.chooser.presets.warnings, *self.chooser.warnings]
        return of_choices + self.effects.warnings(given)

    def check_all_used(self, given: Iterable[Address]) -> None:
        """Refuses a parameter that no part in the grid has, since it is probably a mistake."""
        for address in given:
            family, _, parameter = address.key.partition(".")
            offered = self.chooser.offered.get(family, set())
            if parameter and family in FAMILIES and parameter not in offered:
                has = f"they have {', '.join(sorted(offered))}" if offered else "they have none"
                raise InputError(f"{address}: no {family} in use has this parameter; {has}")

    def _groups(
        self,
        top: dict[str, Any],
        owns: dict[str, dict[str, Any]],
        links: tuple[str, ...],
        rates: Rates,
        bottleneck: int,
    ) -> tuple[tuple[GroupSpec, ...], frozenset[support.Use]]:
        own_items = [(name, *own.items()) for name, own in owns.items()]
        key = (tuple(top.items()), links, rates, bottleneck, *own_items)
        if key not in self._cache:
            found = resolve_groups(self.chooser, self.effects, top, owns, links, rates, bottleneck)
            groups, uses = zip(
                *[(group, used) for group, used in found if group.count], strict=True
            )
            if not self._is_stepped and any(g.variant.controller.name == AGENT for g in groups):
                raise InputError(
                    "variant=agent takes its orders from sweeps.start() or sweeps.make_env(); to"
                    " sweep what it has learned, use variant=policy variant.file=FILE"
                )
            self._cache[key] = groups, frozenset().union(*uses)
        return self._cache[key]

    def _link(
        self,
        name: str,
        index: int,
        v: dict[str, Any],
        own: dict[str, Any],
        mbps: float,
        groups: tuple[GroupSpec, ...],
    ) -> tuple[LinkSpec, frozenset[support.Use]]:
        key = (name, tuple(own), *(v | {"queue": None}).items())
        model, uses = self._cache.get(key) or (self._unsized_link(name, v), None)
        unit, queue = v["queue"]
        queue_bytes = queue if unit == "queue_bytes" else None
        if unit == "queue_bdp":
            queue = max(int(queue * mbps * bdp_basis(groups, index, model.added_rtt_ms) + 0.5), 1)
        elif unit == "queue_bytes":
            queue //= max([group.mss_bytes for group in groups]) + HEADER_BYTES
        reverse_queue = v.get("reverse_queue_pkts")
        link = model._replace(
            rate_mbps=mbps,
            reverse_rate_mbps=_reverse_mbps(v, mbps),
            queue_pkts=queue,
            reverse_queue_pkts=queue if reverse_queue is None else reverse_queue,
            queue_bytes=queue_bytes,
            reverse_queue_bytes=queue_bytes if reverse_queue is None else None,
        )
        if uses is None:
            uses = support.of_keys(v, self.effects.note_link(link, v, own)) | support.of_link(link)
            self._cache[key] = model, uses
        if reverse_queue is None and link.reverse_rate_mbps < mbps:
            self.effects.note_default_reverse_queue(link, index, groups)
        return link, uses

    def _unsized_link(self, name: str, v: dict[str, Any]) -> LinkSpec:
        """Returns the link without its rates and queues, which depend on the run and its flows."""
        aqm = self.chooser.single("aqm", v["aqm"], parameters_of(v, "aqm"))
        medium, reverse_aqm = (
            v.get(key) and self.chooser.single(key, v[key], parameters_of(v, key))
            for key in ("medium", "reverse_aqm")
        )
        given = parameters_of(v, "loss_model")
        loss_model = self.chooser.single("loss_model", v["loss_model"], given, loss=v["loss"])
        path_changes.check(v)
        usual_mbps = v["rate_mbps"], v.get("reverse_rate_mbps") or v["rate_mbps"]
        forward, back = (
            trace.varying
            if (trace := _trace(v, is_reverse))
            else path_changes.varying(v, is_reverse, usual_mbps[is_reverse])
            for is_reverse in (False, True)
        )
        return fields.filled(
            LinkSpec,
            "link",
            v,
            name=name,
            aqm=aqm,
            reverse_aqm=reverse_aqm,
            medium=medium,
            loss_model=loss_model if v["loss"] else NO_LOSS,
            **{key: 0.0 for key in ("loss", "ack_loss") if path_changes.steps(v, key)},
            reorder_ms=v["reorder_ms"] if v["reorder"] else 0.0,
            forward=forward,
            back=back,
            added_rtt_ms=forward.mean_delay_ms + back.mean_delay_ms,
        )


def _max_duration_s(run: dict[str, Any]) -> float | None:
    if not run["steady"]:
        return None
    return run.get("max_duration_s") or pilot.default_max_duration_s(run["duration_s"])


def _members(scopes: Scopes) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    links = {member: own for (section, member), own in scopes.items() if section == "links"}
    groups = {member: own for (section, member), own in scopes.items() if section == "flows"}
    if scopes[RUN]["topology"] == "dumbbell":
        return links or {"bottleneck": {}}, groups or {ONLY_GROUP: {}}
    hops = [f"hop{number}" for number in range(1, scopes[RUN]["hops"] + 1)]
    refuse_unknown("link of the parking lot", links, hops)
    ready: dict[str, dict[str, Any]] = {"long": {}}
    ready |= {hop.replace("hop", "cross"): {"path": (hop,)} for hop in hops}
    groups = {name: ready.get(name, {}) | groups.get(name, {}) for name in ready | groups}
    return {hop: links.get(hop, {}) for hop in hops}, groups


def _trace(link: dict[str, Any], is_reverse: bool) -> rate_traces.Trace | None:
    """Reads one direction's trace. The way back may use columns of the forward file."""
    own = link.get("reverse_rate_trace" if is_reverse else "rate_trace")
    if not (file := own or link.get("rate_trace")):
        return None
    columns = tuple(parameters_of(link, "trace_columns").items())
    trace = rate_traces.read(file.table, columns, link.get("trace_step_s"), is_reverse, own is None)
    if trace is None or trace.has_rate:
        return trace
    if not is_reverse:
        return rate_traces.at_rate(trace, link["rate_mbps"])
    forward = _trace(link, False)
    usual_mbps = max(link["rate_mbps"], forward.mean_mbps if forward else 0)
    return rate_traces.at_rate(trace, link.get("reverse_rate_mbps") or usual_mbps)


def _reverse_mbps(link: dict[str, Any], mbps: float) -> float:
    if trace := _trace(link, True):
        return trace.mean_mbps
    if path_changes.changes_the_way_back(link):
        return link.get("reverse_rate_mbps") or link["rate_mbps"]
    return link.get("reverse_rate_mbps") or max(link["rate_mbps"], mbps)


def _typical_mbps(link: dict[str, Any], duration_s: float) -> float:
    """Returns the rate that sizes the queue: rate_mbps, or the mean if that is never in force."""
    if trace := _trace(link, False):
        return trace.mean_mbps
    if (schedule := path_changes.steps(link, "rate_mbps")) and schedule[0][0] == 0:
        return mean_rate_mbps(schedule, duration_s) or link["rate_mbps"]
    return link["rate_mbps"]


def _bottleneck(
    run: dict[str, Any], names: tuple[str, ...], top: dict[str, Any], owns: list[dict[str, Any]]
) -> int:
    if (name := run.get("bottleneck")) is not None:
        if name not in names:
            raise unknown("bottleneck link", name, names)
        return names.index(name)
    if len(owns) == 1:
        return 0
    rates = [_typical_mbps(top | ONLY_AT_THE_BOTTLENECK | own, run["duration_s"]) for own in owns]
    return rates.index(min(rates))


def bdp_basis(groups: tuple[GroupSpec, ...], link: int, added_rtt_ms: float) -> float:
    """Returns the BDP in full packets per Mbit/s, at the mean RTT of the link's forward flows."""
    users = [group for group in groups if link in group.path and not group.reverse] or groups
    rtt_ms = size_bytes = 0.0
    for group in users:
        rtt_ms += group.count * (group.mean_rtt_ms + added_rtt_ms)
        size_bytes += group.count * (group.mss_bytes + HEADER_BYTES)
    return rtt_ms * BYTES_PER_MS_PER_MBPS / size_bytes


def _peak_mbps(links: Iterable[LinkSpec], groups: tuple[GroupSpec, ...]) -> float:
    found = []
    for link in links:
        found += [
            link.rate_mbps,
            link.reverse_rate_mbps,
            link.forward.peak_mbps,
            link.back.peak_mbps,
        ]
        found += [group.mbps_on(link) for group in groups] if link.is_wifi else []
    return max(found)
