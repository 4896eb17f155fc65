"""Cuts the jobs into tasks by estimated work, and keeps every core supplied."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from sweeps import console
from sweeps.execution import stopping
from sweeps.execution.executors import Executor
from sweeps.execution.ledger import Ledger
from sweeps.execution.worker import Outcome, Task

TASK_S = 1.5  # Long beside the cost of a task, short beside the time between files.
SHORTEST_TASK_S = 0.02
TASKS_PER_CORE = 2
RECOUNT_CORES_S = 2.0
MAX_NAMED = 3  # Slow runs. Each is begun again, so the rest are left to go on.
MAX_DEATHS = 4  # Of workers on one lone run, before the run is blamed.


@dataclass
class Effort:
    runs: int = 0
    worker_seconds: float = 0.0
    core_seconds: float = 0.0
    elapsed_seconds: float = 0.0
    slow_runs: set[str] = field(default_factory=set)  # Those that have been named
    most_at_once: float = math.inf  # Lowered when memory runs out


class Scheduler:
    def __init__(
        self, ledger: Ledger, executor: Executor, effort: Effort, timeout_s: float | None = None
    ) -> None:
        self._timeout_s = timeout_s
        self._ledger, self._executor, self._effort = ledger, executor, effort
        self._points, self._seeds = (ledger.jobs[name].to_numpy() for name in ("point", "seed"))
        self._costs = np.concatenate([[0.0], np.cumsum(ledger.jobs["cost_s"].to_numpy())])
        self._spans = deque([(0, ledger.jobs.height)])
        self._unsent_cost = self.total_cost = float(self._costs[-1])
        self._seconds_per_cost = 1.0
        self._deaths: Counter[int] = Counter()
        self._running, self._cores, self._counted_at = 0, 0, -math.inf

    def supply(self) -> None:
        """Sends tasks until every core has enough."""
        if time.monotonic() - self._counted_at > RECOUNT_CORES_S:  # Nodes may join and leave.
            self._cores, self._counted_at = self._executor.cores(), time.monotonic()
        while self._spans and self._running < min(
            self._depth(self._cores), self._effort.most_at_once
        ):
            self._executor.submit(self._next_task(self._cores))
            self._running += 1

    def run(self, stop_on_failure: bool, advance: Callable[[int, float], None]) -> None:
        """Calls advance with the number and estimated cost of the runs that have just ended."""
        began = time.monotonic()
        try:
            while (self._spans or self._running) and not (
                stop_on_failure and self._ledger.failures
            ):
                self.supply()
                for task, outcome in self._executor.collect():
                    self._running -= 1
                    if outcome and outcome.memory_kill:
                        outcome = self._after_memory_kill(task, outcome.memory_kill)
                    done = self._settle(task, outcome or self._after_death(task))
                    advance(done, self._cost(task.first_job, task.first_job + done))
                self._ledger.flush()
        finally:
            self._effort.elapsed_seconds += time.monotonic() - began
            self._ledger.flush(force=True)
            stopping.stop.has_stored_runs |= self._effort.runs > 0

    def _depth(self, cores: int) -> int:
        """Returns how many tasks to send. Queueing hides latency, but can strand a long task."""
        first = self._spans[0][0]
        is_long = self._cost(first, first + 1) * self._seconds_per_cost > 2 * TASK_S
        return cores if is_long else TASKS_PER_CORE * cores

    def _cost(self, first: int, end: int) -> float:
        return float(self._costs[end] - self._costs[first])

    def _next_task(self, cores: int) -> Task:
        first, end = self._spans.popleft()
        # Tasks shrink towards the end, so that the cores finish together.
        share_s = self._unsent_cost * self._seconds_per_cost / (4 * cores)
        cost = min(TASK_S, max(share_s, SHORTEST_TASK_S)) / self._seconds_per_cost
        cut = min(
            max(int(np.searchsorted(self._costs, self._costs[first] + cost)) - 1, first + 1), end
        )
        if cut < end:
            self._spans.appendleft((cut, end))
        self._unsent_cost -= self._cost(first, cut)
        task = Task(first, self._points[first:cut], self._seeds[first:cut], self._timeout_s)
        named = self._effort.slow_runs
        if len(named) < MAX_NAMED and self._ledger.jobs["run_id"][first] not in named:
            task.seconds_per_cost = max(self._seconds_per_cost, 1.0)
        return task

    def _requeue(self, first: int, end: int) -> None:
        if first < end:
            self._spans.appendleft((first, end))
            self._unsent_cost += self._cost(first, end)

    def _name_slow_run(self, job: int, seconds: float) -> None:
        self._effort.slow_runs.add(self._ledger.jobs["run_id"][job])
        limit = "; timeout_s=N would fail it and spare the rest" if not self._timeout_s else ""
        console.say(
            f"The run with {self._ledger.name(job)} has taken {seconds:.0f} s, far over its"
            f" estimate{limit}."
        )

    def _after_memory_kill(self, task: Task, reason: str) -> Outcome:
        at_once = min(self._effort.most_at_once, self._cores)
        if at_once > 1:
            self._effort.most_at_once = at_once // 2
            console.say(
                f"Memory ran out, so the limit is now {at_once // 2:.0f} run(s) at once."
                f" Ray said: {reason}"
            )
            return Outcome(0)
        return self._after_death(task, f"Ray killed it for its memory, even alone: {reason}")

    def _after_death(self, task: Task, reason: str = "") -> Outcome:
        job, jobs = task.first_job, len(task.points)
        if jobs > 1:
            self._requeue(job + jobs // 2, job + jobs)
            task.points = task.points[: jobs // 2]
            return Outcome(0)
        self._deaths[job] += 1
        if self._deaths[job] < MAX_DEATHS:
            return Outcome(0)
        reason = reason or f"its worker died {MAX_DEATHS} times, perhaps out of memory"
        return Outcome(1, errors={job: reason})

    def _settle(self, task: Task, outcome: Outcome) -> int:
        first = task.first_job
        self._requeue(first + outcome.done, first + len(task.points))
        self._ledger.record(outcome)
        self._effort.runs += outcome.done
        self._effort.worker_seconds += outcome.seconds
        self._effort.core_seconds += outcome.core_seconds
        if outcome.slow_s:
            self._name_slow_run(first + outcome.done, outcome.slow_s)
        elif outcome.seconds and not outcome.errors:
            measured = outcome.seconds / self._cost(first, first + outcome.done)
            self._seconds_per_cost = (self._seconds_per_cost * measured) ** 0.5
        return outcome.done
