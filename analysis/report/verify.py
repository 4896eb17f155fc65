"""Shows what `ccsweep verify` found: a table, a figure, and a verdict for each point."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from analysis.data.run_table import by_run
from analysis.data.sweep import StoredSweep, folder_of, opened
from analysis.formats import labels
from analysis.formats.text_table import TextTable, measured
from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.stats import aggregate, agreement, reversals
from analysis.stats.intervals import SUFFIX

FOLDER, FACTS = "verify", "points.json"
PANELS_ACROSS = 3
MAX_PAIRS_NAMED = 3
UNSOUND = (
    "the link is dead|more than the links can carry|delivers under half"  # Reasons for suspicion
)
# How tables and figures name our side and the judge's, and how a sentence names the judge
SIDES = {agreement.LINUX: ("ours", "Linux"), agreement.PACKET: ("fluid", "packet")}
JUDGE_NAMES = {agreement.LINUX: "Linux", agreement.PACKET: "the packet engine"}
# The metrics that grow in proportion when flows, rates and queues are all multiplied
TOTALS = (
    *("goodput_mbps", "queue_mean_pkts", "segments_sent", "retransmits", "drops", "marks"),
    *("timeouts", "recoveries", "lost_opportunity_bytes"),
)


@dataclass
class Verification:
    table: pl.DataFrame  # point, the axes, and the columns of agreement.compare
    axes: list[str]
    judge: str
    kernel: str | None
    notes: list[str]

    @property
    def verdicts(self) -> list[str]:
        return self.table.unique("point", maintain_order=True)["point_verdict"].to_list()

    @property
    def summary(self) -> str:
        counts = ", ".join(f"{name}: {self.verdicts.count(name)}" for name in agreement.VERDICTS)
        judge = f"Linux {self.kernel}" if self.kernel else JUDGE_NAMES[self.judge]
        return f"Against {judge}, at {len(self.verdicts)} point(s). {counts.capitalize()}"

    def text_table(self) -> TextTable:
        rows, point = [], None
        for row in self.table.iter_rows(named=True):
            head = [
                str(row["point"]),
                *(labels.cell(row[axis]) for axis in self.axes),
                row.get("chosen_for", ""),
                row["point_verdict"],
            ]
            figures = [measured(row[side], row[side + SUFFIX]) for side in ("ours", self.judge)]
            flag = "" if row["verdict"] == agreement.AGREES else row["verdict"]
            shown = head if row["point"] != point else [""] * len(head)
            rows.append([*shown, row["metric"], *figures, flag])
            point = row["point"]
        header = ["point", *self.axes, "chosen for", "verdict", "metric", *SIDES[self.judge], ""]
        return TextTable(self.summary, header, rows, len(self.axes) + 4)

    def plot(self, name: str) -> Plot:
        metrics = self.table["metric"].unique(maintain_order=True).to_list()
        across = min(len(metrics), PANELS_ACROSS)
        canvas = Canvas(-(-len(metrics) // across), across, (3.6, 2.6))
        ours, theirs = style.colours(2)
        our_name, their_name = (name.capitalize() for name in SIDES[self.judge])
        for panel, metric in zip(canvas.grid.flat, metrics, strict=False):
            rows = self.table.filter(pl.col("metric") == pl.lit(metric)).fill_null(0)
            points = rows["point"].to_numpy()
            low = (rows[self.judge] - rows["band"]).clip(0)
            panel.bar(
                points, rows[self.judge] + rows["band"] - low, 0.7, low, color="0.88", label="Band"
            )
            for side, label, shift, look in (
                ("ours", our_name, -0.15, {"fmt": "o", "color": ours}),
                (self.judge, their_name, 0.15, {"fmt": "s", "color": theirs}),
            ):
                means, widths = rows[side], rows[side + SUFFIX]
                panel.errorbar(points + shift, means, widths, label=label, markersize=4, **look)
            panel.set(xlabel="Point", ylabel=labels.title(metric))
            panel.use_sticky_edges = False
            panel.locator_params(axis="x", integer=True, min_n_ticks=1)
        for panel in canvas.grid.flat[len(metrics) :]:
            panel.remove()
        canvas.legend()
        caption = f"{our_name} beside {JUDGE_NAMES[self.judge]}, with 95% intervals over seeds."
        return canvas.plot(name, caption)


def write_csv(found: list[Verification], path: Path) -> None:
    """Writes a row for each point and metric, with the worse verdict if there are two judges."""
    table = found[0].table.drop("judge_sd")
    for other in found[1:]:
        keys = ["point", "metric"]
        rows = pl.concat([table, other.table.drop("judge_sd")], how="diagonal_relaxed")
        rows = rows.with_columns(verdict=agreement.worst("verdict", keys))
        merged = rows.group_by(keys, maintain_order=True).agg(pl.all().drop_nulls().first())
        table = merged.select(rows.columns).sort("point", maintain_order=True)
        table = table.with_columns(point_verdict=agreement.worst("verdict", ["point"]))
    lacking = [name for name in ("linux", f"linux{SUFFIX}") if name not in table.columns]
    empty = {name: pl.lit(None, pl.Float64) for name in lacking}  # Other programs read them.
    aggregate.write_csv(table.with_columns(**empty), path)


def stored(results: StoredSweep, of_sweep: list[str]) -> list[Verification]:
    """Loads what each judge has found of the sweep. If that is damaged, adds a note to of_sweep."""
    path = results.path / FOLDER / FACTS
    try:
        facts = json.loads(path.read_bytes()) if path.exists() else None
        if facts is None or facts["sweep"] != folder_of(results).sweep_id:
            return []
        runs = by_run(opened(results.path / FOLDER))
        if second := facts.get("second"):
            by_judge = [
                (facts, runs.filter(pl.col("engine") != second["judge"])),
                (facts | second, runs.filter(pl.col("engine") != facts["judge"])),
            ]
        else:
            by_judge = [(facts, runs)]
        return [found for each in by_judge if (found := _read(results, *each, of_sweep))]
    except (OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
        of_sweep.append(f"{path.parent} is damaged, and is left out; run `ccsweep verify` again.")
        return []


def _read(
    results: StoredSweep, facts: dict[str, Any], runs: pl.DataFrame, of_sweep: list[str]
) -> Verification | None:
    points = pl.DataFrame(facts["points"], infer_schema_length=None)
    notes = list(facts["remarks"])
    judge = facts.get("judge", agreement.LINUX)
    runs = _scaled_up(runs, facts.get("scales", {}), judge)
    if facts.get("outdated"):
        outdated = points.filter(pl.col("verified_as").is_in(facts["outdated"]))
        runs = _with_stored_runs(runs, results, outdated, judge)
        notes.append(
            "This release gives other results than the one that made the sweep. Ours are the stored"
            " results; docs/upgrading.md says what has been corrected since."
        )
    runs = _without_unsound_references(runs, notes)
    wanted = [*facts.get("metrics", []), *agreement.usual_metrics(judge)]
    compared = agreement.compare(runs, ["case"], wanted, judge).rename({"case": "verified_as"})
    table = points.join(compared, on="verified_as", maintain_order="left_right").drop("verified_as")
    if table.is_empty():
        of_sweep += notes
        return None
    checked = table["point"].n_unique()
    total = results.runs.select(*results.axes, _=pl.lit(0)).unique().collect().height
    seeds = runs.filter(engine=judge).group_by("case").len()["len"]
    notes.append(
        f"{checked} of the sweep's {total:,} points were compared. Each figure is a mean ± its 95%"
        f" interval over {' to '.join(map(str, sorted({min(seeds), max(seeds)})))} seeds. A metric"
        " agrees if the whole 90% interval of the difference is within its tolerance, which"
        " tables/verify.csv has as band."
    )
    if (table["point_verdict"] == agreement.UNCLEAR).any():
        notes.append("To settle what is unclear, allow more seeds, as in until.max_seeds=64.")
    if judge == agreement.PACKET:
        notes.append(_fluid_tolerances())
    if facts.get("metrics"):
        notes[:0] = _ranking(table, facts["axes"], facts["metrics"][0], judge)
    notes += _not_compared(runs, agreement.judged_metrics(wanted, runs.columns), judge)
    return Verification(table, facts["axes"], judge, facts["kernel"], notes)


def _fluid_tolerances() -> str:
    listed = (
        f"{name.rstrip('.')} {f'{share:.0%}' if share else least}"
        for name, (share, least) in agreement.FLUID_TOLERANCES.items()
    )
    return f"A fluid is a rough model, so it agrees within wide tolerances: {', '.join(listed)}."


def _scaled_up(runs: pl.DataFrame, scales: dict[str, float], judge: str) -> pl.DataFrame:
    """Brings the totals of the judge's smaller runs to the size of the sweep's own."""
    if not scales:
        return runs
    scale = pl.col("case").cast(pl.String).replace_strict(scales, default=1.0)
    factor = pl.when(pl.col("engine") == judge).then(scale).otherwise(1.0)
    return runs.with_columns(pl.col(name) * factor for name in TOTALS if name in runs.columns)


def _with_stored_runs(
    runs: pl.DataFrame, results: StoredSweep, points: pl.DataFrame, judge: str
) -> pl.DataFrame:
    """Puts the sweep's own runs of these points in the place of those that were repeated."""
    own, named = by_run(results), points.select(*results.axes, _case="verified_as")
    if results.axes:
        named = named.cast({axis: own[axis].dtype for axis in results.axes})
        own = own.join(named, on=results.axes, nulls_equal=True)
    else:
        own = own.join(named, how="cross")
    own = own.drop(results.axes).rename({"_case": "case"}).with_columns(engine=pl.lit("stored"))
    is_repeat = pl.col("case").is_in(own["case"].implode()) & (pl.col("engine") != judge)
    return pl.concat([runs.filter(~is_repeat), own], how="diagonal_relaxed")


def _without_unsound_references(runs: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    if "suspect" not in runs.columns:
        return runs
    is_unsound = pl.col("suspect").cast(pl.String).str.contains(UNSOUND)
    unsound = runs.filter(is_unsound, engine=agreement.LINUX).unique("case", maintain_order=True)
    for case, reason in unsound.select("case", "suspect").iter_rows():
        notes.append(f"{case} has no verdict, because Linux's own run is suspect: {reason}.")
    return runs.join(unsound, on="case", how="anti")


def _not_compared(runs: pl.DataFrame, metrics: list[str], judge: str) -> Iterator[str]:
    ours, theirs = (runs.filter((pl.col("engine") == judge) == x) for x in (False, True))
    if lacking := [name for name in metrics if ours[name].count() and not theirs[name].count()]:
        named = ", ".join(lacking)
        yield f"Not compared, because {JUDGE_NAMES[judge]} gives no figure here: {named}."
    yield "Metrics that are not in the table were not compared; y=METRIC,... adds some."


def _ranking(table: pl.DataFrame, axes: list[str], metric: str, judge: str) -> Iterator[str]:
    """Yields whether the judge ranks the variants as we do, where they clearly differ."""
    variant_axes = [axis for axis in axes if reversals.is_about_variants(axis)]
    rows = table.filter(pl.col("metric") == pl.lit(metric)).to_dicts()
    pairs = [
        (one, other)
        for one, other in itertools.combinations(rows, 2)
        if all(one[axis] == other[axis] for axis in axes if axis not in variant_axes)
        and any(agreement.is_material(metric, one[x], other[x], judge) for x in ("ours", judge))
    ]
    opposed = [
        f"{one['point']} and {other['point']}"
        for one, other in pairs
        if (one["ours"] > other["ours"]) != (one[judge] > other[judge])
    ]
    ranks = f"By {metric}, {JUDGE_NAMES[judge]} ranks the variants"
    if opposed:
        yield (
            f"{ranks} the other way in {len(opposed)} of {len(pairs)}"
            f" pairs of points: {'; '.join(opposed[:MAX_PAIRS_NAMED])}."
        )
    elif pairs:
        yield f"{ranks} as we do in each of {len(pairs)} pair(s)."
    elif variant_axes:
        yield "The ranking was not checked: no two points differ clearly, and only by variant."
