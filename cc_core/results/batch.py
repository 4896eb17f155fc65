"""The results of some runs, as named arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cc_core.scenario import GroupSpec, Scenario


@dataclass
class Batch:
    scenarios: list[Scenario]  # One for each run, with the span that it measured
    distinct_scenarios: list[Scenario]  # Without repeats in a row
    flow_groups: np.ndarray  # Each flow's index among all the groups of distinct_scenarios
    runs: dict[str, np.ndarray]  # The fields of rows.RunRow; NaN stands for undefined.
    flows: dict[str, np.ndarray]  # Those of rows.FlowRow; "run" is each one's index in runs.
    texts: dict[str, list[str | None]]  # Further run columns
    series: dict[str, np.ndarray]  # The fields of rows.SeriesRow
    first_groups: np.ndarray  # For each run, its first group's index among those of flow_groups
    history: np.ndarray  # The readings of history.py
    history_starts: np.ndarray  # Where each run's begin; -1 if it has none to be judged by
    is_unsettled: np.ndarray  # For each run: it had steady=true, and reached max_duration_s

    def of_groups(self, value: Callable[[GroupSpec, Scenario], float]) -> np.ndarray:
        values = [value(group, each) for each in self.distinct_scenarios for group in each.groups]
        return np.array(values)[self.flow_groups]

    @property
    def groups_of_runs(self) -> np.ndarray:
        """Numbers each flow's group, apart for each run. Such a group's rows are adjacent."""
        is_first = (np.diff(self.flow_groups, prepend=-1) != 0) | (
            np.diff(self.flows["run"], prepend=-1) != 0
        )
        return np.cumsum(is_first) - 1
