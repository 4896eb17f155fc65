"""A measurement, as the table of a rate log."""

import itertools
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from analysis import measurements
from analysis.measurements.model import BULK, PING, REVERSE, Measurement, Options
from analysis.measurements.socket_statistics import NO_TIMES
from analysis.reading import number_tables
from analysis.reading.table import Table
from sweeps.errors import InputError

NOT_CAPACITY = "it shows what a sender achieved, which may be less than the link's capacity"
AS_DELAY = "its RTTs become the link's delay, on top of rtt_ms, and its mean loss holds throughout"
Columns = dict[str, list[float | None]]


def read(path: Path) -> Table:
    """Reads any rate log, whether it is a measurement or a table of numbers."""
    status = path.stat() if path.is_file() else None
    found = status and _measured(path.absolute(), path, status.st_mtime_ns, status.st_size)
    return found or number_tables.read(path)


@lru_cache(maxsize=16)
def _measured(place: Path, path: Path, changed_ns: int, size_bytes: int) -> Table | None:
    try:
        runs, has_times = measurements.read(path, Options()), True
    except InputError as error:
        if not str(error).endswith(NO_TIMES):
            raise
        runs, has_times = measurements.read(path, Options(step_s=1)), False
    if not runs:
        return None
    parts = [_columns(run) for run in runs]
    columns = {name: [x for part in parts for x in part.get(name, ())] for name in parts[0]}
    if any(part.keys() != columns.keys() for part in parts):
        raise InputError(f"{path} holds runs of different kinds; keep one")
    if not has_times:  # Then trace_step_s gives the rows' length. One column is Mahimahi's.
        sizes = [(mbps or 0) * 1e6 / 8 for mbps in columns["rate_mbps"]]
        columns = {
            "bytes": list(sizes),
            "loss": [0.0] * len(sizes),
        }
    warnings = [warning for run in runs for warning in run.warnings]
    warnings.append(AS_DELAY if "delay_ms" in columns else NOT_CAPACITY)
    warnings += [f"its {len(runs)} runs are played one after another"] * (len(runs) > 1)
    rows = [
        ["" if x is None else repr(x) for x in row] for row in zip(*columns.values(), strict=True)
    ]
    table = Table.of_rows(path, list(columns), rows, range(1, len(rows) + 1))
    return replace(table, warnings=[f"{path}: {warning}" for warning in dict.fromkeys(warnings)])


def _columns(run: Measurement) -> Columns:
    forward, back = run.of_group(BULK), {x.time_s: x.goodput_mbps for x in run.of_group(REVERSE)}
    if not forward:
        probes = run.of_group(PING)
        ends_s = [0.0, *(sample.time_s for sample in probes)]
        return {
            "duration_s": [end - start for start, end in itertools.pairwise(ends_s)],
            "delay_ms": [sample.rtt_ms for sample in probes],
            "loss": [run.flows[0].loss_rate or 0.0] * len(probes),
        }
    columns: Columns = {"duration_s": [sample.seconds for sample in forward]}
    columns["rate_mbps"] = [sample.goodput_mbps for sample in forward]
    if back and run.totals:  # Only iperf3's --bidir is sure to load the way back.
        columns["reverse_rate_mbps"] = [back.get(sample.time_s) for sample in forward]
    return columns
