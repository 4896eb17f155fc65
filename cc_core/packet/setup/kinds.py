"""A kind of sender or link is a choice of parts, and of options that are on or off.

No number belongs to it, so the points of a sweep mostly share one. See specialising.py.
"""

import math
from dataclasses import dataclass, field
from functools import cache

from cc_core.engines import expected_flows
from cc_core.jit.records import Record
from cc_core.packet.network.state import Link
from cc_core.packet.part import AckHooks, Loop
from cc_core.packet.setup.state import Group
from cc_core.scenario import Scenario

Facts = tuple[str, tuple[str, ...], tuple[int, ...]]  # A record's key, some fields, their values


@dataclass(eq=False)
class Kind:
    is_link: bool
    hooks: Facts
    switches: tuple[Facts, ...]
    loop: Loop = field(default_factory=Loop)
    segments: float = 0  # The work that this process has had for it
    was_looked_for: bool = False


_kind = cache(Kind)


def of_sender(group: Group, states: dict[str, Record], has_plugin: bool) -> Kind:
    """A plugin's hook stays a call, since it is compiled anew in each process."""
    names = tuple(name for name in AckHooks.layout if not (has_plugin and name == "controller"))
    switches = map(_switches, (group, group.options, *(states[name] for name in names)))
    return _kind(False, _facts(group.on_ack, names), tuple(switches))


def of_link(link: Link, queue_state: Record) -> Kind:
    hooks = _facts(link.queue, ("enqueue", "dequeue"))
    return _kind(True, hooks, (_switches(link), _switches(queue_state)))


def expected_segments(scenario: Scenario) -> float:
    """Returns what the links could carry, or all that the flows have to send if that is less."""
    offered = sum(
        expected_flows(group, scenario) * (group.size_bytes or math.inf) / group.mss_bytes
        for group in scenario.groups
    )
    return min(offered, scenario.max_segments)


def _switches(item: Record) -> Facts:
    return _facts(item, _switch_names(type(item)))


@cache
def _switch_names(kind: type[Record]) -> tuple[str, ...]:
    """Returns the fields that are on or off for a whole run, as its pattern has them."""
    names = [name for name, each in kind.layout.items() if each.target == "bool"]
    if kind in (Group, Link):
        return tuple(name for name in names if name != "is_measured")
    return tuple(name for name in names if name in kind.parameters)


def _facts(item: Record, names: tuple[str, ...]) -> Facts:
    return item.record_key, names, tuple([getattr(item, name) for name in names])
