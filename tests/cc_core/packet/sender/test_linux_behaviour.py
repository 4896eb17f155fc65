"""What Linux does beyond the RFCs, each beside the same sender with its key turned off."""

import polars as pl
import pytest
from pytest import approx

from cc_core.packet.sender.state import OPEN
from sweeps import simulate
from tests.support.timeline import BY_THE_RFCS, MSS, Sender, opened


def with_and_without(key, metric, variant, **keys):
    return [
        simulate(keys | {"variant": {"name": variant, key: is_on}}).summary[metric]
        for is_on in (True, False)
    ]


@pytest.mark.parametrize(("handshake_rtt", "rto_ms"), [(True, 20 + 200), (False, 1000)])
def test_a_handshake_spares_the_first_rto_of_a_second(handshake_rtt, rto_ms):
    end = Sender(variant={"name": "linux_reno", "handshake_rtt": handshake_rtt}, rtt_ms=20)
    end.start()
    assert end.rto_ms == approx(rto_ms, abs=1)


@pytest.mark.parametrize(("whole_segments", "ssthresh"), [(True, 10), (False, 10.5)])
def test_a_cut_is_rounded_down(whole_segments, ssthresh):
    end = opened({"name": "linux_reno", "whole_segments": whole_segments}, 21)
    end.ack(0, (1, 4))
    assert end.ssthresh == ssthresh


def test_dctcp_rounds_the_cut_and_not_what_is_left():
    end = opened("dctcp", 21)
    end.ack(1, ece=True)  # Alpha is 1, so the cut would be 10.5.
    assert end.ssthresh == 11


def test_a_burst_is_a_millisecond_at_the_pacing_gain():
    keys = {"rate_mbps": 240, "rtt_ms": 20, "duration_s": 10, "warmup_s": 5, "ack": "every"}
    offloaded, plain = with_and_without("offload", "burst_max_segs", "linux_reno", **keys)
    assert offloaded == approx(1.2 * 240e6 / 8 / 1024 / 1500, rel=0.15) and plain <= 2


@pytest.mark.parametrize(("loose_pacing", "at_once"), [(True, 10), (False, 1)])
def test_the_first_window_is_not_paced(loose_pacing, at_once):
    variant = {"name": "bbr", "loose_pacing": loose_pacing, "offload": False}
    assert len(Sender(variant=variant).start()) == at_once


@pytest.mark.parametrize(("dsack_undo", "is_restored"), [(True, True), (False, False)])
def test_a_dsack_for_the_only_resend_takes_the_cut_back(dsack_undo, is_restored):
    end = opened({"name": "linux_reno", "dsack_undo": dsack_undo}, 20)
    assert end.ack(0, (1, 4))[0] == 0
    end.ack(20)
    end.ack(20, duplicate=0)
    assert (end.cwnd >= 20) == is_restored


def test_a_cut_stands_while_one_resend_was_needed():
    end = opened("linux_reno", 20)
    assert {0, 1} <= {*end.ack(0, (2, 6)), *end.ack(0, (2, 12))}
    end.ack(20)
    end.ack(20, duplicate=0)
    assert end.ssthresh == 10 and end.cwnd < 12


def timed_out(frto):
    end = opened({"name": "linux_reno", "frto": frto, "tail_loss_probe": False}, 10)
    assert end.wait(400) == [0]
    return end


def test_f_rto_resends_nothing_more_when_the_old_data_turns_up():
    end = timed_out(True)
    assert end.ack(1) == [10, 11]  # RFC 5682, section 3.1, step 2b
    assert min(end.ack(2) + end.ack(4)) == 12 and end.flow.episode.phase == OPEN and end.cwnd >= 10
    assert timed_out(False).ack(1) == [1, 2]


def test_f_rto_goes_on_with_the_repair_when_only_the_new_data_arrives():
    end = timed_out(True)
    end.ack(1)
    assert end.ack(1, (10, 11))[0] == 1 and end.ssthresh == 5


def test_bbr_backs_off_under_heavy_steady_loss():
    keys = {"count": 10, "rate_mbps": 100, "rtt_ms": 40, "queue_bdp": 0.1, "start_spread_s": 1}
    held, probing = with_and_without("finds_policers", "loss_rate", "bbr", **keys, duration_s=30)
    assert held < probing


def test_bbr3_probes_the_rtt_every_five_seconds():
    trace = simulate({"variant": "bbr3", "queue_bdp": 4, "duration_s": 14, "trace": True}).trace
    low = trace.filter(pl.col("event") == "ack", pl.col("time_s") > 3, pl.col("cwnd_segs") < 37)
    pauses_s = low["time_s"].diff()
    assert pauses_s.filter(pauses_s > 1).to_list() == [approx(5, abs=0.2)]


def test_vegas_on_linux_holds_its_diff_over_the_base_rtt():
    """With a window w over a pipe b, that diff is w (w - b) / b, and the paper's is w - b."""
    keys = {"rate_mbps": 5, "rtt_ms": 5, "queue_pkts": 50, "ack": "every", "warmup_s": 30}
    by_base, by_paper = with_and_without("diff_by_base_rtt", "queue_mean_pkts", "vegas", **keys)
    assert by_base < by_paper


@pytest.mark.parametrize(("grows_on_exit", "acks"), [(True, 2), (False, 3)])
def test_a_window_of_three_grows_after_three_segments(grows_on_exit, acks):
    end = opened({"name": "linux_reno", "grows_on_exit": grows_on_exit}, 6)
    assert 0 in end.ack(0, (1, 6))
    end.ack(6)
    for number in range(7, 7 + acks):
        assert int(end.cwnd) == 3
        end.ack(number)
    assert int(end.cwnd) == 4


@pytest.mark.parametrize(("sacks_restart", "timeouts"), [(True, 0), (False, 1)])
def test_no_timeout_while_the_queue_ahead_of_a_resend_drains(sacks_restart, timeouts):
    end = opened({"name": "linux_reno", "sacks_restart": sacks_restart}, 20)
    assert 0 in end.ack(0, (1, 4))
    end.ack(0, (1, 5), at=300)
    end.wait(450)  # The RTO of about 300 ms has passed since the resend, but not since that SACK.
    assert end.flow.tally.timeouts == timeouts


@pytest.mark.parametrize(("is_on", "is_kept"), [(True, True), (False, False)])
def test_the_rtos_margin_outlasts_the_acks_of_one_round(is_on, is_kept):
    variant = {"name": "linux_reno", "lasting_variance": is_on, "handshake_rtt": False}
    end = opened(variant, 60, min_rto_ms=1)
    for expected in range(1, 60):
        end.ack(expected)
    assert (end.rto_ms > 100 + 0.75 * 4 * 50 - 1) == is_kept  # RTTVAR begins at half of the RTT.


def test_a_handshake_takes_its_sending_times_and_a_bursty_links_waits():
    end = Sender(variant="bbr", rtt_ms=17, rate_mbps=1, burst_gap_ms=10, access_rate_mbps=1e5)
    end.start()
    handshake_s = (17 + 2 * 10 + 2 * 0.32) / 1000
    assert end.flow.pacing_rate == approx(0.99 * 2.885 * 10 * MSS / handshake_s, rel=1e-3)


def test_a_handshake_waits_in_the_queue_and_so_prevents_early_timeouts():
    bulk, late = {"rwnd_segs": 400}, {"start_s": 10, "size_bytes": 30_000}
    keys = {"variant": "cubic", "rtt_ms": 20, "queue_pkts": 1000, "duration_s": 15, "trace": True}
    result = simulate(keys | {"ack": "linux", "flows": {"a": bulk, "b": late}})
    first_s = result.trace.filter(flow=1, event="send")["time_s"][0]
    assert first_s == approx(10 + 400 * 0.0012 - 0.02, abs=0.005)
    assert result.flows["retransmits"][1] == 0


def test_a_full_queue_does_not_lose_the_handshake():
    flood = {"variant": {"name": "cbr", "rate_mbps": 200}, "stop_s": 2}
    late = {"variant": "cubic", "start_s": 1, "count": 20}
    flows = simulate({"flows": {"a": flood, "b": late}, "queue_pkts": 5, "duration_s": 1.1}).flows
    assert flows["segments_sent"].min() >= 10


@pytest.mark.parametrize(("gap_ms", "sent"), [(0.9, []), (5, [21])])
def test_a_partial_burst_waits_only_for_an_ack_that_is_due_within_a_millisecond(gap_ms, sent):
    app = {"name": "interactive", "write_bytes": 2 * MSS, "interval_ms": gap_ms, "writes": 1}
    end = Sender(variant="linux_reno", app=app, iw_segs=20, ssthresh_segs=20, rtt_ms=100)
    assert end.start() == [0, 1] and end.wait(gap_ms)[0] == 2
    assert end.ack(1, at=100) == [20]
    assert end.ack(2, at=100.01) == sent


def test_nothing_waits_when_the_rest_of_a_piece_fits():
    """A piece is of 65 segments here, and a burst of 1.2 x 1000 / 0.1 / 1024, or 11."""
    end = opened("linux_reno", 1000, rtt_ms=100, ssthresh_segs=1000)
    bursts = [end.ack(number, at=100 + number / 100) for number in range(1, 80)]
    ends = [burst[-1] + 1 - 1000 for burst in bursts if burst]
    assert ends == [1, 12, 23, 34, 45, 56, 65, 76]


@pytest.mark.parametrize(("times_oldest", "sample_ms"), [(True, 150), (False, 50)])
def test_the_smoothed_rtt_is_of_the_oldest_segment_that_an_ack_covers(times_oldest, sample_ms):
    variant = {"name": "linux_reno", "times_oldest": times_oldest, "tail_loss_probe": False}
    end = opened(variant, 2, rtt_ms=100)
    assert end.ack(1) == [2, 3]
    end.ack(3, at=150)
    assert end.flow.srtt_s == approx((7 * 100 + sample_ms) / 8000, rel=1e-3)
    assert end.flow.min_rtt_s == approx(0.05)


@pytest.mark.parametrize(("counts_dsacks", "segs"), [(True, 2), (False, 1)])
def test_a_dsack_counts_as_a_delivered_segment(counts_dsacks, segs):
    end = opened({"name": "bbr", "counts_dsacks": counts_dsacks}, 10)
    end.ack(1, duplicate=0)
    assert end.cc.btl_bw.best == approx(segs * MSS / 0.1)


@pytest.mark.parametrize(("by_window", "sent"), [(True, 2), (False, 3)])
def test_prr_keeps_the_proportion_of_the_threshold_to_the_window(by_window, sent):
    """A window of 60 is cut to 30, with 40 in flight. Four segments earn 4 x 30 / 60 or 40."""
    end = opened({"name": "linux_reno", "by_window": by_window}, 40)
    end.flow.cwnd = 60 * MSS
    assert len(end.ack(0, (1, 5))) == sent


def test_in_recovery_an_ack_that_delivers_nothing_releases_nothing():
    end = opened("linux_reno", 20)
    assert len(end.ack(0, (15, 19))) == 4
    assert end.ack(0, (15, 19)) == []


@pytest.mark.parametrize(
    ("rtt_ms", "fires_ms"), [(10, 23), (100, 208), (300, 640)], ids=["1 ms", "8 ms", "64 ms"]
)
def test_a_timer_fires_on_a_grid_that_grows_with_its_length(rtt_ms, fires_ms):
    """The probe is due after two RTTs and 2 ms."""
    end = Sender(variant="linux_reno", rtt_ms=rtt_ms - 0.1, min_rto_ms=2000)
    end.start()
    assert [end.wait(fires_ms - 0.1), end.wait(fires_ms)] == [[], [10]]


def test_the_reordering_timer_waits_for_the_youngest_suspect():
    end = opened("linux_reno", 2, **BY_THE_RFCS)
    assert end.ack(1) == [2, 3]
    assert end.ack(2, at=110) == [4, 5]
    end.ack(3, (5, 6), at=210)  # Segment 3 is due at 225 ms, and segment 4 at 235 ms.
    assert end.wait(234) == [] and end.wait(235)[0] == 3


@pytest.mark.parametrize(("is_wary", "due_ms"), [(True, 225), (False, 250)])
def test_a_dsack_widens_the_reordering_window_only_after_reordering(is_wary, due_ms):
    end = opened({"name": "linux_reno", "wary_of_dsacks": is_wary}, 2, **BY_THE_RFCS)
    end.ack(2, duplicate=0)
    end.ack(2, (3, 4), at=200)
    assert end.wait(due_ms - 1) == [] and end.wait(due_ms)[0] == 2


@pytest.mark.parametrize(("is_on", "gain"), [(True, 1), (False, 0)])
def test_after_deep_reordering_sacked_data_grows_the_window(is_on, gain):
    end = opened({"name": "linux_reno", "grows_unordered": is_on}, 20, **BY_THE_RFCS)
    end.ack(0, (5, 6))
    end.ack(6)
    before = end.cwnd
    end.ack(6, (7, 8))
    assert end.cwnd == before + gain


def test_a_probe_takes_the_room_that_was_kept_for_a_burst():
    end = opened("linux_reno", 1000, rtt_ms=100, ssthresh_segs=1000, min_rto_ms=1000)
    assert [end.ack(n, at=100 + n / 100) for n in (1, 2, 3, 4)] == [[1000], [], [], []]
    assert end.wait(400) == [1001, 1002, 1003]


def test_without_sack_frto_does_not_take_a_filled_hole_for_a_spurious_timeout():
    keys = {"variant": "jacobson88", "variant.frto": True, "ack": "every", "iw_segs": 20}
    keys |= {"size_bytes": 100_000, "drop_segs": [0, 3, 6, 9]}
    assert simulate(keys).summary["timeouts"] == 1  # RFC 5682, section 2.1, step 3a
