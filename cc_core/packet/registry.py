"""The registry of parts: their names, parameters and traits, and the addresses of their hooks.

A part is one module: at most one State class, whose fields with defaults are its parameters, and
functions named after hooks. A file in one of the folders below is found by its name, and a
user's controller is loaded from its source text in the same way.
"""

import ctypes
import hashlib
import importlib
import inspect
import linecache
import pkgutil
import re
import sys
import threading
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from cc_core.jit import compiler
from cc_core.jit.primitives import COMPILED_FUNCTIONS, inline
from cc_core.jit.records import Parameter, Record, record
from cc_core.packet import plugin_guards, plugin_inputs
from cc_core.packet.network.state import Link, Packet
from cc_core.packet.part import Part
from cc_core.packet.receiver.state import AckPolicy
from cc_core.packet.sender.state import Ack, Flow, SenderOptions
from cc_core.results.rows import MAX_LOGGED
from cc_core.scenario import PLUGIN_MARK


@dataclass(frozen=True)
class Kind:
    folder: str
    owner: type[Record]
    sample: type[Record]
    hooks: tuple[str, ...]
    answering: tuple[str, ...] = ()


SENDER_OPTIONS, ACK_PARAMETERS = SenderOptions.parameters, AckPolicy.parameters
_EPISODE = ("on_start", "on_ack", "on_congestion", "on_recovered", "on_restart")
KINDS = {
    "controller": Kind(
        "sender.controllers", Flow, Ack, (*_EPISODE, "on_lost", "on_undo", "on_timer")
    ),
    "detection": Kind(
        "sender.detection", Flow, Ack, (*_EPISODE, "on_timer"), ("on_ack", "on_timer")
    ),
    "reduction": Kind(
        "sender.reduction", Flow, Ack, ("on_congestion", "on_ack"), ("on_congestion",)
    ),
    "timer": Kind("sender.timers", Flow, Ack, ("on_ack",)),
    "app": Kind("sender.apps", Flow, Ack, ("on_timer", "on_ack")),
    "aqm": Kind(
        "network.queues", Link, Packet, ("on_arrival", "enqueue", "dequeue"), ("on_arrival",)
    ),
    "medium": Kind("network.media", Link, Packet, ("on_arrival", "on_timer"), ("on_arrival",)),
    "loss_model": Kind("network.losses", Link, Packet, ("on_arrival",), ("on_arrival",)),
}


class PluginError(ValueError):
    """A user's controller cannot be loaded or compiled."""


@record
class Stateless(Record):
    pass


@dataclass(frozen=True)
class Definition:
    kind: Kind
    module: ModuleType
    state: type[Record]
    parameters: dict[str, Parameter]

    @property
    def summary(self) -> str:
        return (self.module.__doc__ or "").strip().partition("\n")[0]

    def declares(self, name: str, default: Any = False) -> Any:
        return getattr(self.module, name, default)

    def mentions(self, field: str) -> bool:
        """Whether one of its functions names a field, so that the rest need not pay for it."""
        functions = filter(inspect.isfunction, vars(self.module).values())
        return any(field in function.__code__.co_names for function in functions)


_plugins: dict[str, Definition] = {}
_defined: dict[tuple[str, str], Definition] = {}
_defining = threading.RLock()


@cache
def names(kind: str) -> tuple[str, ...]:
    found = pkgutil.iter_modules(importlib.import_module(_package(kind)).__path__)
    return tuple(module.name for module in found if not module.name.startswith("_"))


@cache
def find(kind: str, name: str) -> Definition:
    if name in _plugins:
        return _plugins[name]
    with _defining:  # A second thread would find the module's State half laid out.
        if (kind, name) not in _defined:
            module = importlib.import_module(f"{_package(kind)}.{name}")
            _defined[kind, name] = _define(KINDS[kind], module)
    return _defined[kind, name]


def _package(kind: str) -> str:
    return f"cc_core.packet.{KINDS[kind].folder}"


def compile_plugin(name: str) -> None:
    """Raises PluginError for a mistake that only the compiler finds."""
    hooks("controller", name, compiler.jit_enabled())


def load_plugin(path: str, source: str, files: dict[str, bytes]) -> str:
    """Defines a controller, under a name that holds a hash of all that its results depend on.

    files has the content of the plugin's data files. Those that it lacks are read into it.
    """
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    try:
        values = b""
        if not plugin_inputs.is_pure(source):
            values = plugin_inputs.digest_of_values(_executed("plugin_trial", path, source, files))
        digest = hashlib.blake2b(source.encode() + values, digest_size=6).hexdigest()
        name = f"{Path(path).stem}{PLUGIN_MARK}{digest}"
        if name not in _plugins:
            module = _executed(f"plugin_{digest}", path, source, files)
            if values and values != plugin_inputs.digest_of_values(module):
                raise TypeError("its constants change each time it is loaded; give them a seed")
            definition = _define(KINDS["controller"], module)
            _check_hooks(definition)
            _plugins[name] = definition
    except Exception as error:
        raise PluginError(_explain(error, path)) from None
    return name


def _executed(name: str, path: str, source: str, files: dict[str, bytes]) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    tree = plugin_guards.guarded(source, path, vars(module))
    token = plugin_inputs.loading.set((Path(path).parent, files))
    try:
        exec(compile(tree, path, "exec", dont_inherit=True), vars(module))
    finally:
        plugin_inputs.loading.reset(token)
    return module


def _define(kind: Kind, module: ModuleType) -> Definition:
    own = [x for x in vars(module).values() if getattr(x, "__module__", "") == module.__name__]
    states = [x for x in own if inspect.isclass(x) and issubclass(x, Record)]
    fresh = [record(state) for state in states if "layout" not in vars(state)]
    if len(fresh) > 1:
        raise TypeError("define only one State class")
    for function in filter(inspect.isfunction, own):
        if function not in COMPILED_FUNCTIONS:
            inline(function)
    state = fresh[0] if fresh else Stateless
    return Definition(kind, module, state, state.parameters)


def _check_hooks(definition: Definition) -> None:
    hooks = definition.kind.hooks
    for name, function in vars(definition.module).items():
        if name.startswith("on_") and name not in hooks:
            raise TypeError(f"{name} is not a hook; the hooks are {', '.join(hooks)}")
        if name in hooks and len(inspect.signature(function).parameters) != 3:
            raise TypeError(f"{name} must take three arguments: (flow, cc, ack)")
    if len(definition.state.logged_fields) > MAX_LOGGED:
        raise TypeError(f"at most {MAX_LOGGED} fields may be logged()")
    if definition.mentions("wake_at_s") and not definition.declares("on_timer"):
        raise TypeError("flow.wake_at_s needs a function on_timer(flow, cc, ack)")
    if not definition.declares("on_ack"):
        raise TypeError("a controller needs a function on_ack(flow, cc, ack)")


@cache
def hooks(kind: str, name: str, jit: bool) -> Part:
    definition, part = find(kind, name), Part()
    arguments = (definition.kind.owner, definition.state, definition.kind.sample)
    part.state_bytes = ctypes.sizeof(definition.state)
    for hook in definition.kind.hooks:
        if function := definition.declares(hook):
            answers = hook in definition.kind.answering
            try:
                address = compiler.hook_address(function, arguments, answers, jit)
            except Exception as error:
                if name not in _plugins:
                    raise
                raise PluginError(_explain(error, str(definition.module.__file__))) from None
            setattr(part, hook, address)
    return part


def _explain(error: Exception, path: str) -> str:
    """Boils a traceback, or numba's pages of diagnosis, down to the user's line and the cause."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno or 0 for frame in frames if frame.filename == path]
    if isinstance(error, SyntaxError):
        text, lines = error.msg, [error.lineno or 0]
    elif type(error).__module__.startswith("numba"):
        named = re.findall(rf'{re.escape(Path(path).name)}(?:", line | \()(\d+)', text)
        lines = [int(line) for line in named[:1]]
        text = _numba_cause(text)
        if not lines and (unknown := re.search(r"name '(\w+)' is not defined", text)):
            numbered = enumerate(linecache.getlines(path), 1)
            lines = [n for n, line in numbered if re.match(rf"[^#]*\b{unknown[1]}\b", line)][:1]
    if not lines or not lines[-1]:
        return f"{path}: {text}"
    return f"{path}, line {lines[-1]}: {text}\n    {linecache.getline(path, lines[-1]).strip()}"


def _numba_cause(text: str) -> str:
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if not line.startswith(("Failed in", "During:"))]
    for pattern in ("has no field", "Cannot resolve setattr", "NameError", "No conversion"):
        if found := [line for line in causes if pattern in line]:
            if unset := re.search(r"setattr: \(.*\.(\w+)\)\.(\w+)", found[0]):
                return f"{unset[1]} has no field '{unset[2]}' that takes this value"
            return found[0].removeprefix("TypingError: ")
    return f"numba cannot compile this: {causes[0][:200]}"
