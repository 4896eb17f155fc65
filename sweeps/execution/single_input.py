"""The mapping that a caller gives for one run, checked once and resolved as often as needed."""

import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from cc_core.scenario import Scenario
from sweeps import console
from sweeps.config.expansion import references
from sweeps.config.reading import schema, settings
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import Settings
from sweeps.config.resolution.resolver import RUN, Resolver, Scopes, defaults, overlay, scopes_of
from sweeps.errors import InputError


class SingleInput:
    def __init__(self, scenario: Mapping[str, Any] | None, is_stepped: bool = False) -> None:
        if not isinstance(scenario, Mapping | None):
            raise InputError("a scenario is a mapping of keys, like {'rtt_ms': 40}")
        keys, known = dict(scenario or {}), schema.entries()
        plugins = schema.convert("plugins", known["plugins"], keys.pop("plugins", None))
        self.timeout_s = schema.convert(
            "timeout_s", known["timeout_s"], keys.pop("timeout_s", None)
        )
        self.presets = Presets(plugins=(Path(each).expanduser() for each in plugins or ()))
        self._given, self._is_stepped = settings.check(keys, self.presets), is_stepped

    def resolved(self, further: Settings | None = None, warns: bool = True) -> tuple[Scenario, int]:
        """Returns the scenario, with further settings laid over it, and its seed."""
        given = settings.merge(self._given, further) if further else self._given
        if any(isinstance(value, settings.Reference) for value in given.values()):
            given, _ = references.expand(given, [], self.presets)
        resolver = Resolver(self.presets, self._is_stepped)
        scopes = overlay(_default_scopes(), [scopes_of(given)])
        scenario = resolver.resolve(scopes)
        if warns:
            resolver.check_all_used(given)
            for reading in resolver.effects.readings:
                _say_once(reading)
            for warning in resolver.warnings(given):
                warnings.warn(warning, stacklevel=3)
        return scenario, scopes[RUN].get("seed", 0)


@cache
def _say_once(reading: str) -> None:
    console.warn([reading], [])


@cache
def _default_scopes() -> Scopes:
    return scopes_of(defaults())
