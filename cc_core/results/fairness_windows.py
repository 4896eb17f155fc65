"""Fairness over short windows of time, from whichever engine has counted them."""

from __future__ import annotations

import math

from cc_core.jit.primitives import inline, outline
from cc_core.jit.records import Record, Ring, record
from cc_core.results.rows import RunRow, ratio
from cc_core.units import SECONDS_PER_PS

STARVED_SHARE = 0.1  # A flow starves in a window where it gets less than this much of the mean.
FAIR_JAIN = 0.9
FAIR_WINDOWS = 5  # Sharing has converged once this many windows in a row are fair.


@record
class Window(Record):
    """Fairness among the flows that were active for the whole of one short window."""

    flows: int
    starved: int
    jain: float


@inline
def is_starved(gained_bytes: float, total_bytes: float, flows: int) -> bool:
    return total_bytes == 0 or gained_bytes * flows < STARVED_SHARE * total_bytes


@outline
def summarise(
    windows: Ring[Window], row: RunRow, window_ps: int, warmup_ps: int, joined_ps: int
) -> None:
    """joined_ps is when the last flow started."""
    shared, jain, flows, starved = 0, 0.0, 0, 0
    for index in range(-(-warmup_ps // window_ps), windows.tail):
        window = windows[index]
        if window.flows > 1:
            flows, starved = flows + window.flows, starved + window.starved
            if not math.isnan(window.jain):
                shared, jain = shared + 1, jain + window.jain
    row.jain_short = ratio(jain, shared)
    row.starved_share = ratio(starved, flows)
    row.convergence_s = _convergence_s(windows, window_ps, joined_ps)


@inline
def _convergence_s(windows: Ring[Window], window_ps: int, joined_ps: int) -> float:
    """Returns the time from joined_ps to the end of the first window of a fair stretch."""
    fair = 0
    for index in range(-(-joined_ps // window_ps), windows.tail):
        window = windows[index]
        fair = fair + 1 if window.flows > 1 and window.jain >= FAIR_JAIN else 0
        if fair == FAIR_WINDOWS:
            return ((index + 2 - FAIR_WINDOWS) * window_ps - joined_ps) * SECONDS_PER_PS
    return math.nan
