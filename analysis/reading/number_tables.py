"""Reads a table of numbers as users have them, and refuses one that could be read in two ways."""

import csv
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError
from analysis.forks import polars_works
from analysis.reading import cells, json_logs, long_tables, units
from analysis.reading.cells import MISSING, PLAIN, is_number
from analysis.reading.table import Table
from analysis.reading.text_files import MAX_FILE_BYTES, read_text

RULE = re.compile(r"([-=+|:;,\s]|nan|n/?a|null)*", re.I)  # A row under a header that has no value
UNIT = re.compile(r"\b(ms|[kmg]?bps|[kmg]?bit|[kmg]b|bytes|packets|pkts)\b", re.I)
ROWS_FOR_LAYOUT = 200
MAX_TABLE_BYTES, MAX_LINES = 512 * 2**20, 20_000_000
LONG_CHARS = 2**19  # The general rule reads this much of a long table, to find its layout.


class Layout(NamedTuple):
    separator: str  # "" stands for blanks.
    cells_in_row: int
    unit_columns: list[int]  # From the last to the first


def read(path: Path) -> Table:
    """Reads a table, and returns the same object for as long as the file's text is unchanged."""
    return _parse(path, read_text(path, MAX_TABLE_BYTES))


@lru_cache(maxsize=16)
def _parse(path: Path, text: str) -> Table:
    if json_logs.is_json(text):
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"{path} is JSON of over {MAX_FILE_BYTES >> 20} MB; save it as CSV")
        header, rows = json_logs.read(path, text)
        return Table.of_rows(path, header, rows, range(1, len(rows) + 1))
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} lines; keep the part that you need")
    try:
        is_long = len(text) > LONG_CHARS and polars_works()
        return (is_long and _long_table(path, text)) or _general(path, text)[0]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None


def _long_table(path: Path, text: str) -> Table | None:
    start, layout = _general(path, text[: max(text.rfind("\n", 0, LONG_CHARS), 0)])
    lines = long_tables.lines(text, layout.separator)
    lines = lines[lines["number"].search_sorted(start.lines[0]) :]
    columns = long_tables.columns(lines["line"], layout.separator, layout.cells_in_row)
    if columns is None:
        # A log that was cut off has its fault at its end, so that is looked at first.
        last = _rows([lines["line"][0], lines["line"][-1]], layout.separator)
        _check_widths(path, last, [start.lines[0], lines["number"][-1]], layout.separator)
        return None
    for index in layout.unit_columns:
        columns[index - 1 : index + 1] = [long_tables.with_units(*columns[index - 1 : index + 1])]
    return replace(start, columns=columns, lines=lines["number"].to_numpy())


def _general(path: Path, text: str) -> tuple[Table, Layout]:
    numbered = list(cells.lines_of(text))
    first = next((n for n, (_, line) in enumerate(numbered) if _holds_a_number(line)), None)
    if first is None:
        raise InputError(f"{path} holds no row of numbers")
    above, lone_number = [line for _, line in numbered[:first] if not RULE.fullmatch(line)], None
    if _is_lone_number(numbered[first : first + 3]):
        lone_number, first = float(numbered[first][1]), first + 1
    lines, texts = (list(each) for each in zip(*numbered[first:], strict=True))
    separator = cells.separator_of(texts[:ROWS_FOR_LAYOUT])
    rows = _rows(texts, separator)
    header = _header(above, separator, len(rows[0]))
    if not above and lines[0] > 1:  # As NumPy and gnuplot write a header
        remark = text.split("\n", lines[0])[lines[0] - 2].lstrip("#%/ ")
        if UNIT.search(units.words(remark)):
            header = cells.split(remark, separator, len(rows[0]))
    if separator and len(header) > len(rows[0]) and texts[0].count(separator) + 1 == len(header):
        header = header[: len(rows[0])]  # Its last columns are empty.
    unit_columns = [n for n in range(len(rows[0]) - 1, 0, -1) if units.RATE.fullmatch(rows[0][n])]
    layout = Layout(separator, len(rows[0]), unit_columns)
    _join_units(header, rows, unit_columns)
    _check_widths(path, rows, lines, separator)
    names = header if len(header) == len(rows[0]) else []
    table = replace(Table.of_rows(path, names, rows, lines, lone_number), separator=separator)
    if separator == "," and (odd := [c for c in rows[:ROWS_FOR_LAYOUT] if _is_split_number(c)]):
        raise table.error(
            f"'{','.join(odd[0])[:40]}' looks like numbers with commas in them; write decimals with"
            " a point, and no thousands separators",
            rows.index(odd[0]),
        )
    if above and not table.header and len(header) > 1 and table.width > 1:
        problem = f"the header has {len(header)} names, and this row {table.width} values"
        raise table.error(problem, 0)
    return table, layout


def _rows(texts: list[str], separator: str) -> list[list[str]]:
    rows = [cells.split(text, separator) for text in texts]
    if separator:  # Cells that are empty at the end of a row have been dropped.
        width = max(map(len, rows[:ROWS_FOR_LAYOUT]))
        for row, line in zip(rows, texts, strict=True):
            row += [""] * (min(width, line.count(separator) + 1) - len(row))
    return rows


def _check_widths(path: Path, rows: list[list[str]], lines: list[int], separator: str) -> None:
    hint = "; if commas mark decimals, separate columns otherwise" if separator == "," else ""
    for row, line in zip(rows, lines, strict=True):
        if len(row) != len(rows[0]):
            problem = f"{len(row)} value(s), where line {lines[0]} has {len(rows[0])}{hint}"
            raise InputError(f"{path}, line {line}: {problem}")


def _is_lone_number(numbered: list[tuple[int, str]]) -> bool:
    first, *later = (line.strip() for _, line in numbered)
    is_wider = [len(re.split(r"[\s,;]+", line)) > 1 and not is_number(line) for line in later]
    return bool(PLAIN.fullmatch(first)) and len(later) > 1 and all(is_wider)


def _header(above: list[str], separator: str, width: int) -> list[str]:
    """Returns the names on the last header line, joined to the line above if they are units."""
    names, *earlier = [cells.split(line, separator, width) for line in above[:-3:-1]] or [[]]
    has_units = any(units.mbps_of(x) or units.seconds_of(x) for x in names)
    is_bare = all(re.fullmatch(r"[(\[]?[\w/%µ-]{0,9}[)\]]?", x) and "_" not in x for x in names)
    is_named = any(re.search("time|rate", name, re.I) for name in names)
    if (
        earlier
        and len(earlier[0]) == width >= len(names)
        and has_units
        and is_bare
        and not is_named
    ):
        padded = names + [""] * (width - len(names))
        return [
            f"{a} ({b.strip('()[]')})" if b else a for a, b in zip(earlier[0], padded, strict=True)
        ]
    return names


def _join_units(header: list[str], rows: list[list[str]], unit_columns: list[int]) -> None:
    for index in unit_columns:
        if len(header) == len(rows[0]):
            del header[index]
        for row in (row for row in rows if len(row) > index):
            value, unit = row[index - 1 : index + 1]
            row[index - 1 : index + 1] = ["" if MISSING.fullmatch(value) else f"{value} {unit}"]


def _holds_a_number(line: str) -> bool:
    """Returns whether a line is data, as opposed to a title that merely contains a number."""
    parts = [cell.strip(" \"'") for cell in re.split(r"[\t;,|]", line)]
    return any(map(cells.is_value, [*parts, line.split()[0]])) or (
        is_number(line.split()[-1]) and len(line.split()) == 2
    )


def _is_split_number(row: list[str]) -> bool:
    return any(re.fullmatch(r"0\d+", cell) for cell in row[1:])
