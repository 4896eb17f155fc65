"""Gymnasium's environments: one run with one agent, and many such runs at once."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate

from cc_core.agents.agent import Agent
from cc_core.stepping import Fleet, SteppedRun
from cc_core.units import SECOND
from sweeps.errors import InputError
from sweeps.execution.single_run import Result, result_of
from sweeps.learning.task import Task

Info = dict[str, Any]
NEEDS_RESET = "the episode is over, or has not begun; call reset()"


def _check_is_single(task: Task) -> None:
    if task.agents > 1:
        raise InputError(f"this scenario has {task.agents} agents; use sweeps.make_parallel_env()")


class Episodic:
    """What the environments that hold one run at a time share."""

    _run: SteppedRun | None = None

    def result(self) -> Result:
        """Ends the episode, and returns its metrics."""
        if not (run := self._run):
            raise InputError(NEEDS_RESET)
        self.close()
        return result_of(run.finish())

    def close(self) -> None:
        self._run = None


class Environment(Episodic, gymnasium.Env[np.ndarray, Any]):
    def __init__(self, task: Task) -> None:
        _check_is_single(task)
        self.observation_space, self.action_space = task.observation_space, task.action_space
        self._task, self._is_over = task, True

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        super().reset(seed=seed)
        scenario, run_seed, drawn = self._task.episode(self.np_random)
        self._run = SteppedRun(scenario, run_seed)
        self._agent, self._is_over = self._run.agents[0], False
        return self._task.observation(self._agent), drawn

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        if self._is_over or not (run := self._run):
            raise InputError(NEEDS_RESET)
        task, agent = self._task, self._agent
        task.order(agent, action)
        run.step()
        has_finished, is_at_the_end = bool(agent.has_finished), run.is_at_the_end
        self._is_over = has_finished or is_at_the_end
        return task.observation(agent), task.reward(agent), has_finished, is_at_the_end, {}


class Environments(VectorEnv[np.ndarray, Any, np.ndarray]):
    metadata: ClassVar[Info] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, task: Task, count: int) -> None:
        _check_is_single(task)
        self.num_envs, self._task, self._fleet = count, task, Fleet(count)
        self.single_observation_space = task.observation_space
        self.single_action_space = task.action_space
        self.observation_space = batch_space(task.observation_space, count)
        self.action_space = batch_space(task.action_space, count)
        self._agents = list((Agent * count).from_buffer(self._fleet.rows.data))
        self._ends_s, self._are_over = np.zeros(count), np.zeros(count, bool)
        self._randoms: list[np.random.Generator] = []

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[np.ndarray, Info]:
        """As in Gymnasium's own, environment n gets seed + n."""
        if seed is not None or not self._randoms:
            is_one = isinstance(seed, int | None)
            count = range(self.num_envs)
            seeds = [None if seed is None else seed + n for n in count] if is_one else seed
            self._randoms = [seeding.np_random(each)[0] for each in seeds]
        for index in range(self.num_envs):
            self._restart(index)
        self._are_over[:] = False
        return self._observations(), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if not self._randoms:
            raise InputError(NEEDS_RESET)
        task, rows = self._task, self._fleet.rows
        self._order(actions)
        rows["is_due"] = self._are_over
        if self._are_over.any():
            for index in np.flatnonzero(self._are_over):
                self._restart(int(index))
        self._fleet.step()
        have_finished, are_at_the_end = rows["has_finished"].copy(), rows["time_s"] >= self._ends_s
        self._are_over = have_finished | are_at_the_end
        rewards = rows["reward"] if task.is_plain else list(map(task.reward, self._agents))
        return self._observations(), np.array(rewards), have_finished, are_at_the_end, {}

    def _order(self, actions: Any) -> None:
        if not self._task.is_plain:
            for agent, action in zip(
                self._agents, iterate(self.action_space, actions), strict=True
            ):
                self._task.order(agent, action)
            return
        numbers = np.asarray(actions, float).ravel()
        if numbers.size != self.num_envs or not np.isfinite(numbers).all():
            raise InputError(f"the actions are {self.num_envs} finite numbers, not {actions!r}")
        self._fleet.rows["action"] = numbers

    def _observations(self) -> np.ndarray:
        if self._task.is_plain:
            return self._fleet.rows["observation"].astype(np.float32)
        return np.array([self._task.observation(agent) for agent in self._agents])

    def _restart(self, index: int) -> None:
        scenario, seed, _ = self._task.episode(self._randoms[index])
        self._ends_s[index] = self._fleet.restart(index, scenario, seed) / SECOND

    def close_extras(self, **unused: Any) -> None:
        self._fleet.close()
        self._randoms = []
