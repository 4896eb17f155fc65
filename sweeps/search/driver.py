"""A search from start to finish: look, run the best again, simplify, and answer."""

import hashlib
import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.data.run_table import flow_measure_names
from sweeps import console, frames
from sweeps.config.reading.overrides import Overrides
from sweeps.errors import InputError, RunError
from sweeps.execution.driver import Finished, Job, Session
from sweeps.search import answer, budget, scoring
from sweeps.search.optimiser import Optimiser
from sweeps.search.problem import Problem
from sweeps.search.scoring import Score
from sweeps.search.trials import Candidate, Name, Setting, Trial
from sweeps.storage import folder as storage

MAX_IDLE_ROUNDS = 30  # With nothing new, as when a small space is used up
TELL_EVERY_S = 5
NEGLIGIBLE = 0.02  # Of the way from a middling candidate to the best
NOT_FOR_A_SEARCH = ("until.ci95", "until.metric", "until.max_seeds")


def _take_section(content: dict[str, Any], typed: Overrides) -> Any:
    """Applies search.KEY=VALUE. A key that the command line sets is not searched."""
    section = content.pop("search", None)
    if not isinstance(section, dict):
        return section
    section = dict(section)
    if swept := [key for key in typed.axes if key.startswith("search.")]:
        raise InputError(
            f"{swept[0]} cannot be an axis; give it one value, or a list in [brackets]"
        )
    for key in [key for key in typed.fixed if key.startswith("search.")]:
        name, _, inner = key.removeprefix("search.").partition(".")
        value, own = typed.fixed.pop(key), section.get(name)
        if name in ("minimize", "maximize") and (own is None) and not inner:
            section.pop("maximize" if name == "minimize" else "minimize", None)
        section[name] = (own if isinstance(own, dict) else {}) | {inner: value} if inner else value
    if isinstance(space := section.get("space"), dict):
        given = {*typed.fixed, *typed.axes}
        section["space"] = {k: v for k, v in space.items() if k not in given and v is not None}
    return section


class Search:
    """A search, validated on construction. Stored runs are not repeated, so it can resume."""

    def __init__(self, content: dict[str, Any], typed: Overrides, folder: Path, stem: str) -> None:
        content, typed = dict(content), replace(typed, fixed=dict(typed.fixed))
        section = _take_section(content, typed)
        self.problem = problem = Problem.read(section)
        if doubled := problem.gap.keys() & {*problem.space.extents, *typed.fixed, *typed.axes}:
            raise InputError(f"{min(doubled)} is set by search.gap, and elsewhere too; keep one")
        self._setting = Setting(problem, content, typed, folder)
        digest = hashlib.blake2b(json.dumps(section, default=str).encode(), digest_size=2)
        survey = self._survey(f"{stem}-{digest.hexdigest()}")
        self.path, self.options, self._seeds = survey.path, survey.spec.options, survey.spec.seeds
        self._survey_job, self._stem = survey, stem
        self._optimiser = Optimiser(
            problem.space.size, len(problem.objectives), self.budget.candidates, problem.seed
        )
        self.tried: dict[Name, tuple[Candidate, Score]] = {}
        self.optimiser_seconds = 0.0

    def _survey(self, stem: str) -> Job:
        """Plans, and does not run, a sweep with both ends of each range and every choice."""
        problem, space = self.problem, self.problem.space
        most = max(len(each) for each in space.extents.values())
        units = np.linspace(0, 1, 2 * most + 1)[:, None].repeat(space.size, 1)
        spread = Optimiser(space.size, 1, 128, 0).ask()
        trial = Trial(self._setting, self._candidates(np.vstack([units, spread])))
        if trial.job is None:
            raise InputError(next(iter(trial.refusals.values())))
        for key, extent in space.extents.items():
            self._check_choices(trial, list(space.extents).index(key), isinstance(extent, list))
        if misplaced := trial.spec.given_options.intersection(NOT_FOR_A_SEARCH):
            raise InputError(f"{min(misplaced)} is for sweeps; a search takes seeds")
        job = Job(replace(trial.spec, is_a_part=False), stem)
        storage.check_is_ours(job.path, is_a_search=True)
        names = flow_measure_names(job.plan.groups, job.plan.variants)
        problem.check_metrics([*frames.numeric_run_metrics(), *names])
        self.axes, self._points = trial.axes, trial.max_points
        self.budget = budget.share_out(problem, trial.max_points, len(job.spec.seeds))
        return job

    @staticmethod
    def _check_choices(trial: Trial, index: int, is_a_choice: bool) -> None:
        """Raises InputError for a choice that never runs. Refused combinations are only skipped."""
        running = {name[index] for name in trial.names if name not in trial.refusals}
        for name, reason in trial.refusals.items() if is_a_choice else ():
            if name[index] not in running:
                raise InputError(f"{reason} (at {trial.axes[index]}={name[index]})")

    def _candidates(self, units: np.ndarray) -> list[Candidate]:
        columns = self.problem.space.values(units.tolist())
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def describe(self) -> str:
        own = self.budget
        return (
            f"{self.path}: up to {own.candidates:,} candidates in {self.problem.runs:,} runs; the"
            f" best {own.finalists} are run again on {own.fresh_seeds} fresh seeds."
        )

    def run(self, session: Session, has_report: bool = True) -> Finished:
        console.say(self.describe())
        jobs = self._jobs(session)
        if (first := next(jobs, None)) is None:
            raise InputError("no candidate can be run")
        first.stem, first.has_report = self._stem, has_report
        first.figures = self._survey_job.figures
        first.plan.warnings = self._survey_job.plan.warnings
        first.max_points = self.budget.candidates * self._points
        self._failures: list[dict[str, Any]] = []
        finished = session.run(first, jobs)
        finished.failures += self._failures
        return finished

    def _jobs(self, session: Session) -> Iterator[Job]:
        yield from self._explore()
        scores = [score for _, score in self.tried.values()]
        if not any(score.is_scored for score in scores):
            why = ", ".join(sorted({score.standing.word for score in scores}))
            raise RunError(f"no candidate has a value of {', '.join(self.problem.metrics)}: {why}")
        fresh, final = (self._fresh_seeds(number) for number in range(2))
        finalists = self._finalists()
        trial = Trial(self._setting, [self.tried[n][0] for n in finalists], fresh, out=self.path)
        yield from filter(None, [trial.job])
        checked = dict(zip(finalists, trial.scores(), strict=True))
        winner = _compromise(checked)
        if not checked[winner].is_scored:
            raise RunError(f"on fresh seeds, every finalist is {checked[winner].standing.word}")
        simple = self._simplified(session, self.tried[winner][0], checked[winner], fresh)
        irrelevant = self._irrelevant(
            session, self.tried[winner][0], simple, checked[winner], fresh
        )
        setting = answer.with_series(self._setting, simple)
        best, score = self._aside(session, setting, simple, final, "best")
        answer.write(
            self.path, self.problem, self.axes, self.tried, checked, winner, best, score, irrelevant
        )

    def _explore(self) -> Iterator[Job]:
        idle_rounds, told_at, is_first = 0, time.monotonic(), True
        while (left := self.budget.candidates - self._spent()) and idle_rounds < MAX_IDLE_ROUNDS:
            began = time.perf_counter()
            units = self._optimiser.ask()
            self.optimiser_seconds += time.perf_counter() - began
            candidates = self._candidates(units)
            columns = self.problem.space.values(units.tolist())
            labels = self._setting.labels(columns, self._survey_job.spec)
            names = list(zip(*labels.values(), strict=True))
            new = {n: c for n, c in zip(names, candidates, strict=True) if n not in self.tried}
            new, spent = dict(list(new.items())[:left]), self._spent()
            if new:
                trial = Trial(self._setting, list(new.values()), out=self.path)
                yield from filter(None, [trial.job])
                self.tried |= {n: (new[n], s) for n, s in zip(new, trial.scores(), strict=True)}
                if is_first and trial.job:
                    (self.path / answer.FACTS).unlink(missing_ok=True)
                    is_first = False
            if not all(name in self.tried for name in names):
                return
            idle_rounds = 0 if self._spent() > spent else idle_rounds + 1
            began = time.perf_counter()
            self._optimiser.tell(units, [self.tried[name][1] for name in names])
            self.optimiser_seconds += time.perf_counter() - began
            if time.monotonic() - told_at > TELL_EVERY_S:
                told_at = time.monotonic()
                console.say(f"{self._spent():,}/{self.budget.candidates:,} candidates")

    def _spent(self) -> int:
        return sum(score.standing != scoring.Standing.REFUSED for _, score in self.tried.values())

    def _fresh_seeds(self, number: int) -> range:
        first = max(self._seeds) + 1 + number * self.budget.fresh_seeds
        return range(first, first + self.budget.fresh_seeds)

    def _finalists(self) -> list[Name]:
        names, most = list(self.tried), self.budget.finalists
        scores = [score for _, score in self.tried.values()]
        if len(self.problem.objectives) > 1:
            front = scoring.front(scores)
            indices = np.unique(np.linspace(0, len(front) - 1, most).round().astype(int))
            return [names[front[index]] for index in indices]
        order = sorted(range(len(names)), key=lambda index: scores[index].rank)
        return [names[index] for index in order[:most] if scores[index].is_scored]

    def _simplified(
        self, session: Session, whole: Candidate, own: Score, seeds: range
    ) -> Candidate:
        """Takes out each key in turn, unless that makes an objective worse than the winner's."""
        slack, kept = self._slack(own), whole
        for number, key in enumerate(whole):
            simpler = {name: value for name, value in kept.items() if name != key}
            try:
                _, score = self._aside(session, self._setting, simpler, seeds, f"simpler/{number}")
            except InputError:
                continue  # The others make no scenario without it.
            is_as_sound = score.is_scored and score.rank[:2] <= own.rank[:2]
            if is_as_sound and (np.subtract(score.costs, own.costs) <= slack).all():
                kept = simpler
        return kept

    def _slack(self, own: Score) -> np.ndarray:
        costs = np.array([score.costs for _, score in self.tried.values() if score.is_scored])
        return NEGLIGIBLE * abs(np.median(costs, axis=0) - own.costs)

    def _irrelevant(
        self, session: Session, whole: Candidate, simple: Candidate, own: Score, seeds: range
    ) -> list[str]:
        """Returns the removed keys whose other values give the same objectives too.

        A key can also be removed because its default happens to be the best value.
        """
        found, left = [], self.budget.other_values
        for key, axis in zip(whole, self.axes, strict=True):
            values = [each for each in self.problem.space.extremes(key) if each != whole[key]]
            if key in simple or len(values) > left:
                continue
            left -= len(values)
            folder = f"simpler/{list(whole).index(key)}"
            others = ((simple | {key: v}, f"{folder}-{n}") for n, v in enumerate(values))
            if all(self._scores_alike(session, *other, own, seeds) for other in others):
                found.append(axis)
        return found

    def _scores_alike(
        self, session: Session, other: Candidate, folder: str, own: Score, seeds: range
    ) -> bool:
        try:
            _, score = self._aside(session, self._setting, other, seeds, folder)
        except InputError:
            return False
        return score.is_scored and bool(
            (abs(np.subtract(score.costs, own.costs)) <= self._slack(own)).all()
        )

    def _aside(
        self, session: Session, setting: Setting, one: Candidate, seeds: range, folder: str
    ) -> tuple[Trial, Score]:
        """Scores one candidate in its own folder, since dropping keys changes its axes."""
        options = {"out": self.path / folder, "stale": "archive", "mlflow.enabled": False}
        trial = Trial(setting, [one], seeds, **options)
        if trial.job:
            trial.job.figures = {}
            answer.clear_unless_same(trial.job)
            self._failures += session.run(trial.job).failures
        return trial, trial.scores()[0]


def _compromise(checked: dict[Name, Score]) -> Name:
    """Returns the best candidate, or the one on a Pareto front nearest to the best of both."""
    names, scores = list(checked), list(checked.values())
    front = scoring.front(scores)
    costs = [scores[index].costs or (0.0,) for index in front]
    return names[front[int(np.argmin((scoring.scaled(costs, costs) ** 2).sum(1)))]]
