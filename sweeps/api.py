"""simulate() and sweep(): the two ways to run from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

import analysis
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides
from sweeps.errors import InputError
from sweeps.execution import machine
from sweeps.execution.single_input import SingleInput
from sweeps.execution.single_run import Result, run_once


def simulate(scenario: Mapping[str, Any] | None = None) -> Result:
    """Runs one scenario in this process, without Ray or MLflow, and stores nothing.

    Args:
        scenario: Run, link and flow keys, as in a sweep file. Those left out take their defaults.

    Raises:
        InputError: A key or value is wrong. Nothing has run.
        RunError: The run could not be finished.

    Examples:
        >>> result = sweeps.simulate({"variant": "cubic", "rate_mbps": 10, "warmup_s": 10})
        >>> round(result.summary["utilization"], 1)
        1.0
    """
    given = SingleInput(scenario)
    resolved, seed = given.resolved()
    if resolved.trace or resolved.series_s:
        machine.refuse_after_a_fork("simulate() with a trace or a series")
    pieces: list[pl.DataFrame] = []
    result = run_once(resolved, seed, pieces.append, timeout_s=given.timeout_s)
    if not resolved.trace:
        return result
    return replace(result, trace=pl.concat(pieces).sort("time_s", maintain_order=True))


def sweep(
    scenario: Mapping[str, Any] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> analysis.Results:
    """Runs what is missing of a grid, writes its tables and report, and opens the results.

    Args:
        scenario: Anything that a sweep file may hold.
        grid: The values of each key that is swept. Every combination is a grid point.
        seeds: How many runs each grid point gets.
        out: The results folder. The default is a folder under results/.
        **options: Further sweep keys, such as executor="inline" or mlflow={"enabled": False}.

    Raises:
        InputError: A key or value is wrong. Nothing has run.
        RunError: A run failed. It is raised at the end, and the other runs are stored.

    Examples:
        >>> results = sweeps.sweep(
        ...     {"duration_s": 10}, {"rtt_ms": [20, 80]}, out="rtts", mlflow={"enabled": False}
        ... )
        >>> sorted(results.runs.collect()["rtt_ms"])
        [20.0, 80.0]
    """
    if not isinstance(scenario, Mapping | None):
        raise InputError("a scenario is a mapping of keys, like {'rtt_ms': 40}")
    machine.refuse_after_a_fork("sweep()")
    named = {"grid": grid, "seeds": seeds, "out": out}
    content = {**(scenario or {}), **options} | {k: v for k, v in named.items() if v is not None}
    spec = sweep_spec.build(content, Overrides())
    if spec.options["dry_run"]:
        raise InputError("dry_run has no results to return; use `ccsweep run ... dry_run=true`")
    from sweeps.execution import driver  # Here, so that simulate() need not wait for it to load

    with driver.Session() as session:
        finished = session.run(driver.Job(spec))
    finished.raise_if_failed()
    return analysis.load(finished.path)
