"""ccsweep reproduce"""

import importlib.util
import re
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from analysis.data.run_settings import flattened
from sweeps.cli.arguments import split
from sweeps.cli.commands import listing
from sweeps.cli.commands.run import carry_out
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading import composing
from sweeps.config.reading.overrides import Overrides
from sweeps.config.reading.presets import Presets, built_in
from sweeps.config.reading.schema import CONF
from sweeps.errors import InputError, unknown
from sweeps.execution.driver import Job, Session
from sweeps.planning.scorecard import Planner

# `all` leaves these out.
NEED_A_KERNEL = ("packet_vs_linux", "baselines_vs_linux", "home_vs_linux", "quic_fairness")
FOLDED_INTO = {"bbr_vs_cubic": "ware"}
SCORECARD = "scorecard"


def main(args: list[str]) -> None:
    names, typed = split(args)
    if not names:
        listing.main(["studies"])
        return
    if "all" in names:
        left_out = {*NEED_A_KERNEL, *FOLDED_INTO}.difference(names)
        names = [name for name in built_in("study") if name not in left_out]
    for name in FOLDED_INTO.keys() & names:
        print(f"{name} still runs, but {FOLDED_INTO[name]} asks its question of a testbed.")
    jobs = [_job(name, typed, len(names) > 1) for name in dict.fromkeys(names)]
    finished = []
    with Session() as session:
        for job in jobs:
            print(f"\n== {job.study} ==", flush=True)
            finished.append(carry_out(session, job))
    for each in filter(None, finished):
        each.raise_if_failed()


def _job(name: str, typed: Overrides, is_one_of_many: bool) -> Job:
    presets = Presets([Path()])
    ours = {study: CONF / "study" / f"{study}.yaml" for study in built_in("study")}
    files = ours | presets.own_files("study")
    path = Path(name) if name.endswith((".yaml", ".yml")) else files.get(name.lower())
    if path is None:
        raise unknown("study", name, [*files, "all"], "`ccsweep reproduce` lists them")
    is_ours = path.is_relative_to(CONF)
    content = composing.read(path)
    if not is_ours and name.lower() in ours:
        print(f"Your own study {path} is used in place of the built-in one.")
    if is_one_of_many and typed.fixed.get("out"):
        typed = Overrides(
            typed.fixed | {"out": Path(typed.fixed["out"], path.stem)}, typed.axes, typed.appended
        )
    # A study's results are ours to redo, so an upgrade sets the old ones aside rather than stop.
    content = {"stale": "refuse" if typed.fixed.get("out") else "archive"} | content
    try:
        if is_ours and path.stem == SCORECARD:
            return _scorecard(content | yaml.safe_load(path.read_bytes()), typed)  # With numbers
        spec = sweep_spec.build(content, typed, Path() if is_ours else path.parent)
        varied = tuple(key for key in (*typed.fixed, *typed.axes) if key not in spec.options)
        for key in varied:
            print(f"{path.stem}: {_original(key, content)}")
        module = None if is_ours else _own_module(path.with_suffix(".py"))
        return Job(spec, path.stem, path.stem, module, varied)
    except InputError as error:
        raise InputError(f"{path.stem}: {error}") from None


def _original(key: str, content: dict[str, Any]) -> str:
    found = (
        str(value)
        for name, value in flattened(content)
        if re.fullmatch(rf"(cases\.[^.]+\.)?(grid\.)?{re.escape(key)}", name)
    )
    if values := ", ".join(dict.fromkeys(found)):
        return f"you set {key}, which is {values} in the unchanged study."
    return f"you set {key}, which the unchanged study leaves at its default."


def _scorecard(content: dict[str, Any], typed: Overrides) -> Job:
    planner = Planner(content, typed)
    job = Job(planner.spec(), SCORECARD, SCORECARD)
    job.on_runs = partial(planner.store, job.plan, job.path)
    return job


def _own_module(path: Path) -> ModuleType | None:
    found = importlib.util.spec_from_file_location(f"study_{path.stem}", path)
    if not (path.exists() and found and found.loader):
        return None
    module = importlib.util.module_from_spec(found)
    try:
        found.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"{path}: {error!r}") from None
    if not hasattr(module, "claims"):
        raise InputError(f"{path} needs a function claims(data)")
    return module
