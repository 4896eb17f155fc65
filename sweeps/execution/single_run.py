"""One run, in this process."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from cc_core.parts import PluginError
from cc_core.results.batch import Batch
from cc_core.runner import Runner
from cc_core.runtime import watchdog
from cc_core.scenario import Scenario
from sweeps import console, frames
from sweeps.errors import InputError
from sweeps.execution import program_outputs
from sweeps.execution.worker import is_slow

SHOWN_METRICS = ("goodput_mbps", "loss_rate", "queue_delay_ms", "jain", "completion_p50_s")


@dataclass(frozen=True)
class Result:
    """What simulate() returns. docs/results.md defines every column.

    Attributes:
        summary: The run's metrics, by name.
        flows: A row for each flow.
        trace: A row for each event, if the scenario had trace=true.
        series: A row for each group and interval, if the scenario had series_s.

    Examples:
        >>> result = sweeps.simulate({"count": 2, "duration_s": 10, "series_s": 1})
        >>> result.flows.height, result.series.height, result.trace
        (2, 10, None)
    """

    summary: dict[str, Any]
    flows: pl.DataFrame
    trace: pl.DataFrame | None = None
    series: pl.DataFrame | None = None

    def __repr__(self) -> str:
        shown = [name for name in SHOWN_METRICS if self.summary.get(name) is not None]
        metrics = ", ".join(f"{name}={self.summary[name]:.4g}" for name in shown)
        tables = [name for name in ("flows", "trace", "series") if getattr(self, name) is not None]
        suspect = f"\nSuspect: {self.summary['suspect']}" if self.summary.get("suspect") else ""
        return f"<Result: {metrics}; see .summary, .{', .'.join(tables)}>{suspect}"


def run_once(
    scenario: Scenario,
    seed: int,
    sink: Callable[[pl.DataFrame], None],
    capture_path: Path | None = None,
    timeout_s: float | None = None,
    programs_folder: Path | None = None,
) -> Result:
    has_said = False

    def watch(elapsed_s: float) -> None:
        nonlocal has_said
        watchdog.refuse_past(timeout_s, elapsed_s)
        if not has_said and is_slow(scenario, elapsed_s):
            has_said = True
            console.say(f"The run has taken {elapsed_s:.0f} s, far over its estimate.")

    watchdog.watch(watch)
    with Runner(capture_path) as runner:
        try:
            runner.run(scenario, seed, lambda rows: sink(frames.trace_rows(rows, scenario)))
        except PluginError as error:
            raise InputError(str(error)) from None
        finally:
            watchdog.watch(None)
        files, batch = program_outputs.collect(runner, scenario), runner.batch()
    if programs_folder:
        program_outputs.write(files, programs_folder)
    return result_of(batch)


def result_of(batch: Batch) -> Result:
    series = frames.series(batch) if batch.scenarios[0].series_s else None
    return Result(frames.summary(batch), frames.flows(batch), series=series)
