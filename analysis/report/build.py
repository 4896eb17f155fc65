"""Writes a results folder's figures, claims and report.html, after its tables."""

import dataclasses
import io
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import polars as pl

from analysis import search
from analysis.data.sweep import StoredSweep, folder_of
from analysis.errors import InputError
from analysis.formats.text_table import TextTable
from analysis.plotting import export, style
from analysis.plotting.canvas import Plot
from analysis.report import default_figures, page, scorecard, verify
from analysis.report.tables import Tables, write_tables
from analysis.report.verify import Verification
from analysis.stats import aggregate
from analysis.studies.framework import study
from analysis.studies.framework.claims import Claim
from analysis.studies.framework.testbeds import Testbed
from analysis.studies.scorecard import figures as scorecard_figures
from analysis.summary import build as summaries
from analysis.summary import trust
from analysis.summary.build import Summary


@dataclass
class Report:
    summary: Summary
    tables: Tables
    answer: TextTable | None  # Of a search
    claims: list[Claim]
    notes: list[str]  # Those that the summary does not have
    verifications: list[Verification]


def write_report(
    results: StoredSweep,
    module: ModuleType | None = None,
    tables: Tables | None = None,
    summary: Summary | None = None,
) -> Report:
    """Writes the report. `module` is a user's study; a folder can name only a built-in one."""
    module = module or study.built_in(folder_of(results).manifest["study"])
    tables = tables or write_tables(results)
    if card := scorecard.stored(results, tables.runs):
        return _write_scorecard(card, results.path, tables)
    runs, notes, narrow = trust.without_chance(tables.runs, results.axes), list[str](), None
    data, found = study.Data(results, tables.runs), search.stored(results.path)
    summary = summary or summaries.of(results, tables.runs, has_own_answer=bool(module or found))
    if found:
        found.write_tables()
        summary.caveats, notes = [], list(found.notes())  # Those speak of the answer's own runs.
    (results.path / summaries.FILE).write_text(summary.markdown(), encoding="utf-8")
    with style.applied(), _noting_fonts(notes):
        try:
            claims = list(module.claims(data)) if module else _stored_claims(results.path)
            plots = list(module.plots(data)) if module and hasattr(module, "plots") else []
        except (study.NoTraceError, pl.exceptions.ColumnNotFoundError, InputError):
            notes.append("Your keys removed an axis or a trace that this study needs.")
            claims, plots = _claims_so_far(module, data), []
        if isinstance(testbed := getattr(module, "TESTBED", None), Testbed):
            aggregate.write_csv(testbed.points(data), results.path / "tables/testbed.csv")
            notes.append(testbed.tally(data))
        folder, checks = results.path / "figures", []
        if found:
            plots += [
                *found.plots(),
                *default_figures.of_a_search(runs, results, list(found.facts["objectives"])),
            ]
        images = save(plots, folder)
        if "figures" in folder_of(results).manifest:
            images += [
                _stored(plot, folder) for plot in default_figures.listed(runs, results, notes)
            ]
        if not images and folder_of(results).manifest.get("figures") != {}:
            images = save(default_figures.choose(runs, results), folder)
            narrow = _narrow_image(runs, results)
        if verified := verify.stored(results, notes):
            verify.write_csv(verified, results.path / "tables/verify.csv")
        for each, name in zip(verified, ("verify", "verify_linux"), strict=False):
            (image,) = save([each.plot(name)], folder)
            checks.append({"table": each.text_table(), "image": image, "notes": each.notes})
    if varied := folder_of(results).manifest.get("varied"):
        notes += _varied_notes(varied, claims, results.axes)
        claims = [dataclasses.replace(claim, cause="") for claim in claims]
    if module:
        _write_claims(claims, results.path)
    answer = found.text_table() if found else None
    page.write(
        results,
        about=(module.__doc__ or "").strip() if module else "",
        summary=summary,
        answer=answer,
        notes=notes,
        claims=claims,
        images=images,
        narrow=narrow,
        tables=tables,
        checks=checks,
    )
    return Report(summary, tables, answer, claims, notes, verified)


def _write_scorecard(card: scorecard.Scorecard, folder: Path, tables: Tables) -> Report:
    summary, notes = card.summary(), list[str]()
    (folder / summaries.FILE).write_text(summary.markdown(), encoding="utf-8")
    _write_claims(card.claims(), folder)
    with style.applied(), _noting_fonts(notes):
        plots = scorecard_figures.plots(card.rows, card.plan["baseline"])
        card.write(folder, save(plots, folder / "figures"))
    return Report(summary, tables, None, [], notes, [])


def _write_claims(claims: list[Claim], folder: Path) -> None:
    listed = [dataclasses.asdict(claim) for claim in claims]
    (folder / "claims.json").write_text(json.dumps(listed, indent=1), encoding="utf-8")


@contextmanager
def _noting_fonts(notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "no font")
        yield
    notes += dict.fromkeys(str(each.message) for each in caught if "no font" in str(each.message))


def _claims_so_far(module: ModuleType | None, data: study.Data) -> list[Claim]:
    claims: list[Claim] = []
    with suppress(study.NoTraceError, pl.exceptions.ColumnNotFoundError):
        claims.extend(module.claims(data) if module else ())
    return claims


def _stored_claims(folder: Path) -> list[Claim]:
    path = folder / "claims.json"
    return [Claim(**each) for each in json.loads(path.read_bytes())] if path.exists() else []


def _varied_notes(varied: list[str], claims: list[Claim], axes: list[str]) -> list[str]:
    notes = []
    if any(claim.cause for claim in claims):
        notes.append(
            f"You set {', '.join(varied)}, so our explanations of claims that differ are left out."
        )
    if claims and (swept := [key for key in varied if key in axes]):
        notes.append(
            f"You gave {', '.join(swept)} several values. Unless a claim names one of them, its"
            " figure is averaged over all of them."
        )
    return notes


def save(plots: Iterable[Plot], folder: Path) -> list[page.Image]:
    """Writes each figure as a PNG."""
    folder.mkdir(exist_ok=True)
    return [_stored(dataclasses.replace(p, figure=export.finish(p)), folder) for p in plots]


def _stored(plot: Plot, folder: Path) -> page.Image:
    path = folder / f"{Path(plot.name).name}.png"
    export.write(plot.figure, path)
    return page.Image(plot.caption, path.read_bytes(), plot.figure.get_figwidth())


def _narrow_image(runs: pl.DataFrame, results: StoredSweep) -> page.Image | None:
    with style.applied(is_for_paper=True):
        if not (plot := default_figures.for_a_phone(runs, results)):
            return None
        data = io.BytesIO()
        export.finish(plot).savefig(data, format="svg", metadata=export.METADATA[".svg"])
    return page.Image(plot.caption, data.getvalue(), plot.figure.get_figwidth())
