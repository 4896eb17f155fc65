"""Resolves a variant, an aqm or another named part, with its overrides, into the engine's parts."""

from typing import Any

from cc_core import parts
from cc_core.agents.orders import POLICY
from cc_core.jit.records import Parameter
from cc_core.scenario import Choice, Program, Variant
from sweeps.config.reading import schema
from sweeps.config.reading.presets import (
    GROUPS,
    PLUGIN_BASE,
    SENDER_PARTS,
    Presets,
    built_in,
    kind_of,
)
from sweeps.config.resolution import programs
from sweeps.errors import InputError, unknown

FLOW_DEFAULTS = ("iw_segs", "min_rto_ms", "rwnd_segs")  # Flow keys that a named choice may preset
MAX_CACHED = 20_000
WINDOW_KEYS = (
    *("pacing", "idle_restart", "validate_cwnd", "larger_iw", "limited_transmit"),
    *("timeout_keeps_ssthresh", "second_reduction", "iw_segs", "ssthresh_segs"),
    *("whole_segments", "grows_on_exit", "offload"),
)


class Chooser:
    """Chooses parts by name, and records the parameters they offer and their warnings."""

    def __init__(self, presets: Presets) -> None:
        self.presets = presets
        self.offered: dict[str, set[str]] = {}
        self.warnings: dict[str, None] = {}
        self._variants: dict[Any, Variant] = {}
        self._programs: dict[Any, tuple[str, Program]] = {}

    def variant(self, name: str, given: dict[str, Any]) -> Variant:
        if (key := (name, *given.items())) not in self._variants:
            if len(self._variants) > MAX_CACHED:
                self._variants.clear()
            self._variants[key] = self._variant(name, given)
        return self._variants[key]

    def program(self, name: str | None, given: dict[str, Any]) -> tuple[str, Program]:
        """Workers inherit what the driver found, and so read none of these files to resolve it."""
        if (key := (name, *sorted(given.items()))) not in self._programs:
            self._programs[key] = programs.resolve(name, given, self.presets)
        return self._programs[key]

    def _departures(self, chosen: list[Choice], options: Choice) -> tuple[str, ...]:
        controller = chosen[0].name
        usual = self.presets.built_in_option(
            "variant", controller if controller in built_in("variant") else PLUGIN_BASE
        )
        found: list[str] = []
        specs = dict(parts.SENDER_OPTIONS)
        for kind, part in zip(SENDER_PARTS, chosen, strict=True):
            specs |= parts.find(kind, part.name).parameters
            if kind != "controller" and part.name != usual[kind]:
                found.append(kind)
        values = [pair for choice in (*chosen, options) for pair in choice.parameters]
        found += [key for key, value in values if value != usual.get(key, specs[key].default)]
        ignored = ignored_by(controller, chosen[1].name, chosen[-1].name)
        return tuple(key for key in found if key not in ignored)

    def _variant(self, name: str, given: dict[str, Any]) -> Variant:
        preset = self.presets.option("variant", name)
        values = preset | given
        for kind in SENDER_PARTS:
            if kind not in values:
                raise InputError(f"variant {name} names no {kind}; give it `defaults: [sack]`")
        names = {k: self.presets.part_name(k, str(values[k]).lower()) for k in SENDER_PARTS}
        if _takes_no_reduction(names["controller"]):
            if str(given.get("reduction", "none")).lower() != "none":
                note = "its controller alone sets the window"
                self.warnings[f"variant.reduction has no effect on {name}: {note}"] = None
            values["reduction"] = "none"
        options = self._choice("variant", "options", parts.SENDER_OPTIONS, values)
        ignored = ignored_by(names["controller"], names["detection"], names["timer"])
        for key in ignored.keys() & given.keys():
            self.warnings[f"variant.{key} has no effect on {name}: {ignored[key]}"] = None
        options = _without(options, ignored)
        chosen = [
            self._part("variant", kind, str(values[kind]).lower(), values, ecn=options.get("ecn"))
            for kind in SENDER_PARTS
        ]
        self._check_preset("variant", name, preset, (*SENDER_PARTS, *FLOW_DEFAULTS))
        self.offered["variant"].update(SENDER_PARTS)
        departures = self._departures(chosen, options)
        variant = Variant(name, chosen[0], chosen[1], chosen[2], chosen[3], options, departures)
        if names["controller"] == POLICY:
            if "file" not in given:
                raise InputError(
                    f"variant={name} needs variant.file: an ONNX model, or a Python file"
                )
            self.offered["variant"].add("file")
            variant = variant._replace(policy=given["file"].table)
        _check_parts_fit(variant)
        if _never_reduces(variant):
            note = "has variant.reduction=none, so only a timeout lowers its window"
            self.warnings[f"variant {name} {note}"] = None
        return variant

    def ack(self, name: str, given: dict[str, Any]) -> Choice:
        preset = self.presets.option("ack", name)
        self._check_preset("ack", name, preset, FLOW_DEFAULTS)
        own = {key: spec for key, spec in parts.ACK_PARAMETERS.items() if key in preset}
        choice = self._choice("ack", name, own, preset | given)
        if choice.get("delay_ms") > 500:
            note = "non-conforming: RFC 2581, section 4.2, forbids delay_ms above 500"
            self.warnings[f"ack {name} is {note}"] = None
        return choice

    def single(self, family: str, name: str, given: dict[str, Any], **context: float) -> Choice:
        if (kind := kind_of(family)) not in GROUPS:
            return self._part(family, kind, name, given, **context)
        preset = self.presets.option(kind, name)
        self._check_preset(kind, name, preset, ("discipline",))
        return self._part(family, kind, str(preset.get("discipline")), preset | given)

    def flow_defaults(self, variant: str, ack: str) -> dict[str, Any]:
        presets = self.presets.option("variant", variant) | self.presets.option("ack", ack)
        defaults = {"iw_segs": 2, "min_rto_ms": 1000, "rwnd_segs": None} | presets
        return {
            key: schema.convert(key, schema.entries()[key], defaults[key]) for key in FLOW_DEFAULTS
        }

    def _part(
        self, family: str, kind: str, name: str, values: dict[str, Any], **context: float
    ) -> Choice:
        name = self.presets.part_name(kind, name)
        definition = parts.find(kind, name)
        choice = self._choice(family, name, definition.parameters, values)
        check, parameters = definition.declares("check"), dict(choice.parameters) | context
        if check and (problem := check(parameters)):
            raise InputError(f"{family} {name}: {problem}")
        if (caveat := definition.declares("caveat")) and (note := caveat(parameters)):
            self.warnings[f"{kind} {name} is {note}"] = None
        return choice

    def _choice(
        self, family: str, name: str, parameters: dict[str, Parameter], values: dict[str, Any]
    ) -> Choice:
        self.offered.setdefault(family, set()).update(parameters)
        checked = []
        for key, spec in parameters.items():
            raw = values.get(key, spec.default)
            checked.append(
                (key, schema.convert(f"{family}.{key}", schema.parameter_key(spec), raw))
            )
        return Choice(name, tuple(checked))

    def _check_preset(
        self, family: str, name: str, preset: dict[str, Any], others: tuple[str, ...]
    ) -> None:
        if not self.presets.is_own(family, name):
            return
        if name in built_in(family):
            self.warnings[f"your own {family} {name} is used in place of the built-in one"] = None
        known = ["name", *others, *self.presets.parameters(family)]
        for key in preset:
            if key not in known:
                raise unknown(f"key in {family} {name}:", key, known)


def ignored_by(controller: str, detection: str, timer: str) -> dict[str, str]:
    """Maps each option or flow key that a sender with these parts ignores to the reason."""
    definition, ignored = parts.find("controller", controller), {}
    if parts.find("timer", timer).declares("EVERY_ACK"):
        ignored["karn"] = "its timer never samples retransmitted data"
    if not definition.declares("HAS_WINDOW", True):
        ignored |= dict.fromkeys(WINDOW_KEYS, "it has no window")
    if definition.declares("OWNS_WINDOW"):
        ignored |= dict.fromkeys(("idle_restart", "validate_cwnd"), "it owns its window")
        if not definition.mentions("ssthresh"):
            ignored["ssthresh_segs"] = "it has no ssthresh"
    is_call = parts.find("detection", detection).declares("IS_CALL")
    if is_call or definition.declares("SENDS_DATAGRAMS"):
        keys = [*parts.SENDER_OPTIONS.keys() - {"ecn", "ect1"}, *FLOW_DEFAULTS, "ack"]
        why = "a call is no TCP" if is_call else "it sends datagrams, whatever happens"
        ignored |= dict.fromkeys([*keys, "rto_deviations", *["ssthresh_segs"] * is_call], why)
    return ignored | definition.declares("IGNORES", {})


def _without(options: Choice, ignored: dict[str, str]) -> Choice:
    """Turns ignored switches off, so they cannot fight the controller, and resets other options."""
    specs = parts.SENDER_OPTIONS
    off = {key: False if spec.type == "bool" else spec.default for key, spec in specs.items()}
    kept = [(key, off[key] if key in ignored else value) for key, value in options.parameters]
    return Choice(options.name, tuple(kept))


def _takes_no_reduction(controller: str) -> bool:
    declares = parts.find("controller", controller).declares
    return (
        declares("OWNS_WINDOW") or declares("KEEPS_OWN_WINDOW") or not declares("HAS_WINDOW", True)
    )


def _never_reduces(variant: Variant) -> bool:
    controller = parts.find("controller", variant.controller.name)
    if parts.find("detection", variant.detection.name).declares("IS_CALL"):
        return False
    has_signal = variant.detection.name != "timeout" or variant.options.get("ecn")
    is_exempt = variant.controller.plugin or _takes_no_reduction(variant.controller.name)
    needs_reduction = controller.declares("on_congestion") and not is_exempt
    return bool(has_signal and needs_reduction and variant.reduction.name == "none")


def _check_parts_fit(variant: Variant) -> None:
    detection, reduction = variant.detection.name, variant.reduction.name
    _check_call(variant)
    uses_sack = parts.find("detection", detection).declares("USES_SACK")
    if parts.find("reduction", reduction).declares("NEEDS_SACK", uses_sack) != uses_sack:
        fix = "at_once" if uses_sack else "inflate"
        raise InputError(
            f"variant.reduction={reduction} does not work with variant.detection={detection},"
            f" which {'uses' if uses_sack else 'has no'} SACK; try variant.reduction={fix}"
        )


def _check_call(variant: Variant) -> None:
    """A plugin may be written for either kind of flow."""
    is_call = parts.find("detection", variant.detection.name).declares("IS_CALL")
    name = variant.controller.name
    if is_call and variant.reduction.name != "none":
        raise InputError("a call has no recovery; leave out variant.reduction, or use variant=nada")
    if is_call != (name == "nada") and not variant.controller.plugin:
        raise InputError(
            f"variant.controller={name} does not work with variant.detection="
            f'{variant.detection.name}; a call is variant=nada, or a plugin with BASE = "nada"'
        )
