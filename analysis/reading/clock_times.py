"""Dates and clock times, as seconds."""

import re
from datetime import date
from functools import lru_cache

CLOCK = re.compile(
    r"(?:(?P<date>.*?\d)[T _,]+)?"
    r"(?P<h>\d\d?)(?P<mark>[:.-])(?P<m>\d\d)(?P=mark)(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|(?P<zone>[+-]\d\d):?(?P<zone_m>\d\d)?)?(?P<year> \d{4})?",
    re.I,
)
DAY_S = 86_400


def is_clock(cell: str) -> bool:
    found = CLOCK.fullmatch(cell)
    return bool(found and (found["date"] or found["mark"] == ":"))


def seconds(cells: list[str]) -> list[float]:
    """Parses clock times or raises ValueError. 03/04 is read whichever way gives a shorter log."""
    readings = [_seconds(cells, is_day_first) for is_day_first in (False, True)]
    return min(readings, key=lambda times_s: (times_s[-1] < times_s[0], times_s[-1] - times_s[0]))


def _seconds(cells: list[str], is_day_first: bool) -> list[float]:
    times_s, first_day, days = list[float](), 0, 0
    for cell in cells:
        if not (found := CLOCK.fullmatch(cell)):
            raise ValueError(cell)
        hour = int(found["h"])
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].upper() == "PM")
        time_s = 3600 * hour + 60 * int(found["m"]) + float(found["s"].replace(",", "."))
        if zone := found["zone"]:
            time_s -= 3600 * int(zone) + 60 * int(zone[0] + (found["zone_m"] or "0"))
        if found["date"]:
            day = _day(found["date"] + (found["year"] or ""), is_day_first)
            first_day = first_day or day
            days = day - first_day
        elif times_s and days * DAY_S + time_s < times_s[-1] - DAY_S / 2:  # Past midnight
            days += 1
        times_s.append(days * DAY_S + time_s)
    return times_s


@lru_cache(maxsize=1024)
def _day(text: str, is_day_first: bool) -> int:
    from dateutil import parser

    if year_first := re.fullmatch(r"(\d{4})\D?(\d\d?)\D?(\d\d?)", text):
        return date(*map(int, year_first.groups())).toordinal()
    try:
        return parser.parse(text, dayfirst=is_day_first).toordinal()
    except OverflowError:
        raise ValueError(text) from None
