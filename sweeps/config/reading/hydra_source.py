"""Has Hydra compose users' files, which it gets from our own reader.

Hydra sees the keys of a file, with a number in the place of each value. So it can evaluate nothing,
and a long list costs it no time.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra import compose, initialize
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from analysis.reading.text_files import read_text
from sweeps.config.reading import config_files, hydra_state, schema
from sweeps.config.reading.presets import GROUPS
from sweeps.config.reading.settings import COLLECTIONS, QUEUE_KEYS, SHAPES
from sweeps.errors import InputError

SCHEME, ROOT, GLOBAL = "ccsweep", "_root_", "_global_"
REMOVED = -1  # In the place of a value's number
# A group of one of these names fills that section, as in Hydra. Any other fills the whole file.
SECTIONS = (*COLLECTIONS, *SHAPES, "mlflow", "ray", "until")
PACKAGE_HEADER = re.compile(r"(?:\s*#.*\n)*?\s*#\s*@package[ \t]+(\S+)")


class _Files:
    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders
        self._values: list[Any] = []
        self.in_memory: dict[str, dict[str, Any]] = {}

    def keep(self, config: dict[str, Any]) -> str:
        name = f"_kept_{len(self.in_memory)}"
        self.in_memory[name] = config
        return f"/{name}"

    def numbered(self, content: dict[str, Any], path: Path) -> dict[str, Any]:
        entries = [self._entry(each, path) for each in content.get("defaults") or ()]
        # A queue's size in one unit replaces a weaker file's in another.
        replaced = dict.fromkeys(QUEUE_KEYS, REMOVED) if content.keys() & QUEUE_KEYS else {}
        own = self._numbers({key: value for key, value in content.items() if key != "defaults"})
        return replaced | own | {"defaults": sorted(entries, key=_is_an_override)}

    def _entry(self, entry: Any, path: Path) -> Any:
        if re.search(r"\$\{[^}]*:", str(entry)):
            raise InputError(f"{path}: a resolver is not allowed in defaults; a file is only data")
        if not (isinstance(entry, Mapping) and len(entry) == 1):
            _refuse_hydras_own(str(entry))
            return entry
        ((written, name),) = entry.items()
        _refuse_hydras_own(group := written.rpartition(" ")[2].lstrip("/"))
        if group in GROUPS:  # Their presets are looked up for each grid point.
            return self.keep(self._numbers({group: name} if name else {}))
        return entry

    def _numbers(self, content: Any) -> Any:
        if isinstance(content, Mapping):
            return {key: self._numbers(value) for key, value in content.items()}
        self._values.append(content)
        return len(self._values) - 1

    def with_values(self, numbers: Any) -> Any:
        if isinstance(numbers, Mapping):
            return {key: self.with_values(x) for key, x in numbers.items() if x != REMOVED}
        return self._values[numbers]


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
        if (config := self.files.in_memory.get(config_path)) is None:
            path = config_files.find(config_path, self.files.folders)
            config = self.files.numbered(config_files.read(path), path)
            if header := PACKAGE_HEADER.match(read_text(path)):
                _refuse_hydras_own(package := header[1])
            elif config_path.rpartition("/")[0] in SECTIONS:
                package = None
        return ConfigResult(self.provider, SCHEME, OmegaConf.create(config), {"package": package})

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
    if not schema.is_list(content.get("defaults") or []):
        raise InputError(f"{path}: defaults takes a list, like [base, _self_]")
    for choice in choices:
        _refuse_hydras_own(choice.lstrip("+~").partition("=")[0])
    files = _Files(folders)
    # Hydra looks for a primary config before it takes our source, so the file comes as a group's.
    files.in_memory[f"{ROOT}/file"] = {"defaults": [files.keep(files.numbered(content, path))]}
    words = [f"hydra.searchpath=[{SCHEME}://files]", f"+{ROOT}=file", *choices]
    with hydra_state.borrowed(), initialize(None, version_base=hydra_state.VERSION_BASE):
        _Source.files = files
        Plugins.instance().register(_Source)
        try:
            numbers = compose(None, words)
        except MissingConfigException as error:
            raise config_files.missing(str(error.missing_cfg_file), folders) from None
        except RecursionError:
            raise InputError(f"{path}: a file is among its own defaults") from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            if isinstance(error, InputError):
                raise
            problem = re.sub(r"_kept_\d+|_root_/file", path.name, " ".join(str(error).split()))
            raise InputError(f"{path}: Hydra cannot compose its defaults: {problem}") from None
    return files.with_values(OmegaConf.to_container(numbers))
