"""How a line of text is cut into cells, and which cells are values."""

import csv
import re
from collections.abc import Iterable, Iterator

from analysis.reading import clock_times, units

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
WITH_A_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.]\d{3})+", re.ASCII)
MISSING = re.compile(r"|-+|nan|n/?a|#n/a|null|none", re.I)
BESIDE_A_UNIT = re.compile(r"([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?) ?([a-zA-Z][a-zA-Z/]*)")
# A date and its clock time make one cell, and so do a clock time and its AM or PM.
DATE_AND_CLOCK = re.compile(r"(\d{1,4}[-./]\w{1,3}[-./]\d{1,4})[ \t]+(\d\d?:\d\d:)")
CLOCK_AND_HALF = re.compile(r"(:\d\d) ([AP]M\b)")
# A spreadsheet's error, such as #DIV/0!, is a bad value and no comment.
COMMENT = r"#(?![A-Z][A-Z/0]+[!?]|N/A)"
NOT_DATA = re.compile(rf"{COMMENT}|%|//|```|sep=.$|[\s,;]*$")


def is_number(cell: str) -> bool:
    return bool(PLAIN.fullmatch(cell) or WITH_A_COMMA.fullmatch(cell))


def is_value(cell: str) -> bool:
    found = BESIDE_A_UNIT.fullmatch(cell)
    return is_number(cell) or clock_times.is_clock(cell) or bool(found and units.mbps_of(found[2]))


def has_decimal_commas(cells: Iterable[str]) -> bool:
    return any("," in c and WITH_A_COMMA.fullmatch(c) and not THOUSANDS.fullmatch(c) for c in cells)


def ambiguity(cell: str, mark: str = "comma") -> str:
    return (
        f"the {mark} in '{cell}' may mark decimals or thousands; write decimals with a point, and"
        " no thousands separators"
    )


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (data := data_in(line)) is not None:
            yield number, data


def data_in(line: str) -> str | None:
    if NOT_DATA.match(line.strip()):
        return None
    line = line.strip(" ")
    if "#" in line:
        line = re.sub(rf"\s+{COMMENT}.*", "", line)
    if ":" in line:
        line = CLOCK_AND_HALF.sub(r"\1\2", DATE_AND_CLOCK.sub(r"\1T\2", line))
    return line


def separator_of(lines: list[str]) -> str:
    """Guesses the separator ("" for blanks). Beside any other, a comma is a decimal mark."""
    lines = [re.sub(r'"[^"]*[a-zA-Z][^"]*"', "text", line) for line in lines]

    def is_usual(separator: str) -> bool:
        return 2 * sum(separator in line for line in lines) >= len(lines) and separator in lines[0]

    for separator in ";|":
        if is_usual(separator):
            return separator
    words = [line.split() for line in lines]
    is_spaced = all(len(row) > 1 and all(is_number(x.strip("\"'")) for x in row) for row in words)
    if is_spaced or not ("," in lines[0] or "\t" in lines[0]):
        return ""
    return "\t" if is_usual("\t") and ",\t" not in lines[0] else ","


def split(line: str, separator: str, wanted: int = 0) -> list[str]:
    if separator:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    elif wanted == 1:
        cells = [line]
    elif wanted:  # A header's names may have blanks in them, and units after them.
        ways = (line.split("\t"), re.split(r"\s+(?![\s(\[])", line), re.split(r"\s{2,}|[,;]", line))
        cells = next((way for way in ways if len(way) == wanted), ways[1])
    else:
        cells = line.split()
    cells = [cell.strip().strip("\"'") for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells
