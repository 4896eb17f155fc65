"""What the packet engine measures, against arithmetic."""

from pathlib import Path

import pytest
from pytest import approx

from sweeps import simulate
from tests.support.traffic import PAYLOAD, cbr


def test_reverse_flows_are_not_in_the_run_goodput():
    result = simulate({"flows": {"there": {}, "back": {"direction": "reverse"}}})
    there, back = result.flows["goodput_mbps"]
    assert result.summary["goodput_mbps"] == there and back > 1


def test_short_window_fairness_sees_what_the_mean_hides():
    turns = {"app": {"name": "on_off", "on_s": 5, "off_s": 5}}
    summary = simulate(
        {"flows": {"a": cbr(5, **turns), "b": cbr(5, start_s=5, **turns)}, "rtt_ms": 0}
    ).summary
    assert summary["jain"] == approx(1, abs=1e-3) and summary["jain_short"] == approx(0.5, abs=0.01)
    assert summary["starved_share"] == 0.5 and summary["convergence_s"] is None


def test_equal_flows_converge_in_the_first_window_after_the_last_joins():
    assert simulate({"flows": {"a": cbr(4), "b": cbr(4, start_s=7)}}).summary["convergence_s"] == 1


def test_what_is_undefined_is_null():
    result = simulate({"start_s": 100})
    assert [result.summary[name] for name in ("jain", "loss_rate", "queue_delay_ms")] == [None] * 3
    assert result.flows.select("rtt_mean_ms", "completion_s", "loss_rate").row(0) == (None,) * 3


@pytest.mark.parametrize("aqm", ["droptail", {"name": "codel", "target_ms": 1e5}])
def test_utilization_is_bytes_carried_over_bytes_possible(aqm):
    Path("link.trace").write_text("".join(f"{ms}\n" * 8 for ms in range(1, 1001)) + "2000\n")
    keys = {"rate_trace": "link.trace", "queue_pkts": 1000, "warmup_s": 10, "aqm": aqm}
    assert simulate(cbr(5, **keys)).summary["utilization"] == approx(5 / 48, rel=0.005)


def test_packets_that_an_outage_strands_fill_the_queue_but_have_no_delay():
    summary = simulate(cbr(5, duration_s=20, rate_schedule=[[6, 0]], queue_pkts=50)).summary
    assert summary["queue_delay_ms"] == 0 and summary["utilization"] == approx(0.5, abs=0.01)
    assert summary["queue_mean_pkts"] == approx(50 * 14 / 20, rel=0.01)


def test_data_that_waited_behind_a_hole_through_the_warm_up_is_no_goodput():
    keys = {"variant": "bbr", "drop_segs": [10] * 4, "rtt_ms": 600, "rate_mbps": 5, "queue_bdp": 4}
    for warmup_s in (2.5, 3, 3.5, 4):
        summary = simulate(keys | {"warmup_s": warmup_s, "duration_s": warmup_s + 1}).summary
        assert 0 <= summary["goodput_mbps"] <= 5 * PAYLOAD * summary["utilization"] + 0.02


@pytest.mark.parametrize(("start_s", "least_s"), [(2, 0.012), (0.95, 0.01 + 0.0119)])
def test_slowdown_counts_the_rate_that_the_transfer_met(start_s, least_s):
    """100 packets take 12 ms at 100 Mbit/s. The second transfer meets 10 ms of 1 Mbit/s first."""
    keys = {"rate_mbps": 1, "rate_schedule": [[1, 100]], "size_bytes": 146_000, "start_s": start_s}
    flow = simulate(keys | {"iw_segs": 100, "queue_pkts": 200}).flows.row(0, named=True)
    assert 1 <= flow["slowdown"] == pytest.approx(flow["completion_s"] / (0.08 + least_s))


def test_a_full_link_loses_no_opportunity_and_gains_none():
    keys = {"variant": "cubic", "queue_bdp": 4, "duration_s": 21}
    runs = [simulate(keys | {"warmup_s": 20 + n / 97}).summary for n in range(20)]
    assert min(run["lost_opportunity_bytes"] for run in runs) == 0
