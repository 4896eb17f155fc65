"""Writes a scorecard: its table as CSV and Markdown, and the page that is its report."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from analysis.data.sweep import StoredSweep
from analysis.formats.text_table import TextTable, for_markdown, measured
from analysis.report.page import Image
from analysis.stats import aggregate
from analysis.studies.framework.claims import Claim
from analysis.studies.scorecard import criteria, judging
from analysis.studies.scorecard.judging import FAILS, NOT_TESTED, VERDICTS, WORSE, Row
from analysis.summary.build import Summary

FIGURES = ("value", "value_ci95", "baseline", "baseline_ci95")


@dataclasses.dataclass
class Scorecard:
    plan: dict[str, Any]
    rows: list[Row]

    @property
    def method(self) -> str:
        return (
            f"Each test draws {self.plan['points']} networks, and runs each with"
            f" {self.plan['options']['seeds']} seeds on the {self.plan['engine']} engine. The"
            " figures are those of its worst network, or if it is better of its least win, with 95%"
            " intervals. A test is worse if any network is worse than with the baseline, and better"
            " if half of them are better and none is worse. A difference counts if it exceeds its"
            f" interval, {criteria.RELATIVE_MARGIN:.0%} of the larger value, and a least margin for"
            " that measure. A share above one half is no merit. A test fails only where the RFC has"
            " a requirement, so a high loss rate elsewhere is only worse. All thresholds and limits"
            " are ccsweep's own, and not the RFC's."
        )

    def tallies(self) -> list[str]:
        sentences = []
        for algorithm in self.plan["algorithms"]:
            counts = Counter(row.verdict for row in self.rows if row.algorithm == algorithm)
            listed = ", ".join(f"{name} {counts[name]}" for name in VERDICTS)
            sentences.append(f"{algorithm} beside {self.plan['baseline']}: {listed}.")
        return sentences

    def caveats(self) -> list[str]:
        flagged = [row.section for row in self.rows if row.worst.get("suspect_runs")]
        text = "A * marks a worst network that has suspect runs; its command says why."
        return [text] if flagged else []

    def table(self, verdicts: tuple[str, ...] = VERDICTS, is_brief: bool = False) -> TextTable:
        """A brief table fits a terminal."""
        is_one = len(self.plan["algorithms"]) == 1
        name = self.plan["algorithms"][0] if is_one else "Result"
        header = ["Section", "Algorithm", "Test", "Verdict", "Measure", "Networks"]
        header += [name, f"{self.plan['baseline']} (baseline)"]
        rows = [
            [
                *(row.section, row.algorithm, row.title, row.verdict),
                row.test.measure.name if row.test and row.worst else "",
                f"{row.scope} {row.remark}".strip(),
                *cells(row),
            ]
            for row in self.rows
            if row.verdict in verdicts
        ]
        left_out = {1} if is_one else set()
        kept = [n for n in range(len(header)) if n not in left_out | ({5} if is_brief else set())]
        header, *rows = ([line[n] for n in kept] for line in (header, *rows))
        return TextTable("Each test at its worst network", header, rows, len(kept) - 2)

    def summary(self) -> Summary:
        table = self.table((FAILS, WORSE), is_brief=True)
        table.caption = "The tests that fail or are worse, each at its worst network"
        result = " ".join(self.tallies())
        return Summary(self.caveats(), result=result, table=table if table.rows else None)

    def claims(self) -> list[Claim]:
        return [
            Claim(
                f"{row.title} ({row.algorithm})",
                f"RFC 9743, section {row.section}",
                None,
                row.worst.get("value"),
                None if row.verdict == NOT_TESTED else row.verdict not in (FAILS, WORSE),
                "see tables/scorecard.csv",
                row.remark,
                "no worse than the baseline",
            )
            for row in self.rows
        ]

    def write(self, folder: Path, images: list[Image]) -> None:
        frame = pl.DataFrame([_record(row) for row in self.rows], infer_schema_length=None)
        aggregate.write_csv(frame, folder / "tables/scorecard.csv")
        texts = map(for_markdown, (*self.tallies(), self.method, *self.caveats()))
        markdown = "\n\n".join([*texts, self.table().markdown()])
        (folder / "tables/scorecard.md").write_text(markdown, encoding="utf-8")
        source = Path(__file__).with_name("scorecard.html.jinja").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        figures = {image.caption.partition(" ")[0]: image for image in images}
        page = template.render(card=self, names=criteria.SECTIONS, figures=figures, cells=cells)
        (folder / "report.html").write_text(page, encoding="utf-8")


def stored(results: StoredSweep, runs: pl.DataFrame) -> Scorecard | None:
    if not (plan := judging.stored_plan(results.path)):
        return None
    rtts = results.flows.group_by("run_id").agg(path_rtt_ms=pl.col("rtt_ms").max()).collect()
    return Scorecard(plan, list(judging.rows(plan, runs.join(rtts, on="run_id"))))


def cells(row: Row) -> list[str]:
    if not (worst := row.worst):
        return ["", ""]
    own, other = (measured(worst[name], worst[f"{name}_ci95"]) for name in ("value", "baseline"))
    return [f"{own} *" if worst["suspect_runs"] else own, other]


def _record(row: Row) -> dict[str, Any]:
    points = row.points
    return {
        "section": row.section,
        "test": row.title,
        "algorithm": row.algorithm,
        "verdict": row.verdict,
        "measure": row.test.measure.name if row.test else None,
        **{name: row.worst.get(name) for name in FIGURES},
        "points": points.height,
        **{
            name: points[column].sum() if points.height else None
            for name, column in (
                ("points_worse", "is_worse"),
                ("points_better", "is_better"),
                ("suspect_runs", "suspect_runs"),
            )
        },
        "networks": row.networks,
        "remark": row.remark,
        "command": row.command,
    }
