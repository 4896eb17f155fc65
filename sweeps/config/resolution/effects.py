"""Keeps account, over a whole grid, of which of the user's keys had any effect."""

from collections.abc import Iterable, Iterator
from typing import Any

from cc_core import engines
from cc_core.scenario import HEADER_BYTES, Choice, GroupSpec, LinkSpec, Scenario
from sweeps.config.reading import schema
from sweeps.config.reading.presets import SENDER_PARTS
from sweeps.config.reading.settings import COLLECTIONS, QUEUE_KEYS, Address
from sweeps.config.resolution.choices import ignored_by

# What the top level's keys come to on the other links
ONLY_AT_THE_BOTTLENECK = {
    name: key.default for name, key in schema.section("link").items() if key.bottleneck_only
}
MARKING_QUEUES = {"dctcp": "step", "prague": "dualpi2"}
# The parameters that do nothing unless some packet can be marked
ECN_KEYS = ("variant.ecn_floor_segs", "variant.ecn_factor", "variant.gain", "variant.min_rate_mbps")
QUEUE_ECN_KEYS = ("aqm.ce_threshold_ms", "aqm.max_mark_p")
L4S_KEYS = ("aqm.coupling", "aqm.ramp_from_ms", "aqm.ramp_ms", "aqm.classic_share", "aqm.min_pkts")
NEED_A_SCENARIO = ("phy_mbps", "tunnel", "clears_ecn", "aqm.ack_filter")  # To tell if they act
FAIR_QUEUES = ("fq_codel", "cake")
MAX_READINGS = 12


class Effects:
    def __init__(self) -> None:
        self._used: set[Address] = set()
        self._idle: dict[Address, str] = {}  # With the reason, at the first point that had one
        self._warnings: dict[str, None] = {}
        self._readings: dict[str, None] = {}
        self._engines: set[str] = set()
        self._topologies: set[str] = set()
        self._has_marking_queue = self._has_ecn_flow = self._has_steady_run = False
        self._has_l4s_flow, self._l4s_keys = False, set(L4S_KEYS)
        self._has_dualpi2 = False
        self._watched: dict[str, str] = {}  # Those of NEED_A_SCENARIO that are on, with why idle
        self._acting: set[str] = set()

    @property
    def readings(self) -> list[str]:
        shown = list(self._readings)[:MAX_READINGS]
        if more := len(self._readings) - len(shown):
            shown.append(f"And {more:,} more like those")
        return shown

    def note_reading(self, key: str, file: str, found: str) -> None:
        self._readings[f"Read {key}={file}: {found}"] = None

    def note_group(
        self, group: GroupSpec, values: dict[str, Any], own: dict[str, Any]
    ) -> dict[str, str]:
        """Records the group's keys, and returns those that have no effect, each with the reason."""
        variant = group.variant
        chosen = {
            "variant": [*(getattr(variant, kind) for kind in SENDER_PARTS), variant.options],
            "ack": [group.ack],
            "app": [group.app],
        }
        ignored = ignored_by(variant.controller.name, variant.detection.name, variant.timer.name)
        idle = _lacking(values, chosen) | {
            key: f"{variant.name} does not use it, since {why}"
            for key in values
            if (why := ignored.get(key.partition(".")[0]))
        }
        if group.size_cdf:
            idle |= dict.fromkeys(("size_bytes", "size_dist"), "size_cdf takes its place")
        if not variant.options.get("ecn"):
            idle |= dict.fromkeys(
                ("variant.ect1", "variant.accurate_ecn"), "it needs variant.ecn=true"
            )
        if not variant.controller.plugin:
            if not variant.options.get("ecn"):
                idle |= {key: "it needs variant.ecn=true" for key in ECN_KEYS if key not in idle}
            if group.is_bulk:
                idle.setdefault("variant.idle_restart", "with app=bulk no connection is ever idle")
        may_pace_itself = "pacing" in ignored or variant.controller.plugin
        if not (variant.options.get("pacing") or may_pace_itself):
            idle["variant.loose_pacing"] = "it needs variant.pacing=true"
        if variant.reduction.name in ("none", "collapse"):
            idle["variant.grows_on_exit"] = f"{variant.name} has no fast recovery"
        elif variant.controller.name == "vegas":
            idle["variant.grows_on_exit"] = "vegas starts a new round as a recovery ends"
        if (variant.controller.name, variant.reduction.name) == ("slow_start", "none"):
            idle["variant.whole_segments"] = f"{variant.name} has no ssthresh"
        if not group.arrivals_per_s:
            why = "only arrivals_per_s, offered_load and repeat_s draw sizes"
            idle |= dict.fromkeys(("size_dist", "size_cdf"), why)
        elif not group.round_flows:
            idle["start_spread_s"] = "arrivals_per_s draws the starts"
            idle |= {"count": "arrivals_per_s takes its place"} if group.count else {}
        if group.size_dist not in ("pareto", "lognormal"):
            idle["size_shape"] = "it needs arrivals_per_s, and size_dist=pareto or lognormal"
        if not group.size_cdf:
            idle["size_cdf_unit"] = "no size_cdf is in use"
        if variant.options.get("larger_iw"):
            idle["iw_segs"] = "variant.larger_iw takes its place"
        if group.program:
            of_tcp = [key for key in values if key.partition(".")[0] in ("variant", "ack")]
            idle |= dict.fromkeys(of_tcp, "a program chooses its own transport")
        self._has_ecn_flow |= bool(variant.options.get("ecn") or group.program)
        self._has_l4s_flow |= bool(variant.options.get("ecn") and variant.options.get("ect1"))
        self._watch(values)
        self.note_keys("flows", group.name, values, own, idle)
        return idle

    def note_link(
        self, link: LinkSpec, values: dict[str, Any], own: dict[str, Any]
    ) -> dict[str, str]:
        chosen = {family: [getattr(link, family)] for family in ("aqm", "loss_model", "medium")}
        idle = _lacking(values, chosen | {"reverse_aqm": list(filter(None, [link.reverse_aqm]))})
        if not values["loss"]:
            idle |= {key: "loss is 0" for key in values if key.startswith("loss_model")}
        files = list(filter(None, map(values.get, ("rate_trace", "reverse_rate_trace"))))
        if not files:
            idle["trace_step_s"] = "there is no rate_trace"
        if not any(file.table.width > 1 or values.get("trace_step_s") for file in files):
            idle |= {k: "no trace is a table" for k in values if k.startswith("trace_columns")}
        if link.back.period_s and link.reverse_rate_mbps != values.get("reverse_rate_mbps"):
            idle["reverse_rate_mbps"] = "a trace sets the rate of the way back"
        if not link.reorder:
            idle["reorder_ms"] = "reorder is 0"
        if link.rate_mbps != values["rate_mbps"] != link.reverse_rate_mbps:
            idle["rate_mbps"] = "rate_trace or rate_schedule sets the rate throughout"
        if not _marks(link.aqm):
            idle.setdefault("aqm.max_mark_p", "it needs aqm.ecn=true")
        self._has_marking_queue |= _marks(link.aqm) or _marks(link.aqm_of(True, True))
        if link.aqm.name == "red":  # It too has a parameter of this name.
            self._l4s_keys.discard("aqm.min_pkts")
        self._has_dualpi2 |= "dualpi2" in (link.aqm.name, link.aqm_of(True, True).name)
        self._watch(values)
        self.note_keys("links", link.name, values, own, idle)
        return idle

    def _watch(self, values: dict[str, Any]) -> None:
        for key in filter(values.get, NEED_A_SCENARIO):
            self._watched.setdefault(key, "")

    def note_keys(
        self,
        section: str,
        name: str,
        keys: Iterable[str],
        own: dict[str, Any],
        idle: dict[str, str],
    ) -> None:
        for key in keys:
            where = (section, name) if key in own else (COLLECTIONS[section], "")
            if key in idle:
                self._idle.setdefault(Address(*where, key), idle[key])
            else:
                self._used.add(Address(*where, key))

    def note_scenario(self, scenario: Scenario, topology: str, top_link: dict[str, Any]) -> None:
        self._engines.add(scenario.engine)
        self._topologies.add(topology)
        self._has_steady_run |= scenario.steady
        for key in self._watched.keys() - self._acting:
            self._watched[key] = _why_idle(key, scenario)
            self._acting |= set() if self._watched[key] else {key}
        self._warnings |= dict.fromkeys(engines.find(scenario.engine).warnings(scenario))
        for group in scenario.groups:
            self._warn_of_marks(group, scenario)
        is_late = (event.at_s >= scenario.duration_s for event in top_link.get("events") or ())
        if not scenario.steady and any(is_late):
            self.warn("events has one at or after duration_s, which never happens")
        for key in ONLY_AT_THE_BOTTLENECK if len(scenario.links) > 1 else ():
            if top_link.get(key) not in (None, (), ONLY_AT_THE_BOTTLENECK[key]):
                name = scenario.links[scenario.bottleneck].name
                self.warn(
                    f"the top-level {key} applies to the bottleneck ({name}) alone; for another"
                    f" link, set links.NAME.{key}"
                )

    def _warn_of_marks(self, group: GroupSpec, scenario: Scenario) -> None:
        name, options = group.variant.controller.name, group.variant.options
        if name not in MARKING_QUEUES:
            return
        if not _can_be_marked(group, scenario):
            self.warn(
                f"{name} can get no marks here, and acts as Reno; it needs variant.ecn=true and a"
                f" queue that marks before it is full, such as aqm={MARKING_QUEUES[name]}"
            )
        elif not options.get("ect1") and any(
            scenario.links[index].aqm_of(group.reverse, True).name == "dualpi2"
            for index in group.path
        ):
            self.warn(f"{name} goes into DualPI2's Classic queue; for L4S, set variant.ect1=true")

    def note_default_reverse_queue(
        self, link: LinkSpec, index: int, groups: Iterable[GroupSpec]
    ) -> None:
        """Warns if a slower way back, which inherits the forward queue, may fill it."""
        users = [group for group in groups if index in group.path]
        ack_mbps = max([link.rate_mbps * HEADER_BYTES / group.mss_bytes for group in users] or [0])
        if any(group.reverse for group in users) or link.reverse_rate_mbps < ack_mbps:
            self.warn(
                f"the slower way back on {link.name} gets the forward queue, and takes longer to"
                " drain it; set reverse_queue_pkts"
            )

    def warn(self, warning: str) -> None:
        self._warnings[warning] = None

    def warnings(self, given: Iterable[Address]) -> list[str]:
        found = [
            f"{address} has no effect{reason}"
            for address in dict.fromkeys(given)
            if address.key
            for reason in self._reasons(address)
        ]
        if self._has_dualpi2 and not self._has_l4s_flow:
            found.append(
                "no flow uses the L4S queue of dualpi2; that needs variant=prague, or"
                " variant.ecn=true and variant.ect1=true"
            )
        return [*found, *self._warnings]

    def _reasons(self, address: Address) -> Iterator[str]:
        slot = address._replace(key="queue") if address.key in QUEUE_KEYS else address
        if address.section == "run":
            if address.key == "hops" and "parking_lot" not in self._topologies:
                yield ": it needs topology=parking_lot"
            if address.key == "max_duration_s" and not self._has_steady_run:
                yield ": it needs steady=true"
            engine = schema.entries()[address.key.partition(".")[0]].engine
            if engine and engine not in self._engines:
                yield f": it needs engine={engine}"
        elif slot not in self._used:
            yield f": {self._idle.get(slot, 'another setting replaces it everywhere')}"
        elif self._watched.get(address.key):
            yield f": {self._watched[address.key]}"
        elif address.key == "variant.ecn" and not self._has_marking_queue:
            yield ": no queue marks packets; choose an aqm"
        elif address.key in (*QUEUE_ECN_KEYS, "aqm.ecn") and not self._has_ecn_flow:
            if self._has_marking_queue or address.key != "aqm.ecn":
                yield ": no flow has variant.ecn=true"
        elif address.key in self._l4s_keys and not self._has_l4s_flow:
            yield ": no flow has variant.ect1=true"
        for name in sorted(self._engines):
            if engines.find(name).support.ignores(address.key):
                yield f" on engine={name}"


def _lacking(values: dict[str, Any], chosen: dict[str, list[Choice]]) -> dict[str, str]:
    offered = {f"variant.{kind}" for kind in SENDER_PARTS}
    if any(choice.name == "policy" for choice in chosen.get("variant", ())):
        offered.add("variant.file")
    for family, choices in chosen.items():
        offered |= {f"{family}.{key}" for choice in choices for key, _ in choice.parameters}
    return {
        key: f"{values.get(key.partition('.')[0]) or 'its default'} has no such parameter"
        for key in values
        if key.partition(".")[0] in chosen and "." in key and key not in offered
    }


def _marks(aqm: Choice) -> bool:
    return bool(aqm.get("ecn", aqm.name == "cake"))


def _can_be_marked(group: GroupSpec, scenario: Scenario) -> bool:
    links = [scenario.links[index] for index in group.path]
    return bool(group.variant.options.get("ecn")) and any(
        _marks(aqm := link.aqm_of(group.reverse, True))
        and aqm.get("mark_pkts", aqm.get("min_pkts"))
        < (link.reverse_queue_pkts if group.reverse else link.queue_pkts)
        for link in links
    )


def _why_idle(key: str, scenario: Scenario) -> str:
    """Returns why one of NEED_A_SCENARIO does nothing in this one; empty if it may act."""
    reverse = {index for group in scenario.groups if group.reverse for index in group.path}
    aqms = [
        link.aqm_of(is_reverse, index in reverse)
        for index, link in enumerate(scenario.links)
        for is_reverse in (False, True)
    ]
    if key == "phy_mbps" and not any(link.is_wifi for link in scenario.links):
        return "it needs medium=wifi"
    if key == "tunnel" and not any(aqm.name in FAIR_QUEUES for aqm in aqms):
        return "no queue tells flows apart"
    if key == "clears_ecn" and not any(g.variant.options.get("ecn") for g in scenario.groups):
        return "no flow has variant.ecn=true"
    if key == "aqm.ack_filter" and not reverse:
        return "ACKs take the way back; set reverse_aqm=cake reverse_aqm.ack_filter=true"
    return ""
