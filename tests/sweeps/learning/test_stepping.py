"""A run that Python steps."""

import gc
import math

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweeps

DUEL = {"ack": "linux", "duration_s": 4, "flows": {"a": {"variant": "agent"}, "b": {}}}
ALONE = {"variant": "agent", "rate_mbps": 12, "rtt_ms": 50, "queue_pkts": 100, "ack": "every"}


@settings(max_examples=15)
@given(
    st.lists(st.floats(0.001, 1.5), min_size=1, max_size=5),
    st.sampled_from([{}, {"aqm": "fq_codel"}, {"loss": 0.01}, {"medium": "wifi"}]),
    st.sampled_from([{"cwnd_segs": 40}, {"rate_mbps": 3}]),
)
def test_fixed_orders_give_one_result_however_the_run_is_cut(steps_s, keys, orders):
    whole, cut = sweeps.start(DUEL | keys), sweeps.start(DUEL | keys)
    whole.step(4, **orders)
    while not cut.done:
        cut.step(steps_s[round(cut.time_s * 1000) % len(steps_s)], **orders)
    assert whole.result().flows.equals(cut.result().flows)


def test_an_agent_sees_what_littles_law_gives():
    run = sweeps.start(ALONE)
    for cwnd_segs, mbps, rtt_ms in ((17, 17 * 11.68 / 51, 51), (100, 11.68, 100)):
        run.step(1, cwnd_segs=cwnd_segs)
        seen = run.step(2)
        assert seen["goodput_mbps"] == pytest.approx([mbps], rel=0.03)
        assert seen["rtt_mean_ms"] == pytest.approx([rtt_ms], rel=0.03)
        assert seen["loss_rate"] == [0]


@pytest.mark.parametrize(
    ("rival", "keys", "fair_mbps"),
    [
        ({}, {}, [6, 6]),
        ({"stop_s": 1}, {}, [6, 12]),
        ({"start_s": 1, "count": 2}, {}, [12, 4]),
        ({"variant": {"name": "cbr", "rate_mbps": 1}}, {}, [11, 11]),
        ({}, {"rate_schedule": [[1.5, 4]]}, [6, 4]),
        ({}, {"direction": "reverse", "events": [{"at_s": 1, "reverse_rate_mbps": 2}]}, [6, 1]),
    ],
)
def test_the_fair_share_follows_the_rivals_and_the_link(rival, keys, fair_mbps):
    run = sweeps.start({"rate_mbps": 12, "flows": {"a": {"variant": "agent"}, "b": rival}} | keys)
    seen_mbps = [run.step(1)["fair_mbps"][0] * 1500 / 1460 for _ in fair_mbps]
    assert seen_mbps == pytest.approx(fair_mbps)


def test_tcp_resends_what_a_rate_beyond_the_links_loses():
    run = sweeps.start(ALONE)
    run.step(3, rate_mbps=15)
    assert run.step(3)["loss_rate"] == pytest.approx([1 - 12 / 15], abs=0.03)


def test_a_larger_window_wakes_the_sender_before_any_ack():
    run = sweeps.start(ALONE | {"rtt_ms": 1000})
    run.step(1.2, cwnd_segs=2)
    assert run.step(0.1, cwnd_segs=30)["in_flight_segs"] == [30]


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, "9", True, [1, 2]])
@pytest.mark.parametrize("name", ["cwnd_segs", "rate_mbps"])
def test_an_order_must_be_a_positive_number(name, bad):
    run = sweeps.start(ALONE)
    with pytest.raises(sweeps.InputError, match=name):
        run.step(0.1, **{name: bad})
    assert run.time_s == 0


def test_an_agent_needs_a_caller_and_a_caller_an_agent():
    with pytest.raises(sweeps.InputError, match="start"):
        sweeps.simulate(ALONE)
    with pytest.raises(sweeps.InputError, match="variant=agent"):
        sweeps.start({"variant": "cubic"})


def test_a_run_that_is_dropped_frees_its_memory():
    def resident_mb(runs):
        for _ in range(runs):
            sweeps.start(ALONE | {"rate_mbps": 1e4, "queue_pkts": 10**5}).step(0.1, cwnd_segs=5e4)
        gc.collect()
        return psutil.Process().memory_info().rss / 1e6

    before_mb = resident_mb(3)
    assert resident_mb(40) < before_mb + 30  # Each holds several megabytes of packets.
