"""CAKE, the discipline of the way back, tunnels, bleaching and events."""

from pathlib import Path

import pytest
from pytest import approx

from sweeps import InputError, simulate
from tests.support.traffic import PAYLOAD, cbr

BASE = {"variant": "cubic", "ack": "linux", "rtt_ms": 20, "duration_s": 20, "warmup_s": 5}
BASE |= {"queue_pkts": 500}
FOUR_AND_ONE = {"flows": {"a": cbr(8, count=4), "b": cbr(8)}}


def summary(keys):
    return simulate(BASE | keys).summary


def share_of_b(keys):
    goodputs = simulate(BASE | keys).flows["goodput_mbps"]
    return goodputs[-1] / goodputs.sum()


def test_the_shaper_sets_the_rate_and_cobalt_keeps_the_queue_short():
    shaped = summary({"aqm": "cake", "aqm.shaper_mbps": 5, "rate_mbps": 100})
    assert shaped["goodput_mbps"] == approx(5 * PAYLOAD, rel=0.03)
    assert shaped["queue_delay_ms"] < 15


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"aqm": "cake"}, 1 / 5),
        ({"aqm": "cake", "aqm.host_isolation": True}, 1 / 2),
        ({"aqm": "cake", "flows.a.tunnel": True}, 1 / 2),
        ({"aqm": "fq_codel", "flows.a.tunnel": True}, 1 / 2),
    ],
)
def test_a_fair_queue_shares_among_flows_hosts_or_tunnels(keys, share):
    assert share_of_b(FOUR_AND_ONE | keys) == approx(share, abs=0.03)


def test_a_flood_takes_only_its_share_of_cake():
    assert share_of_b({"aqm": "cake", "flows": {"a": cbr(30), "b": {}}}) == approx(0.5, abs=0.03)


def test_the_ack_filter_frees_a_thin_way_back():
    """Each 40 bytes of ACK stand for two segments, so 0.1 Mbit/s of them clock 7.3 Mbit/s."""
    thin = {"rate_mbps": 50, "reverse_rate_mbps": 0.1, "variant": "sack", "ack": "delayed"}
    thin |= {"rwnd_segs": 300, "reverse_queue_pkts": 1000}
    assert summary(thin)["goodput_mbps"] == approx(7.3, rel=0.02)
    filtered = summary(thin | {"reverse_aqm": {"name": "cake", "ack_filter": True}})
    assert filtered["goodput_mbps"] > 20


def test_each_direction_has_its_own_discipline_and_queue_delay():
    keys = {"flows": {"down": {}, "up": {"direction": "reverse"}}, "reverse_aqm": "fq_codel"}
    down_ms, up_ms = simulate(BASE | keys).flows["group_queue_delay_ms"]
    assert up_ms < 15 and down_ms > 100


def test_a_bleached_path_drops_where_it_would_have_marked():
    keys = {"aqm": "codel", "variant.ecn": True}
    marking, bleached = summary(keys), summary(keys | {"clears_ecn": True})
    assert marking["drops"] == 0 < marking["marks"] and bleached["marks"] == 0 < bleached["drops"]


def test_events_mean_what_the_columns_of_a_rate_log_do():
    Path("log.csv").write_text(
        "time_s,rate_mbps,delay_ms,loss\n0,10,0,0\n8,4,0,0\n11,4,30,0\n14,4,30,0.02\n99,4,0,0\n"
    )
    events = [{"at_s": 8, "rate_mbps": 4}, {"at_s": 11, "delay_ms": 30}, {"at_s": 14, "loss": 0.02}]
    keys = {"reverse_rate_mbps": 10, "access_rate_mbps": 100}
    logged, evented = summary(keys | {"rate_trace": "log.csv"}), summary(keys | {"events": events})
    assert evented["goodput_mbps"] == approx(logged["goodput_mbps"], rel=0.02)
    assert evented["goodput_mbps"] < 0.6 * summary(keys)["goodput_mbps"]


def test_no_ack_arrives_during_a_blackout_of_the_way_back():
    events = [{"at_s": 6, "ack_loss": 1}, {"at_s": 9, "ack_loss": 0}]
    trace = simulate(BASE | {"events": events, "trace": True}).trace
    times_s = trace.filter(event="ack")["time_s"]
    assert not times_s.is_between(6.1, 9).any() and (times_s > 9).any()


@pytest.mark.parametrize(
    "events", [[{"delay_ms": 3}], [{"at_s": 1, "dealy_ms": 3}], [{"at_s": 1, "loss": 2}], [3]]
)
def test_a_bad_event_is_refused(events):
    with pytest.raises(InputError, match="events"):
        summary({"events": events})


def test_dualpi2_without_an_l4s_sender_says_so():
    with pytest.warns(UserWarning, match="no flow uses the L4S queue"):
        summary({"aqm": "dualpi2"})
