"""The results of some runs, as named arrays."""

from dataclasses import dataclass

import numpy as np

from cc_core.scenario import Scenario


@dataclass
class Batch:
    scenarios: list[Scenario]  # One for each run
    distinct_scenarios: list[Scenario]  # Without repeats in a row
    flow_groups: np.ndarray  # Each flow's place among all the groups of distinct_scenarios
    runs: dict[str, np.ndarray]  # The fields of rows.RunRow; NaN stands for undefined.
    flows: dict[str, np.ndarray]  # Those of rows.FlowRow; "run" is each one's place in runs.
