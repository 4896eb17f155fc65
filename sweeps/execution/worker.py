"""What a worker does with a batch of jobs. It reads and writes none of the sweep's files."""

import io
import socket
import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from cc_core import engines
from cc_core.jit.sources import source_digest
from cc_core.results.batch import Batch
from cc_core.runner import Runner, estimated_seconds
from cc_core.runtime import watchdog
from cc_core.scenario import Scenario
from sweeps import frames
from sweeps.config.expansion.grid import Grid
from sweeps.config.resolution.identity import digest, run_id
from sweeps.errors import RunError
from sweeps.execution import program_outputs

# A batch that was misjudged hands back what it has not started.
TIME_BUDGET_S = 3.0
SLOW_S, SLOW_TIMES = 10, 20  # A run is far over its estimate once it is past both.
MAX_FLOW_ROWS, MAX_SERIES_ROWS = 200_000, 500_000


class WrongCodeError(RunError):
    """A node's engine is not the driver's."""


@dataclass
class Task:
    first_job: int
    points: np.ndarray
    seeds: np.ndarray
    timeout_s: float | None = None
    seconds_per_cost: float | None = None  # With it, a run far over its estimate is handed back.


@dataclass
class Outcome:
    done: int  # How many of the task's jobs were run or failed
    seconds: float = 0.0
    core_seconds: float = 0.0
    runs: pl.DataFrame = field(default_factory=pl.DataFrame)
    flows: pl.DataFrame = field(default_factory=pl.DataFrame)
    series: bytes = b""  # Parquet, made here because the driver could not keep up with it
    traces: dict[int, bytes] = field(default_factory=dict)
    files: dict[int, program_outputs.Files] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    slow_s: float = 0.0  # The time for which the job after those done ran, if it was handed back
    memory_kill: str = ""  # Ray's reason


class _SlowError(RunError):
    pass


def is_slow(scenario: Scenario, elapsed_s: float, seconds_per_cost: float = 1.0) -> bool:
    """Returns whether a run far exceeds its estimate, taking steady=true at its longest."""
    if elapsed_s <= SLOW_S:
        return False
    return elapsed_s > SLOW_TIMES * seconds_per_cost * estimated_seconds(scenario.longest)


def _watch(task: Task, scenario: Scenario, elapsed_s: float) -> None:
    watchdog.refuse_past(task.timeout_s, elapsed_s)
    if task.seconds_per_cost and is_slow(scenario, elapsed_s, task.seconds_per_cost):
        raise _SlowError(elapsed_s)


def check_code(drivers_digest: str) -> None:
    if source_digest() != drivers_digest:
        raise WrongCodeError(
            f"the node {socket.gethostname()} has other engine code ({source_digest()}) than the"
            f" driver ({drivers_digest}); install the same ccsweep on every node"
        )


def check_node(grid: Grid) -> None:
    for (engine, _), settings in grid.resolver.identities.items():
        try:
            engines.find(engine).check_node(settings)
        except engines.Unsupported as error:
            raise WrongCodeError(str(error)) from None


def run_task(grid: Grid, task: Task) -> Outcome:
    began, outcome, jobs = time.perf_counter(), Outcome(0), []
    last_point, scenario, asked = -1, None, []
    with Runner() as runner:
        for point, seed in zip(task.points.tolist(), task.seeds.tolist(), strict=True):
            job = task.first_job + outcome.done
            outcome.done += 1
            try:
                if scenario is None or point != last_point:
                    scenario, last_point = grid.scenario(point), point
                watchdog.watch(partial(_watch, task, scenario))
                if scenario.trace:
                    outcome.traces[job] = _run_traced(runner, scenario, seed)
                else:
                    runner.run(scenario, seed)
                if files := program_outputs.collect(runner, scenario):
                    outcome.files[job] = files
                jobs.append(job)
                asked.append((scenario, seed))
            except _SlowError as slow:
                outcome.done, outcome.slow_s = outcome.done - 1, slow.args[0]
                break
            except Exception as error:
                outcome.errors[job] = str(error) if isinstance(error, RunError) else repr(error)
            finally:
                watchdog.watch(None)
            is_full = runner.flow_rows > MAX_FLOW_ROWS or runner.series_rows > MAX_SERIES_ROWS
            if is_full or time.perf_counter() - began > TIME_BUDGET_S:
                break
        if jobs:
            batch, numbers = runner.batch(), np.array(jobs)
            outcome.runs = frames.runs(batch).with_columns(job=numbers)
            outcome.flows = frames.flows(batch).with_columns(job=numbers[batch.flows["run"]])
            if runner.series_rows:
                outcome.series = _series_file(batch, asked)
        outcome.core_seconds = runner.core_seconds
    outcome.seconds = time.perf_counter() - began
    return outcome


def _series_file(batch: Batch, asked: list[tuple[Scenario, int]]) -> bytes:
    distinct = {id(scenario): scenario for scenario, _ in asked}
    digests = {key: digest(scenario) for key, scenario in distinct.items()}
    ids = [run_id(digests[id(scenario)], seed) for scenario, seed in asked]
    table = frames.series(batch)
    buffer = io.BytesIO()
    table.insert_column(0, pl.Series("run_id", ids).gather(batch.series["run"]))
    table.write_parquet(buffer, compression="lz4", statistics=False)
    return buffer.getvalue()


def _run_traced(runner: Runner, scenario: Scenario, seed: int) -> bytes:
    buffer = io.BytesIO()
    with frames.TraceWriter(buffer) as writer:
        runner.run(scenario, seed, lambda rows: writer.add(frames.trace_rows(rows, scenario)))
    return buffer.getvalue()
