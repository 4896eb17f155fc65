"""Finds the rate logs whose rows are not one measurement after another, each with its own time."""

import itertools
import re

import numpy as np

from analysis.reading import units
from analysis.reading.table import Table

DAY_S = 86_400
SPREADSHEET_DAYS = (25_569, 73_051)  # The years 1970 to 2100, counted from 1900
LONGEST_STEP_DAYS = 0.05
BUNCHED_SHARE = 0.01  # Of the mean gap between rows, that the usual gap is less than
FLOW_NAMES = r"\b(flow|stream|socket|conn(ection)?|port|id)\b"
TOTAL_LABELS = {"sum", "[sum]", "total", "all", "-1"}


def _usual_gap(times: np.ndarray) -> float:
    gaps = np.diff(times)
    return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0


def are_day_numbers(times: np.ndarray) -> bool:
    """Seconds since midnight can be as large, but their steps are round as they stand."""
    gap = _usual_gap(times)
    if 0 < times[0] < 1 and 0 < gap < 1e-4:  # A time of day alone, with steps of whole seconds
        return abs(gap * DAY_S - max(round(gap * DAY_S), 1)) < 1e-3
    if not (SPREADSHEET_DAYS[0] <= times[0] < SPREADSHEET_DAYS[1] and 0 < gap < LONGEST_STEP_DAYS):
        return False
    is_round_in_days = abs(gap * DAY_S - round(gap * DAY_S, 1)) < 1e-3
    return gap < 1e-4 or (is_round_in_days and abs(gap - round(gap, 4)) > 1e-8)


def are_bunched(times_s: np.ndarray) -> bool:
    """A logger that buffers its rows stamps them when it writes them, and not as they come."""
    distinct = np.unique(times_s)
    return len(distinct) > 2 and _usual_gap(distinct) < BUNCHED_SHARE * np.diff(distinct).mean()


def label_column(table: Table, times_s: np.ndarray, used: set[int]) -> tuple[int, bool] | None:
    """Finds a column that tells apart several series of rows, and says whether they are flows."""
    times = times_s[: len(table.first_rows)].tolist()
    for index in sorted(set(range(table.width)) - used):
        labels = [row[index] for row in table.first_rows]
        name = units.words(table.header[index]) if table.header else ""
        is_flow = bool(re.search(FLOW_NAMES, name, re.I)) and "cell" not in name.lower()
        has_own_rows = len(set(zip(times, labels, strict=True))) == len(times) > len(set(times))
        if not 1 < len(set(labels)) <= len(labels) / 2:
            continue
        turns = sum(one != other for one, other in itertools.pairwise(labels))
        is_mixed = turns >= len(set(labels)) or times != sorted(times)  # Not one after the other
        if is_flow and is_mixed and (not has_own_rows or times != sorted(times)):
            raise table.error(
                f"column {index + 1} tells flows apart, whose rows are not together at each time;"
                " add up the flows' rates, or give them the same times and sort by time"
            )
        if not has_own_rows:
            continue
        if is_flow and TOTAL_LABELS & {label.lower() for label in labels}:
            raise table.error("it has rows for flows, and rows for their total; keep one kind")
        return index, is_flow
    return None
