"""What a dry run prints: the size of a sweep, and its likely time and disk."""

import time
from pathlib import Path

import polars as pl

from analysis import Results
from analysis.data.folder import FolderError
from analysis.data.sweep import folder_of
from cc_core import engines
from cc_core.runner import Runner, estimated_seconds
from sweeps.errors import RunError
from sweeps.execution import slurm
from sweeps.execution.machine import allowed_cores
from sweeps.planning.plan import Plan
from sweeps.storage import manifest, upgrades
from sweeps.storage.folder import HOW_TO_GO_ON, other_sweep

SAMPLED_POINTS = 12
SAMPLE_S = 0.1  # Each sampled run is cut to about this much work.
RUN_ROW_BYTES, FLOW_ROW_BYTES, SERIES_ROW_BYTES = 110, 45, 14  # After compression
TRACE_BYTES_PER_COST_S = 2e7


def describe(plan: Plan) -> list[str]:
    seeds, distinct = len(plan.spec.seeds), plan.points.unique("digest", maintain_order=True)
    core_s = float(distinct["cost_s"].sum()) * seeds * _seconds_per_cost(plan, distinct)
    options = plan.spec.options
    allowed = slurm.cores_of_job() if slurm.spans_nodes() else allowed_cores()
    cores = 1 if options["executor"] == "inline" else options["ray.workers"] or allowed
    disk_bytes = plan.rows.height * RUN_ROW_BYTES + seeds * (
        float(distinct["flow_rows"].sum()) * FLOW_ROW_BYTES
        + float(distinct["series_rows"].sum()) * SERIES_ROW_BYTES
        + float(distinct.filter("traced")["cost_s"].sum()) * TRACE_BYTES_PER_COST_S
    )
    sizes = [f"{axis} ({plan.points[axis].n_unique():,})" for axis in plan.spec.axes]
    lengths = []
    if plan.longest_factor:
        lengths.append(
            "With steady=true the lengths are a guess. If no run settles before max_duration_s,"
            f" it takes up to {_duration(plan.longest_factor * core_s / cores)}."
        )
    return [
        f"Axes: {', '.join(sizes) or 'none'}",
        f"Grid: {plan.points.height:,} points x {seeds:,} seeds = {plan.rows.height:,} rows,"
        f" {distinct.height * seeds:,} distinct runs",
        (
            f"Buffer: {_span(plan.queue_range_pkts)} packets; BDP:"
            f" {_span(plan.bdp_range_pkts)} packets"
        ),
        (
            f"Time: about {_duration(core_s / cores)} on {cores}"
            f" core{'s' if cores > 1 else ''}, plus start-up"
        ),
        *lengths,
        f"Disk: about {max(disk_bytes / 1e6, 0.1):,.1f} MB",
    ]


def already_stored(plan: Plan, folder: Path) -> list[str]:
    try:
        results = Results(folder)
        stored = results.runs.select("run_id").collect().to_series()
    except (FolderError, pl.exceptions.PolarsError):
        return []
    runs = plan.rows["run_id"].unique().is_in(stored.implode()).sum()
    change = upgrades.declared_change(folder_of(results).manifest, plan)
    if not change and _is_compiled(plan):
        change = upgrades.observed_change(folder_of(results).manifest, plan, results.runs)
    change = change or other_sweep(results, plan, manifest.describe(plan, "", None, ()))
    if change and plan.spec.options["stale"] == "archive":
        return [f"Stored: {change}. They would be set aside."]
    if change:
        return [f"Stored: {change}. It would be refused; {HOW_TO_GO_ON}"]
    return [f"Stored: {runs:,} of those runs, which the estimates include"]


def _is_compiled(plan: Plan) -> bool:
    return all(engines.find(name).is_prepared() for name in plan.engines)


def _seconds_per_cost(plan: Plan, distinct: pl.DataFrame) -> float:
    """Times the beginnings of a few runs on this machine, unless that means compiling first."""
    if not _is_compiled(plan) or plan.spec.presets.plugins:
        return 1.0
    taken_s = estimated_s = 0.0
    with Runner() as runner:
        for point in distinct["point"].sample(min(SAMPLED_POINTS, distinct.height), seed=0):
            scenario = plan.spec.grid.scenario(point)
            scenario = scenario.over(0.0, scenario.duration_s)
            if estimated_seconds(scenario._replace(duration_s=1e-6)) > SAMPLE_S:
                continue  # Its start-up alone takes longer than a sample may.
            share = min(SAMPLE_S / estimated_seconds(scenario), 1.0)
            scenario = scenario._replace(duration_s=scenario.duration_s * share)
            runner.engine(scenario.engine).may_specialise = False
            try:
                runner.run(scenario._replace(duration_s=1e-6), 0)  # Loads the code.
                began = time.perf_counter()
                runner.run(scenario, 0)
            except RunError:
                continue
            taken_s += time.perf_counter() - began
            estimated_s += estimated_seconds(scenario)
    return taken_s / estimated_s if estimated_s else 1.0


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" if end >= 100 else f"{end:.3g}" for end in ends))


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
