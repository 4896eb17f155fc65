"""Points from elsewhere, such as a paper, to be laid over a figure."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from analysis.data import filtering
from analysis.errors import InputError, repeated
from analysis.reading import cells, number_tables

MAX_POINTS = 10_000
IN_LONG_FORM = {"point", "metric", "published"}


@dataclass
class Points:
    name: str
    rows: list[dict[str, Any]]

    def at(self, chosen: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Returns the rows that match `chosen`. A row that lacks a column matches any value."""
        wanted = {k: {*map(filtering.spelling, filtering.listed(v))} for k, v in chosen.items()}
        return [
            row
            for row in self.rows
            if all(filtering.spelling(row[key]) in wanted[key] for key in wanted if key in row)
        ]

    def require(self, name: str) -> None:
        if any(name not in row for row in self.rows):
            raise InputError(f"points: {self.name} needs a column named {name}")


def read(source: Any, y: str) -> Points:
    """Reads points from a CSV file, a frame, or the name and rows that a results folder keeps."""
    if isinstance(source, str | os.PathLike):
        name, rows = Path(source).stem, _rows_in(Path(source).expanduser())
    elif isinstance(source, pl.DataFrame):
        name, rows = "points", source.to_dicts()
    elif isinstance(source, Mapping) and _are_rows(source.get("rows")):
        name, rows = str(source.get("name", "points")), list(source["rows"])
    else:
        raise InputError("points takes a CSV file, or in Python a Polars frame")
    if not 0 < len(rows) <= MAX_POINTS:
        raise InputError(f"points: {name} must have from 1 to {MAX_POINTS:,} rows")
    if rows[0].keys() >= IN_LONG_FORM:
        rows = [widened(row) for row in rows if row["metric"] == y] or [{}]
    Points(name, rows).require(y)
    rows = [row for row in rows if row[y] not in ("", None)]
    if not rows:
        raise InputError(f"points: {name} has no value of {y}")
    for row in rows:
        if math.isnan(number(row[y])):
            raise InputError(f"points: {y} must be a number, not '{row[y]}'")
    return Points(name, rows)


def _rows_in(path: Path) -> list[dict[str, Any]]:
    """Reads a CSV file's cells as text, to match with axes. Decimal commas become points."""
    table = number_tables.read(path)
    if not table.header:
        raise table.error("its first line must name its columns, as in rtt_ms,jain")
    if table.height > MAX_POINTS:
        raise table.error(f"points must have from 1 to {MAX_POINTS:,} rows")
    if name := repeated(filter(None, table.header)):
        raise table.error(f"it has two columns named {name}; keep one")
    columns = []
    for index in range(table.width):
        texts = table.cells(index)
        given = [text for text in texts if not cells.MISSING.fullmatch(text)]
        if given and all(cells.is_number(x) or cells.THOUSANDS.fullmatch(x) for x in given):
            table.column(index, may_lack=True)  # This refuses numbers that are ambiguous.
            texts = ["" if cells.MISSING.fullmatch(x) else x.replace(",", ".") for x in texts]
        columns.append(texts)
    return [dict(zip(table.header, row, strict=True)) for row in zip(*columns, strict=True)]


def widened(row: Mapping[str, Any]) -> dict[str, Any]:
    """Turns a row of point ("rtt_ms=40 count=2"), metric and published into named columns."""
    pairs = (word.partition("=")[::2] for word in str(row["point"]).split())
    return {**dict(pairs), row["metric"]: row["published"]}


def number(cell: Any) -> float:
    try:
        return float(cell) if math.isfinite(float(cell)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _are_rows(rows: Any) -> bool:
    return isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows)
