"""What a fit found: in words, as a scenario file, as a table and as a figure."""

import math
from pathlib import Path

import polars as pl
import yaml

from analysis.formats import labels
from analysis.formats.text_table import TextTable
from analysis.plotting import fits
from sweeps.fit.fitting import KEYS, Fit

Ranges = dict[str, tuple[float, float]]
MOST_SLACKS = 3  # Beyond this in any figure, nothing fits.
WIDE = 3  # A range whose ends are further apart than this factor tells little.
NOT_TOLD = {
    "rate_mbps": "the link may never have been full",
    "rtt_ms": "the measurement does not show the RTT of an empty queue",
    "queue_pkts": "the queue may never have filled",
}


def missed(fit: Fit) -> list[str]:
    return [name for name, each in fit.best.misfits.items() if abs(each) > MOST_SLACKS]


def remarks(fit: Fit, ranges: Ranges) -> list[str]:
    if off := missed(fit):
        return [
            f"Nothing fits: even the best scenario misses the {labels.listing(off, 'and')},"
            " so do not trust its keys or their ranges. The link may vary, be shared or have an"
            " AQM, or the sender may be limited or not be TCP. Fix such keys, as in"
            " aqm=fq_codel, or use the measurement as a rate_trace.",
            *fit.target.notes,
        ]
    found = [
        f"The data cannot tell {key}: {NOT_TOLD[key]}."
        for key, (low, high) in ranges.items()
        if key in NOT_TOLD and high > WIDE * low
    ]
    if len(fit.variants) > 1:
        names = list(dict.fromkeys(x.values["variant"] for x in (fit.best, *fit.good)))
        tried = labels.listing(list(map(str, fit.variants)), "and")
        verb = "fits best" if len(names) == 1 else "fit about as well"
        found.append(
            f"The file does not name its algorithm. Of {tried},"
            f" {labels.listing(names, 'and')} {verb}; set variant if you know it."
        )
    elif named := fit.target.keys.get("variant"):
        found.append(f"The file names its algorithm: {named}.")
    return [*found, *fit.target.notes]


def table(fit: Fit, ranges: Ranges) -> TextTable:
    def end(value: float) -> str:
        return "no limit" if math.isinf(value) else f"{value:g}"

    rows = [[key, f"{fit.best.values[key]:g}", *map(end, ends)] for key, ends in ranges.items()]
    caption = "The best fit, and the range that fits about as well"
    return TextTable(caption, ["key", "best", "low", "high"], rows, 1)


def write(fit: Fit, ranges: Ranges, name: str, out: Path) -> Path:
    """Returns the figure's path."""
    for folder in ("tables", "figures"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    keys = fit.fixed | fit.best.values | {"series_s": float(f"{fit.target.step_s:.3g}")}
    comments = ["The scenario that best fits a measurement", *remarks(fit, ranges)]
    text = "".join(f"# {comment}\n" for comment in comments) + yaml.safe_dump(keys, sort_keys=False)
    (out / "scenario.yaml").write_text(text, encoding="utf-8")
    rows = [(key, keys[key], *ranges.get(key, (keys[key],) * 2)) for key in KEYS if key in keys]
    schema = {"key": pl.String} | dict.fromkeys(("best", "low", "high"), pl.Float64)
    pl.DataFrame(rows, schema, orient="row").write_csv(out / "tables/fit.csv")
    courses = {name: fit.target.course, "best fit": fit.best.course}
    lines = {label: (x.times_s, x.goodputs_mbps, x.rtts_ms) for label, x in courses.items()}
    fits.write(lines, labels.point_name(fit.best.values), out / "figures/fit.png")
    return out / "figures/fit.png"
