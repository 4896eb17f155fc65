"""The parts that a scenario can name: the packet engine's, and those of one other engine alone."""

from functools import cache
from types import ModuleType

from cc_core import engines
from cc_core.packet import registry
from cc_core.packet.registry import (
    ACK_PARAMETERS,
    KINDS,
    SENDER_OPTIONS,
    Definition,
    PluginError,
    compile_plugin,
    load_plugin,
    names,
)
from cc_core.scenario import Choice

__all__ = ["ACK_PARAMETERS", "SENDER_OPTIONS", "PluginError", "compile_plugin", "load_plugin"]


def engines_own(kind: str) -> dict[str, str]:
    """Returns ENGINE:NAME for each part that one engine alone has, by the name that users type."""
    found = ((e, name) for e in engines.names() for name in engines.find(e).own_parts(kind))
    return {name: f"{engine}:{name}" for engine, name in found if name not in names(kind)}


@cache
def find(kind: str, name: str) -> Definition:
    if not (engine := Choice(name).engine):
        return registry.find(kind, name)
    summary, parameters = engines.find(engine).own_parts(kind)[name.partition(":")[2]]
    module = ModuleType(name, f"{summary} (engine={engine})")
    return Definition(KINDS[kind], module, registry.Stateless, parameters)
