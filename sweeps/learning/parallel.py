"""PettingZoo's environment: several agents that share a network."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from cc_core.stepping import SteppedRun
from sweeps.errors import InputError, refuse_unknown
from sweeps.learning.run import agent_names
from sweeps.learning.single import NEEDS_RESET, Episodic
from sweeps.learning.task import Task

ByAgent = dict[str, Any]


class SharedEnvironment(Episodic, ParallelEnv):
    metadata: ClassVar[ByAgent] = {"name": "ccsweep_v0", "render_modes": []}

    def __init__(self, task: Task) -> None:
        self.possible_agents, self.render_mode = agent_names(task.example), None
        self.agents: list[str] = []
        self._task, self._random = task, np.random.default_rng()

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._task.observation_space

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self._task.action_space

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        self._random = self._random if seed is None else np.random.default_rng(seed)
        scenario, run_seed, drawn = self._task.episode(self._random)
        self._run, self.agents = SteppedRun(scenario, run_seed), list(self.possible_agents)
        if len(set(self._run.rows["step_ps"])) > 1:
            raise InputError("the agents step together, so give them one variant.step_s")
        self._records = dict(zip(self.agents, self._run.agents, strict=True))
        observations = {name: self._task.observation(x) for name, x in self._records.items()}
        return observations, {name: dict(drawn) for name in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if not (self._run and self.agents):
            raise InputError(NEEDS_RESET)
        refuse_unknown("agent", actions, self.possible_agents)
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"there is no action for the agent {missing[0]}")
        for name, action in actions.items():
            self._task.order(self._records[name], action)
        self._run.step()
        live = {name: self._records[name] for name in self.agents}
        is_at_the_end = self._run.is_at_the_end
        self.agents = [name for name, x in live.items() if not (x.has_finished or is_at_the_end)]
        return (
            {name: self._task.observation(agent) for name, agent in live.items()},
            {name: self._task.reward(agent) for name, agent in live.items()},
            {name: bool(agent.has_finished) for name, agent in live.items()},
            dict.fromkeys(live, is_at_the_end),
            {name: {} for name in live},
        )

    def close(self) -> None:
        super().close()
        self.agents = []
