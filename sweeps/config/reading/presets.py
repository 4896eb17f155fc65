"""The named choices: Hydra's config groups, the engine's parts, and the user's own of both."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from analysis.reading.text_files import read_text
from cc_core import parts
from cc_core.agents.orders import DRIVEN
from cc_core.jit.records import Parameter
from sweeps.config.reading import hints, hydra_state
from sweeps.config.reading.hydra_state import VERSION_BASE
from sweeps.config.reading.schema import CONF, is_list
from sweeps.config.reading.yaml_files import read_yaml
from sweeps.errors import InputError, unknown

GROUPS = ("variant", "ack", "aqm")
FAMILIES = (*GROUPS, "app", "loss_model", "medium", "reverse_aqm")
SENDER_PARTS = ("controller", "detection", "reduction", "timer")
PART_KEYS = tuple(f"variant.{kind}" for kind in SENDER_PARTS)
PLUGIN_BASE = "linux_reno"
OURS = "ours/"  # Before a controller's name, it means the built-in one and not a plugin's.


def kind_of(family: str) -> str:
    """The way back chooses among the same disciplines."""
    return family.removeprefix("reverse_")


@cache
def composed(config_name: str) -> dict[str, Any]:
    from hydra import compose, initialize_config_dir
    from omegaconf import OmegaConf

    with hydra_state.borrowed(), initialize_config_dir(str(CONF), version_base=VERSION_BASE):
        content: Any = OmegaConf.to_container(compose(config_name))
    return content


@cache
def built_in(family: str) -> tuple[str, ...]:
    if family in parts.KINDS and family not in GROUPS:
        return parts.names(family)
    return tuple(sorted(path.stem for path in (CONF / family).glob("*.yaml")))


def self_contained(family: str) -> tuple[str, ...]:
    """Returns the built-in names that need no caller or file, and that go with any traffic."""
    return tuple(name for name in built_in(family) if name not in (*DRIVEN, "nada", "video"))


def engines_own(family: str) -> dict[str, str]:
    kind = {"variant": "controller", "aqm": "aqm"}.get(family)
    return parts.engines_own(kind) if kind else {}


def summary(path: Path) -> str:
    first = read_text(path).partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""


def _is_ours(family: str, path: Path) -> bool:
    ours = CONF / family / path.name
    return ours.is_file() and path.is_file() and ours.read_bytes() == path.read_bytes()


class Presets:
    """Looks up presets and plugins by name, preferring the user's to the built-in ones.

    It carries all that it has read, so that a worker needs none of the user's files.
    """

    def __init__(self, folders: Iterable[Path] = (), plugins: Iterable[Path] = ()) -> None:
        self.folders = [*folders, Path("conf")]
        self.sources = {str(path): read_text(path) for path in plugins}
        self.data: dict[str, dict[str, bytes]] = {path: {} for path in self.sources}
        self._options: dict[tuple[str, str], dict[str, Any]] = {}
        self._own: set[tuple[str, str]] = set()  # Those of the options that are the user's
        self.warnings: dict[str, None] = {}
        self._load_plugins()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        try:
            self._load_plugins()
            problem = "" if self.plugins == state["plugins"] else "its constants differ"
        except InputError as error:
            problem = str(error).partition("\n")[0]
        if problem:
            raise InputError(
                f"a worker cannot load a plugin as the driver did ({problem}); keep its code in"
                " one file, and read its numbers with data() from cc_core.plugin"
            )

    def _load_plugins(self) -> None:
        self.plugins: dict[str, str] = {}
        for path, source in self.sources.items():
            name = Path(path).stem.lower()
            if name in self.plugins:
                raise InputError(f"plugins: two files are named '{name}'; rename {path}")
            try:
                self.plugins[name] = parts.load_plugin(path, source, self.data[path])
            except parts.PluginError as error:
                raise InputError(str(error)) from None

    def own_files(self, family: str, only: str | None = None) -> dict[str, Path]:
        """Returns the user's files in a config group, except for unchanged copies of ours."""
        found = (path for top in reversed(self.folders) for path in (top / family).glob("*.y*ml"))
        wanted = (path for path in found if only in (None, path.stem.lower()))
        return {path.stem.lower(): path for path in wanted if not _is_ours(family, path)}

    def names(self, family: str) -> list[str]:
        own = self.own_files(family) if family in (*GROUPS, "study") else {}
        plugins = self.plugins if family == "variant" else {}
        return list(dict.fromkeys([*built_in(family), *own, *plugins, *engines_own(family)]))

    def is_own(self, family: str, name: str) -> bool:
        self.option(family, name)
        return (family, name) in self._own

    def option(self, family: str, name: str, children: tuple[str, ...] = ()) -> dict[str, Any]:
        if (family, name) not in self._options:
            self._options[family, name] = self._read(family, name, children)
        return self._options[family, name]

    def built_in_option(self, family: str, name: str) -> dict[str, Any]:
        """Returns a built-in preset, unaffected by the user's presets or plugins of any name."""
        option = composed(f"{family}/{name}")[family]
        if option.get("controller") in self.plugins:
            return option | {"controller": OURS + option["controller"]}
        return option

    def _read(self, family: str, name: str, children: tuple[str, ...]) -> dict[str, Any]:
        if family == "variant" and name in self.plugins:
            self._own.add((family, name))
            return self._plugin_option(name, children)
        if self.own_files(family, only=name):
            self._own.add((family, name))
            return self._file_option(family, name, children)
        if name in built_in(family):
            return self.built_in_option(family, name)
        if name in engines_own(family):
            self._own.add((family, name))  # Another machine may lack the kernel that has it.
            base = self.built_in_option(family, PLUGIN_BASE) if family == "variant" else {}
            return base | {"name": name, "controller" if base else "discipline": name}
        if family == "variant" and name in (file.stem for file in Path().glob("*.py")):
            raise InputError(f"to use {name}.py as a variant, add 'plugins=[{name}.py]'")
        raise hints.unknown_name(family, name, self.names(family))

    def _plugin_option(self, name: str, children: tuple[str, ...]) -> dict[str, Any]:
        if base := parts.find("controller", self.plugins[name]).declares("BASE"):
            return self._parent("variant", str(base), (*children, name)) | {"controller": name}
        return self.built_in_option("variant", PLUGIN_BASE) | {"controller": name}

    def _file_option(self, family: str, name: str, children: tuple[str, ...]) -> dict[str, Any]:
        own = read_yaml(self.own_files(family)[name])
        merged: dict[str, Any] = {}
        parents = own.pop("defaults", None) or []
        parents = list(parents) if is_list(parents) else [parents]
        if "_self_" in parents[:-1]:
            warning = "its own keys win, unlike in Hydra, wherever _self_ is"
            self.warnings[f"{family} {name}: {warning}"] = None
        for parent in parents:
            if parent != "_self_":
                merged |= self._parent(family, str(parent).lower(), (*children, name))
        return merged | own

    def _parent(self, family: str, name: str, children: tuple[str, ...]) -> dict[str, Any]:
        """Returns the preset to inherit from. One that replaces ours may still inherit from it."""
        if name not in children:
            return self.option(family, name, children)
        if name not in built_in(family):
            raise InputError(f"{family} '{name}' inherits from itself")
        return self.built_in_option(family, name)

    def own_options(self) -> dict[str, dict[str, Any]]:
        used = self._options.items()
        return {f"{f}/{name}": option for (f, name), option in used if (f, name) in self._own}

    def restore(self, own_options: dict[str, dict[str, Any]]) -> None:
        for key, option in own_options.items():
            family, _, name = key.partition("/")
            self._options[family, name] = option
            self._own.add((family, name))

    def part_name(self, kind: str, name: str) -> str:
        plugins = self.plugins if kind == "controller" and not name.startswith(OURS) else {}
        name = name.removeprefix(OURS)
        if name in parts.names(kind) or name in plugins:
            return plugins.get(name, name)
        if name not in (others := parts.engines_own(kind)):
            raise unknown(kind, name, [*parts.names(kind), *plugins, *others])
        return others[name]

    def parameters(self, family: str) -> dict[str, Parameter]:
        """Returns the parameters of all parts of a family. Where their types differ, float wins."""
        plugins = tuple(self.plugins.values()) if family == "variant" else ()
        return _parameters(kind_of(family), plugins)


@cache
def _parameters(family: str, plugins: tuple[str, ...]) -> dict[str, Parameter]:
    if family == "ack":
        return parts.ACK_PARAMETERS
    found = dict(parts.SENDER_OPTIONS) if family == "variant" else {}
    kinds = SENDER_PARTS if family == "variant" else (family,)
    named = [(kind, name) for kind in kinds for name in parts.names(kind)]
    named += [(kinds[0], name) for name in engines_own(family).values()]
    for kind, name in named + [("controller", plugin) for plugin in plugins]:
        for key, parameter in parts.find(kind, name).parameters.items():
            if key not in found or parameter.type == "float":
                found[key] = parameter
    return found
