"""The environments for Gymnasium and PettingZoo."""

import numpy as np
import pytest
from cmaes import CMA
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import sweeps

DUEL = {"ack": "linux", "duration_s": 3, "flows": {"a": {"variant": "agent"}, "b": {}}}
RANGES = {"rtt_ms": (10, 100), "rate_mbps": (2, 20), "flows.b.variant": ["cubic", "bbr"]}


def test_gymnasiums_checker_passes():
    check_env(sweeps.make_env(DUEL, RANGES), skip_render_check=True)


def test_pettingzoos_checkers_pass():
    flows = {"a": {"variant": "agent", "count": 2}, "c": {"variant": "agent", "size_bytes": 10**5}}

    def make():
        return sweeps.make_parallel_env({"duration_s": 3, "flows": flows}, {"rtt_ms": (10, 100)})

    parallel_api_test(make(), 200)
    parallel_seed_test(make, 50)


def test_a_vector_is_its_single_environments_side_by_side_across_resets():
    vector, single = sweeps.make_vector_env(DUEL, 3, RANGES), sweeps.make_env(DUEL, RANGES)
    vector.reset(seed=5)
    single.reset(seed=7)
    is_over, resets = False, 0
    for actions in np.random.default_rng(0).uniform(-0.5, 1, (150, 3, 1)):
        observations, rewards, *_ = vector.step(actions)
        if is_over:
            (observation, _), reward, is_over, resets = single.reset(), 0, False, resets + 1
        else:
            observation, reward, _, is_over, _ = single.step(actions[2])
        assert (observations[2].tolist(), rewards[2]) == (observation.tolist(), reward)
    assert resets == 2


def test_the_defaults_do_not_depend_on_the_links_scale():
    def episode(scale):
        keys = {"rate_mbps": 2 * scale, "rtt_ms": 400 / scale, "duration_s": 40 / scale}
        keys |= {"access_rate_mbps": 100 * scale, "queue_bdp": 8, "ack": "every"}
        env = sweeps.make_env(keys | {"variant": "agent", "variant.step_s": 2 / scale})
        env.reset(seed=0)
        observation, reward, *_ = [env.step([0.04]) for _ in range(19)][-1]
        return [*observation, reward]

    assert episode(1) == pytest.approx(episode(10), abs=0.05)


def test_each_part_can_be_replaced_by_a_function():
    env = sweeps.make_env(
        {"variant": "agent", "rate_mbps": 10, "variant.step_s": 1},
        observe=lambda seen: [seen["sent_mbps"]],
        apply=lambda action, seen: {"rate_mbps": 1.5 * (1 + action)},
        reward=lambda seen: -seen["time_s"],
        action_space=spaces.Discrete(3),
    )
    env.reset(seed=0)
    observation, reward, *_ = [env.step(1) for _ in range(3)][-1]
    assert observation == pytest.approx([3 * 1460 / 1500], rel=0.02) and reward == -3


@pytest.mark.parametrize(
    ("ranges", "message"),
    [({"rtt": (1, 2)}, "rtt_ms"), ({"rtt_ms": (9, 2)}, "rtt_ms"), ({"rtt_ms": (-5, -1)}, "rtt_ms")],
)
def test_a_bad_range_is_refused_at_once(ranges, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.make_env(DUEL, ranges)


@pytest.mark.slow
def test_brief_training_raises_the_reward_on_networks_that_it_did_not_meet():
    envs = sweeps.make_vector_env(DUEL | {"duration_s": 10}, 8, RANGES)

    def mean_reward(weights, seed):
        (observations, _), total = envs.reset(seed=seed), 0.0
        for _ in range(200):
            observations, rewards, *_ = envs.step(np.tanh(observations @ weights[1:] + weights[0]))
            total += rewards.mean() / 200
        return total

    search = CMA(np.zeros(7), 0.5, seed=0)
    for generation in range(12):
        tried = [search.ask() for _ in range(search.population_size)]
        search.tell([(weights, -mean_reward(weights, 8 * generation)) for weights in tried])
    assert mean_reward(search.mean, 1000) > mean_reward(np.zeros(7), 1000) + 0.1
