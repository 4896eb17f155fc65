"""Fast paths in Polars for the rows of a long table, which is laid out as its first rows are.

Each returns None where it meets anything unusual, and the general rule then decides, or names the
line that is at fault. A property test holds the two equal, so change them together.
"""

import re

import numpy as np
import polars as pl

from analysis.reading import cells, clock_times, units

MAY_NOT_BE_DATA = r"#|^\s*(%|//|```|sep=)|^[\s,;]*$"
AROUND_SECONDS = r"^((?:.*\d[T _,]+)?\d\d?[:.-]\d\d[:.-])(\d\d(?:[.,]\d+)?)(.*)$"
CELL = pl.col("cell")


def lines(text: str, separator: str) -> pl.DataFrame:
    found = pl.Series("line", [text]).str.split("\n").explode().str.strip_chars(" ")
    if len(unusual := found.str.contains(MAY_NOT_BE_DATA).arg_true()):
        data = pl.Series([cells.data_in(line) for line in found[unusual]], dtype=pl.String)
        found = found.scatter(unusual, data)
    if not separator and ":" in text[:100_000]:
        found = found.str.replace_all(cells.DATE_AND_CLOCK.pattern, "${1}T${2}")
        found = found.str.replace_all(cells.CLOCK_AND_HALF.pattern, "${1}${2}")
    return found.to_frame().with_row_index("number", 1).drop_nulls()


def columns(texts: pl.Series, separator: str, width: int) -> list[pl.Series] | None:
    line = pl.first()
    if not separator:
        line = line.str.replace_all("\t", " ", literal=True).str.strip_chars(" ")
        if texts.str.contains(r"\s\s").any():
            line = line.str.replace_all(" +", " ")
    elif texts.str.contains('"', literal=True).any():
        mark = re.escape(separator)
        plainly_quoted = rf'^(?:(?:"[^"{mark}]*"|[^"{mark}]*)(?:{mark}|$))*$'
        if not texts.str.contains(plainly_quoted).all():
            return None
    parts = (
        texts.to_frame().lazy().select(line.str.splitn(separator or " ", width + 1).alias("row"))
    )
    tidy = pl.all().str.strip_chars().str.strip_chars("\"'")
    *found, rest = parts.unnest("row").select(tidy).collect(engine="streaming").get_columns()
    if found[-1].has_nulls() or (rest.drop_nulls().str.strip_chars(f"{separator} ") != "").any():
        return None
    return [column.alias("cell") for column in found]


def with_units(values: pl.Series, named: pl.Series) -> pl.Series:
    is_missing = CELL.str.contains(f"(?i)^(?:{cells.MISSING.pattern})$")
    joined = pl.when(is_missing).then(pl.lit("")).otherwise(CELL + " " + named)
    return values.to_frame().select(cell=joined).to_series()


def numbers(column: pl.Series, is_decimal_comma: bool, may_lack: bool) -> np.ndarray | None:
    if is_decimal_comma:
        if column.str.contains(r"\.|,(\D|$)").any():
            return None
        column = column.str.replace(",", ".", literal=True)
    values = column.cast(pl.Float64, strict=False).fill_null(np.nan)
    others = column.filter(~values.is_finite()).unique()
    if len(others) and not (may_lack and all(map(cells.MISSING.fullmatch, others))):
        return None
    return values.to_numpy()


def beside_units(column: pl.Series) -> tuple[pl.Series, np.ndarray] | None:
    """Splits cells into numbers, as text, and the factors that convert their units to Mbit/s."""
    text, unit = column.str.extract_groups(f"^{cells.BESIDE_A_UNIT.pattern}$").struct.unnest()
    factors = {name: units.mbps_of(name) for name in unit.drop_nulls().unique()}
    bare = column.filter(unit.is_null()).unique()
    if not (all(factors.values()) and all(map(cells.MISSING.fullmatch, bare))):
        return None
    found = unit.replace_strict(factors, default=0.0, return_dtype=pl.Float64)
    return text.fill_null(""), found.to_numpy()


def clock_seconds(column: pl.Series) -> np.ndarray | None:
    """Converts clock times quickly, by parsing one cell per minute and adding the seconds."""
    first, lengths = clock_times.CLOCK.fullmatch(column[0]), column.str.len_chars()
    if first and lengths.min() == lengths.max():
        begin, end = first.span("s")
        before, after = column.str.head(begin), column.str.slice(end)
        seconds = column.str.slice(begin, end - begin)
    else:
        before, seconds, after = column.str.extract_groups(AROUND_SECONDS).struct.unnest()
    if before.has_nulls() or not seconds.str.contains(r"^\d\d([.,]\d+)?$").all():
        return None
    counts, minutes = (before + "00" + after).rle().struct.unnest()
    try:
        minutes_s = np.repeat(clock_times.seconds(minutes.to_list()), counts.to_numpy())
    except ValueError:
        return None
    return minutes_s + seconds.str.replace(",", ".", literal=True).cast(pl.Float64).to_numpy()
