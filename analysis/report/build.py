"""Writes a results folder's figures, claims and report.html, after its tables."""

import base64
import dataclasses
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import jinja2
import polars as pl
import yaml

from analysis import search
from analysis.data.sweep import StoredSweep, folder_of
from analysis.errors import InputError
from analysis.formats import labels
from analysis.formats.text_table import TextTable
from analysis.plotting import export, style
from analysis.plotting.canvas import Plot
from analysis.report import default_figures, headline, verify
from analysis.report.notes import about
from analysis.report.tables import TERMINAL_ROWS, Tables, write_tables
from analysis.report.verify import Verification
from analysis.stats import aggregate, reversals
from analysis.studies.framework import study
from analysis.studies.framework.claims import Claim
from analysis.studies.framework.testbeds import Testbed


@dataclass
class Report:
    text_tables: list[TextTable]
    claims: list[Claim]
    notes: list[str]
    verifications: list[Verification]
    findings: list[str]


def write_report(
    results: StoredSweep, module: ModuleType | None = None, tables: Tables | None = None
) -> Report:
    """Writes the report. `module` is a user's study; a folder can name only a built-in one."""
    module = module or study.built_in(folder_of(results).manifest["study"])
    tables = tables or write_tables(results)
    runs, shown, paged = tables.runs, tables.for_terminal, tables.for_page
    notes, conclusions = about(runs, results), []
    data, found = study.Data(results, runs), search.stored(results.path)
    if found:
        found.write_tables()
        shown, paged, notes = (
            [found.text_table()],
            [found.text_table(), *paged],
            [*found.notes(), *folder_of(results).manifest["notes"]],
        )
    elif not module:
        conclusions = _findings(runs, results)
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
        if verified := verify.stored(results, notes):
            verify.write_csv(verified, results.path / "tables/verify.csv")
        for each, name in zip(verified, ("verify", "verify_linux"), strict=False):
            (image,) = save([each.plot(name)], folder)
            checks.append({"table": each.text_table(), "image": image, "notes": each.notes})
    if varied := folder_of(results).manifest.get("varied"):
        notes += _varied_notes(varied, claims, results.axes)
        claims = [dataclasses.replace(claim, cause="") for claim in claims]
    if module:
        listed = [dataclasses.asdict(claim) for claim in claims]
        (results.path / "claims.json").write_text(json.dumps(listed, indent=1), encoding="utf-8")
    summary = (module.__doc__ or "").strip() if module else ""
    _write_page(
        results,
        runs.height,
        summary=summary,
        notes=notes,
        findings=conclusions,
        claims=claims,
        images=images,
        tables=paged,
        checks=checks,
    )
    return Report(shown, claims, notes, verified, conclusions)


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


def _findings(runs: pl.DataFrame, results: StoredSweep) -> list[str]:
    metrics = dict.fromkeys([*headline.main_metrics(runs, results, 1)[:1], "loss_rate"])
    is_averaged = bool(results.axes) and runs.select(results.axes).n_unique() > TERMINAL_ROWS
    return list(reversals.sentences(runs, results, list(metrics), is_averaged))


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


def save(plots: Iterable[Plot], folder: Path) -> list[tuple[str, str]]:
    """Writes each figure as a PNG. Returns the captions, each with its image in base 64."""
    folder.mkdir(exist_ok=True)
    return [_stored(dataclasses.replace(p, figure=export.finish(p)), folder) for p in plots]


def _stored(plot: Plot, folder: Path) -> tuple[str, str]:
    path = folder / f"{Path(plot.name).name}.png"
    export.write(plot.figure, path)
    return plot.caption, base64.b64encode(path.read_bytes()).decode()


def _write_page(results: StoredSweep, rows: int, **content: Any) -> None:
    source = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    manifest = folder_of(results).manifest
    config = yaml.safe_dump(manifest, sort_keys=False, allow_unicode=True, default_flow_style=None)
    content |= {"name": manifest["name"], "rows": rows, "axes": results.axes, "config": config}
    page = template.render(number=labels.number, **content)
    (results.path / "report.html").write_text(page, encoding="utf-8")
