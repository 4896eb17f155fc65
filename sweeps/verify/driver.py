"""Chooses points of a finished sweep, and runs them on their own engine and on its judge."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from analysis import Results
from analysis.data.run_table import by_run
from analysis.data.sweep import folder_of
from analysis.formats import labels
from analysis.report import verify as verification
from analysis.stats import aggregate
from analysis.stats.agreement import LINUX, PACKET, UNCLEAR
from analysis.summary import headline
from cc_core import engines
from cc_core.runtime import result_versions
from sweeps import console
from sweeps.config.expansion import grid, sweep_spec
from sweeps.config.expansion.exclusion import matching
from sweeps.config.expansion.grid import Block, Grid
from sweeps.config.reading.overrides import Overrides
from sweeps.config.reading.settings import Address, Settings
from sweeps.errors import InputError, refuse_unknown
from sweeps.execution.driver import Finished, Job, Session
from sweeps.planning import spanning
from sweeps.storage import upgrades
from sweeps.storage.files import write_atomically
from sweeps.storage.manifest import plugins_of
from sweeps.storage.stored_config import StoredConfig
from sweeps.verify import key_points
from sweeps.verify.candidates import ENGINE, Candidate, Examiner, representatives

MAX_CANDIDATES = 3000
MAX_REASONS = 8
MAX_SHARES = 4


@dataclass
class Request:
    points: int
    max_seeds: int
    options: dict[str, Any]  # Sweep keys
    linux_keys: Settings = field(default_factory=dict)
    stand_ins: dict[str, str] = field(default_factory=dict)  # For a variant, a kernel's controller
    metrics: list[str] = field(default_factory=list)  # Besides the usual ones
    plugins: list[Path] = field(default_factory=list)
    policies: list[Path] = field(default_factory=list)  # Python files that may be run
    only: dict[str, Any] = field(default_factory=dict)  # The values of axes that points must have
    judge: str | None = None  # The engine to compare with


def _plugins(results: Results, request: Request) -> list[Path]:
    """Returns the given plugins, or else ./mine.py for as.mine=NAME if the sweep used that file."""
    used = {Path(path).stem.lower() for path in folder_of(results).manifest.get("plugins", ())}
    named = [Path(f"{variant}.py") for variant in request.stand_ins if variant in used]
    return request.plugins or [path for path in named if path.is_file()]


def verify(results: Results, request: Request) -> Finished:
    stored = StoredConfig(results, _plugins(results, request), request.policies)
    runs = by_run(results)
    if request.only:
        runs = runs.filter(matching(runs.select(results.axes), request.only, "the filter"))
    judge = _judge(results, request)
    if judge == LINUX:  # Without a kernel, this says how to build one.
        cubic: Settings = {Address("flow", "", "variant"): "cubic", ENGINE: LINUX}
        stored.resolve(cubic | request.linux_keys)
    _refuse_missing_plugins(results, stored)
    refuse_unknown("metric", request.metrics, aggregate.metrics_of(runs, results))
    summarised = headline.main_metrics(runs, results, MAX_SHARES)
    if judge == PACKET:  # A fluid gives all flows of a group the same rate.
        summarised = [name for name in summarised if not name.startswith("jain")] or ["loss_rate"]
    leading = [*request.metrics, *summarised][0]
    examiner = Examiner(
        results, stored, judge, request.linux_keys, request.stand_ins, judge == PACKET
    )
    candidates, notes = _examine(runs, results, examiner, leading)
    refuse_unknown(
        "variant in as:", request.stand_ins if examiner.variants else (), examiner.variants
    )
    if not candidates:
        raise InputError("\n".join(["no point of this sweep can be checked", *notes]))
    reasons = _choose(candidates, runs, results, leading, request.points)
    chosen = [candidates[index] for index in sorted(reasons)]
    on_linux, linux_notes = list[Candidate](), list[str]()
    if judge == PACKET and not request.judge:
        on_linux, linux_notes = _also_on_linux(chosen, runs, results, stored)
    job = _job(chosen, on_linux, results, stored, request.options, sorted(set(runs["seed"])))
    (job.path / verification.FACTS).unlink(missing_ok=True)
    notes += [] if on_linux else linux_notes
    facts: dict[str, Any] = {
        "sweep": folder_of(results).sweep_id,
        "axes": results.axes,
        **_of_judge(chosen, chosen, request.stand_ins, notes),
        "metrics": [*request.metrics, *summarised],
        "points": [
            {
                "point": number,
                **each.point,
                "chosen_for": reasons[index],
                "verified_as": _name(each),
            }
            for number, (index, each) in enumerate(zip(sorted(reasons), chosen, strict=True), 1)
        ],
        "outdated": [_name(each) for each in chosen if _is_outdated(each, results)],
    }
    if on_linux:
        facts["second"] = _of_judge(on_linux, chosen, {}, linux_notes)
    with Session() as session:
        finished = session.run(job)
        while any((job.path / "runs").iterdir()):
            facts["remarks"] += [x for x in _failures(finished) if x not in facts["remarks"]]
            write_atomically(job.path / verification.FACTS, json.dumps(facts, indent=1).encode())
            more = _more_seeds(job, results, facts, request.max_seeds)
            if finished.failures or not more:
                break
            finished = session.run(job := more)
    return finished


def _more_seeds(job: Job, results: Results, facts: dict[str, Any], most: int) -> Job | None:
    """Returns a job that doubles the seeds wherever the verdict is unclear, up to the limit."""
    names = {each["point"]: each["verified_as"] for each in facts["points"]}
    unclear = {
        (names[point], found.judge)
        for found in verification.stored(results, [])
        for point in found.table.filter(point_verdict=UNCLEAR)["point"]
    }
    seeds, cases = job.spec.seeds, {case for case, _ in unclear}
    if not unclear or len(seeds) >= most:
        return None
    judges = [facts["judge"], *([LINUX] if "second" in facts else [])]
    points = job.spec.grid.points()
    is_wanted = [
        (case, engine) in unclear if engine in judges else case in cases
        for case, engine in points.select(grid.CASE, "engine").iter_rows()
    ]
    seeds = [*seeds, *range(seeds[-1] + 1, seeds[-1] + 1 + len(seeds))][:most]
    console.say(f"{len(cases)} point(s) are unclear, and get {len(seeds)} seeds.")
    spec = replace(job.spec, points=points.filter(pl.Series(is_wanted)), seeds=seeds)
    return Job(spec, has_report=False, is_quiet=True)


def _also_on_linux(
    chosen: list[Candidate], runs: pl.DataFrame, results: Results, stored: StoredConfig
) -> tuple[list[Candidate], list[str]]:
    """Returns those of a fluid sweep's points that Linux can run here, and notes on the rest."""
    examiner = Examiner(results, stored, LINUX, {}, {}, scales=True)
    rows = _at(representatives(runs, results.axes), [each.point for each in chosen])
    found = [each for row in rows.iter_rows(named=True) if (each := examiner.candidate(row))]
    refusals = examiner.refusals.most_common(MAX_REASONS)
    return found, [f"{count} point(s) were not checked on Linux: {why}" for why, count in refusals]


def _judge(results: Results, request: Request) -> str:
    asks_for_linux = bool(request.linux_keys or request.stand_ins)
    if request.judge == PACKET and asks_for_linux:
        raise InputError("as.VARIANT, kernel and sysctl need Linux; leave out engine=packet")
    manifest = folder_of(results).manifest
    parts = manifest.get("editions") or [f"engine={manifest['config'].get('engine')}"]
    is_fluid = {part for part in parts if part.startswith("engine=")} == {"engine=fluid"}
    return request.judge or (PACKET if is_fluid and not asks_for_linux else LINUX)


def _refuse_missing_plugins(results: Results, stored: StoredConfig) -> None:
    manifest = folder_of(results).manifest
    names = list(plugins_of(manifest))
    if any(name not in stored.presets.plugins for name in names):
        paths = manifest.get("plugins") or [f"{name}.py" for name in names]
        raise InputError(
            "this sweep used plugins, and ccsweep runs no code that only a folder names;"
            f" add 'plugins=[{','.join(paths)}]'"
        )


def _examine(
    runs: pl.DataFrame, results: Results, examiner: Examiner, leading: str
) -> tuple[list[Candidate], list[str]]:
    """Returns candidates and notes on refusals. A large grid is cut to a sample and key points."""
    every = representatives(runs, results.axes)
    some = spanning.thinned(every, results.axes, MAX_CANDIDATES)
    if some.height < every.height:
        wanted = [point for point, _ in key_points.of(runs, results, leading)]
        some = pl.concat([some, _at(every, wanted)]).unique(maintain_order=True)
    found = [each for row in some.iter_rows(named=True) if (each := examiner.candidate(row))]
    scope = " looked at" if some.height < every.height else ""
    notes = [
        f"{count:,} of {some.height:,} points{scope} could not be checked: {reason}"
        for reason, count in examiner.refusals.most_common(MAX_REASONS)
    ]
    return found, notes


def _at(table: pl.DataFrame, points: list[dict[str, Any]]) -> pl.DataFrame:
    if not (points and points[0]):
        return table if points else table.clear()
    wanted = pl.DataFrame(points, {axis: table[axis].dtype for axis in points[0]})
    return table.join(wanted, on=wanted.columns, how="semi", nulls_equal=True)


def _choose(
    candidates: list[Candidate], runs: pl.DataFrame, results: Results, leading: str, count: int
) -> dict[int, str]:
    """Maps the index of each chosen candidate to the reason for choosing it."""
    points, reasons = [each.point for each in candidates], dict[int, str]()
    for point, reason in key_points.of(_at(runs, points), results, leading):
        if len(reasons) < count:
            reasons.setdefault(points.index(point), reason)
    for index in spanning.farthest_first(points, count, list(reasons)):
        reasons.setdefault(index, "spans the grid")
    return reasons


def _job(
    chosen: list[Candidate],
    on_linux: list[Candidate],
    results: Results,
    stored: StoredConfig,
    options: dict[str, Any],
    seeds: list[int],
) -> Job:
    spec = sweep_spec.build(options, Overrides())
    blocks = [
        _block(_name(each), given, stored)
        for each in chosen
        for given in (each.given, each.given_to_judge)
    ]
    blocks += [_block(_name(each), each.given_to_judge, stored) for each in on_linux]
    spec.presets, spec.grid = stored.presets, Grid(blocks, stored.presets)
    spec.points, spec.is_a_part = spec.grid.points(), True
    spec.seeds = [*seeds, *range(seeds[-1] + 1, seeds[-1] + len(spec.seeds))][: len(spec.seeds)]
    spec.options |= {
        "out": results.path / verification.FOLDER,
        "stale": "archive",
        "mlflow.enabled": False,
    }
    return Job(spec, has_report=False)


def _block(name: str, given: Settings, stored: StoredConfig) -> Block:
    engine = grid.axis("engine", [given[ENGINE]], stored.presets, Path())
    rest = {address: value for address, value in given.items() if address != ENGINE}
    return Block(name, rest, [engine], set())


def _name(candidate: Candidate) -> str:
    return labels.point_name(candidate.point) or "the only point"


def _is_outdated(candidate: Candidate, results: Results) -> bool:
    parts = set(result_versions.names(candidate.scenario))
    return bool(upgrades.changed_parts(folder_of(results).manifest, parts))


def _of_judge(
    judged: list[Candidate], chosen: list[Candidate], stand_ins: dict[str, str], notes: list[str]
) -> dict[str, Any]:
    numbers = {_name(each): number for number, each in enumerate(chosen, 1)}
    return {
        "judge": judged[0].on_judge.engine,
        "scales": {_name(each): each.scale for each in judged if each.scale != 1},
        "kernel": judged[0].on_judge.setting("built"),
        "remarks": [*notes, *_notes(judged, numbers, stand_ins)],
    }


def _notes(
    chosen: list[Candidate], numbers: dict[str, int], stand_ins: dict[str, str]
) -> Iterator[str]:
    used = {group.variant.name for each in chosen for group in each.scenario.groups}
    for variant in sorted(used & stand_ins.keys()):
        yield (
            f"On Linux, the kernel's {stand_ins[variant]} stands in for {variant}, with Linux's own"
            " loss recovery and without the variant's parameters."
        )
    if scaled := [_scaling(numbers[_name(each)], each) for each in chosen if each.scale != 1]:
        yield (
            f"Large points were scaled down for this check: {'; '.join(scaled)}. Each flow"
            " keeps its share of the BDP and of the queue. Totals, such as goodput and the queue's"
            " length, are shown multiplied by the same factor."
        )
    judge = engines.find(chosen[0].on_judge.engine)
    yield from dict.fromkeys(note for each in chosen for note in judge.warnings(each.on_judge))


def _failures(finished: Finished) -> Iterator[str]:
    yield from dict.fromkeys(
        f"{each['case']} could not be checked in full: {each['error']}"
        for each in finished.failures
    )


def _scaling(number: int, candidate: Candidate) -> str:
    large, small = (
        f"{sum(group.count for group in each.groups):,} flows on"
        f" {each.links[each.bottleneck].rate_mbps:,.10g} Mbit/s"
        for each in (candidate.scenario, candidate.on_judge)
    )
    return f"point {number} from {large} to {small}"
