"""A sweep from start to finish: plan, run what is missing, report, track."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import polars as pl

import analysis
from analysis.report.tables import Tables, write_tables
from analysis.stats.intervals import half_width
from analysis.summary import build as summaries
from analysis.summary.build import Summary
from cc_core import engines, parts
from sweeps import console, frames
from sweeps.config.expansion.sweep_spec import SweepSpec
from sweeps.errors import InputError, RunError, unknown
from sweeps.execution import cross_checks, quiet_ray
from sweeps.execution.executors import Executor, Inline, OnRay
from sweeps.execution.ledger import Ledger
from sweeps.execution.scheduler import Effort, Scheduler
from sweeps.planning import figure_specs, sweep_name
from sweeps.planning import plan as planning
from sweeps.planning.plan import Plan
from sweeps.storage import folder as storage
from sweeps.storage import manifest, upgrades
from sweeps.tracking import process
from sweeps.tracking.follower import Follower

RESULTS = Path("results")
UNNAMED = "sweep"
MIN_SEEDS_TO_JUDGE = 3
REPAYS_RAY_S = 4  # Of estimated work, which for mixed flows is a few times too low
LINUX_WEIGHT = 0.4  # Its estimates are not too low.


@dataclass
class Job:
    spec: SweepSpec
    stem: str = UNNAMED
    study: str | None = None
    own_study: ModuleType | None = None
    varied: tuple[str, ...] = ()  # The keys of a study that the user has set
    has_report: bool = True
    is_quiet: bool = False
    max_points: int = 0  # If later jobs will add to them
    on_runs: Callable[[], None] | None = None  # Called once they are stored, before the report
    on_summary: Callable[[Summary, Tables], None] | None = None  # Called before the figures
    on_report: Callable[[Any], None] | None = None  # Called before MLflow has finished
    plan: Plan = field(init=False)
    path: Path = field(init=False)
    figures: dict[str, dict[str, Any]] | None = field(init=False)  # None: the usual ones

    def __post_init__(self) -> None:
        options, metrics = self.spec.options, frames.numeric_run_metrics()
        if options["until.metric"] not in metrics:
            raise unknown("until.metric", options["until.metric"], metrics)
        if options["pcap"]:
            raise InputError("pcap is for `ccsweep simulate`; a sweep stores traces as Parquet")
        self.plan = planning.make(self.spec)
        self.figures = figure_specs.checked(self.plan)
        self.path = Path(options["out"] or self._default_path()).expanduser()
        storage.check_is_ours(self.path)
        try:
            for name in self.spec.presets.plugins.values():
                parts.compile_plugin(name)
        except parts.PluginError as error:
            raise InputError(str(error)) from None

    @property
    def name(self) -> str:
        """The name that the user chose, or else a summary of the sweep."""
        options = self.spec.options
        if chosen := options["name"] or self.study or (options["out"] and self.path.resolve().name):
            return chosen
        config = manifest.config(self.plan)
        summary = sweep_name.summary(config, self.spec.axes)
        return summary if self.stem == UNNAMED else f"{self.stem}: {summary}"

    def _default_path(self) -> Path:
        """Names the folder by a hash that stays the same when an axis gains values."""
        cases = manifest.fixed_settings(self.plan.spec.grid).items()
        fixed = [(case, upgrades.without_defaults(keys)) for case, keys in cases]
        identity = json.dumps(
            [fixed, sorted(self.spec.axes), self.plan.code.partition("+")[2]], sort_keys=True
        )
        stem = re.sub(r"[^\w-]+", "_", self.spec.options["name"] or self.stem)[:60]
        return RESULTS / f"{stem}-{hashlib.blake2b(identity.encode(), digest_size=3).hexdigest()}"


@dataclass
class Finished:
    path: Path
    effort: Effort
    failures: list[dict[str, Any]]
    report: Any = None  # analysis.report.Report, if any run is stored
    dashboard: str | None = None

    def raise_if_failed(self) -> None:
        if self.failures:
            raise RunError(
                f"{len(self.failures):,} run(s) failed,"
                f" the first because {self.failures[0]['error']};"
                f" see {self.path / storage.FAILURES}"
            )


class Session(ExitStack):
    """Shares one Ray among several sweeps, and starts it only if something must be run."""

    def __init__(self) -> None:
        super().__init__()
        self._ray: Any = None
        self._inline_s = 0.0  # Many brief jobs repay Ray's start together.

    def run(self, job: Job, later: Iterable[Job] = ()) -> Finished:
        """Runs a job, then takes each later job in turn and runs it into the same folder."""
        options = job.spec.options
        console.warn(job.plan.readings, job.plan.warnings)
        with storage.folder_errors(job.path), storage.hold(job.path), ExitStack() as stack:
            described = manifest.describe(job.plan, job.name, job.study, job.varied)
            described |= {} if job.figures is None else {"figures": job.figures}
            folder = storage.Folder(job.path, job.plan, described, console.say)
            points = job.max_points or job.plan.points.height
            follower = None
            if options["mlflow.enabled"]:
                follower = stack.enter_context(Follower(job.path, options, points))
            process.discard_early()
            finished = Finished(job.path, Effort(), [])
            self._fill(job, folder, finished)
            for each in later:
                if finished.failures and options["on_failure"] == "stop":
                    break
                folder.go_on_with(
                    each.plan, described | manifest.describe(each.plan, job.name, None, ())
                )
                self._fill(each, folder, finished)
            if job.max_points:
                folder.write_manifest()
            if job.on_runs:
                job.on_runs()
            if follower:
                follower.catch_up()
            if job.has_report and folder.stored("runs") is not None:
                finished.report = _report(job, bool(finished.failures))
            if follower:
                finished.dashboard = follower.finish()
        return finished

    def _fill(self, job: Job, folder: storage.Folder, finished: Finished) -> None:
        plan, stop = job.plan, job.spec.options["on_failure"] == "stop"
        for rows in _rounds(plan, folder):
            ledger = Ledger(folder, plan, rows)
            jobs = ledger.jobs.height
            what = "runs to do" if rows is plan.rows else "more runs to narrow the intervals"
            if not job.is_quiet:
                console.say(f"{job.path}: {jobs:,} {what}, {ledger.reused:,} stored already.")
            if jobs:
                share = plan.points.height / (job.max_points or plan.points.height)
                executor = self._executor(plan, float(ledger.jobs["cost_s"].sum()) / share)
                scheduler = Scheduler(
                    ledger, executor, finished.effort, plan.spec.options["timeout_s"]
                )
                scheduler.supply()
                if isinstance(executor, OnRay):  # This takes seconds, which the workers can use.
                    import_module("analysis.report.build")
                progress = console.progress(jobs, scheduler.total_cost)
                with nullcontext(lambda *_: None) if job.is_quiet else progress as advance:
                    scheduler.run(stop, advance)
            finished.failures += ledger.failures
            if stop and finished.failures:
                return
        is_whole = not (job.spec.options["until.ci95"] or job.is_quiet)
        if is_whole and (stored := folder.stored("runs")) is not None:
            extra = stored.select(pl.len()).collect().item() - plan.rows.height
            if extra > 0:
                console.say(
                    f"The folder also keeps {extra:,} rows from other values of these axes"
                    " or seeds."
                )

    def _executor(self, plan: Plan, cost_s: float) -> Executor:
        options = plan.spec.options
        is_asked_for = plan.spec.given_options & {"executor", "ray.address", "ray.workers"}
        is_at_hand = self._ray is not None or quiet_ray.is_at_hand()
        self._inline_s += cost_s * (LINUX_WEIGHT if "linux" in plan.engines else 1)
        is_brief = not (is_asked_for or is_at_hand) and self._inline_s < REPAYS_RAY_S
        if options["executor"] == "inline" or is_brief:
            prepare(plan.engines)
            return Inline(plan.spec.grid)
        if self._ray is None:
            self._ray = self.enter_context(
                quiet_ray.connected(options["ray.address"], options["ray.workers"])
            )
        if not options["ray.address"]:
            prepare(plan.engines)  # Here, rather than in a worker, where the message would be lost.
        return OnRay(self._ray, plan.spec.grid)


def _report(job: Job, has_failures: bool) -> Any:
    results = analysis.Results(job.path)
    tables = write_tables(results)
    if not (job.study or job.max_points or has_failures):
        cross_checks.write(job.plan, job.path)
    summary = None
    if job.on_summary:
        summary = summaries.of(results, tables.runs, has_own_answer=False)
        job.on_summary(summary, tables)
    from analysis.report.build import write_report

    report = write_report(results, job.own_study, tables, summary)
    if job.on_report:
        job.on_report(report)
    return report


def prepare(names: Iterable[str]) -> None:
    for name in names:
        engines.find(name).prepare()


def _rounds(plan: Plan, folder: storage.Folder) -> Iterator[pl.DataFrame]:
    """Yields the plan's rows and then, with until.ci95, more seeds where the interval is too wide.

    Each decision looks only at the seeds so far, so an interrupted sweep decides the same.
    """
    yield plan.rows
    options, seeds, rows = plan.spec.options, plan.spec.seeds, plan.rows
    metric, most = options["until.metric"], options["until.max_seeds"]
    while options["until.ci95"] and len(seeds) < most:
        stored = folder.stored("runs", "run_id", metric)
        if stored is None:
            return
        by_point = rows.lazy().join(stored.unique("run_id"), on="run_id").group_by("point")
        widths = by_point.agg(width=half_width(metric, len(seeds)))
        is_open = (pl.col("width") > options["until.ci95"]) | pl.lit(
            len(seeds) < MIN_SEEDS_TO_JUDGE
        )
        still_open = widths.filter(is_open).select("point").collect()
        points = plan.points.join(still_open, on="point", how="semi", maintain_order="left")
        if points.is_empty():
            return
        count = min(max(2 * len(seeds), MIN_SEEDS_TO_JUDGE), most) - len(seeds)
        more = list(range(seeds[-1] + 1, seeds[-1] + 1 + count))
        yield plan.rows_for(points, more)
        seeds = seeds + more
        rows = plan.rows_for(points, seeds)
