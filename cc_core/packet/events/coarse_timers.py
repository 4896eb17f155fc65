"""When a timer fires on Linux, which keeps the longer ones on a coarser grid."""

from cc_core.jit.primitives import outline

SLOTS, COARSER = 63, 8  # With a tick of 1 ms: 1 ms below 63 ms, 8 ms below 504 ms, and so on


@outline
def fires_ps(due_ps: int, span_ps: int, tick_ps: int) -> int:
    """Returns the first point of the grid after the tick that a timer of this length asks for."""
    ticks = (span_ps + tick_ps - 1) // tick_ps
    step = 1
    while ticks >= SLOTS * step:
        step *= COARSER
    return (((due_ps - span_ps) // tick_ps + ticks) // step + 1) * step * tick_ps
