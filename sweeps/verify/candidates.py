"""Which points of a stored sweep can run on the engine that judges them, and with what settings."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis import Results
from analysis.stats.agreement import LINUX, PACKET
from cc_core.scenario import Scenario
from sweeps.config.reading import settings
from sweeps.config.reading.settings import Address, Settings
from sweeps.errors import InputError
from sweeps.storage.stored_config import StoredConfig
from sweeps.verify.scaling import scaled_down
from sweeps.verify.substitution import substituted

ENGINE = Address("run", "", "engine")
UNWATCHED: Settings = {Address("run", "", "trace"): False, Address("run", "", "series_s"): None}
UNWATCHED[Address("run", "", "series_by")] = "group"


@dataclass
class Candidate:
    point: dict[str, Any]
    given: Settings
    scenario: Scenario  # As it was stored
    given_to_judge: Settings
    on_judge: Scenario

    @property
    def scale(self) -> float:
        """How many times larger the stored run is than the judge's."""
        return self.scenario.links[0].rate_mbps / self.on_judge.links[0].rate_mbps


class Examiner:
    """Rebuilds points, and counts the reasons for which some cannot be checked."""

    def __init__(
        self,
        results: Results,
        stored: StoredConfig,
        judge: str,
        extra: Settings,
        stand_ins: dict[str, str],
        scales: bool,
    ) -> None:
        self._axes, self._stored, self._judge = results.axes, stored, judge
        self._extra, self._stand_ins, self._scales = extra, stand_ins, scales
        self._found: dict[tuple[Any, ...], Candidate | None] = {}
        self.refusals = Counter[str]()
        self.variants: set[str] = set()

    def candidate(self, run: dict[str, Any]) -> Candidate | None:
        """Returns the candidate for a row of representatives(), or None if it cannot be checked."""
        key = tuple(run[axis] for axis in self._axes)
        if key not in self._found:
            try:
                self._found[key] = self._rebuild(run)
            except InputError as error:
                self._found[key] = None
                self.refusals[str(error)] += 1
        return self._found[key]

    def _rebuild(self, run: dict[str, Any]) -> Candidate:
        point = {axis: run[axis] for axis in self._axes}
        given = self._stored.exactly(point, run["run_id"], run["seed"])
        scenario = self._stored.resolve(given)
        self.variants.update(group.variant.name for group in scenario.groups)
        if scenario.engine == LINUX:
            raise InputError("they ran on Linux already")
        if self._judge == PACKET and scenario.engine != "fluid":
            raise InputError("the packet engine checks only points that ran with engine=fluid")
        given = settings.merge(given, self._extra) | UNWATCHED | _span(run)
        if self._scales:
            judged = scaled_down(given, self._stored.resolve(given), self._judge)
            judged = judged | {ENGINE: self._judge}
        else:
            judged = substituted(given, scenario, self._stand_ins) | {ENGINE: LINUX}
        try:
            return Candidate(point, given, scenario, judged, self._stored.resolve(judged))
        except InputError as error:
            raise InputError(f"{error}{self._advice(str(error), scenario)}") from None

    def _advice(self, problem: str, scenario: Scenario) -> str:
        names = [g.variant.name for g in scenario.groups if f"variant={g.variant.name};" in problem]
        return f". To name a stand-in, add as.{names[0]}=reno, for example" if names else ""


def representatives(runs: pl.DataFrame, axes: list[str]) -> pl.DataFrame:
    """Picks each point's middle run, by length with steady=true and otherwise by seed."""
    spans = [name for name in ("measured_to_s", "measured_from_s") if name in runs.columns]
    rows = runs.select(*axes, "run_id", "seed", *spans).with_row_index("_order")
    rows = rows.sort(*spans, "seed")
    middle = pl.int_range(pl.len()) == (pl.len() - 1) // 2
    return rows.filter(middle.over(axes) if axes else middle).sort("_order").drop("_order")


def _span(run: dict[str, Any]) -> Settings:
    if run.get("measured_to_s") is None:
        return {}
    span = {"steady": False, "warmup_s": run["measured_from_s"], "duration_s": run["measured_to_s"]}
    return {Address("run", "", key): value for key, value in span.items()}
