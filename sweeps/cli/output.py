"""What the commands print about a finished sweep."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.formats.labels import number
from analysis.studies.framework.claims import Claim

if TYPE_CHECKING:
    from analysis.report.build import Report
    from analysis.report.tables import Tables
    from analysis.summary.build import Summary

WIDTH = 100


def show(report: "Report", folder: Path, is_full: bool = False) -> None:
    if report.claims:
        print(*map(_claim, report.claims), sep="\n", end="\n\n")
    if report.answer:
        print(f"\n{report.answer.text()}\n")
    show_summary(report.summary, report.tables, is_full)
    show_files(report, folder)


def show_summary(summary: "Summary", tables: "Tables", is_full: bool) -> None:
    if is_full:
        print(*(f"\n{table.text()}" for table in tables.for_terminal), "", sep="\n")
        _show_notes(tables.notes)
    print(*summary.lines(is_full), sep="\n", flush=True)


def show_files(report: "Report", folder: Path) -> None:
    _show_notes(report.notes)
    print(f"Report:    {folder / 'report.html'}, with tables/ and figures/ beside it", flush=True)


def _show_notes(notes: list[str]) -> None:
    for note in notes:
        is_command = "ccsweep " in note  # Kept on one line, to be pasted
        print(f"Note: {note}" if is_command else textwrap.fill(f"Note: {note}", WIDTH))


def _claim(claim: Claim) -> str:
    if claim.is_published:
        reference = f"published: {number(claim.published)}"
    else:
        reference = f"our own expectation: {number(claim.our_expectation)}"
    figures = f"{reference}; measured: {number(claim.measured)}; our tolerance: {claim.tolerance}"
    head = textwrap.fill(
        f"{claim.verdict:8} {claim.claim} [{claim.source}]", WIDTH, subsequent_indent=" " * 9
    )
    details = [
        textwrap.fill(text, WIDTH, initial_indent=" " * 9, subsequent_indent=" " * 9)
        for text in (figures, claim.cause)
        if text
    ]
    return "\n".join([head, *details])
