"""CUBIC, against RFC 9438."""

import polars as pl
import pytest
from pytest import approx

from cc_core.packet.sender.controllers import cubic
from cc_core.plugin import LOSS
from sweeps import simulate
from tests.support.timeline import MSS, opened
from tests.support.traffic import traced_acks


def test_cubic_keeps_seven_tenths():
    end = opened("cubic", 100)
    end.ack(0, (1, 4))
    assert end.ssthresh == approx(70)


def test_cubic_returns_to_w_max_after_k_seconds():
    acks, trace = traced_acks(
        variant="cubic",
        rate_mbps=1000,
        rtt_ms=100,
        iw_segs=500,
        ssthresh_segs=500,
        drop_segs=[0],
        duration_s=10,
    )
    k_s, began_s = (500 * 0.3 / 0.4) ** (1 / 3), trace.filter(event="recovery")["time_s"][0] + 0.2
    for t_s in (2, k_s, 9):
        cwnd = acks.filter(pl.col("time_s") < began_s + t_s)["cwnd_segs"][-1]
        assert cwnd == approx(0.4 * (t_s - k_s) ** 3 + 500, rel=0.02)


@pytest.mark.parametrize("plus", [False, True])
def test_hystart_leaves_slow_start_before_a_deep_buffer_overflows(plus):
    def drops(hystart):
        keys = {"rate_mbps": 20, "rtt_ms": 40, "queue_bdp": 20, "duration_s": 4}
        variant = {"name": "cubic", "hystart": hystart, "hystart_plus": plus}
        return simulate(keys | {"variant": variant}).summary["drops"]

    assert drops(True) == 0 < drops(False)


def test_marks_take_cubic_to_one_segment_and_then_to_one_for_each_rto():
    keys = {"aqm": {"name": "step", "mark_pkts": 0}, "rtt_ms": 10, "duration_s": 5}
    acks, _ = traced_acks(variant={"name": "cubic", "ecn": True, "ecn_floor_segs": 1}, **keys)
    late = acks.filter(pl.col("time_s") > 2)
    assert set(late["cwnd_segs"]) == {1} and set(late["ssthresh_segs"]) == {2}
    assert late["time_s"].diff().min() > 0.2


def test_cubic_sends_no_more_than_its_initial_window_at_once_after_idling():
    keys = {"app": {"name": "on_off", "on_s": 0.5, "off_s": 0.5}, "rate_mbps": 100, "rtt_ms": 10}
    keys |= {"variant": {"name": "cubic", "offload": False}, "warmup_s": 2}
    assert simulate(keys).summary["burst_max_segs"] <= 10


def after_a_loss_at(window, w_max=0, **parameters):
    """In congestion avoidance, with an RTT of 100 ms, and with all of the window in use."""
    end = opened({"name": "cubic"} | parameters, window)
    end.flow.clock.srtt_ps = end.flow.clock.min_rtt_ps = 100 * 10**9
    end.cc.w_max = w_max
    cubic.on_congestion(end.flow, end.cc, end.event(cause=LOSS))
    end.flow.cwnd = end.flow.ssthresh
    return end


def acknowledge_rounds(end, rounds, round_ms=0):
    """Returns the window after each ACK. While no time passes, the cubic curve stands still."""
    windows = []
    for _ in range(rounds):
        end.now_ps += round(round_ms * 10**9)
        for _ in range(round(end.cwnd)):
            cubic._avoid_congestion(end.flow, end.cc, end.event(), MSS)
            windows.append(end.cwnd)
    return windows


@pytest.mark.parametrize(("is_on", "w_max"), [(True, 80 * (1 + 0.7) / 2), (False, 80)])
def test_fast_convergence_lowers_w_max_after_a_loss_below_it(is_on, w_max):  # Section 4.7
    assert after_a_loss_at(80, w_max=100, fast_convergence=is_on).cc.w_max == approx(w_max)


def test_fast_convergence_leaves_a_loss_above_w_max_alone():
    assert after_a_loss_at(120, w_max=100).cc.w_max == approx(120)


ALPHA = 3 * (1 - 0.7) / (1 + 0.7)  # Section 4.3
K_S = (20 * 0.3 / 0.4) ** (1 / 3)
AFTER_ONE_RTT = 0.4 * (0.1 - K_S) ** 3 + 20  # W_cubic(RTT), for a w_max of 20


@pytest.mark.parametrize(("is_on", "window"), [(True, 14 + 8 * ALPHA), (False, AFTER_ONE_RTT)])
def test_without_steps_reno_friendly_grows_by_alpha_in_each_round(is_on, window):
    end = after_a_loss_at(20, reno_friendly=is_on, stepwise=False)
    assert acknowledge_rounds(end, 8)[-1] == approx(window, abs=0.15)


@pytest.mark.parametrize(("is_on", "gain"), [(True, 1), (False, ALPHA)])
def test_reno_catch_up_raises_alpha_to_one_past_the_prior_window(is_on, gain):
    end = after_a_loss_at(20, reno_catch_up=is_on, c=1e-6)  # The curve is then nearly flat.
    before = acknowledge_rounds(end, 16, round_ms=100)[-1]
    assert before > 20
    assert acknowledge_rounds(end, 50, round_ms=100)[-1] - before == approx(50 * gain, rel=0.04)


@pytest.mark.parametrize("is_on", [True, False])
def test_stepwise_grows_in_whole_segments_to_the_same_window(is_on):
    windows = acknowledge_rounds(after_a_loss_at(20, stepwise=is_on, c=1e-6), 20, round_ms=100)
    assert all(window == int(window) for window in windows) == is_on
    assert windows[-1] == approx(14 + 20 * ALPHA, abs=2)


@pytest.mark.parametrize("is_on", [True, False])
def test_with_the_defaults_the_window_is_the_larger_of_the_curve_and_renos(is_on):
    """In 3 s the curve regains the window of 20, and Reno's estimate passes 29 (section 4.3)."""
    window = acknowledge_rounds(after_a_loss_at(20, reno_friendly=is_on), 30, round_ms=100)[-1]
    assert window == approx(14 + 30 * ALPHA if is_on else 0.4 * (3 - K_S) ** 3 + 20, abs=2)


def test_renos_window_grows_by_whole_segments():
    end = after_a_loss_at(20)
    acknowledge_rounds(end, 4, round_ms=100)
    assert end.cc.w_est == 14 + int(4 * ALPHA) - 1  # The latest round is yet to be counted.
