"""A distribution of flow sizes, from a table of bytes and cumulative shares."""

import itertools
import re
from functools import lru_cache
from typing import NamedTuple

from analysis.reading import units
from analysis.reading.cells import THOUSANDS, ambiguity
from analysis.reading.table import Table

SHARES = r"cdf|cum|prob|share|percent|fraction|%"
PACKETS, OTHER_UNITS = r"\b(packets?|pkts?|segments?)\b", r"\b([kmg]?bits?|kilo|mega)\b"
MEAN_TOLERANCE, LIKELY_PACKETS = 0.01, 10  # The second is a size that is unlikely as bytes.
END_TOLERANCE = 1e-3
MAX_BYTES, MAX_ROWS = 1e17, 7_000_000
Points = tuple[tuple[float, float], ...]  # Sizes and shares, from a share of 0 to 1


class Sizes(NamedTuple):
    points: Points
    mean_bytes: float
    form: str
    warning: str | None

    def describe(self) -> str:
        least, most = self.points[0][0], self.points[-1][0]
        span = f"from {least:,.0f} to {most:,.0f} bytes"
        return f"{self.form} {span}, with a mean of {self.mean_bytes:,.0f}"


@lru_cache(maxsize=32)
def read(table: Table, unit: str | None, mss_bytes: int) -> Sizes:
    if table.height > MAX_ROWS:
        raise table.error(f"a table of sizes may have {MAX_ROWS:,} rows; keep every tenth, say")
    of_sizes, of_shares = _columns(table, unit)
    name = units.words(table.header[of_sizes]) if table.header else ""
    if re.search(OTHER_UNITS, name, re.I):
        raise table.error(f"its column '{name}' is not in bytes; convert it")
    is_packets = unit == "packets" or (not unit and bool(re.search(PACKETS, name, re.I)))
    factor = mss_bytes if is_packets else units.bytes_of(name)
    sizes, shares = _checked(table, of_sizes, of_shares)
    points, is_stepwise = _points(table, sizes, shares)
    form = f"sizes in packets of {mss_bytes:,} bytes" if is_packets else "sizes"
    form += f" in units of {factor:,.0f} bytes" if factor > 1 and not is_packets else ""
    form += " in steps" if is_stepwise else ""
    warning = None
    median = next(size for size, share in zip(sizes, shares, strict=True) if share >= 0.5)
    has_small_steps = is_stepwise and sizes[0] < LIKELY_PACKETS and sizes[-1] < 1e5
    if not (unit or name) and (has_small_steps or median < LIKELY_PACKETS):
        warning = f"{table.path} is read as bytes; if it counts packets, set size_cdf_unit=packets"
    points = tuple((size * factor, share) for size, share in points)
    return Sizes(points, max(_mean(points), 1.0), form, warning)


def _columns(table: Table, unit: str | None) -> tuple[int, int]:
    if table.width == 3 and len(set(table.cells(1))) == 1:  # ns-2's form
        if not unit:
            raise table.error(
                "it has three columns, as ns-2's files do, and those count in packets or in bytes;"
                " set size_cdf_unit=packets or size_cdf_unit=bytes"
            )
        return 0, 2
    if table.width != 2:
        raise table.error(
            f"it has {table.width} column(s), and size_cdf takes two: sizes, and the share of flows"
            " up to that size. A third between them must be constant, as in ns-2's files"
        )
    is_swapped = [bool(re.search(SHARES, name, re.I)) for name in table.header] == [True, False]
    return (1, 0) if is_swapped else (0, 1)


def _checked(table: Table, of_sizes: int, of_shares: int) -> tuple[list[float], list[float]]:
    """Validates the sizes and shares, and returns them with the shares scaled to end at 1."""
    cells = table.cells(of_sizes)
    pointed = [cell for cell in cells if "." in cell]
    if pointed and all(map(THOUSANDS.fullmatch, pointed)):
        raise table.error(ambiguity(pointed[0], "point"), cells.index(pointed[0]))
    sizes, shares = table.column(of_sizes).tolist(), table.column(of_shares).tolist()
    whole = next((end for end in (1, 100) if abs(shares[-1] / end - 1) <= END_TOLERANCE), None)
    for row, pair in enumerate(itertools.pairwise([(0.0, 0.0), *zip(sizes, shares, strict=True)])):
        (size, share), (next_size, next_share) = pair
        if not (size <= next_size <= MAX_BYTES and share <= next_share):
            problem = "sizes and shares must not be negative or fall; shares are cumulative"
            raise table.error(problem, row)
    if whole is None or sizes[-1] <= 1:
        raise table.error(
            f"the shares end at {shares[-1]:g} for {sizes[-1]:g} bytes; they must be the second"
            " column, and rise to 1 or 100",
            len(shares) - 1,
        )
    return sizes, [share / shares[-1] for share in shares]


def _points(table: Table, sizes: list[float], shares: list[float]) -> tuple[Points, bool]:
    """Returns the CDF's points, and True if steps fit the file's stated mean better than lines."""
    # Flows up to the first point all have its size.
    lines = ((sizes[0], 0.0), *zip(sizes, shares, strict=True))
    if (stated := table.lone_number) is None:
        return lines, False
    spans = zip(sizes, itertools.pairwise([0.0, *shares]), strict=True)
    steps = tuple((size, share) for size, ends in spans for share in ends)
    nearer = min(steps, lines, key=lambda points: abs(_mean(points) - stated))
    if abs(_mean(nearer) - stated) > MEAN_TOLERANCE * stated:
        raise table.error(
            f"its first line states a mean of {stated:,g}, but its rows give {_mean(steps):,g} as"
            f" steps and {_mean(lines):,g} as lines; correct or remove that line"
        )
    return nearer, nearer is steps


def _mean(points: Points) -> float:
    return sum((a + b) / 2 * (q - p) for (a, p), (b, q) in itertools.pairwise(points))
