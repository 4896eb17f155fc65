"""BBR version 1 against its draft, and what version 3 has in common with it."""

import polars as pl
import pytest
from pytest import approx

from cc_core.packet.sender.controllers import _bbr_filters, bbr
from cc_core.specs.bbr import BbrState
from sweeps import simulate
from tests.support.timeline import BY_THE_RFCS, MSS, Sender, opened
from tests.support.traffic import traced_acks


@pytest.mark.parametrize(("variant", "gain"), [("bbr", 2.885), ("bbr3", 2.773)])
def test_bbr_starts_at_its_gain_times_the_window_over_the_rtt(variant, gain):
    end = Sender(variant=variant, **BY_THE_RFCS)
    assert end.wait(100) == list(range(10))
    end.ack(1)
    assert end.flow.pacing_rate == approx(gain * 10_000 / 0.1, rel=0.002)


@pytest.mark.parametrize(
    ("variant", "least_segs"), [("bbr", 4), ({"name": "bbr3", "probe_rtt_interval_s": 10}, 67 / 2)]
)
def test_bbr_probes_the_rtt_every_ten_seconds(variant, least_segs):
    acks, _ = traced_acks(variant=variant, queue_bdp=4, duration_s=25)
    low = acks.filter(pl.col("time_s") > 5, pl.col("cwnd_segs") < 1.1 * least_segs)
    assert low["cwnd_segs"].min() == approx(least_segs, rel=0.05)
    assert set(low["time_s"].floor()) == {10, 20}


@pytest.mark.parametrize("variant", ["bbr", "bbr3"])
def test_bbr_fills_the_link_and_not_the_buffer(variant):
    summary = simulate({"variant": variant, "queue_bdp": 8, "warmup_s": 5}).summary
    assert summary["utilization"] > 0.95 and summary["queue_delay_ms"] < 80 / 2


def with_a_model(**parameters):
    """It has filled a pipe of 1,000 segments a second and 100 ms, so the BDP is 100 segments."""
    end = opened({"name": "bbr"} | parameters, 10)
    cc = end.cc
    cc.btl_bw.best, cc.rtprop_ps, cc.filled_pipe = 1000 * MSS, 100 * 10**9, True
    cc.rtprop_stamp_ps, cc.rounds.next_delivered_bytes = end.event().now_ps, 10**9
    bbr._enter_probe_bw(end.flow, cc, end.event())
    cc.pacing_gain, end.flow.cwnd = 1, 1000 * MSS
    return end


BY_THE_DRAFT = {"pacing_margin": 0, "ack_aggregation": False, "whole_pairs": False}
QUANTA = 3 * 2  # Sections 4.2.2 and 4.2.3.2: three send quanta, of two segments at this rate


@pytest.mark.parametrize("gain", [1.5, 2, 3])
def test_cwnd_gain_sets_the_window_in_bdps(gain):
    end = with_a_model(cwnd_gain=gain, **BY_THE_DRAFT)
    bbr.on_ack(end.flow, end.cc, end.event(delivered_bytes=MSS))
    assert end.cwnd == approx(gain * 100 + QUANTA)


@pytest.mark.parametrize("margin", [0, 0.01, 0.2])
def test_pacing_margin_paces_below_the_estimate(margin):
    end = with_a_model(pacing_margin=margin)
    bbr.on_ack(end.flow, end.cc, end.event(delivered_bytes=MSS))
    assert end.flow.pacing_rate == approx((1 - margin) * 1000 * MSS)


@pytest.mark.parametrize(("is_on", "extra"), [(True, 30), (False, 0)])
def test_ack_aggregation_adds_what_came_ahead_of_the_rate(is_on, extra):
    end = with_a_model(**BY_THE_DRAFT | {"ack_aggregation": is_on})
    bbr.on_ack(end.flow, end.cc, end.event(delivered_bytes=30 * MSS, delivery_rate=1000 * MSS))
    assert end.cwnd == approx(200 + QUANTA + extra)


@pytest.mark.parametrize(
    ("is_on", "pacing_gain", "window"), [(False, 1, 157), (True, 1, 158), (True, 1.25, 160)]
)
def test_whole_pairs_rounds_up_and_adds_a_pair_while_probing(is_on, pacing_gain, window):
    end = with_a_model(**BY_THE_DRAFT | {"whole_pairs": is_on, "cwnd_gain": 1.51})
    end.cc.pacing_gain = pacing_gain
    bbr.on_ack(end.flow, end.cc, end.event(delivered_bytes=MSS))
    assert end.cwnd == approx(window)


def test_the_gain_cycle_probes_drains_and_cruises_for_six_rounds():  # Section 4.3.4.1
    end, gains = with_a_model(), []
    end.cc.cycle_index = 7
    for _ in range(8):
        bbr._advance_cycle(end.cc, end.event())
        gains.append(end.cc.pacing_gain)
    assert gains == [5 / 4, 3 / 4, 1, 1, 1, 1, 1, 1] and end.cc.state == BbrState.PROBE_BW


@pytest.mark.parametrize(("three_samples", "top"), [(True, 5), (False, 8)])
def test_three_samples_can_forget_the_top_rate(three_samples, top):
    """They are of rounds 0, 3 and 6. So once the first is too old, rounds 1 and 2 are lost too."""
    end = opened({"name": "bbr", "three_samples": three_samples}, 10)
    for rate in (9, 8, 8, 5, 5, 5, 4, 4, 4, 4, 4, 4):
        bbr._update_btl_bw(end.flow, end.cc, end.event(delivery_rate=rate))
        end.cc.rounds.count += 1
    assert end.cc.btl_bw.best == top


def test_the_allowance_for_aggregation_lasts_for_this_block_of_five_rounds_and_the_next():
    end, allowed = opened("bbr", 10), []
    extra, end.flow.cwnd = end.cc.aggregation, 100 * MSS
    for number in range(11):
        ack = end.event(at=200 + 100 * number, delivered_bytes=MSS * (30 if number == 0 else 2))
        _bbr_filters.update_extra(end.flow, extra, ack, 1e6, number > 0)
        allowed.append(extra.best_segs)
    assert allowed == [30] * 10 + [2]
