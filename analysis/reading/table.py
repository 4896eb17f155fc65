"""A table that has been cut into cells, and the numbers that its columns hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeGuard

import numpy as np
import polars as pl

from analysis.errors import InputError
from analysis.forks import polars_works
from analysis.reading import cells, clock_times, long_tables, units
from analysis.reading.cells import BESIDE_A_UNIT, MISSING, THOUSANDS

ROWS_TO_JUDGE_BY = 2000
Cells = list[str] | pl.Series  # The columns of a long table stay in Polars.


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    header: list[str]  # Empty if there is none
    first_rows: list[list[str]]
    columns: Sequence[Cells]
    lines: Sequence[int] | np.ndarray  # In JSON, the numbers of the records
    lone_number: float | None = None  # On a line of its own before the rest, as a stated mean is
    separator: str = ""
    warnings: Sequence[str] = ()

    @classmethod
    def of_rows(
        cls,
        path: Path,
        header: list[str],
        rows: list[list[str]],
        lines: Sequence[int],
        lone_number: float | None = None,
    ) -> "Table":
        columns = [list(column) for column in zip(*rows, strict=True)]
        return cls(path, header, rows[:ROWS_TO_JUDGE_BY], columns, lines, lone_number)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def height(self) -> int:
        return len(self.lines)

    def error(self, problem: str, row: int | None = None) -> InputError:
        where = "" if row is None else f", line {self.lines[row]}"
        return InputError(f"{self.path}{where}: {problem}")

    def cells(self, index: int) -> list[str]:
        return _listed(self.columns[index])

    def column(self, index: int, may_lack: bool = False) -> np.ndarray:
        """Returns a column's numbers. With may_lack, a missing value is NaN and not an error."""
        return self._numbers(self.columns[index], index, may_lack)

    def refuse_ambiguous_points(self, index: int) -> None:
        """Where semicolons part the cells, commas mark decimals, and so 12.500 may be 12500."""
        pointed = [x for row in self.first_rows for x in row if "." in x and cells.is_number(x)]
        own = [row[index] for row in self.first_rows]
        row = next((n for n, cell in enumerate(own) if "." in cell), None)
        if self.separator == ";" and row is not None and all(map(THOUSANDS.fullmatch, pointed)):
            raise self.error(cells.ambiguity(own[row], "point"), row)

    def has_rate_units(self, index: int) -> bool:
        found = (BESIDE_A_UNIT.fullmatch(row[index]) for row in self.first_rows)
        return any(each and units.mbps_of(each[2]) for each in found)

    def rates_mbps(self, index: int) -> np.ndarray:
        column = self.columns[index]
        if _is_in_polars(column) and (both := long_tables.beside_units(column)):
            return self._numbers(both[0], index, True) * both[1]
        numbers, factors = [], []
        for row, cell in enumerate(self.cells(index)):
            found = BESIDE_A_UNIT.fullmatch(cell)
            factor = found and units.mbps_of(found[2])
            if not (factor or MISSING.fullmatch(cell)):
                raise self.error(f"'{cell[:40]}' has no unit of rate, as the other rows have", row)
            numbers.append(found[1] if found else "")
            factors.append(factor or 0.0)
        return self._numbers(numbers, index, True) * factors

    def clock_seconds(self, index: int) -> np.ndarray:
        column = self.columns[index]
        if _is_in_polars(column) and (fast := long_tables.clock_seconds(column)) is not None:
            return fast
        texts = self.cells(index)
        try:
            return np.array(clock_times.seconds(texts))
        except ValueError:
            row = next((n for n, cell in enumerate(texts) if not clock_times.is_clock(cell)), None)
            raise self.error(f"column {index + 1} has a date that cannot be read", row) from None

    @cached_property
    def _has_decimal_commas(self) -> bool:
        return cells.has_decimal_commas(cell for row in self.first_rows for cell in row)

    def _numbers(self, column: Cells, index: int, may_lack: bool) -> np.ndarray:
        is_decimal = self._has_decimal_commas or cells.has_decimal_commas(column[:ROWS_TO_JUDGE_BY])
        if _is_in_polars(column):
            fast = long_tables.numbers(column, is_decimal, may_lack)
            if fast is not None:
                return fast
        texts = _listed(column)
        commas = [cell for cell in texts if "," in cell]
        if commas and all(map(THOUSANDS.fullmatch, commas)) and not is_decimal:
            raise self.error(cells.ambiguity(commas[0]), texts.index(commas[0]))
        if has_points := is_decimal and next((cell for cell in texts if "." in cell), None):
            problem = f"'{has_points}' has a point, and other numbers a comma; use points alone"
            raise self.error(problem, texts.index(has_points))
        values = []
        for row, cell in enumerate(texts):
            if cells.is_number(cell):
                values.append(float(cell.replace(",", ".")))
            elif may_lack and MISSING.fullmatch(cell):
                values.append(math.nan)
            else:
                found = f"'{cell[:40]}' is not a plain number" if cell else "a value is missing"
                raise self.error(f"{found} in column {index + 1}", row)
        return np.array(values)


def _is_in_polars(column: Cells) -> TypeGuard[pl.Series]:
    return isinstance(column, pl.Series) and polars_works()


def _listed(column: Cells) -> list[str]:
    return column if isinstance(column, list) else column.to_list()
