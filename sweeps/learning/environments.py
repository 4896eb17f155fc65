"""The functions that make environments. Their libraries are loaded only when one is called."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from sweeps.config.reading import schema
from sweeps.errors import InputError

COUNT = schema.Key("", "int", min=1, max=100_000)


def make_env(
    scenario: Mapping[str, Any],
    ranges: Mapping[str, Any] | None = None,
    *,
    observe: Callable[..., Any] | None = None,
    apply: Callable[..., Any] | None = None,
    reward: Callable[..., Any] | None = None,
    action_space: Any = None,
) -> Any:
    """Returns a gymnasium.Env for a scenario that has one flow with variant=agent.

    docs/learning.md defines the default observation, action and reward.

    Args:
        scenario: Run, link and flow keys, as for simulate(). An episode lasts duration_s.
        ranges: The keys that each episode draws: a pair (low, high), a list of choices, or a
            mapping such as {"low": 1, "high": 100, "log": True}.
        observe: observe(seen) returns the observation, in place of the default one.
        apply: apply(action, seen) returns a dict with cwnd_segs, rate_mbps or both.
        reward: reward(seen) returns the reward.
        action_space: The space of the actions that your apply takes.

    Examples:
        >>> env = sweeps.make_env({"variant": "agent"}, ranges={"rtt_ms": (10, 200)})
        >>> observation, drawn = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step([0.5])
        >>> observation.shape, 10 <= drawn["rtt_ms"] <= 200
        ((6,), True)
    """
    task = _module("task").Task(scenario, ranges, observe, apply, reward, action_space)
    return _module("single").Environment(task)


def make_vector_env(
    scenario: Mapping[str, Any], count: int, ranges: Mapping[str, Any] | None = None, **own: Any
) -> Any:
    """Returns a gymnasium.vector.VectorEnv, which steps all its runs in one compiled call.

    Args:
        scenario: As for make_env().
        count: How many runs there are. One that has ended is reset by the next step.
        ranges: As for make_env().
        **own: observe, apply, reward and action_space, as for make_env().

    Examples:
        >>> envs = sweeps.make_vector_env({"variant": "agent"}, 4)
        >>> envs.reset(seed=1)[0].shape
        (4, 6)
    """
    count = schema.convert("the count of environments", COUNT, count)
    return _module("single").Environments(_module("task").Task(scenario, ranges, **own), count)


def make_parallel_env(
    scenario: Mapping[str, Any], ranges: Mapping[str, Any] | None = None, **own: Any
) -> Any:
    """Returns a pettingzoo.ParallelEnv, for several agents that share a network.

    Args:
        scenario: As for make_env(), with any number of agents.
        ranges: As for make_env().
        **own: observe, apply, reward and action_space, as for make_env().

    Examples:
        >>> sweeps.make_parallel_env({"variant": "agent", "count": 2}).possible_agents
        ['main_0', 'main_1']
    """
    return _module("parallel").SharedEnvironment(_module("task").Task(scenario, ranges, **own))


def _module(name: str) -> Any:
    try:
        return import_module(f"{__package__}.{name}")
    except ModuleNotFoundError as error:
        raise InputError(
            f"this needs {error.name}; install the extra: pip install '.[learn]'"
        ) from None
