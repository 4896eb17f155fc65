"""Writes what a search found: best.yaml, and the facts that its report is made from."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml
from scipy import stats

from analysis.data.folder import MANIFEST
from analysis.search import FACTS
from sweeps.config.expansion.grid import Block, Grid
from sweeps.config.expansion.sweep_spec import SweepSpec
from sweeps.config.reading import settings
from sweeps.config.reading.presets import FAMILIES
from sweeps.config.reading.settings import Settings
from sweeps.config.resolution.identity import digest
from sweeps.errors import InputError
from sweeps.execution.driver import Job
from sweeps.search import scoring
from sweeps.search.problem import Problem
from sweeps.search.scoring import Score
from sweeps.search.trials import Candidate, Name, Setting, Trial
from sweeps.storage.files import write_atomically

SERIES_SAMPLES, USUAL_SERIES_S = 600, 0.1


def with_series(setting: Setting, one: Candidate) -> Setting:
    spec = setting.spec([one])
    scenario = spec.grid.scenario(spec.points["point"][0])
    if scenario.series_s or "series_s" in spec.axes:
        return setting
    usual_steps = scenario.duration_s / SERIES_SAMPLES / USUAL_SERIES_S
    is_short = usual_steps < 0.1
    series_s = scenario.duration_s / 100 if is_short else USUAL_SERIES_S * np.ceil(usual_steps)
    fixed = setting.typed.fixed | {"series_s": float(f"{series_s:.3g}")}
    return replace(setting, typed=replace(setting.typed, fixed=fixed))


def clear_unless_same(job: Job) -> None:
    """Deletes a results folder that holds other runs, such as an earlier search's winner."""
    parts = sorted((job.path / "runs").glob("*.parquet"))
    if parts and (job.path / MANIFEST).exists():
        try:
            stored = pl.read_parquet(parts, columns=["run_id"], glob=False)["run_id"]
        except pl.exceptions.PolarsError:
            return  # The sweep sets a damaged file aside.
        if not stored.is_in(job.plan.rows["run_id"].implode()).all():
            shutil.rmtree(job.path)


def write(
    path: Path,
    problem: Problem,
    axes: list[str],
    tried: dict[Name, tuple[Candidate, Score]],
    checked: dict[Name, Score],
    winner: Name,
    best: Trial,
    score: Score,
    irrelevant: list[str],
) -> None:
    spec, names = best.spec, list(checked)
    point = best.point(best.names[0], score.scenario)
    front = {names[index] for index in scoring.front(list(checked.values()))}
    numbers = {name: number for number, name in enumerate(tried, 1)}

    def row(name: Name, own: Score) -> dict[str, Any]:
        values = dict(zip(axes, name, strict=True))
        return {"candidate": numbers[name], "values": values, **_figures(own)}

    facts = {
        "objectives": problem.objectives,
        "gap": {key: list(map(str, values)) for key, values in problem.gap.items()},
        "gap_as": problem.gap_as,
        "over": problem.over if best.max_points > 1 + len(problem.gap) else None,
        "tried": [row(name, own) for name, (_, own) in tried.items()],
        "finalists": [row(n, own) | {"is_on_front": n in front} for n, own in checked.items()],
        "winner": numbers[winner],
        "best": {
            "values": dict(zip(best.axes, best.names[0], strict=True)),
            "point": spec.points.filter(point=point).drop("point").to_dicts()[:1],
            "seeds": len(spec.seeds),
            "irrelevant": irrelevant,
            **_figures(score),
        },
    }
    scenario = _scenario_file(spec, point, path) | {"seed": spec.seeds[0]}
    text = yaml.safe_dump(scenario, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_atomically(path / "best.yaml", text.encode())
    write_atomically(path / FACTS, json.dumps(facts).encode())


def _figures(score: Score) -> dict[str, Any]:
    def half_width(values: np.ndarray) -> float | None:
        count = len(values)
        return float(stats.t.ppf(0.975, count - 1) * stats.sem(values)) if count > 1 else None

    return {
        "means": [float(each.mean()) for each in score.by_seed],
        "ci95": [half_width(each) for each in score.by_seed],
        "standing": score.standing.word,
        "remark": score.remark,
    }


def _scenario_file(spec: SweepSpec, point: int, path: Path) -> dict[str, Any]:
    """Returns what was set as a sweep file with absolute paths, and copies the user's presets."""
    given = {
        address: str(Path(value.path).absolute()) if isinstance(value, settings.File) else value
        for address, value in _without_idle_parameters(spec, point).items()
    }
    for family in FAMILIES:
        for name, file in spec.presets.own_files(family).items():
            if file.suffix == ".yaml" and (copy := path / "conf" / family / f"{name}.yaml") != file:
                copy.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(copy, file.read_bytes())
    plugins = [str(Path(each).absolute()) for each in spec.options["plugins"] or ()]
    return ({"plugins": plugins} if plugins else {}) | settings.as_mapping(given)


def _without_idle_parameters(spec: SweepSpec, point: int) -> Settings:
    """Drops parameters with no effect (RED's if CoDel won), which a lone scenario would refuse."""
    given, wanted = spec.grid.given_at(point), digest(spec.grid.scenario(point))
    for address in [address for address in given if "." in address.key]:
        rest = {each: value for each, value in given.items() if each != address}
        try:
            if digest(Grid([Block(None, rest, [], set())], spec.presets).scenario(0)) == wanted:
                given = rest
        except InputError:
            continue
    return given
