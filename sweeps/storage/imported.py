"""Stores measurements as an ordinary results folder, whose engine is `measured`."""

import hashlib
import shutil
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from analysis.data.folder import FORMAT, MANIFEST, MEASURED, MEASUREMENT
from analysis.data.sweep import SERIES_METRICS, StoredSweep, folder_of
from analysis.measurements.model import BULK, PING, REVERSE, Flow, Measurement, Sample
from cc_core.results.jain import jain_index
from sweeps import frames
from sweeps.errors import InputError
from sweeps.storage import folder as storage
from sweeps.storage import manifest
from sweeps.storage.files import write_atomically, write_part

DIRECTIONS = {BULK: "forward", REVERSE: "reverse", PING: None}
OWN_COLUMNS = {"rtt_min_ms": pl.Float64, "rtt_max_ms": pl.Float64, "mss_bytes": pl.Int64}
OWN_COLUMNS |= {"data_rtt_min_ms": pl.Float64}
SERIES = {"run_id": pl.String, "time_s": pl.Float64, "group": pl.String, "link": pl.String}
Row = dict[str, Any]


def store(named: dict[str, Measurement], path: Path, name: str, is_by_flow: bool) -> None:
    ids = {key: _run_id(key, each) for key, each in named.items()}
    runs = [
        {"run_id": ids[key], MEASUREMENT: key, "seed": 0} | _run(each)
        for key, each in named.items()
    ]
    flows = [
        {"run_id": ids[key], "flow": index} | _flow(flow)
        for key, each in named.items()
        for index, flow in enumerate(each.flows)
    ]
    series = [
        {"run_id": ids[key]} | row for key, x in named.items() for row in _series(x, is_by_flow)
    ]
    labels = {"run_id": pl.String, MEASUREMENT: pl.String, "seed": pl.Int64}
    of_series = SERIES | ({"flow": pl.Int64} if is_by_flow else {})
    tables = {
        "series": pl.DataFrame(series, of_series | dict.fromkeys(SERIES_METRICS, pl.Float32)),
        "flows": pl.DataFrame(flows, {"run_id": pl.String, **frames.flow_schema(), **OWN_COLUMNS}),
        "runs": pl.DataFrame(runs, {**labels, **frames.run_schema()}),
    }
    storage.check_is_ours(path)
    with storage.hold(path):
        sweep_id = _clear(path, set(named))
        described = _manifest(named, name) | {"id": sweep_id}
        write_atomically(path / MANIFEST, manifest.dump(described))
        for table, rows in tables.items():
            (path / table).mkdir()
            write_part(path / table, 1, rows)


def _clear(path: Path, names: set[str]) -> str:
    """Makes room for the same measurements again, or more. Returns the folder's id."""
    if not (path / MANIFEST).exists():
        return uuid.uuid4().hex
    old = folder_of(StoredSweep(path)).manifest
    if old["code"] != MEASURED or not set(old["grid"][MEASUREMENT]) <= names:
        raise InputError(
            f"out: {path} holds other results; choose another, or name their files too"
        )
    for table in (*storage.TABLES, "series"):
        shutil.rmtree(path / table, ignore_errors=True)
    return old["id"]


def _manifest(named: dict[str, Measurement], name: str) -> Row:
    empty = ("editions", "definitions", "mappings", "files", "checksums")
    return {
        "format": FORMAT,
        "name": name,
        "study": None,
        "code": MEASURED,
        "axes": [MEASUREMENT],
        "config": {"engine": MEASURED},
        "grid": {MEASUREMENT: list(named)},
        "seeds": 1,
        "planned_runs": len(named),
        "notes": [f"{key}: {warning}" for key, each in named.items() for warning in each.warnings],
        "versions": {"ccsweep": version("ccsweep")},
        **{key: {} for key in empty},
        **{key: [] for key in ("varied", "departures", "plugins")},
    }


def _run_id(name: str, measurement: Measurement) -> str:
    return hashlib.blake2b(repr((name, measurement.flows)).encode(), digest_size=8).hexdigest()


def _run(measurement: Measurement) -> Row:
    forward = [flow for flow in measurement.flows if flow.group == BULK]
    row: Row = {"measured_from_s": 0.0, "measured_to_s": measurement.duration_s}
    if rates := [flow.goodput_mbps or 0.0 for flow in forward]:
        row["goodput_mbps"] = sum(rates)
        row["jain"] = (
            jain_index(len(rates), sum(rates), sum(x * x for x in rates)) if any(rates) else None
        )
    for name in ("segments_sent", "retransmits"):
        counts = [getattr(flow, name) for flow in forward or measurement.flows]
        row[name] = None if None in counts else sum(counts)
    lossy = [flow for flow in forward or measurement.flows if flow.loss_rate is not None]
    if weights := [flow.segments_sent or 1 for flow in lossy]:
        lost = sum((x.loss_rate or 0) * weight for x, weight in zip(lossy, weights, strict=True))
        row["loss_rate"] = lost / sum(weights)
    return row


def _flow(flow: Flow) -> Row:
    first = flow.samples[0]
    start_s = max(round(first.time_s - first.seconds, 6), 0.0)
    return vars(flow) | {"direction": DIRECTIONS[flow.group], "count": 1, "start_s": start_s}


def _series(measurement: Measurement, is_by_flow: bool) -> list[Row]:
    def rows(samples: list[Sample], **labels: Any) -> list[Row]:
        return [sample._asdict() | labels for sample in samples]

    if is_by_flow:
        numbered = enumerate(measurement.flows)
        return [row for n, x in numbered for row in rows(x.samples, group=x.group, flow=n)]
    return [row for name in DIRECTIONS for row in rows(measurement.of_group(name), group=name)]
