"""A key has the same effect on Linux as on the packet engine, or is refused by name."""

from pathlib import Path

import pytest
from pytest import approx

from sweeps import InputError, simulate

BASE = {"variant": "cubic", "ack": "linux", "duration_s": 6, "warmup_s": 2, "rtt_ms": 40}
WINDOW = {"rwnd_segs": 16}  # The link is then half idle, and goodput is 16 segments in each RTT.
SHORT = {"warmup_s": 0, "duration_s": 2, "size_bytes": 40_000}
FLOOD = {"variant": {"name": "cbr", "rate_mbps": 20}}
STEADY = {"variant": {"name": "cbr", "rate_mbps": 5}}
CALL = {"variant": {"name": "cbr", "rate_mbps": 0.064}, "mss_bytes": 160}
RED = {"name": "red", "gentle": False}
LOGS = {
    "delay.csv": "time_s,rate_mbps,delay_ms\n0,10,0\n3,10,60\n9,10,0\n",
    "loss.csv": "time_s,rate_mbps,loss\n0,10,0\n3,10,0.3\n9,10,0\n",
}
# The rest of the scenario, the key, and a metric that it moves
EFFECTS = [
    ({}, {"rate_mbps": 5}, "goodput_mbps"),
    ({}, WINDOW, "goodput_mbps"),
    ({}, {"stop_s": 4}, "goodput_mbps"),
    ({}, {"access_rate_mbps": 5}, "goodput_mbps"),
    ({}, {"rate_schedule": [[4, 2]]}, "goodput_mbps"),
    ({}, {"aqm": "codel"}, "queue_mean_pkts"),
    (
        {},
        {"app": {"name": "interactive", "write_bytes": 20_000, "interval_ms": 33}},
        "goodput_mbps",
    ),
    ({}, {"app": {"name": "on_off", "on_s": 3, "off_s": 2}}, "goodput_mbps"),
    (WINDOW, {"rtt_ms": 80}, "goodput_mbps"),
    (WINDOW, {"mss_bytes": 500}, "goodput_mbps"),
    (WINDOW, {"start_s": 4}, "goodput_mbps"),
    (WINDOW, {"count": 2}, "goodput_mbps"),
    (WINDOW, {"burst_gap_ms": 10}, "goodput_mbps"),
    (WINDOW, {"jitter_ms": 20}, "goodput_mbps"),
    (WINDOW, {"rate_trace": "delay.csv"}, "goodput_mbps"),
    (WINDOW, {"reverse_rate_mbps": 0.03, "reverse_queue_pkts": 100}, "goodput_mbps"),
    (SHORT, {"iw_segs": 2}, "completion_p50_s"),
    (SHORT | {"size_bytes": 1000, "count": 40}, {"rtt_spread_ms": 100}, "completion_p50_s"),
    (
        SHORT | {"size_bytes": 100, "count": 100, "ack": "every", "rate_mbps": 100},
        {"delay_jitter_ms": 40},
        "completion_p50_s",
    ),
    (FLOOD, {"queue_pkts": 100}, "queue_mean_pkts"),
    (FLOOD, {"queue_bytes": 150_000}, "queue_mean_pkts"),
    (FLOOD, {"access_rate_mbps": 12}, "loss_rate"),
    (FLOOD, {"aqm": {"name": "policer", "rate_mbps": 4}}, "goodput_mbps"),
    (STEADY, {"loss": 0.3}, "goodput_mbps"),
    (STEADY, {"rate_trace": "loss.csv"}, "goodput_mbps"),
]


def run(engine, keys):
    for name, text in LOGS.items():
        Path(name).write_text(text)
    return simulate(BASE | keys | {"engine": engine})


@pytest.mark.parametrize("case", EFFECTS, ids=lambda case: str(case[1]))
def test_a_key_moves_a_metric_alike(kernel, case):
    rest, key, metric = case
    without, ours = (run("packet", keys).summary[metric] for keys in (rest, rest | key))
    assert abs(ours - without) > 0.15 * without
    assert run("linux", rest | key).summary[metric] == approx(ours, abs=abs(ours - without) / 4)


def test_red_keeps_the_link_alive_after_slow_start(kernel):
    keys = {"count": 4, "aqm": RED, "rtt_ms": 80, "duration_s": 20, "warmup_s": 0}
    summary = run("linux", keys).summary
    assert summary["goodput_mbps"] > 8 and 1 < summary["queue_mean_pkts"] < 15


def test_codel_tolerates_one_packet_of_the_scenarios_own_size(kernel):
    keys = {"mss_bytes": 200, "rate_mbps": 0.5, "aqm": "codel", "duration_s": 40, "count": 2}
    ours, linux = (run(engine, keys).summary["queue_mean_pkts"] for engine in ("packet", "linux"))
    assert linux == approx(ours, abs=1)


def test_cubic_holds_its_own_beside_reno_when_marks_leave_each_two_segments(kernel):
    flows = {name: {"variant": name, "count": 4} for name in ("cubic", "linux_reno")}
    keys = {"rtt_ms": 10, "queue_pkts": 100, "aqm": {"name": "step", "mark_pkts": 5}}
    keys |= {"flows": flows, "variant.ecn": True}
    ours, linux = (
        run(engine, keys).flows["goodput_mbps"][:4].sum() for engine in ("packet", "linux")
    )
    assert ours == approx(linux, rel=0.25)


def test_dropped_acks_are_no_drops(kernel):
    keys = {"rate_mbps": 20, "reverse_rate_mbps": 0.2, "reverse_queue_pkts": 20}
    summary = run("linux", keys).summary
    assert summary["drops"] <= summary["retransmits"]


@pytest.mark.parametrize("aqm", ["droptail", "fq_codel"])
def test_a_call_sees_the_delay_of_its_queue(kernel, aqm):
    result = run("linux", {"aqm": aqm, "flows": {"bulk": {}, "call": CALL}})
    # Under fair queueing it waits only for the packet that is being sent, which takes 1.2 ms.
    expected_ms = result.summary["queue_delay_ms"] if aqm == "droptail" else 1.2 / 2
    assert result.flows["group_queue_delay_ms"][1] == approx(expected_ms, rel=0.1, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"iw_segs": 100, "size_bytes": 140_000}, "iw_segs"),
        ({"mss_bytes": 8960, "size_bytes": 140_000}, "iw_segs"),
        ({"variant": "dctcp", "aqm": "step", "rate_schedule": [[1, 50]]}, "rate_schedule"),
        ({"aqm": "step", "flows": {"a": {}, "b": {"mss_bytes": 500}}}, "mss_bytes"),
        ({"aqm": RED | {"weight": 1}}, "aqm.weight"),
        ({"aqm": RED | {"min_pkts": 0}}, "aqm.min_pkts"),
        ({"aqm": RED | {"min_pkts": 1000, "max_pkts": 3000}}, "aqm.max_pkts"),
        ({"aqm": {"name": "pie", "derandomize": False}}, "aqm.derandomize"),
        ({"variant": {"name": "vegas", "alpha_segs": 0.5, "beta_segs": 1.4}}, "alpha_segs"),
    ],
)
def test_what_would_mean_something_else_is_refused(kernel, keys, named):
    with pytest.raises(InputError, match=named):
        run("linux", keys)


def test_a_delay_that_linux_cannot_time_is_announced(kernel):
    keys = {"engine": "linux", "variant": "cbr", "duration_s": 1}
    assert simulate(keys).flows["group_queue_delay_ms"].count() == 1
    with pytest.warns(UserWarning, match="no queueing delay for the group main"):
        assert simulate(keys | {"burst_gap_ms": 5}).flows["group_queue_delay_ms"].count() == 0
