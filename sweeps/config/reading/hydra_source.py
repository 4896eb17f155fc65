"""Has Hydra work out which of users' files make up a sweep, and in what order.

Hydra sees only each file's defaults list. So it can evaluate nothing, and a long list of values
costs it no time. merging.py then lays the files over one another.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra import initialize
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from analysis.reading.text_files import read_text
from sweeps.config.reading import config_files, hydra_state, merging, schema
from sweeps.config.reading.presets import GROUPS
from sweeps.config.reading.settings import COLLECTIONS, SHAPES
from sweeps.errors import InputError

SCHEME, ROOT, GLOBAL = "ccsweep", "_root_", "_global_"
MAX_FILES = 500
# A group of one of these names fills that section, as in Hydra. Any other fills the whole file.
SECTIONS = (*COLLECTIONS, *SHAPES, "mlflow", "ray", "until")
PACKAGE_HEADER = re.compile(r"(?:\s*#.*\n)*?\s*#\s*@package[ \t]+(\S+)")


class _Files:
    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders
        self.contents: dict[str, dict[str, Any]] = {}  # By Hydra's name for each
        self.in_memory: dict[str, list[Any]] = {}  # The defaults lists of those that are no files
        self._sizes: dict[str, int] = {}

    def keep(self, content: dict[str, Any], path: Path) -> str:
        """Returns the entry of a defaults list that stands for this content."""
        name = f"_kept_{len(self.contents)}"
        self.in_memory[name] = self.take(name, content, path)
        return f"/{name}"

    def take(self, name: str, content: dict[str, Any], path: Path) -> list[Any]:
        """Notes a file's keys, and returns its defaults list."""
        if not schema.is_list(listed := content.get("defaults") or []):
            raise InputError(f"{path}: defaults takes a list, like [base, _self_]")
        if self._size(listed, name.rpartition("/")[0]) > MAX_FILES:
            raise InputError(
                f"{path}: its defaults come to over {MAX_FILES} files, counting a file once for"
                " each route to it; list a shared file in one place only"
            )
        self.contents[name] = {key: value for key, value in content.items() if key != "defaults"}
        return sorted([self._entry(each, path) for each in listed], key=_is_an_override)

    def _size(self, listed: Any, group: str) -> int:
        """Counts the files that Hydra would visit, which may double with each level."""
        total = 0
        for name in _named_files(listed, group):
            places = config_files.places(name, self.folders)
            if name not in self._sizes and (path := next(filter(Path.is_file, places), None)):
                self._sizes[name] = 0  # Hydra reports a circle.
                inner = config_files.read(path).get("defaults")
                self._sizes[name] = 1 + self._size(inner, name.rpartition("/")[0])
            total += self._sizes.get(name, 0)
        return total

    def _entry(self, entry: Any, path: Path) -> Any:
        if re.search(r"\$\{[^}]*:", str(entry)):
            raise InputError(f"{path}: a resolver is not allowed in defaults; a file is only data")
        if not (isinstance(entry, Mapping) and len(entry) == 1):
            _refuse_hydras_own(str(entry))
            return entry
        ((written, name),) = entry.items()
        _refuse_hydras_own(group := written.rpartition(" ")[2].lstrip("/"))
        if group in GROUPS:  # Their presets are looked up for each grid point.
            return self.keep({group: name} if name else {}, path)
        return entry


def _named_files(listed: Any, group: str) -> Iterator[str]:
    for entry in listed if schema.is_list(listed) else ():
        for key, chosen in entry.items() if isinstance(entry, Mapping) else [("", entry)]:
            for name in chosen if schema.is_list(chosen) else [chosen]:
                inner = key.rpartition(" ")[2].partition("@")[0]
                yield posixpath.join(group, inner, str(name).partition("@")[0]).lstrip("/")


def _is_an_override(entry: Any) -> bool:
    return isinstance(entry, Mapping) and any(key.startswith("override ") for key in entry)


def _refuse_hydras_own(entry: str) -> None:
    for name in entry.split("@"):  # The config, and the package that it goes to
        config_files.refuse_hydra_key(name.lstrip("/").rpartition(f"{GLOBAL}.")[2])


class _Source(ConfigSource):
    files: ClassVar[_Files]  # Hydra makes the instances.

    @staticmethod
    def scheme() -> str:
        return SCHEME

    def load_config(self, config_path: str) -> ConfigResult:
        package: str | None = GLOBAL
        if (listed := self.files.in_memory.get(config_path)) is None:
            path = config_files.find(config_path, self.files.folders)
            listed = self.files.take(config_path, config_files.read(path), path)
            if header := PACKAGE_HEADER.match(read_text(path)):
                _refuse_hydras_own(package := header[1])
            elif config_path.rpartition("/")[0] in SECTIONS:
                package = None
        config = OmegaConf.create({"defaults": listed})
        return ConfigResult(self.provider, SCHEME, config, {"package": package})

    def is_config(self, config_path: str) -> bool:
        places = config_files.places(config_path, self.files.folders)
        return config_path in self.files.in_memory or any(map(Path.is_file, places))

    def is_group(self, config_path: str) -> bool:
        return config_path == ROOT or config_files.is_group(config_path, self.files.folders)

    def available(self) -> bool:
        return True

    def list(self, config_path: str, results_filter: Any) -> Any:
        return []  # Only Hydra's own messages use it.


def composed(
    content: dict[str, Any], path: Path, folders: list[Path], choices: Sequence[str]
) -> dict[str, Any]:
    """Composes a file with Hydra. `choices` are words that add, change or remove config groups."""
    for choice in choices:
        _refuse_hydras_own(choice.lstrip("+~").partition("=")[0])
    files = _Files(folders)
    words = [f"hydra.searchpath=[{SCHEME}://files]", f"+{ROOT}=file", *choices]
    with hydra_state.borrowed(), initialize(None, version_base=hydra_state.VERSION_BASE):
        _Source.files = files
        Plugins.instance().register(_Source)
        try:
            # Hydra looks for a primary config before it has our source, so this is a group's.
            files.in_memory[f"{ROOT}/file"] = [files.keep(content, path)]
            loader = GlobalHydra.instance().config_loader()
            order = loader.compute_defaults_list(None, words, RunMode.RUN)
        except MissingConfigException as error:
            raise config_files.missing(str(error.missing_cfg_file), folders) from None
        except RecursionError:
            raise InputError(
                f"{path}: a file is among its own defaults, or they nest too deeply"
            ) from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            if isinstance(error, InputError):
                raise
            problem = re.sub(r"_kept_\d+|_root_/file", path.name, " ".join(str(error).split()))
            raise InputError(f"{path}: Hydra cannot compose its defaults: {problem}") from None
    if stray := [
        each for each in order.config_overrides if each.key_or_group != "hydra.searchpath"
    ]:
        raise InputError(f"{path}: its defaults have no group for {stray[0].input_line}; add a +")
    merged: dict[str, Any] = {}
    for each in order.defaults:
        if own := files.contents.get(each.config_path or ""):
            for step in reversed(each.package.split(".") if each.package else []):
                own = {step: own}
            merging.lay_over(merged, own)
    return merged
