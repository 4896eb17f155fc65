"""Gives each busy kind of sender or queue a copy of its loop that is specialised to it.

A kind is a choice of parts, and of options that are on or off. No number belongs to it, so one
copy serves most of a sweep. A copy takes a few seconds to compile, once for a machine, and so a
kind gets one only when there is enough work for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

from cc_core.jit import compiler
from cc_core.jit.records import Record
from cc_core.packet import loop, stages
from cc_core.packet.network.state import Link
from cc_core.packet.part import AckHooks, Loop
from cc_core.packet.setup.state import Group, Network
from cc_core.scenario import Scenario

# Each copy that a process compiles doubles the work that the next one needs, up to where it is
# sure to pay. So a sweep over many options does not spend its time compiling.
WORTH_SEGMENTS, SURE_SEGMENTS = 100_000, 100_000_000

Facts = tuple[str, tuple[str, ...], tuple[int, ...]]  # A record's key, some fields, their values
UNTRACED: Facts = (Network.record_key, ("tracing",), (False,))


@dataclass(eq=False)
class Kind:
    general_loop: Callable[..., Any]
    hooks: Facts
    switches: tuple[Facts, ...]
    loop: Loop = field(default_factory=Loop)
    segments: float = 0
    was_looked_for: bool = False
    copies_compiled: ClassVar[int] = 0

    def expect(self, segments: float) -> None:
        """Notes work that is about to be done, and gets the copy if that is now worth it."""
        self.segments += segments
        if self.loop.address or self.segments < WORTH_SEGMENTS:
            return
        may_compile = self.segments >= min(WORTH_SEGMENTS << Kind.copies_compiled, SURE_SEGMENTS)
        if may_compile or not self.was_looked_for:
            values, hooks = _by_field(UNTRACED, *self.switches), _by_field(self.hooks)
            self.loop.address, is_new = compiler.specialised_address(
                loop.advance, self.general_loop, values, hooks, may_compile
            )
            self.was_looked_for = True
            Kind.copies_compiled += is_new


_kind = cache(Kind)


def kind_of_sender(group: Group, states: list[Record], has_plugin: bool) -> Kind:
    """A plugin's hook stays a call, since it is compiled anew in each process."""
    names = tuple(name for name in AckHooks.layout if not (has_plugin and name == "controller"))
    switches = map(_switches, (group, group.options, *states))
    return _kind(stages.run_sender, _facts(group.on_ack, names), tuple(switches))


def kind_of_link(link: Link, queue_state: Record) -> Kind:
    hooks = _facts(link.queue, ("enqueue", "dequeue"))
    return _kind(stages.run_any_link, hooks, (_switches(link), _switches(queue_state)))


def expected_segments(scenario: Scenario) -> float:
    """Returns what the links could carry, or all that the flows have to send if that is less."""
    offered = 0.0
    for group in scenario.groups:
        flows = group.arrivals_per_s * scenario.duration_s if group.arrivals_per_s else group.count
        offered += flows * (group.size_bytes or math.inf) / group.mss_bytes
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


def _by_field(*facts: Facts) -> dict[str, int]:
    return {
        f"{key}.{name}": value
        for key, names, values in facts
        for name, value in zip(names, values, strict=True)
    }
