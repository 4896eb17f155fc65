"""BBR version 3, against its draft, with the defaults that users get."""

import math

import pytest
from pytest import approx

from cc_core.packet.sender.controllers import bbr3
from cc_core.packet.sender.controllers.bbr3 import Bbr3State
from cc_core.packet.sender.state import Segment, Snapshot
from sweeps import simulate
from tests.support.timeline import MSS, opened


def with_a_model(state, **parameters):
    """It has filled a pipe of 1,000 segments a second and 100 ms, so the BDP is 100 segments."""
    end = opened({"name": "bbr3"} | parameters, 10)
    cc = end.cc
    cc.max_bw.best = cc.bw = 1000 * MSS
    cc.min_rtt_ps = cc.probe_rtt_min_ps = 100 * 10**9
    cc.full_bw_reached, cc.probe_due_ps = True, 10**15
    cc.rounds.next_delivered_bytes = cc.loss_round_delivered = 10**9  # No round ends by itself.
    end.flow.cwnd = 1000 * MSS
    bbr3._enter(cc, state)
    return end


def acknowledge(end, at=None, ends_round=False):
    if ends_round:
        end.cc.rounds.next_delivered_bytes = end.cc.loss_round_delivered = 0
    bbr3.on_ack(end.flow, end.cc, end.event(at, sample_bytes=MSS))
    end.cc.rounds.next_delivered_bytes = end.cc.loss_round_delivered = 10**9
    return end.cc.state


def lose(end, segments, of):
    """Each was sent with this many segments in flight."""
    sent = Snapshot(in_flight_bytes=of * MSS)
    for number in range(segments):
        segment = Segment(end_seq=(number + 1) * MSS, size_bytes=MSS)
        end.flow.board.total_lost_bytes += MSS
        bbr3.on_lost(end.flow, end.cc, end.event(lost_segment=segment, lost_snapshot=sent))


def set_in_flight(end, segments):
    end.flow.snd_max = end.flow.snd_una + segments * MSS


@pytest.mark.parametrize(
    ("state", "pacing_gain", "window"),
    [
        (Bbr3State.DOWN, 0.9, 200),
        (Bbr3State.CRUISE, 1, 200),
        (Bbr3State.REFILL, 1, 200),
        (Bbr3State.UP, 1.25, 225 + 2),
    ],
)
def test_each_phase_has_its_gains(state, pacing_gain, window):
    end = with_a_model(state)
    set_in_flight(end, 150)
    assert acknowledge(end) == state
    assert end.flow.pacing_rate == approx(pacing_gain * 0.99 * 1000 * MSS)
    assert end.cwnd == approx(window)


def test_the_phases_follow_one_another():
    end = with_a_model(Bbr3State.DRAIN)
    set_in_flight(end, 101)
    assert acknowledge(end) == Bbr3State.DRAIN
    set_in_flight(end, 100)
    assert acknowledge(end) == Bbr3State.CRUISE  # By way of DOWN, which has nothing to drain
    assert acknowledge(end, at=100 + 1999) == Bbr3State.CRUISE  # It waits 2 to 3 s.
    assert acknowledge(end, at=100 + 3001) == Bbr3State.REFILL
    assert acknowledge(end) == Bbr3State.REFILL
    assert acknowledge(end, ends_round=True) == Bbr3State.UP
    end.cc.full_bw = 1000 * MSS
    set_in_flight(end, 150)
    states = [acknowledge(end, ends_round=True) for _ in range(3)]  # Three rounds without growth
    assert states == [Bbr3State.UP, Bbr3State.UP, Bbr3State.DOWN]
    set_in_flight(end, 100)
    assert acknowledge(end) == Bbr3State.CRUISE


@pytest.mark.parametrize(("thresh", "tolerated"), [(0.02, 4), (0.1, 20)])
def test_loss_thresh_ends_a_probe(thresh, tolerated):
    for lost, state in ((tolerated, Bbr3State.UP), (tolerated + 1, Bbr3State.DOWN)):
        end = with_a_model(Bbr3State.UP, loss_thresh=thresh)
        end.cc.is_bw_probe_sample = True
        lose(end, lost, of=200)
        assert end.cc.state == state
        bound = math.inf if state == Bbr3State.UP else approx(199 * MSS, abs=MSS)
        assert end.cc.inflight_longterm == bound


@pytest.mark.parametrize("beta", [0.7, 0.5])
def test_beta_cuts_the_short_term_bounds_after_a_round_with_loss(beta):
    end = with_a_model(Bbr3State.CRUISE, beta=beta)
    end.flow.cwnd = 200 * MSS
    lose(end, 1, of=100)
    acknowledge(end, ends_round=True)
    assert end.cc.bw == approx(beta * 1000 * MSS)
    assert end.cc.inflight_shortterm == approx(beta * 200 * MSS)


@pytest.mark.parametrize(
    ("keys", "free_segs"), [({}, 22), ({"headroom": 0.3}, 45), ({"by_the_draft": True}, 22.5)]
)
def test_headroom_is_left_free_while_cruising_and_only_then(keys, free_segs):
    """It is 15% by default. Google's kernel rounds it down to whole segments."""
    for state, window in ((Bbr3State.CRUISE, 150 - free_segs), (Bbr3State.REFILL, 150)):
        end = with_a_model(state, **keys)
        end.cc.inflight_longterm = 150 * MSS
        acknowledge(end)
        assert end.cwnd == approx(window)


@pytest.mark.parametrize(("by_the_draft", "state"), [(False, Bbr3State.DOWN), (True, Bbr3State.UP)])
def test_the_kernel_judges_a_probe_by_every_ack(by_the_draft, state):
    end = with_a_model(Bbr3State.UP, by_the_draft=by_the_draft)
    end.cc.is_bw_probe_sample, end.flow.board.total_lost_bytes = True, 5 * MSS
    set_in_flight(end, 150)
    sample = Snapshot(in_flight_bytes=200 * MSS)
    bbr3.on_ack(end.flow, end.cc, end.event(sample_bytes=MSS, sample=sample))
    assert end.cc.state == state


@pytest.mark.parametrize(("by_the_draft", "state"), [(False, Bbr3State.DOWN), (True, Bbr3State.UP)])
def test_the_kernel_stops_a_risky_probe_by_the_flight_before_the_ack(by_the_draft, state):
    end = with_a_model(Bbr3State.UP, by_the_draft=by_the_draft)
    end.cc.prev_probe_too_high, end.cc.inflight_longterm = True, 150 * MSS
    end.cc.probe_up_acked_per_inc = 100 * MSS
    set_in_flight(end, 148)
    bbr3.on_ack(end.flow, end.cc, end.event(sample_bytes=MSS, prior_in_flight_bytes=150 * MSS))
    assert end.cc.state == state


def test_a_round_of_marks_cuts_the_window_by_a_third_of_alpha():
    end = with_a_model(Bbr3State.CRUISE, ecn=True)
    end.flow.cwnd, end.cc.rounds.next_delivered_bytes = 150 * MSS, 0
    bbr3.on_ack(end.flow, end.cc, end.event(sample_bytes=MSS, delivered_bytes=MSS, ece=True))
    assert end.cwnd == approx(100)


def test_with_ecn_it_keeps_the_queue_near_the_threshold():
    keys = {"aqm": "step", "count": 8, "rate_mbps": 200, "rtt_ms": 4, "queue_pkts": 1000}
    keys |= {"variant": "bbr3", "duration_s": 10, "warmup_s": 2}
    without, marked = (simulate(keys | {"variant.ecn": on}).summary for on in (False, True))
    assert marked["queue_mean_pkts"] < 30 < without["queue_mean_pkts"]
    assert marked["utilization"] > 0.9
