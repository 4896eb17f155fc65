"""start(): a run that the caller advances."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from cc_core.agents import orders
from cc_core.agents.agent import SEEN
from cc_core.scenario import Scenario
from cc_core.stepping import SteppedRun
from cc_core.units import SECOND
from sweeps import frames
from sweeps.config.reading import schema
from sweeps.errors import InputError
from sweeps.execution.single_input import SingleInput
from sweeps.execution.single_run import Result, result_of

STEP_S = schema.Key("", "float", min=1e-9, max=1e6)


def start(scenario: Mapping[str, Any]) -> "Run":
    """Opens a run in which the caller steers each flow that has variant=agent.

    Args:
        scenario: Run, link and flow keys, as for simulate().

    Raises:
        InputError: A key or value is wrong, or no flow is an agent.

    Examples:
        >>> run = sweeps.start({"variant": "agent", "duration_s": 5})
        >>> while not run.done:
        ...     seen = run.step(0.5, cwnd_segs=20)
        >>> round(run.result().summary["goodput_mbps"])
        3
    """
    return Run(*SingleInput(scenario, is_stepped=True).resolved())


def check_steppable(scenario: Scenario) -> None:
    if not orders.agents_of(scenario, orders.AGENT):
        raise InputError("no flow has variant=agent, so there is nothing to steer")
    if scenario.steady or scenario.harm:
        raise InputError(
            "steady and harm repeat a run, which a caller's orders cannot; leave them out"
        )


def agent_names(scenario: Scenario) -> list[str]:
    groups = [g for g in scenario.groups if g.variant.controller.name == orders.AGENT]
    return [g.name + f"_{n}" * (g.count > 1) for g in groups for n in range(g.count)]


class Run:
    """What start() returns. Its memory is freed by result(), or when it is dropped.

    Attributes:
        agents: The name of each agent: its group's, with a number if the group has several.

    Examples:
        >>> run = sweeps.start({"variant": "agent", "count": 2})
        >>> run.agents, run.step(1.0, rate_mbps=[1, 2])["goodput_mbps"].shape, run.time_s
        (['main_0', 'main_1'], (2,), 1.0)
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        check_steppable(scenario)
        pieces = self._pieces = list[pl.DataFrame]()
        self._run = SteppedRun(
            scenario, seed, lambda rows: pieces.append(frames.trace_rows(rows, scenario))
        )
        self.agents = agent_names(scenario)
        self._result: Result | None = None

    @property
    def done(self) -> bool:
        """Whether the run has reached duration_s."""
        return self._run.is_at_the_end

    @property
    def time_s(self) -> float:
        """How far the run has come."""
        return self._run.net.paused_ps / SECOND

    def step(
        self, seconds: float, cwnd_segs: Any = None, rate_mbps: Any = None
    ) -> dict[str, np.ndarray]:
        """Gives orders, runs on, and returns what the agents saw, with an item for each.

        Args:
            seconds: How long to run. The last step ends at duration_s.
            cwnd_segs: The window: one number for all agents, or one for each.
            rate_mbps: The pacing rate, with headers, likewise. Each holds until it is set again.
                An agent that is given a rate, and has never had a window, has no limit but that.
        """
        if self.done:
            raise InputError("the run has reached duration_s; take its result, or start another")
        step_ps = round(schema.convert("the length of a step", STEP_S, seconds) * SECOND)
        given = {"cwnd_segs": cwnd_segs, "rate_mbps": rate_mbps}
        columns = {name: self._for_each(name, value) for name, value in given.items()}
        self._give([{name: x[n] for name, x in columns.items()} for n in range(len(self.agents))])
        self._run.rows["step_ps"] = step_ps
        self._run.step()
        rows = self._run.rows.copy()
        return {name: rows[name] for name in SEEN}

    def result(self) -> Result:
        """Returns the run's metrics. Any time that is left is run under the last orders."""
        if self._result is None:
            self._result = result_of(self._run.finish())
            if self._pieces:
                trace = pl.concat(self._pieces).sort("time_s", maintain_order=True)
                self._result = replace(self._result, trace=trace)
        return self._result

    def _for_each(self, name: str, value: Any) -> list[Any]:
        if not schema.is_list(value) or getattr(value, "ndim", 1) == 0:
            return [value] * len(self.agents)
        if len(values := list(value)) != len(self.agents) or any(x is None for x in values):
            raise InputError(
                f"{name} takes one number, or one for each of {len(self.agents)} agents"
            )
        return values

    def _give(self, each_ones: list[Any]) -> None:
        """Changes nothing unless all the orders are sound."""
        before = self._run.rows.copy()
        try:
            for agent, own in zip(self._run.agents, each_ones, strict=True):
                orders.give(agent, own)
        except ValueError as error:
            self._run.rows[:] = before
            raise InputError(str(error)) from None
