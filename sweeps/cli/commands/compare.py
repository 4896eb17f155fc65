"""ccsweep compare"""

import polars as pl

from analysis.report.tables import PAGE_ROWS
from analysis.stats import aggregate
from analysis.stats.paired import Comparison, comparison
from sweeps.cli.arguments import folders_and_choices
from sweeps.config.reading import schema
from sweeps.errors import BoundError, InputError
from sweeps.storage.folder import folder_errors
from sweeps.tracking import dashboard

BOUND, PERCENT = "max_change_percent", schema.Key("", "float", min=0, optional=True)


def main(args: list[str]) -> None:
    folders, typed = folders_and_choices(args, ("base",))
    if not 1 <= len(folders) <= 2:
        raise InputError("compare takes one folder with base=AXIS:VALUE, or two folders")
    bound = schema.convert(BOUND, PERCENT, typed.pop(BOUND, None))
    if bound is not None and "y" not in typed:
        raise InputError(f"{BOUND} needs the metrics that it bounds, as in y=goodput_mbps")
    stem = folders[0] / "tables/compare"
    with folder_errors(folders[0]):
        found = comparison(folders[0], folders[1] if folders[1:] else None, typed)
        stem.parent.mkdir(exist_ok=True)
        aggregate.write_csv(found.table, stem.with_suffix(".csv"))
        found.text_table(PAGE_ROWS).write(stem)
    print(found.text_table().text(), *(f"Note: {note}" for note in found.notes), sep="\n\n")
    print(f"\nTable: {stem}.csv, with every metric; also .md and .tex")
    if len(folders) == 2:
        print(f"Dashboard: {dashboard.advice_for(folders)}")
    if bound is not None:
        _check_bound(found, bound)


def _check_bound(found: Comparison, percent: float) -> None:
    """What could not be compared does not pass either."""
    beyond = found.table.filter(pl.col("difference").abs() > pl.col("base").abs() * percent / 100)
    if beyond.height:
        names = ", ".join(beyond["metric"].unique(maintain_order=True))
        raise BoundError(f"{beyond.height:,} mean(s) changed by over {percent:g}%, in {names}")
    largest = found.table.group_by("metric").agg(pl.col("base").abs().max())
    if "goodput_mbps" in largest.filter(base=0)["metric"]:
        raise BoundError(
            "no forward flow has any goodput; for a reverse one, set y=goodput_per_flow_mbps.GROUP"
        )
    if not found.is_whole:
        raise BoundError("some runs or metrics have no twin to be compared with")
    print(f"No mean changed by over {percent:g}%.")
