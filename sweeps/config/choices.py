"""Resolves a variant, ack, aqm, app or loss_model, with its overrides, into the engine's parts."""

from typing import Any

from cc_core.native.records import Parameter
from cc_core.packet import parts
from cc_core.packet.state import AckPolicy, SenderOptions
from cc_core.scenario import Choice, Variant
from sweeps.config import schema
from sweeps.config.catalog import GROUPS, SENDER_PARTS, Catalog, built_in
from sweeps.errors import InputError, unknown

FLOW_DEFAULTS = ("iw_segs", "min_rto_ms", "rwnd_segs")  # Flow keys that a named choice may preset


class Chooser:
    """Also notes which parameters some part has taken, and what the parts want users told."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.offered: dict[str, set[str]] = {}
        self.caveats: dict[str, None] = {}

    def variant(self, name: str, given: dict[str, Any]) -> Variant:
        preset = self.catalog.option("variant", name)
        values, chosen = preset | given, []
        for kind in SENDER_PARTS:
            if kind not in values:
                raise InputError(f"variant {name} names no {kind}; give it `defaults: [sack]`")
            chosen.append(self._part("variant", kind, str(values[kind]).lower(), values))
        options = self._choice("variant", "options", SenderOptions.parameters, values)
        self._check_preset("variant", name, preset, (*SENDER_PARTS, *FLOW_DEFAULTS))
        self.offered["variant"].update(SENDER_PARTS)
        variant = Variant(name, chosen[0], chosen[1], chosen[2], chosen[3], options)
        _check_parts_fit(variant)
        return variant

    def ack(self, name: str, given: dict[str, Any]) -> Choice:
        preset = self.catalog.option("ack", name)
        self._check_preset("ack", name, preset, FLOW_DEFAULTS)
        own = {key: spec for key, spec in AckPolicy.parameters.items() if key in preset}
        choice = self._choice("ack", name, own, preset | given)
        if choice.get("delay_ms") > 500:
            note = "non-conforming: RFC 2581, section 4.2, forbids delay_ms above 500"
            self.caveats[f"ack {name} is {note}"] = None
        return choice

    def single(self, family: str, name: str, given: dict[str, Any], **context: float) -> Choice:
        if family not in GROUPS:
            return self._part(family, family, name, given, **context)
        preset = self.catalog.option(family, name)
        self._check_preset(family, name, preset, ("discipline",))
        return self._part(family, family, str(preset.get("discipline")), preset | given)

    def flow_defaults(self, variant: str, ack: str) -> dict[str, Any]:
        presets = self.catalog.option("variant", variant) | self.catalog.option("ack", ack)
        defaults = {"iw_segs": 2, "min_rto_ms": 1000, "rwnd_segs": None} | presets
        return {
            key: schema.convert(key, schema.entries()[key], defaults[key]) for key in FLOW_DEFAULTS
        }

    def _part(
        self, family: str, kind: str, name: str, values: dict[str, Any], **context: float
    ) -> Choice:
        name = self.catalog.part_name(kind, name)
        definition = parts.find(kind, name)
        choice = self._choice(family, name, definition.parameters, values)
        check = definition.declares("check")
        if check and (problem := check(dict(choice.parameters) | context)):
            raise InputError(f"{family} {name}: {problem}")
        if (caveat := definition.declares("caveat")) and (note := caveat(dict(choice.parameters))):
            self.caveats[f"{kind} {name} is {note}"] = None
        return choice

    def _choice(
        self, family: str, name: str, parameters: dict[str, Parameter], values: dict[str, Any]
    ) -> Choice:
        self.offered.setdefault(family, set()).update(parameters)
        checked = [
            (
                key,
                schema.convert(
                    f"{family}.{key}", schema.parameter_key(p), values.get(key, p.default)
                ),
            )
            for key, p in parameters.items()
        ]
        return Choice(name, tuple(checked))

    def _check_preset(
        self, family: str, name: str, preset: dict[str, Any], others: tuple[str, ...]
    ) -> None:
        if name in built_in(family):
            return
        known = ["name", *others, *self.catalog.parameters(family)]
        for key in preset:
            if key not in known:
                raise unknown(f"key in {family} {name}:", key, known)


def _check_parts_fit(variant: Variant) -> None:
    detection, reduction = variant.detection.name, variant.reduction.name
    uses_sack = parts.find("detection", detection).declares("USES_SACK")
    if parts.find("reduction", reduction).declares("NEEDS_SACK", uses_sack) != uses_sack:
        fix = "at_once" if uses_sack else "inflate"
        raise InputError(
            f"variant.reduction={reduction} does not work with variant.detection={detection},"
            f" which {'uses' if uses_sack else 'has no'} SACK; try variant.reduction={fix}"
        )
    has_window = parts.find("controller", variant.controller.name).declares("HAS_WINDOW", True)
    if not has_window and reduction != "none":
        raise InputError(
            f"variant.controller={variant.controller.name} has no window to reduce;"
            " set variant.reduction=none"
        )
