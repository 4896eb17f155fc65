"""What users' programs wrote in a run: files to keep, and the window and RTT of its series."""

import gzip
import re
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis import measurements
from analysis.measurements.model import BULK, Flow, Options
from cc_core.engines import Outputs
from cc_core.results import series
from cc_core.runner import Runner
from cc_core.scenario import Scenario
from sweeps.errors import InputError

Files = dict[str, bytes]  # By their relative paths
PLAIN_BYTES = 2**20  # A larger file is kept gzipped.


def collect(runner: Runner, scenario: Scenario) -> Files:
    """Call it just after the run."""
    if not (outputs := runner.engine(scenario.engine).outputs):
        return {}
    if scenario.series_s:
        _add_qlogs(outputs, scenario, *runner.latest_rows())
    files = {}
    for (index, member, side, name), data in outputs.items():
        group = re.sub(r"[^\w-]", "_", scenario.groups[index].name)[:50]
        is_large = len(data) > PLAIN_BYTES
        path = f"{index}-{group}-{member}-{side}/{name}" + ".gz" * is_large
        files[path] = gzip.compress(data, 1, mtime=0) if is_large else data
    return files


def write(files: Files, folder: Path) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def _add_qlogs(outputs: Outputs, scenario: Scenario, flows: np.ndarray, rows: np.ndarray) -> None:
    """A qlog's times count from its connection's start, which is taken as the flow's."""
    for track, (index, _, member) in enumerate(series.tracks(scenario)):
        if index == series.NO_GROUP or not (program := scenario.groups[index].program):
            continue
        is_own, starts_s = rows["track"] == track, flows["start_s"][flows["group"] == index]
        found: dict[str, list[np.ndarray]] = {"rtt_ms": [], "cwnd_segs": []}
        for (group, own, side, name), data in outputs.items():
            is_wanted = (group, side) == (index, program.sender) and member in (
                own,
                series.WHOLE_GROUP,
            )
            if (
                is_wanted
                and name.endswith("qlog")
                and (flow := _read(data, scenario.series_s or 0))
            ):
                times_s = rows["time_s"][is_own] - starts_s[own]
                scale = (flow.mss_bytes or 0) / scenario.groups[index].mss_bytes
                found["rtt_ms"].append(_at(flow, "rtt_ms", times_s))
                found["cwnd_segs"].append(scale * _at(flow, "cwnd_segs", times_s))
        for name, values in (pair for pair in found.items() if pair[1]):
            rows[name][is_own] = np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)


def _read(data: bytes, step_s: float) -> Flow | None:
    with tempfile.NamedTemporaryFile() as file, suppress(InputError):
        Path(file.name).write_bytes(data)
        runs = measurements.read(Path(file.name), Options(step_s)) or []
        return next((flow for run in runs for flow in run.flows if flow.group == BULK), None)
    return None


def _at(flow: Flow, name: str, times_s: np.ndarray) -> np.ndarray:
    known = [(x.time_s, getattr(x, name)) for x in flow.samples if getattr(x, name) is not None]
    if not known:
        return np.full(len(times_s), np.nan)
    values = np.interp(times_s, *np.transpose(known))
    return np.where((times_s > 0) & (times_s < flow.samples[-1].time_s + 1), values, np.nan)
