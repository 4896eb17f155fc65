"""Metrics that are derived from the rows."""

import pytest
from pytest import approx

from cc_core.specs.max_min import max_min
from sweeps import simulate
from tests.support.traffic import PAYLOAD, cbr


def test_max_min_shares_respect_demands():
    assert max_min((10.0, 4.0), ((1, 1.0, (0,)), (2, 99.0, (0, 1)), (1, 99.0, (0,)))) == (1, 2, 5)


def test_harm_is_against_running_alone():
    keys = {"flows": {"tcp": {}, "flood": cbr(4)}, "warmup_s": 20, "jitter_ms": 1}
    flows = simulate(keys | {"harm": True}).flows
    alone = simulate(keys | {"flows": {"tcp": {}}}).flows
    assert flows["harm_goodput"][0] == approx(
        1 - flows["goodput_mbps"][0] / alone["goodput_mbps"][0]
    )
    assert flows["harm_delay"][0] == approx(1 - alone["rtt_mean_ms"][0] / flows["rtt_mean_ms"][0])


@pytest.mark.parametrize("other", [{"size_bytes": 4000}, {"stop_s": 5}, {"start_s": 70}])
def test_flows_that_are_brief_or_absent_take_nothing_from_a_fair_share(other):
    flows = simulate({"flows": {"long": {"count": 2}, "b": {"count": 50} | other}, "warmup_s": 5})
    assert flows.flows["fair_share_mbps"].to_list() == [approx(5 * PAYLOAD)] * 2 + [None] * 50
