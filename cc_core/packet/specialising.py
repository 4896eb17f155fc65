"""Gives each busy kind of sender or queue a copy of its loop that is specialised to it.

A copy takes a few seconds to compile, once for a machine, and so a kind gets one only when there
is enough work for it.
"""

import platform
import sys

from cc_core.packet import loop, stages
from cc_core.packet.setup.kinds import Facts, Kind
from cc_core.packet.setup.state import Network
from cc_core.runtime import watchdog

# Each copy that a process compiles doubles the work that the next one needs, up to where it is
# sure to pay. So a sweep over many options does not spend its time compiling.
WORTH_SEGMENTS, SURE_SEGMENTS = 200_000, 100_000_000
# The copies have been tried only here. Elsewhere the general loops give the same results.
IS_SUPPORTED = sys.platform == "linux" and platform.machine() == "x86_64"
UNTRACED: Facts = (Network.record_key, ("tracing",), (False,))

_compiled: set[Kind] = set()


def expect(kind: Kind, segments: float, may_compile: bool = True) -> None:
    """Notes work that is about to be done, and gets the kind's copy if that is now worth it."""
    kind.segments += segments
    if kind.loop.address or kind.segments < WORTH_SEGMENTS or not IS_SUPPORTED:
        return
    least_segments = min(WORTH_SEGMENTS << len(_compiled), SURE_SEGMENTS)
    is_worth_compiling = may_compile and kind.segments >= least_segments
    if kind.was_looked_for and not is_worth_compiling:
        return
    from cc_core.jit import specialiser

    general = stages.run_any_link if kind.is_link else stages.run_sender
    values, hooks = _by_field(UNTRACED, *kind.switches), _by_field(kind.hooks)
    copy = specialiser.Copy(loop.advance, general, values, hooks)
    kind.loop.address, kind.was_looked_for = specialiser.stored_address(copy), True
    if is_worth_compiling and not kind.loop.address:
        _compiled.add(kind)
        with watchdog.clock_stopped():
            kind.loop.address = specialiser.compiled_address(copy)


def _by_field(*facts: Facts) -> dict[str, int]:
    return {
        f"{key}.{name}": value
        for key, names, values in facts
        for name, value in zip(names, values, strict=True)
    }
