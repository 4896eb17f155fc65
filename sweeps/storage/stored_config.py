"""Gets the settings of a stored sweep's grid point back from its sweep.yaml."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis import Results
from analysis.data.run_settings import flattened
from analysis.data.sweep import folder_of
from cc_core.scenario import Scenario
from sweeps.config.expansion import grid
from sweeps.config.expansion.grid import Block, Grid
from sweeps.config.reading import schema, settings
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.settings import Settings
from sweeps.config.resolution import identity
from sweeps.errors import InputError
from sweeps.storage.manifest import file_checksum

MAX_NULL_AXES = 6


class StoredConfig:
    def __init__(
        self, results: Results, plugins: Sequence[Path] = (), policies: Sequence[Path] = ()
    ) -> None:
        """Takes the sweep's plugins from the caller, since a folder never names code to run."""
        self._manifest = folder_of(results).manifest
        self.presets = Presets(plugins=plugins)
        self.presets.restore(self._manifest["definitions"])
        self._policies = {path.resolve() for path in policies}
        self._known: dict[tuple[str, Any], Settings] = {}

    @property
    def has_our_run_ids(self) -> bool:
        """Whether run ids are in today's form. Release 0.1.0, without result versions, differs."""
        return self._manifest.get("editions") is not None

    def resolve(self, given: Settings) -> Scenario:
        return Grid([Block(None, given, [], set())], self.presets).scenario(0)

    def exactly(self, point: dict[str, Any], run_id: str, seed: int) -> Settings:
        """Returns the settings that give this stored run, or raises InputError if none still do."""
        problem = None
        for given in self._readings(point):
            try:
                found_id = identity.run_id(identity.digest(self.resolve(given)), seed)
            except InputError as error:
                problem = problem or error
                continue
            if found_id == run_id or not self.has_our_run_ids:
                return given
        raise problem or InputError(self._what_changed())

    def _readings(self, point: dict[str, Any]) -> Iterator[Settings]:
        """Yields possible settings: a null label is a null key, or an axis the case lacks."""
        case = self._choice(grid.CASE, point.get(grid.CASE))
        labelled = {axis: label for axis, label in point.items() if axis != grid.CASE}
        nulls = [axis for axis, label in labelled.items() if label is None][:MAX_NULL_AXES]
        for is_set in itertools.product((False, True), repeat=len(nulls)):
            given, set_to_null = case, set(itertools.compress(nulls, is_set))
            for axis, label in labelled.items():
                if label is not None:
                    given = settings.merge(given, self._choice(axis, label))
                elif axis in set_to_null:
                    with suppress(InputError):  # The key cannot be null.
                        given = settings.merge(given, self._choice(axis, None))
            yield given

    def _what_changed(self) -> str:
        stored = self._manifest.get("checksums", {})
        if edited := [path for path in stored if file_checksum(path) not in (stored[path], None)]:
            return f"{', '.join(edited)} has changed since the sweep; restore it, or sweep again"
        files = [*self._manifest.get("files", {}), *self.presets.sources]
        suspects = f"; {' or '.join(files)} may have changed" if files else ""
        return f"the stored settings no longer give the stored runs{suspects}; sweep again"

    def _choice(self, axis: str, label: Any) -> Settings:
        if (axis, label) not in self._known:
            keys = self._with_files(self._keys(axis, label))
            self._refuse_code(keys)
            self._known[axis, label] = settings.check(keys, self.presets)
        return self._known[axis, label]

    def _refuse_code(self, keys: dict[str, Any]) -> None:
        """A Python policy runs only if the caller names it, or it lies in the working folder."""
        for key, value in flattened(keys):
            if value is not None and re.match(r"(flows\..+\.)?program(\.|$)", key):
                raise InputError("they ran programs, and so ran on Linux already")
            if key.endswith(schema.POLICY_FILE) and str(value).lower().endswith(".py"):
                path = Path(value).expanduser().resolve()
                if path.parent != Path.cwd() and path not in self._policies:
                    raise InputError(
                        f"ccsweep runs no code that only a folder names; add variant.file={path}"
                    )

    def _keys(self, axis: str, label: Any) -> dict[str, Any]:
        if axis == grid.CASE:
            config = self._manifest["config"]
            return config if label is None else config["cases"][label]
        if label in (mappings := self._manifest.get("mappings", {}).get(axis, {})):
            return mappings[label]
        key = schema.entries().get(axis.rpartition(".")[2])
        is_list = key.type in schema.LISTS if key else axis.endswith("app.ladder_mbps")
        return {axis: json.loads(label) if label and is_list else label}

    def _with_files(self, keys: dict[str, Any]) -> dict[str, Any]:
        """Resolves each file to its recorded path if that exists, or else to the working folder."""
        paths = {n: p for n, p in self._manifest.get("files", {}).items() if Path(p).exists()}
        return {
            key: self._with_files(value)
            if isinstance(value, dict)
            else paths.get(value, value)
            if key.endswith(schema.FILE_KEYS)
            else value
            for key, value in keys.items()
        }
