"""steady=true, and the two methods of output analysis behind it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from cc_core.settling.output_analysis import half_width, mser_truncation
from sweeps import InputError, simulate
from tests.cc_core.packet.test_properties import scenarios

DUEL = {"flows": {"a": {"variant": "bbr"}, "b": {"variant": "cubic"}}, "ack": "linux"}
SPAN = ("measured_from_s", "measured_to_s")


def span(keys):
    summary = simulate(keys | {"steady": True}).summary
    return tuple(summary[name] for name in SPAN)


def test_mser_minimises_the_variance_of_the_rest_over_its_length():
    series = np.random.default_rng(0).normal(size=(50, 40)) + 5 * np.exp(-np.arange(40) / 4)
    expected = [np.argmin([row[d:].var() / len(row[d:]) for d in range(21)]) for row in series]
    assert mser_truncation(series).tolist() == expected
    assert mser_truncation(np.full(40, 0.3)) == 0


def test_the_half_width_is_students():
    means = np.random.default_rng(0).normal(size=8)
    assert half_width(means) == approx(stats.t.ppf(0.975, 7) * stats.sem(means), rel=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        DUEL | {"harm": True, "seed": 3},
        {"engine": "fluid", "count": 20, "rate_mbps": 100},
        {"flows": {"a": {}, "web": {"arrivals_per_s": 5, "size_bytes": 20_000}}, "ack": "linux"},
        {"topology": "parking_lot", "aqm": "codel", "series_s": 1},
    ],
)
def test_a_steady_run_repeats_and_equals_an_ordinary_run_over_its_span(keys):
    steady, again = (simulate(keys | {"steady": True}) for _ in range(2))
    from_s, to_s = (steady.summary[name] for name in SPAN)
    plain = simulate(keys | {"warmup_s": from_s, "duration_s": to_s})
    assert steady.summary == again.summary and steady.flows.equals(plain.flows)
    assert steady.summary["loss_rate"] == plain.summary["loss_rate"]
    assert [plain.summary[name] for name in SPAN] == [None, None]


@settings(max_examples=40)
@given(scenarios, st.sampled_from([0, 1.5, 7.3]), st.sampled_from([7.5, 9, 30]))
def test_a_span_that_is_measured_afterwards_gives_an_ordinary_runs_results(keys, least_s, most_s):
    """Sums this small are exact, so not even their rounding differs."""
    flows = {name: group | {"app": "bulk"} for name, group in keys["flows"].items()}
    keys = keys | {"flows": flows, "warmup_s": least_s, "duration_s": 7.37}
    steady = simulate(keys | {"steady": True, "max_duration_s": most_s})
    from_s, to_s = (steady.summary[name] for name in SPAN)
    plain = simulate(keys | {"warmup_s": from_s, "duration_s": to_s})
    assert steady.flows.equals(plain.flows)
    differing = {name for name, value in plain.summary.items() if steady.summary[name] != value}
    assert differing <= {*SPAN, "suspect"}


def test_long_sums_differ_from_an_ordinary_runs_only_by_rounding():
    keys = {"count": 2, "variant": "cubic", "queue_bdp": 8, "duration_s": 900}
    steady = simulate(keys | {"steady": True})
    from_s, to_s = (steady.summary[name] for name in SPAN)
    plain = simulate(keys | {"warmup_s": from_s, "duration_s": to_s})
    for name in ("queue_delay_ms", "queue_mean_pkts"):
        assert steady.summary[name] == approx(plain.summary[name], rel=1e-10)
    assert steady.flows["rtt_mean_ms"].to_list() == approx(
        list(plain.flows["rtt_mean_ms"]), rel=1e-10
    )
    assert steady.summary["goodput_mbps"] == plain.summary["goodput_mbps"]


def test_the_network_is_simulated_once_unless_more_than_counts_depend_on_the_span(monkeypatch):
    monkeypatch.delattr("cc_core.packet.engine.PacketEngine.run_pilot")
    assert span(DUEL | {"aqm": "fq_codel"})[1] >= 60
    with pytest.raises(NotImplementedError):
        span(DUEL | {"series_s": 1})


def test_a_run_that_settles_quickly_stops_early_but_not_before_its_least_lengths():
    quick = {"count": 4, "aqm": "fq_codel", "rtt_ms": 20}
    assert span(quick)[1] == 60
    assert span(quick | {"duration_s": 5})[1] < 30
    from_s, to_s = span(quick | {"warmup_s": 70, "duration_s": 200})
    assert from_s >= 70 and to_s >= 200
    assert span({"flows": {"a": {}, "late": {"start_s": 100}}, "aqm": "fq_codel"})[0] >= 100


def test_a_slow_cycle_is_not_taken_for_a_steady_state():
    """Linux gives BBR 0.11 of this link from 10 to 30 s, and 0.43 in the long run."""
    keys = DUEL | {"queue_bdp": 8, "duration_s": 30, "warmup_s": 10, "steady": True}
    results = [simulate(keys | {"seed": seed}) for seed in range(4)]
    shares = [each.flows["goodput_mbps"][0] / each.summary["goodput_mbps"] for each in results]
    assert np.mean(shares) == approx(0.43, abs=0.04)
    assert not any(each.summary["suspect"] for each in results)


@pytest.mark.parametrize("max_duration_s", [60, 100])
def test_a_run_that_has_not_settled_by_its_limit_is_flagged(max_duration_s):
    keys = DUEL | {"queue_bdp": 8, "steady": True, "max_duration_s": max_duration_s}
    summary = simulate(keys).summary
    assert "max_duration_s" in summary["suspect"] and summary["measured_to_s"] == max_duration_s


def test_a_rate_log_is_measured_in_whole_periods():
    Path("log.csv").write_text("time_s,rate_mbps\n0,10\n3.5,4\n")
    from_s, to_s = span({"rate_trace": "log.csv", "variant": "cubic", "count": 2})
    assert (to_s - from_s) / 7 == approx(round((to_s - from_s) / 7))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"size_bytes": 10**6}, "size_bytes"),
        ({"flows": {"a": {}, "b": {"stop_s": 100}}}, "flows.b.stop_s"),
        ({"rate_schedule": [[20, 5]]}, "set warmup_s=20"),
        ({"max_duration_s": 10}, "max_duration_s"),
        ({"start_s": 5000}, "start_s"),
    ],
)
def test_where_there_is_no_steady_state_it_says_so_before_the_run(keys, named):
    with pytest.raises(InputError, match=named):
        simulate(keys | {"steady": True})


def test_the_limit_alone_gets_a_warning():
    with pytest.warns(UserWarning, match="max_duration_s has no effect: it needs steady=true"):
        simulate({"max_duration_s": 100, "duration_s": 1})
