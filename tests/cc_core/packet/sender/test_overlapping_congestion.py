"""Congestion that arrives during a reduction, in every order and for every controller."""

from pathlib import Path

import pytest
from pytest import approx

from cc_core.packet.sender.state import RECOVERY
from sweeps import simulate
from tests.support.timeline import BY_THE_RFCS, opened

# What each controller's source keeps of the window after a loss.
KEPT = {"linux_reno": 0.5, "cubic": 0.7, "vegas": 0.5, "dctcp": 0.5, "chiu_jain": 0.5}
each_controller = pytest.mark.parametrize(("name", "kept"), KEPT.items())


def lose_the_resend(end):
    fresh = end.ack(0, (1, 100), at=end.now_ms + 10)
    return end.ack(0, (1, fresh[0] + 1), at=end.now_ms + 100)


def marked(name):
    """DCTCP's alpha is 1/2 by then, so that its cut for a mark is a quarter."""
    variant = {"name": name, "ecn": True} | ({"gain": 0.5} if name == "dctcp" else {})
    end = opened(variant, 100, **BY_THE_RFCS)
    end.flow.ssthresh = 2000
    end.ack(1)
    before = end.cwnd
    end.ack(2, ece=True)
    return end, before


@each_controller
@pytest.mark.parametrize(("second_reduction", "cuts"), [(True, 2), (False, 1)])
def test_a_lost_retransmission_cuts_again_only_if_asked(name, kept, second_reduction, cuts):
    end = opened({"name": name, "second_reduction": second_reduction}, 100)
    end.ack(0, (1, 4))
    assert 0 in lose_the_resend(end)
    assert (end.ssthresh, end.flow.tally.timeouts) == (approx(100 * kept**cuts), 0)


@each_controller
def test_a_timeout_in_recovery_keeps_the_episodes_ssthresh(name, kept):
    end = opened(name, 100)
    end.ack(0, (95, 99))
    end.wait(3000)
    assert end.flow.tally.timeouts > 1 and end.ssthresh == approx(100 * kept)


@each_controller
def test_without_that_option_a_timeout_cuts_from_ssthresh_and_not_from_prrs_window(name, kept):
    end = opened({"name": name, "timeout_keeps_ssthresh": False}, 100)
    end.ack(0, (95, 99))
    end.wait(500)
    assert end.flow.tally.timeouts == 1 and end.ssthresh == approx(100 * kept**2)


@each_controller
def test_a_loss_after_a_mark_costs_what_a_loss_does(name, kept):
    end, before = marked(name)
    end.ack(2, (3, 7), ece=True)
    assert end.flow.episode.phase == RECOVERY and end.ssthresh == approx(before * kept)


@each_controller
def test_a_timeout_after_a_mark_costs_what_a_timeout_does(name, kept):
    end, before = marked(name)
    end.wait(1000)
    assert end.flow.tally.timeouts > 0 and end.ssthresh == approx(before * kept)


@each_controller
def test_a_mark_after_a_loss_costs_nothing_more(name, kept):
    end = opened({"name": name, "ecn": True}, 100)
    end.ack(0, (1, 4))
    end.ack(0, (1, 5), ece=True)
    assert end.ssthresh == approx(100 * kept)


def test_a_plugin_hears_of_a_loss_after_a_mark():
    Path("mild.py").write_text(
        "from cc_core.plugin import ECN\ndef on_ack(flow, cc, ack):\n    pass\n"
        "def on_congestion(flow, cc, ack):\n"
        "    flow.ssthresh = flow.cwnd * (0.9 if ack.cause == ECN else 0.5)\n"
    )
    end = opened({"name": "mild", "ecn": True}, 100, plugins=["mild.py"])
    end.ack(1, ece=True)
    end.ack(1, (2, 6))
    assert end.ssthresh == 50


@pytest.mark.parametrize("variant", ["cubic", "bbr"])
def test_a_segment_that_is_always_lost_ends_in_a_timeout(variant):
    keys = {"variant": variant, "rtt_ms": 20, "drop_segs": [50] * 1000, "duration_s": 3}
    assert simulate(keys).summary["timeouts"] > 0


def test_cubic_fills_an_fq_codel_link_as_linux_does():
    summary = simulate({"variant": "cubic", "aqm": "fq_codel", "rtt_ms": 20}).summary
    assert summary["goodput_mbps"] == approx(9.58, rel=0.05)


def test_cubic_comes_back_after_a_flood():
    flood = {"variant": {"name": "cbr", "rate_mbps": 900}, "start_s": 10, "stop_s": 10.6}
    keys = {"rate_mbps": 100, "rtt_ms": 40, "duration_s": 21, "warmup_s": 11, "ack": "linux"}
    keys |= {"flows": {"a": {"variant": "cubic"}, "flood": flood}}
    goodputs = [simulate(keys | {"seed": n}).flows["goodput_mbps"][0] for n in range(4)]
    assert sum(goodputs) / 4 == approx(89.8, abs=6.5)  # Linux's mean and standard deviation
