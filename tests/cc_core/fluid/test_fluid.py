"""The fluid engine against its own mathematics."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from benchmarks import laws
from sweeps import InputError, simulate

FLUID = {"engine": "fluid", "duration_s": 200, "warmup_s": 100, "ack": "every"}
SPREAD = (2 / 1.5) ** 0.5  # E[W^2] / E[W]^2 when the window halves


def window_segs(result, rtt_ms):
    return result.summary["goodput_mbps"] * 125 * rtt_ms / 1460 / result.flows["count"].sum()


@pytest.mark.parametrize(
    ("keys", "increase", "unused"),
    [({}, 1, 0.5), ({"ack": "delayed"}, 0.5, 1), ({"ack": "delayed", "variant": "abc2"}, 1, 1)],
)
def test_the_fixed_point_under_random_loss(keys, increase, unused):
    result = simulate(FLUID | {"rate_mbps": 1e5, "loss": 1e-4, "count": 10} | keys)
    assert window_segs(result, 80) == approx(
        (2 * increase / (SPREAD * 1e-4)) ** 0.5 - unused, rel=0.01
    )


def test_a_window_of_whole_segments_loses_more_in_each_reduction():
    keys = FLUID | {"rate_mbps": 1e5, "loss": 0.01, "count": 10, "variant": "linux_reno"}
    for is_whole, rounding in ((False, 0), (True, 0.75)):
        # Growth of 1 in a round balances the chance of a loss in it times the cut.
        windows = np.linspace(2, 40, 10_000)
        cuts = 0.01 * windows * (SPREAD * windows / 2 + rounding)
        result = simulate(keys | {"variant.whole_segments": is_whole})
        assert window_segs(result, 80) == approx(
            0.99 * (np.interp(1, cuts, windows) - 0.5), rel=0.015
        )


@pytest.mark.parametrize("queue_bdp", [0.25, 0.5])
def test_bbr_overshoots_by_the_gain_that_a_round_trips_sample_sees(queue_bdp):
    keys = {"variant": "bbr", "count": 1000, "queue_bdp": queue_bdp}
    gain = 0.99 * (1 + 0.25 / (1 + queue_bdp))  # BBR paces 1% below its estimate.
    probe_rtt_free = {"warmup_s": 9, "duration_s": 10, "rtt_ms": 10, "rate_mbps": 1e5}
    loss_rate = simulate(FLUID | keys | probe_rtt_free).summary["loss_rate"]
    assert loss_rate == approx(1 - 1 / gain, abs=0.005)


def test_cubics_fixed_point_is_its_response_function():
    result = simulate(
        FLUID
        | {
            "variant": "cubic",
            "rate_mbps": 1e5,
            "loss": 1e-5,
            "rtt_ms": 100,
            "duration_s": 900,
            "warmup_s": 600,
            "ssthresh_segs": 100,
        }
    )
    assert window_segs(result, 100) == approx(1054, rel=0.15)


def test_the_receivers_window_is_a_fixed_point():
    assert window_segs(simulate(FLUID | {"rate_mbps": 1e5, "rwnd_segs": 20}), 80) == approx(
        20, rel=1e-3
    )


def _red(flows, max_p):
    aqm = {"name": "red", "min_pkts": 150, "max_pkts": 700, "max_p": max_p, "weight": 1e-4}
    return FLUID | {
        "rate_mbps": 45,
        "rtt_ms": 100,
        "queue_pkts": 2000,
        "count": flows,
        "aqm": aqm,
        "variant": "linux_reno",
        "trace": True,
    }


def _loop_gain_at_half_a_turn(flows, max_p):
    """Linearises window, queue and average around the fixed point. Above 1 it must oscillate."""
    capacity, queue, slope = 3750, 150.0, 2 * max_p / 550
    for _ in range(5000):
        rtt_s = 0.1 + queue / capacity
        window = capacity * rtt_s / flows
        p = 2 / (SPREAD * window**2)
        queue += 0.01 * (150 + p / slope - queue)
    s = 1j * np.logspace(-2, 2, 4000)
    delayed = np.exp(-s * rtt_s)
    # With the ACK clock, the queue is the sum of the windows less the pipe.
    loop = (
        flows
        * (1 / (p * rtt_s))
        / (s + 2 / (window * rtt_s))
        * slope
        * delayed
        / (1 + s / (1e-4 * capacity))
    )
    return abs(loop[np.argmax(np.unwrap(np.angle(loop)) < -np.pi)]), queue


@pytest.mark.parametrize(
    ("flows", "max_p", "oscillates"),
    [(60, 0.01, False), (30, 0.003, False), (30, 0.5, True), (15, 0.1, True)],
)
def test_red_oscillates_where_linear_analysis_says(flows, max_p, oscillates):
    gain, fixed_queue = _loop_gain_at_half_a_turn(flows, max_p)
    assert gain > 1.5 if oscillates else gain < 0.67
    queue = simulate(_red(flows, max_p)).trace.filter(pl.col("time_s") > 150, event="queue")[
        "queue_pkts"
    ]
    assert (queue.max() - queue.min() > 0.2 * fixed_queue) == oscillates
    assert oscillates or queue.mean() == approx(fixed_queue, rel=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"aqm": "pie", "variant": "cubic"},
        {"aqm": {"name": "red", "min_pkts": 40, "max_pkts": 120}},
        {"variant": "dctcp", "aqm": "step"},
        {"variant": "bbr"},
    ],
)
def test_halving_the_step_changes_little(keys):
    coarse, fine = (
        simulate(FLUID | {"count": 40, "rate_mbps": 100, "step_scale": x} | keys).summary
        for x in (1, 0.5)
    )
    assert coarse["utilization"] == approx(fine["utilization"], abs=0.005)
    for name in ("loss_rate", "queue_mean_pkts"):
        assert coarse[name] == approx(fine[name], rel=0.05)


def test_scale_does_not_matter_and_a_row_is_a_class():
    small, large = (
        simulate(FLUID | {"count": n, "rate_mbps": n, "queue_pkts": 6 * n}) for n in (100, 10**6)
    )
    assert large.summary["loss_rate"] == approx(small.summary["loss_rate"], rel=0.02)
    assert (
        large.flows["count"].to_list() == [10**6]
        and large.summary.keys() == simulate().summary.keys()
    )


def test_fairness_is_weighed_by_count():
    result = simulate(
        FLUID | {"rate_mbps": 200, "flows": {"a": {"count": 90, "rtt_ms": 20}, "b": {"count": 10}}}
    )
    each = np.repeat(result.flows["goodput_mbps"] / result.flows["count"], [90, 10])
    assert result.summary["jain"] == approx(each.sum() ** 2 / (100 * (each**2).sum()))


def test_a_parking_lot_with_starts_and_stops_agrees_with_packets():
    keys = {
        "topology": "parking_lot",
        "count": 20,
        "rate_mbps": 100,
        "aqm": "pie",
        "start_spread_s": 2,
        "flows": {"cross2": {"start_s": 20, "stop_s": 45}},
        "warmup_s": 10,
    }
    packet, fluid = (
        simulate(keys | {"engine": e})
        .flows.group_by("group")
        .agg(pl.col("goodput_mbps").sum())
        .sort("group")
        for e in ("packet", "fluid")
    )
    assert fluid["goodput_mbps"].to_list() == approx(packet["goodput_mbps"].to_list(), abs=8)


@pytest.mark.parametrize(
    "keys",
    [
        {"drop_segs": [3]},
        {"ack": "divided"},
        {"aqm": "codel"},
        {"variant": "vegas"},
        {"size_bytes": 9},
    ],
)
def test_what_a_fluid_cannot_represent_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"cannot represent {next(iter(keys))}"):
        simulate(FLUID | keys)


def test_groups_together_get_no_more_than_the_link_carries():
    flows = {
        "a": {"variant": "abc2", "count": 20, "rtt_ms": 10, "ack": "every"},
        "b": {"variant": "dctcp", "count": 1000, "rtt_ms": 1},
        "c": {"variant": "linux_reno", "count": 1000, "mss_bytes": 9000, "iw_segs": 50},
    }
    flows["c"] |= {"ack": "every", "start_s": 3}
    keys = {"engine": "fluid", "duration_s": 10, "rate_mbps": 100, "queue_bytes": 10_000}
    assert laws.broken_fluid_laws(keys | {"flows": flows}) == []
