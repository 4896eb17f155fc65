"""The engines' arrays as Polars frames, with null for what is undefined."""

from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
import polars as pl

from analysis.data.sweep import SERIES_METRICS
from cc_core import engines
from cc_core.jit.records import Logged
from cc_core.results import trace_rows as trace
from cc_core.results.batch import Batch
from cc_core.results.flags import (
    CE,
    CWR,
    ECE,
    ECT,
    ECT_1,
    IS_ACK,
    MAX_SACK_BLOCKS,
    REPEAT,
    SACK_BLOCKS_SHIFT,
)
from cc_core.results.rows import UNDEFINED
from cc_core.results.series import NO_GROUP, tracks
from cc_core.runner import Runner
from cc_core.scenario import Scenario
from cc_core.units import ENDLESS, MILLISECOND, SECOND

SENDER_EVENTS = (trace.SEND, trace.ACKED, trace.TIMED_OUT, trace.RECOVERING, trace.STATE)
LINK_EVENTS = (trace.ENQUEUE, trace.DEQUEUE, trace.DROPPED, trace.QUEUE)


def run_columns(batch: Batch) -> dict[str, np.ndarray | list[str | None]]:
    return {**batch.runs, **batch.texts}


def summary(batch: Batch) -> dict[str, float | int | str | None]:
    values = {
        name: column.item() if isinstance(column, np.ndarray) else column[0]
        for name, column in run_columns(batch).items()
    }
    return {
        name: None if value != value or (type(value) is int and value == UNDEFINED) else value
        for name, value in values.items()
    }


def runs(batch: Batch) -> pl.DataFrame:
    return pl.DataFrame([_series(name, column) for name, column in run_columns(batch).items()])


def flows(batch: Batch) -> pl.DataFrame:
    groups = [group for scenario in batch.distinct_scenarios for group in scenario.groups]
    labels = {
        "group": [group.name for group in groups],
        "variant": [group.variant.name for group in groups],
        "direction": ["reverse" if group.reverse else "forward" for group in groups],
    }
    columns = [_series("flow", batch.flows["flow"])]
    columns += [_picked(name, texts, batch.flow_groups) for name, texts in labels.items()]
    hidden = ("run", "flow", "is_reverse")
    columns += [_series(name, values) for name, values in batch.flows.items() if name not in hidden]
    return pl.DataFrame(columns)


def _picked(name: str, texts: list[Any], indices: np.ndarray) -> pl.Series:
    """Returns texts[indices]. Polars is faster per row, but takes a third of a ms to start."""
    if len(indices) > 5000:
        return _series(name, texts).gather(indices)
    return _series(name, [texts[index] for index in indices.tolist()])


def series(batch: Batch) -> pl.DataFrame:
    """Returns the batch's series. Metrics are float32, which is enough and halves the disk used."""
    groups: list[str | None] = []
    links: list[str | None] = []
    logged: list[tuple[Logged, ...]] = []
    first_tracks, first, last = [], 0, None
    for scenario in batch.scenarios:
        if scenario is not last and scenario.series_s:
            first, last, names = len(groups), scenario, _link_names(scenario)
            fields = _logged_by_group(scenario)
            for group, link, _ in tracks(scenario):
                logged.append(() if group == NO_GROUP else fields[group])
                groups.append(None if group == NO_GROUP else scenario.groups[group].name)
                links.append(names[link])
        first_tracks.append(first)
    rows = batch.series
    indices = np.array(first_tracks, np.int64)[rows["run"]] + rows["track"]
    columns = [pl.Series("time_s", rows["time_s"].round(9))]
    columns += [
        _series(n, texts).gather(indices) for n, texts in (("group", groups), ("link", links))
    ]
    columns += [_series(name, rows[name].astype(np.float32)) for name in SERIES_METRICS]
    if any(scenario.series_by == "flow" for scenario in batch.distinct_scenarios):
        columns.insert(2, pl.Series("flow", rows["flow"]).replace(UNDEFINED, None))
    shown = _logged_columns(rows["logged"], indices, logged)
    return pl.DataFrame(columns + [column.cast(pl.Float32) for column in shown])


def _logged_by_group(scenario: Scenario) -> list[tuple[Logged, ...]]:
    return [engines.find(scenario.engine).logged_fields(group) for group in scenario.groups]


def _logged_columns(
    values: np.ndarray, owners: np.ndarray, fields_by_owner: list[tuple[Logged, ...]]
) -> list[pl.Series]:
    """Returns a column cc.NAME for each logged field, null where the row's owner lacks it."""
    columns: dict[str, np.ndarray] = {}
    for fields in dict.fromkeys(fields_by_owner):
        is_own = np.isin(owners, [n for n, own in enumerate(fields_by_owner) if own == fields])
        for position, field in enumerate(fields):
            column = columns.setdefault(f"cc.{field.name}", np.full(len(owners), np.nan))
            column[is_own] = values[is_own, position] * field.scale
    return [_series(name, column) for name, column in columns.items()]


def _link_names(scenario: Scenario) -> list[str]:
    return [f"{link.name}{way}" for link in scenario.links for way in ("", " (reverse)")]


def _series(name: str, values: np.ndarray | list[str | None]) -> pl.Series:
    if isinstance(values, list):
        return pl.Series(name, values, pl.String)
    if values.dtype.kind == "i" and UNDEFINED in values:
        series = pl.Series(name, values, pl.Int64)
        return series.scatter(np.flatnonzero(values == UNDEFINED), None)
    return pl.Series(name, values, nan_to_null=values.dtype.kind == "f")


def trace_rows(rows: np.ndarray, scenario: Scenario) -> pl.DataFrame:
    """Converts raw trace records to the columns that docs/traces.md describes."""
    raw = pl.DataFrame(
        {name: rows[name] for name in rows.dtype.names or () if rows[name].ndim == 1}
    )
    owners = np.where(np.isin(rows["event"], SENDER_EVENTS), rows["group"], NO_GROUP)
    logged = _logged_columns(rows["logged"], owners, _logged_by_group(scenario))
    event, flags, mss = pl.col("event"), pl.col("flags"), pl.col("mss_bytes")
    at_sender, at_link = event.is_in(SENDER_EVENTS), event.is_in(LINK_EVENTS)
    has_packet = event <= trace.ACKED
    links = _link_names(scenario)
    blocks = (flags // (1 << SACK_BLOCKS_SHIFT)) * (event == trace.ACKED)
    edges = [pl.lit(pl.Series(rows["sack"][:, edge])) for edge in range(2 * MAX_SACK_BLOCKS)]

    def flag(bit: int) -> pl.Expr:
        return pl.when(has_packet).then(flags & bit != 0)

    def window(name: str) -> pl.Expr:
        return pl.when(at_sender & (pl.col(name) < ENDLESS / 2)).then(pl.col(name) / mss)

    return raw.select(
        time_s=pl.col("time_ps") / SECOND,
        event=event.replace_strict(
            dict(enumerate(trace.EVENTS + trace.SAMPLES)), return_dtype=pl.String
        ),
        flow=pl.when(event != trace.QUEUE).then("flow"),
        link=pl.when(at_link).then(
            pl.col("link").replace_strict(
                dict(enumerate(links)), default=None, return_dtype=pl.String
            )
        ),
        is_ack=flag(IS_ACK),
        segment=pl.when(event < trace.STATE).then("number"),
        seq=pl.when(event != trace.QUEUE).then("seq"),
        payload_bytes=pl.when(has_packet).then("payload_bytes"),
        retransmission=flag(REPEAT),
        ect=flag(ECT),
        ect1=flag(ECT_1),
        ce=flag(CE),
        ece=flag(ECE),
        cwr=flag(CWR),
        sack=pl.when(blocks > 0).then(pl.concat_list(edges).list.head(2 * blocks)),
        cwnd_segs=window("cwnd"),
        ssthresh_segs=window("ssthresh"),
        in_flight_segs=window("in_flight_bytes"),
        rtt_ms=pl.when(pl.col("rtt_ps") > 0).then(pl.col("rtt_ps") / MILLISECOND),
        rto_ms=pl.when(at_sender & (pl.col("rto_ps") > 0)).then(pl.col("rto_ps") / MILLISECOND),
        queue_pkts=pl.when(event.is_in((trace.ENQUEUE, trace.DROPPED, trace.QUEUE))).then(
            "queue_pkts"
        ),
    ).hstack(logged)


class TraceWriter:
    """Streams a trace into one Parquet file, so that memory stays bounded."""

    def __init__(self, target: Path | BinaryIO) -> None:
        self._target = target
        self._writer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._writer:
            self._writer.close()

    def add(self, rows: pl.DataFrame) -> None:
        from pyarrow.parquet import ParquetWriter

        table = rows.to_arrow()
        if self._writer is None:
            self._writer = ParquetWriter(self._target, table.schema, compression="zstd")
        self._writer.write_table(table)


def run_schema() -> pl.Schema:
    with Runner() as runner:
        return runs(runner.batch()).schema


def numeric_run_metrics() -> list[str]:
    with Runner() as runner:
        return list(runner.batch().runs)


def flow_schema() -> pl.Schema:
    with Runner() as runner:
        return flows(runner.batch()).schema


def numeric_flow_metrics() -> list[str]:
    return [name for name, kind in flow_schema().items() if kind.is_numeric()]
