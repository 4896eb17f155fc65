"""What a child run says of its point: the value of every key, so that any two can be compared."""

from contextlib import suppress
from typing import Any

from analysis.data.run_settings import fixed_keys, without_overridden
from sweeps.config.reading.presets import GROUPS, Presets
from sweeps.config.resolution.choices import Chooser
from sweeps.errors import InputError


class Parameters:
    def __init__(self, manifest: dict[str, Any]) -> None:
        self._config, self._chooser = manifest["config"], Chooser(Presets())
        self._chooser.presets.folders.clear()  # The manifest has what the user's names stood for.
        self._chooser.presets.restore(manifest.get("definitions") or {})
        self._defaults: dict[tuple[str, str], dict[str, Any]] = {}

    def of(self, labels: dict[str, Any]) -> dict[str, Any]:
        """Returns the parameters of the point whose axis values are `labels`."""
        config = self._config["cases"][labels["case"]] if "cases" in self._config else self._config
        keys = without_overridden(fixed_keys(config) | labels)
        defaults = {
            f"{key}.{parameter}": default
            for key, name in keys.items()
            if (family := key.rpartition(".")[2]) in GROUPS
            for parameter, default in self._defaults_of(family, str(name)).items()
            if key == family or f"{family}.{parameter}" not in keys
        }
        return labels | defaults | keys

    def _defaults_of(self, family: str, name: str) -> dict[str, Any]:
        if (family, name) not in self._defaults:
            parts = []
            with suppress(InputError):  # A plugin's file is not at hand.
                if family == "variant":
                    variant = self._chooser.variant(name, {})
                    parts = [variant.controller, variant.options]
                elif family == "ack":
                    parts = [self._chooser.ack(name, {})]
                else:
                    parts = [self._chooser.single(family, name, {})]
            self._defaults[family, name] = {k: v for part in parts for k, v in part.parameters}
        return self._defaults[family, name]
