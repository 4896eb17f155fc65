"""Resolves every point of a sweep before anything runs, and names its runs."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from analysis.stats.aggregate import idle_axes
from cc_core.engines import find as find_engine
from cc_core.jit.sources import source_digest
from cc_core.results import series
from cc_core.runner import estimated_seconds
from cc_core.runtime import result_versions
from cc_core.scenario import Scenario
from cc_core.settling import pilot
from sweeps.config.expansion.sweep_spec import SweepSpec
from sweeps.config.resolution.identity import digest, run_id
from sweeps.config.resolution.resolver import bdp_basis
from sweeps.errors import InputError

POINT_SCHEMA = {
    "digest": pl.Binary,
    "cost_s": pl.Float64,
    "flow_rows": pl.Float64,
    "series_rows": pl.Int64,
    "traced": pl.Boolean,
}
POINTS_PER_CHUNK = 50_000


@dataclass
class Plan:
    spec: SweepSpec
    points: pl.DataFrame  # point, the axes, and POINT_SCHEMA
    rows: pl.DataFrame  # point, seed, run_id
    engines: set[str]
    queue_range_pkts: tuple[int, int]
    bdp_range_pkts: tuple[float, float]
    warnings: list[str]
    longest_factor: float  # With steady=true, the most that a run may exceed its estimate; else 0
    groups: set[str]
    variants: set[str]
    parts: set[str]  # As result_versions names them

    @property
    def readings(self) -> list[str]:
        return self.spec.grid.resolver.effects.readings

    @property
    def code(self) -> str:
        """Names the code that makes the results: the engine's and the plugins'."""
        return "+".join([source_digest(), *sorted(self.spec.presets.plugins.values())])

    def rows_for(self, points: pl.DataFrame, seeds: Sequence[int]) -> pl.DataFrame:
        ids = []
        for chunk in points.iter_slices(max(POINTS_PER_CHUNK // len(seeds), 1)):
            runs = itertools.product(chunk["digest"].to_list(), seeds)
            ids.append(pl.Series(list(itertools.starmap(run_id, runs))))
        seed_column = pl.DataFrame({"seed": seeds}, {"seed": pl.Int64})
        pairs = points.select("point").join(seed_column, how="cross", maintain_order="left_right")
        return pairs.with_columns(run_id=pl.concat(ids, rechunk=True))


def make(spec: SweepSpec) -> Plan:
    tables, engines, fixed_points = [], set(), 0
    queues, bdps, longest_factor, senders = set(), set(), 0.0, set()
    parts = set[str]()
    has_seeds = len(spec.seeds) > 1 or spec.options["until.ci95"]
    for chunk in spec.points.iter_slices(POINTS_PER_CHUNK):
        described = []
        for point in chunk["point"].to_list():
            scenario = _resolve(spec, point)
            engine = find_engine(scenario.engine)
            sizes = estimated_seconds(scenario), engine.flow_rows(scenario), series.rows(scenario)
            described.append((digest(scenario), *sizes, scenario.trace))
            engines.add(scenario.engine)
            parts.update(result_versions.names(scenario))
            queues.add(scenario.links[scenario.bottleneck].queue_pkts)
            senders.update([(group.name, group.variant.name) for group in scenario.groups])
            bdps.add(bdp_pkts(scenario))
            if scenario.steady:
                factor = scenario.longest.duration_s / pilot.typical_duration_s(scenario)
                longest_factor = max(longest_factor, factor)
            fixed_points += bool(has_seeds) and not engine.is_random(scenario)
        tables.append(pl.DataFrame(described, POINT_SCHEMA, orient="row"))
    points = spec.points.hstack(pl.concat(tables))
    warnings = []
    if not spec.is_a_part:
        warnings = spec.grid.review() + [
            f"the axis {axis} changes nothing: each of its values gives the same run"
            for axis in idle_axes(points, spec.axes, "digest")
        ]
    if fixed_points and not spec.is_a_part:
        warnings.append(
            f"nothing is random at {fixed_points:,} of {spec.points.height:,} grid points, so their"
            " seeds cannot differ; set jitter_ms, start_spread_s or loss, or use seeds=1"
        )
    plan = Plan(
        spec,
        points,
        pl.DataFrame(),
        engines,
        (min(queues), max(queues)),
        (min(bdps), max(bdps)),
        warnings,
        longest_factor,
        {group for group, _ in senders},
        {variant for _, variant in senders},
        parts,
    )
    plan.rows = plan.rows_for(points, spec.seeds)
    return plan


def _resolve(spec: SweepSpec, point: int) -> Scenario:
    try:
        return spec.grid.scenario(point)
    except InputError as error:
        labels = spec.points.filter(point=point).row(0, named=True)
        where = " ".join(f"{axis}={labels[axis]}" for axis in spec.axes if labels[axis] is not None)
        raise InputError(f"{error} (at {where})" if where else str(error)) from None


def bdp_pkts(scenario: Scenario) -> float:
    link = scenario.links[scenario.bottleneck]
    return link.rate_mbps * bdp_basis(scenario.groups, scenario.bottleneck, link.added_rtt_ms)
