"""Reads the fields that a controller has declared as logged()."""

import math

from cc_core.jit.primitives import float_at, inline, int_at
from cc_core.packet.sender.state import Flow
from cc_core.units import ENDLESS, NEVER


@inline
def read(flow: Flow, position: int) -> float:
    """Returns NaN for a bound that is infinite, or a time that has not been measured."""
    field = flow.group.logged[position]
    address = flow.states.controller + field.offset
    if field.is_bool:
        return float(int_at(address) & 1)
    value = float_at(address) if field.is_float else float(int_at(address))
    return value if value < min(ENDLESS, NEVER) else math.nan
