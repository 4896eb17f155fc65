"""A link's rate, delay and loss over time, from a Mahimahi file or a table."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.reading import cells, clock_times
from analysis.reading.table import Table
from cc_core.frozen_numbers import FrozenNumbers
from cc_core.scenario import Varying, mean_rate_mbps
from sweeps.config.data_files import odd_logs, trace_columns
from sweeps.config.data_files.trace_columns import BACK, OF_RATE, OF_TIME, QUANTITIES, UNITS, Column
from sweeps.errors import InputError

MAHIMAHI_PACKET_BITS = 1500 * 8
MAX_MBPS = MAX_SPAN_S = 1e6
EPOCH_S = 1e9
UNLIKELY_STEP_S, UNLIKELY_MBPS = 20, 500  # In a log that names no units
RATES_ALONE = "it has rates but no times; set trace_step_s, or add a column of seconds"
Columns = tuple[tuple[str, str], ...]  # Each role, and the name or number of its column


class Trace(NamedTuple):
    varying: Varying
    mean_mbps: float
    form: str
    warnings: tuple[str, ...] = ()
    has_rate: bool = True  # If not, at_rate() gives it the link's own.

    def describe(self, duration_s: float, longest_s: float = 0.0) -> str:
        varying, period_s = self.varying, self.varying.period_s or 0.0
        words = f"{self.form}, {period_s:.6g} s long, with a mean of {self.mean_mbps:.4g} Mbit/s"
        if varying.delays_ms:
            words += f", a mean delay of {varying.mean_delay_ms:.4g} ms on top of rtt_ms"
        if varying.losses:
            words += f", loss of up to {varying.max_loss:.4g}"
        if duration_s <= period_s < longest_s:
            return f"{words}; it repeats if the run needs longer to settle"
        return f"{words}; it {'repeats' if duration_s > period_s else 'does not repeat'} in the run"


@lru_cache(maxsize=32)
def read(
    table: Table, columns: Columns, step_s: float | None, is_reverse: bool, is_shared: bool
) -> Trace | None:
    """Reads one direction's trace. is_shared seeks the way back in the forward file, if there."""
    if table.lone_number is not None:
        raise table.error(f"{table.width} values, where the line before has 1", 0)
    if table.width == 1 and not (step_s or table.has_rate_units(0)):
        return None if is_shared else _mahimahi(table)
    chosen = trace_columns.find(table, dict(columns), is_reverse, is_shared)
    if is_shared and chosen.keys() <= {*OF_TIME}:
        return None
    if is_shared:  # The times are those of the forward direction.
        forward = trace_columns.find(table, dict(columns), False, False)
        chosen |= {quantity: forward[quantity] for quantity in OF_TIME if quantity in forward}
    chosen = _with_time_unit(table, chosen)
    has_rate = bool(chosen.keys() & OF_RATE)
    is_clear = has_rate or is_shared or trace_columns.has_no_rate(table, dict(columns), chosen)
    if not (is_clear and (chosen.keys() & OF_TIME or step_s)):
        raise _incomplete(table, chosen, is_reverse)
    values = {quantity: _values(table, quantity, column) for quantity, column in chosen.items()}
    _check_ranges(table, values, BACK if is_reverse and is_shared else "")
    warnings, adds_flows = list(table.warnings), False
    is_bunched = {"time", "rate"} <= values.keys() and odd_logs.are_bunched(values["time"])
    if is_bunched and step_s:
        del values["time"], chosen["time"]
    elif is_bunched:
        warnings.append(
            f"{table.path}: its time stamps come in bunches, so a few rows fill nearly all the"
            " time; if every row lasts equally long, give that time as trace_step_s"
        )
    elif step_s and chosen.keys() & OF_TIME:
        raise table.error(
            "it has times of its own, so leave out trace_step_s; or set trace_columns.time_s=none"
        )
    used = {column.index for column in chosen.values()}
    if "time" in values and (found := odd_logs.label_column(table, values["time"], used)):
        adds_flows = found[1] or "bytes" in values
        warnings.append(
            f"{table.path}: column {found[0] + 1} tells flows apart, so their rates are added"
            if adds_flows
            else f"{table.path}: column {found[0] + 1} tells several series apart, and they are"
            " averaged; keep the rows of one, or name that column flow to add them"
        )
        if (
            adds_flows
            and "rate" in values
            and (row := _first(np.isnan(values["rate"]))) is not None
        ):
            raise table.error(
                "one flow's rate is missing, so the total is unknown; fill it in", row
            )
    values = values if has_rate else values | {"rate": np.ones(table.height)}
    varying, notes = _varying(table, values, *_times(table, values, step_s), adds_flows)
    trace = _trace(varying, f"a table of {table.height:,} rows{_units_taken(table, chosen)}{notes}")
    warnings += _warnings(table, chosen, trace, is_reverse)
    return trace._replace(warnings=tuple(warnings), has_rate=has_rate)


@lru_cache(maxsize=32)
def at_rate(trace: Trace, mbps: float) -> Trace:
    schedule = np.asarray(trace.varying.schedule) * (1, mbps)
    varying = trace.varying._replace(schedule=FrozenNumbers(schedule))
    return trace._replace(varying=varying, mean_mbps=mbps)


def _with_time_unit(table: Table, chosen: dict[str, Column]) -> dict[str, Column]:
    time = chosen.get("time")
    if time and time.is_assumed and cells.is_number(table.first_rows[0][time.index]):
        is_in_days = odd_logs.are_day_numbers(table.column(time.index))
        return chosen | {"time": Column(time.index, odd_logs.DAY_S)} if is_in_days else chosen
    return chosen


def _incomplete(table: Table, chosen: dict[str, Column], is_reverse: bool) -> InputError:
    if chosen.keys() & OF_RATE and table.width == 1:
        return table.error(RATES_ALONE)
    names, back = (
        f" ({', '.join(table.header)})" if table.header else "",
        BACK if is_reverse else "",
    )
    return table.error(
        f"it has {table.width} columns{names}, so say which holds what, as in"
        f" trace_columns.time_s=COLUMN trace_columns.{back}rate_mbps=COLUMN. A column is given"
        " by its name, by its number from 1, or as none. For other units and quantities, there are"
        f" {', '.join(list(QUANTITIES)[1:])}. If it has no times, set trace_step_s"
    )


def _values(table: Table, quantity: str, column: Column) -> np.ndarray:
    if quantity == "rate" and table.has_rate_units(column.index):
        return table.rates_mbps(column.index)
    if quantity == "time" and clock_times.is_clock(table.first_rows[0][column.index]):
        return table.clock_seconds(column.index)
    if quantity in OF_RATE:
        table.refuse_ambiguous_points(column.index)
    values = table.column(column.index, may_lack=quantity not in OF_TIME)
    factor = _factor(table, quantity, column)
    if quantity == "time" and factor < 1e-3 and values[0] > EPOCH_S:  # Or digits would be lost
        return (values - values[0]) * factor
    if factor == odd_logs.DAY_S:  # A spreadsheet's day numbers are good to a millisecond or so.
        return ((values - values[0]) * factor).round(3)
    return values * factor


def _factor(table: Table, quantity: str, column: Column) -> float:
    """Returns the column's unit factor. A Unix timestamp's unit is inferred from its length."""
    first = table.first_rows[0][column.index]
    if (
        quantity == "time"
        and column.is_assumed
        and re.fullmatch(r"[12]\d{12}(\d{3}){0,2}(\.\d*)?", first)
    ):
        return 10.0 ** (10 - len(first.partition(".")[0]))
    return column.factor


def _check_ranges(table: Table, values: dict[str, np.ndarray], back: str) -> None:
    limits = {"rate": MAX_MBPS, "bytes": 1e18, "duration": MAX_SPAN_S, "delay": 1e7, "loss": 1.0}
    advice = {
        "rate": "; for bit/s, set trace_columns.rate_bps",
        "loss": "; for percents, set trace_columns.loss_percent",
    }
    for quantity in (each for each in limits if each in values):
        is_outside = (values[quantity] < 0) | (values[quantity] > limits[quantity])
        if (row := _first(is_outside)) is not None:
            fix = advice.get(quantity, "") if values[quantity][row] > 0 else ""
            if quantity in ("delay", "loss"):
                fix += (
                    f"; to leave it out, set trace_columns.{back}{next(iter(UNITS[quantity]))}=none"
                )
            raise table.error(f"a {quantity} must be from 0 to {limits[quantity]:g}{fix}", row)


def _first(is_so: np.ndarray) -> int | None:
    return int(is_so.argmax()) if is_so.any() else None


def _to_nanoseconds(times_s: np.ndarray) -> np.ndarray:
    """Rounds exactly as round(time_s, 9) does. NumPy differs when a value is close to a tie."""
    times_ns = times_s * 1e9
    rounded_s = np.rint(times_ns) / 1e9
    is_close = np.abs(np.abs(times_ns - np.rint(times_ns)) - 0.5) <= np.spacing(np.abs(times_ns))
    rounded_s[is_close] = [round(time_s, 9) for time_s in times_s[is_close].tolist()]
    return rounded_s


def _times(
    table: Table, values: dict[str, np.ndarray], step_s: float | None
) -> tuple[np.ndarray, float]:
    """Returns the time at which each row begins, counted from 0, and at which the last ends."""
    if "time" not in values:
        durations_s = values.get("duration", np.full(table.height, step_s or 0.0))
        edges_s = _to_nanoseconds(np.append(0.0, np.cumsum(durations_s)))
        return edges_s[:-1], float(edges_s[-1])
    first_s = float(values["time"][0])
    times_s = _to_nanoseconds(values["time"] - first_s)
    gaps_s, last_s = np.diff(times_s), float(times_s[-1])
    if (row := _first((gaps_s < 0) | (last_s == 0))) is not None:
        problem = "the times must increase; if they are another column, set trace_columns.time_s"
        raise table.error(problem, row + 1)
    usual_s = float(np.median(gaps_s[gaps_s > 0])) if last_s else 0.0
    if "bytes" not in values:  # A row holds until the next, and the last for as long as most do.
        return times_s, round(last_s + usual_s, 9)
    # A row's bytes came in the interval that it ends. The first began at 0, if that is near.
    lead_s = first_s if 0 < first_s <= 2 * usual_s else usual_s
    ends_s, intervals = np.unique(times_s, return_inverse=True)
    return np.append(0.0, _to_nanoseconds(ends_s + lead_s))[intervals], round(last_s + lead_s, 9)


def _varying(
    table: Table, values: dict[str, np.ndarray], times_s: np.ndarray, end_s: float, adds_flows: bool
) -> tuple[Varying, str]:
    """Merges rows of equal time into one step. A missing value keeps the previous one in force."""
    begins_step = np.append(True, np.diff(times_s) > 0)
    steps, starts_s = np.cumsum(begins_step) - 1, times_s[begins_step & (times_s < end_s)]
    columns, lacking = {}, 0
    for quantity in (each for each in (*OF_RATE, "delay", "loss") if each in values):
        is_given = ~np.isnan(values[quantity])
        lacking += table.height - int(is_given.sum())
        counts, totals = (
            np.bincount(steps, weights)[: len(starts_s)]
            for weights in (is_given, np.where(is_given, values[quantity], 0.0))
        )
        if quantity == "bytes":
            means = totals * 8e-6 / np.diff(starts_s, append=end_s)
        elif quantity == "rate" and adds_flows:
            means = totals
        else:
            means = totals / np.maximum(counts, 1)
        latest = np.where(counts > 0, np.arange(len(counts)), _first(counts > 0) or 0)
        columns[quantity] = means[np.maximum.accumulate(latest)]
    rates = columns["rate" if "rate" in columns else "bytes"]
    if table.height < 2 or end_s > 2 * MAX_SPAN_S or not rates.any() or starts_s[-1] > MAX_SPAN_S:
        raise table.error(
            "a trace needs two rows or more, at most 1e6 s, and some rate above 0; for times in"
            " milliseconds, set trace_columns.time_ms"
        )
    oddities = {"repeated times": table.height - len(starts_s), "missing values": lacking}
    notes = "".join(f" ({what}: {count:,})" for what, count in oddities.items() if count)
    logged = {name: FrozenNumbers(columns[name]) for name in ("delay", "loss") if name in columns}
    schedule = FrozenNumbers(np.column_stack([starts_s, rates]))
    return Varying(schedule, end_s, logged.get("delay", ()), logged.get("loss", ())), notes


def _units_taken(table: Table, chosen: dict[str, Column]) -> str:
    roles = []
    for quantity, column in sorted(chosen.items(), key=lambda pair: pair[1].index):
        factor = _factor(table, quantity, column)
        named = (role for role, own in UNITS[quantity].items() if math.isclose(own, factor))
        is_own = table.has_rate_units(column.index)
        roles.append(
            f"{next(named, quantity) if not is_own else quantity} in column {column.index + 1}"
        )
    return f" ({', '.join(roles)})"


def _warnings(
    table: Table, chosen: dict[str, Column], trace: Trace, is_reverse: bool
) -> Iterator[str]:
    if unused := trace_columns.unused_impairments(table, chosen):
        yield (
            f"{table.path}: no use is made of {', '.join(unused)}. To use a column as the one-way"
            " delay or as the loss, name it in trace_columns.delay_ms, trace_columns.loss or"
            " trace_columns.loss_percent"
        )
    likely, time, rate = [], chosen.get("time"), chosen.get("rate")
    step_s = (trace.varying.period_s or 0) / len(trace.varying.schedule)
    if time and time.is_assumed and step_s >= UNLIKELY_STEP_S:
        likely.append(f"trace_columns.time_ms={time.index + 1}")
    if rate and rate.is_assumed and trace.mean_mbps > UNLIKELY_MBPS:
        unit = "rate_bps" if trace.mean_mbps > 200 * UNLIKELY_MBPS else "rate_kbps"
        likely.append(f"trace_columns.{BACK if is_reverse else ''}{unit}={rate.index + 1}")
    if likely:
        yield (
            f"{table.path} names no units, and {step_s:,.4g} s for each row at"
            f" {trace.mean_mbps:,.0f} Mbit/s is unlikely; you may mean {' '.join(likely)}"
        )


def _mahimahi(table: Table) -> Trace:
    """Reads a Mahimahi trace, where each line is a millisecond by which 1500 bytes can be sent."""
    times_ms = table.column(0)
    is_wrong = (times_ms % 1 != 0) | (times_ms >= 1e9) | (np.diff(times_ms, prepend=0) < 0)
    if (row := _first(is_wrong)) is not None:
        raise table.error(
            "a file of one column is Mahimahi's, so expected a whole millisecond, not"
            " decreasing; for a list of rates, set trace_step_s or add a column of seconds",
            row,
        )
    if (last_ms := float(times_ms[-1])) == 0:
        raise InputError(f"{table.path} must last at least a millisecond")
    if table.header and re.search("rate|bit|bps|through|band", table.header[0], re.I):
        raise table.error(RATES_ALONE)
    # When the trace repeats, its end is its start.
    ends_ms, chances = np.unique(np.where(times_ms == 0, last_ms, times_ms), return_counts=True)
    idle_from_ms = np.append(0.0, ends_ms[:-1])
    idle = np.column_stack([idle_from_ms / 1000, np.zeros(len(ends_ms))])
    busy = np.column_stack([(ends_ms - 1) / 1000, chances * MAHIMAHI_PACKET_BITS / 1000])
    lasts = np.column_stack([ends_ms - 1 > idle_from_ms, np.full(len(ends_ms), True)])
    schedule = FrozenNumbers(np.stack([idle, busy], axis=1)[lasts])
    return _trace(Varying(schedule, last_ms / 1000), "a Mahimahi trace")


def _trace(varying: Varying, form: str) -> Trace:
    return Trace(varying, round(mean_rate_mbps(varying.schedule, varying.period_s or 0), 9), form)
