"""What a run's series has rows for, and when. Every engine fills the same rows."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

from cc_core.jit.primitives import inline
from cc_core.jit.records import Record, record
from cc_core.results.rows import Results, SeriesRow, add_row
from cc_core.scenario import GroupSpec, LinkSpec, Scenario

NO_GROUP = WHOLE_GROUP = -1
MAX_ROWS = 2_000_000  # Of one run


@record
class Track(Record):
    group: int
    link: int  # Twice its index, plus one for the way back
    member: int  # Which of the group's flows


def tracks(scenario: Scenario) -> tuple[tuple[int, int, int], ...]:
    """Pairs each group or flow with its path's narrowest link, then lists the other links."""
    by_flow = scenario.series_by == "flow"
    return _tracks(scenario.groups, scenario.links, scenario.bottleneck, by_flow)


@lru_cache(maxsize=64)
def _tracks(
    groups: tuple[GroupSpec, ...], links: tuple[LinkSpec, ...], bottleneck: int, by_flow: bool
) -> tuple[tuple[int, int, int], ...]:
    def narrowest(group: GroupSpec) -> int:
        def width(index: int) -> tuple[float, bool]:
            link = links[index]
            return link.reverse_rate_mbps if group.reverse else link.rate_mbps, index != bottleneck

        return 2 * min(group.path, key=width) + group.reverse

    own = [narrowest(group) for group in groups]
    used = {2 * index + group.reverse for group in groups for index in group.path}
    found = []
    for index, group in enumerate(groups):
        is_split = by_flow and not group.arrivals_per_s  # How many will arrive is not known.
        members = range(group.count) if is_split else [WHOLE_GROUP]
        found += [(index, own[index], member) for member in members]
    return (*found, *((NO_GROUP, link, WHOLE_GROUP) for link in sorted(used.difference(own))))


def track_records(scenario: Scenario) -> Any:
    found = [Track(*each) for each in tracks(scenario)]
    return (Track * len(found))(*found)


def samples(scenario: Scenario) -> int:
    """The last interval may be shorter than the others."""
    if not scenario.series_s:
        return 0
    return max(math.ceil(scenario.duration_s / scenario.series_s - 1e-9), 1)


def rows(scenario: Scenario) -> int:
    return samples(scenario) * len(tracks(scenario)) if scenario.series_s else 0


@inline
def add_sample(results: Results, track: int, time_s: float, queue_pkts: float) -> SeriesRow:
    row = add_row(results.series)
    row.run, row.track, row.time_s, row.queue_pkts = results.runs.tail, track, time_s, queue_pkts
    return row
