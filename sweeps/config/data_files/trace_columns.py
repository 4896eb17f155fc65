"""Which column of a rate log holds what, and in which unit."""

import re
from typing import NamedTuple

from analysis.reading import clock_times, units
from analysis.reading.table import Table
from sweeps.errors import InputError, unknown

BACK, NONE = "reverse_", "none"  # The second leaves a quantity out.
# Each quantity's possible roles, with what a value must be multiplied by.
UNITS = {
    "time": {
        "time_s": 1.0,
        "time_ms": 1e-3,
        "time_us": 1e-6,
        "time_ns": 1e-9,
        "time_days": 86_400.0,
    },
    "duration": {"duration_s": 1.0, "duration_ms": 1e-3},
    "rate": {"rate_mbps": 1.0, "rate_kbps": 1e-3, "rate_bps": 1e-6, "rate_gbps": 1e3},
    "bytes": {"bytes": 1.0},
    "delay": {"delay_ms": 1.0},
    "loss": {"loss": 1.0, "loss_percent": 0.01},
}
QUANTITIES = {role: quantity for quantity, roles in UNITS.items() for role in roles}
OF_TIME, OF_RATE = ("time", "duration"), ("rate", "bytes")
OWN_ROLES = [role for role, quantity in QUANTITIES.items() if quantity not in OF_TIME]
ROLES = [*QUANTITIES, *(BACK + role for role in OWN_ROLES)]
TIMES = r"time|^t\b|^ts\b|\bsec|date|elapsed"
IMPAIRMENTS = r"delay|loss|rtt|latency|\bping"
COUNTS = r"byte|\b[kmg]i?b\b|\bpps\b|packets|pkts"


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    factor: float
    is_assumed: bool = False  # Neither the file nor the user has named its unit.


def check_role(role: str) -> None:
    if role not in ROLES:
        raise unknown("name in trace_columns:", role, ROLES)


def find(
    table: Table, given: dict[str, str], is_reverse: bool, is_shared: bool
) -> dict[str, Column]:
    """Maps each quantity of one direction to its column. trace_columns overrides the header."""
    names = [name.lower() for name in table.header]
    named = {role: str(index + 1) for index, role in enumerate(names) if role in ROLES}
    has_own = any(role.startswith(BACK) for role in given | named)
    if is_reverse and (has_own or is_shared):
        given, named = (
            {k.removeprefix(BACK): v for k, v in each.items() if k not in OWN_ROLES}
            for each in (given, named)
        )
    left_out = {QUANTITIES.get(role) for role, text in given.items() if _is_none(table, text)}
    chosen = _by_quantity(
        table, {k: text for k, text in given.items() if not _is_none(table, text)}
    )
    if len({column.index for column in chosen.values()}) < len(chosen):
        raise table.error("trace_columns names one column twice")
    for found in (_by_quantity(table, named, chosen), {} if is_shared else _from_headers(table)):
        for quantity, column in found.items():
            if quantity not in left_out and _is_open(quantity, column, chosen):
                chosen[quantity] = column
    return chosen if is_shared or left_out & {*OF_RATE} else _with_the_rest_assumed(table, chosen)


def _is_none(table: Table, text: str | None) -> bool:
    return text is None or (text.lower() == NONE and NONE not in map(str.lower, table.header))


def has_no_rate(table: Table, given: dict[str, str], chosen: dict[str, Column]) -> bool:
    """Tells whether a log of delay or loss is known to lack a rate, and is not just unclear."""
    if not chosen.keys() & {"delay", "loss"} or chosen.keys() & OF_RATE:
        return False
    left_out = [role.removeprefix(BACK) for role, text in given.items() if _is_none(table, text)]
    if any(QUANTITIES[role] in OF_RATE for role in left_out):
        return True
    used = {column.index for column in chosen.values()}
    used |= {index for index, name in enumerate(table.header) if name.lower() in ROLES}
    return len(used) == table.width


def _is_open(quantity: str, column: Column, chosen: dict[str, Column]) -> bool:
    rivals = next((each for each in (OF_TIME, OF_RATE) if quantity in each), (quantity,))
    return not chosen.keys() & rivals and all(column.index != x.index for x in chosen.values())


def _by_quantity(
    table: Table, roles: dict[str, str], settled: dict[str, Column] | None = None
) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for role, text in roles.items():
        if (quantity := QUANTITIES.get(role)) and quantity not in (settled or {}):
            if quantity in found:
                both = [name for name in roles if name in UNITS[quantity]]
                raise InputError(f"trace_columns has both {' and '.join(both)}; keep one")
            index, factor = _index(table, role, text), UNITS[quantity][role]
            if quantity == "rate" and table.header and table.header[index].lower().endswith(role):
                factor = units.mbps_of(table.header[index]) or factor  # rate_MBps counts bytes.
            found[quantity] = Column(index, factor)
    return found


def _index(table: Table, role: str, text: str) -> int:
    names = [name.lower() for name in table.header]
    if names.count(text.lower()) == 1:
        return names.index(text.lower())
    if text.isdecimal() and 1 <= int(text) <= table.width:
        return int(text) - 1
    known = f"one of {', '.join(table.header)}, or " if names else ""
    raise table.error(f"trace_columns.{role} must be {known}from 1 to {table.width}, not {text}")


def _from_headers(table: Table) -> dict[str, Column]:
    """Infers columns from their headers and cells, skipping a quantity that several could hold."""
    found: dict[str, list[Column]] = {}
    for index in range(table.width):
        name = units.words(table.header[index]) if table.header else ""
        seconds, mbps = units.seconds_of(name), units.mbps_of(name)
        if re.search(f"{IMPAIRMENTS}|^reverse ", name, re.I):
            continue
        if mbps or table.has_rate_units(index):
            found.setdefault("rate", []).append(Column(index, mbps or 1.0))
        elif clock_times.is_clock(table.first_rows[0][index]):
            found.setdefault("time", []).append(Column(index, 1.0))
        elif seconds and re.search("duration", name, re.I):
            found.setdefault("duration", []).append(Column(index, seconds))
        elif seconds or re.search(TIMES, name, re.I):
            found.setdefault("time", []).append(Column(index, seconds or 1.0, not seconds))
    return {quantity: columns[0] for quantity, columns in found.items() if len(columns) == 1}


def _with_the_rest_assumed(table: Table, chosen: dict[str, Column]) -> dict[str, Column]:
    """Assumes that two columns are seconds and Mbit/s, and one is Mbit/s, unless headers differ."""
    free = [n for n in range(table.width) if all(n != each.index for each in chosen.values())]
    wanted = [each[0] for each in (OF_TIME, OF_RATE) if not chosen.keys() & each]
    if table.width > 2 or not free:
        return chosen
    for quantity, index in zip(wanted[-len(free) :], free, strict=False):
        name = units.words(table.header[index]) if table.header else ""
        if (
            re.search(f"{IMPAIRMENTS}|{COUNTS}", name, re.I)
            or units.seconds_of(name)
            or units.mbps_of(name)
        ):
            is_delay = re.search("delay|rtt|latency|ping", name, re.I)
            example = "delay_ms=2, a one-way delay" if is_delay else "bytes=2"
            raise table.error(
                f"its column '{table.header[index]}' cannot be taken for a {quantity}; convert it,"
                f" or say what it holds, as in trace_columns.{example}"
            )
        chosen[quantity] = Column(index, 1.0, True)
    return chosen


def unused_impairments(table: Table, chosen: dict[str, Column]) -> list[str]:
    used = {column.index for column in chosen.values()}
    return [
        name
        for index, name in enumerate(table.header)
        if index not in used
        and name.lower() not in ROLES
        and re.search(IMPAIRMENTS, units.words(name), re.I)
    ]
