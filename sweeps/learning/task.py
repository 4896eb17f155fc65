"""What the three environments share: how an episode is drawn, and what an agent sees and does."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from cc_core.agents import orders
from cc_core.agents.agent import OBSERVED, OBSERVED_BOUND, Agent
from cc_core.agents.orders import Seen
from cc_core.agents.policy import one_number
from cc_core.scenario import Scenario
from sweeps.config.expansion import grid
from sweeps.config.expansion.sampling import Space
from sweeps.config.reading.settings import Settings
from sweeps.errors import InputError
from sweeps.execution.single_input import SingleInput
from sweeps.learning.run import check_steppable


class Task:
    def __init__(
        self,
        scenario: Mapping[str, Any],
        ranges: Mapping[str, Any] | None = None,
        observe: Callable[[Seen], Any] | None = None,
        apply: Callable[[Any, Seen], Mapping[str, float]] | None = None,
        reward: Callable[[Seen], float] | None = None,
        action_space: spaces.Space[Any] | None = None,
    ) -> None:
        if action_space and not apply:
            raise InputError("an action_space of your own needs apply(action, seen)")
        self._input, self._observe, self._apply = SingleInput(scenario, True), observe, apply
        self._reward = reward
        self.is_plain = not (observe or apply or reward)
        extents = {key: _extent(key, each) for key, each in (ranges or {}).items()}
        self._space = Space("ranges", extents) if extents else None
        self.example, _ = self._input.resolved(self._drawn(np.random.default_rng(0))[1])
        check_steppable(self.example)
        self.agents = len(orders.agents_of(self.example, orders.AGENT))
        if self.example.trace:
            raise InputError("an environment keeps no trace; use sweeps.start() for that")
        self.action_space = action_space or spaces.Box(-1, 1, (1,), np.float32)
        self.observation_space = spaces.Box(
            -OBSERVED_BOUND, OBSERVED_BOUND, (OBSERVED,), np.float32
        )
        if observe:
            shape = self.observation(Agent(**dict.fromkeys(orders.SEEN, 1))).shape
            self.observation_space = spaces.Box(-np.inf, np.inf, shape, np.float32)

    def episode(self, random: np.random.Generator) -> tuple[Scenario, int, dict[str, Any]]:
        """Returns a scenario, the seed of its run, and the keys that were drawn."""
        values, further = self._drawn(random)
        scenario = self._input.resolved(further, warns=False)[0] if further else self.example
        if len(orders.agents_of(scenario, orders.AGENT)) != self.agents:
            raise InputError("ranges must not change the number of agents")
        return scenario, int(random.integers(2**31)), values

    def _drawn(self, random: np.random.Generator) -> tuple[dict[str, Any], Settings]:
        values, further = {}, Settings()
        columns = (
            self._space.values([random.random(self._space.size).tolist()]) if self._space else {}
        )
        for key, column in columns.items():
            axis = grid.axis(key, column, self._input.presets, Path())
            values[key], further = next(iter(axis.labels.values()))[0], further | axis.choices[0]
        return values, further

    def observation(self, agent: Agent) -> np.ndarray:
        if not self._observe:
            return np.array(agent.observation[:], np.float32)
        if not orders.has_seen(agent):
            return np.zeros(self.observation_space.shape or (), np.float32)
        return np.array(self._observe(orders.seen_by(agent)), np.float32)

    def order(self, agent: Agent, action: Any) -> None:
        try:
            if not self._apply:
                agent.action = one_number(action)
            elif orders.has_seen(agent):
                orders.give(agent, self._apply(action, orders.seen_by(agent)))
        except ValueError as error:
            raise InputError(str(error)) from None

    def reward(self, agent: Agent) -> float:
        if not self._reward:
            return agent.reward
        return float(self._reward(orders.seen_by(agent))) if orders.has_seen(agent) else 0.0


def _extent(key: str, given: Any) -> Any:
    """A pair is a range, as {low, high} is in a sample. A list is one of choices."""
    if isinstance(given, tuple) and len(given) == 2 and not isinstance(given[0], str):
        return {"low": given[0], "high": given[1]}
    return given
