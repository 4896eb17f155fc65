"""Watching a run never changes it: not a trace, not a series, and not the length of a window."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweeps import simulate
from sweeps.config.reading.presets import built_in, self_contained

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OF_WINDOWS = ("jain_short", "starved_share", "convergence_s")


def outcome(scenario):
    result = simulate(scenario)
    summary = {name: value for name, value in result.summary.items() if name not in OF_WINDOWS}
    return summary, result.flows.to_dicts()


def assert_unchanged_by_watching(scenario):
    plain = outcome(scenario)
    for watcher in ({"trace": True}, {"series_s": 0.013}, {"window_s": 0.0071}):
        assert outcome(scenario | watcher) == plain, watcher


def draw(seed):
    """Up to three links, each with impairments and outages of its own, and any senders."""
    rng = random.Random(seed)

    def some(chance, choices):
        return {key: rng.choice(each) for key, each in choices.items() if rng.random() < chance}

    def link():
        mbps, down_s = rng.choice([1, 3, 8]), rng.choice([0, 0.3, 1])
        impairments = {
            "loss": [0.005, 0.05],
            "ack_loss": [0.02, 0.2],
            "reorder": [0.02],
            "burst_gap_ms": [6],
            "delay_jitter_ms": [5],
            "aqm": built_in("aqm"),
            "loss_model": ["random", "gilbert_elliott", "periodic"],
            "rate_schedule": [[[down_s, 0], [down_s + rng.choice([0.3, 1, 2.5]), mbps]]],
        }
        return {"rate_mbps": mbps, "queue_pkts": rng.choice([3, 20, 200])} | some(0.3, impairments)

    def group():
        options = {
            "count": [2, 3],
            "size_bytes": [14_000, 200_000],
            "rwnd_segs": [2, 4, 30],
            "app": self_contained("app"),
            "direction": ["reverse"],
            "variant.ecn": [True],
            "variant.frto": [True, False],
            "variant.dsack_undo": [True, False],
            "variant.offload": [True, False],
            "path": [rng.sample(names, rng.randint(1, len(names)))],
        }
        chosen = {
            "variant": rng.choice(self_contained("variant")),
            "ack": rng.choice(built_in("ack")),
        }
        if rng.random() < 0.1:
            return rng.choice([{"variant": "nada"}, {"variant": "cubic", "app": "video"}])
        return chosen | {"rtt_ms": rng.choice([2, 20, 90])} | some(0.25, options)

    names = ["x", "y", "z"][: rng.randint(1, 3)]
    return {
        "links": {name: link() for name in names},
        "flows": {name: group() for name in "abc"[: rng.randint(1, 3)]},
        "duration_s": 6,
        "warmup_s": rng.choice([0, 1]),
        "seed": seed,
    }


@settings(max_examples=300)
@given(st.integers(0, 10**9).map(draw))
def test_in_any_network(scenario):
    assert_unchanged_by_watching(scenario)


@pytest.mark.parametrize("impairment", ["loss", "ack_loss", "reorder"])
def test_two_links_with_the_same_impairment(impairment):
    link = {impairment: 0.01}
    assert_unchanged_by_watching({"variant": "cubic", "links": {"a": link, "b": link}})


def test_two_links_whose_logs_have_loss(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,rate_mbps,loss\n0,10,0.01\n1,5,0.02\n")
    link = {"rate_trace": "log.csv"}
    assert_unchanged_by_watching({"duration_s": 10, "links": {"a": link, "b": link}})


def test_two_lossy_links_lose_independently():
    link = {"loss": 0.1}
    keys = {"variant": {"name": "cbr", "rate_mbps": 5}, "links": {"a": link, "b": link}}
    assert simulate(keys).flows["loss_rate"][0] == pytest.approx(1 - 0.9**2, abs=0.01)


def test_a_resent_segment_is_not_timed_after_a_timeout_is_undone():
    scenario = {"variant": "cubic", "size_bytes": 14000, "rwnd_segs": 4, "rtt_ms": 20}
    assert_unchanged_by_watching(scenario | {"duration_s": 4, "rate_schedule": [[0, 0], [1, 10]]})
