"""Each regime in which Linux differs is flagged, and its nearest sound neighbour is not."""

import re

import pytest

from benchmarks.references import cases
from sweeps import simulate
from tests.support.commands import ROOT

DUEL = {"flows": {"a": {"variant": "bbr3"}, "b": {"variant": "cubic"}}}
INCAST = {"variant": "cubic", "count": 20, "size_bytes": 64_000, "repeat_s": 2, "queue_pkts": 100}
DCTCP = {"variant": "dctcp", "aqm": "step", "rate_mbps": 150, "rtt_ms": 2, "queue_pkts": 100}
REORDERED = {"variant": "cubic", "reorder": 0.01, "reorder_ms": 50}
BUNCHED = {"variant": "cubic", "burst_gap_ms": 20, "queue_pkts": 10}


@pytest.mark.parametrize(
    ("keys", "sound", "words"),
    [
        (REORDERED, {"reorder_ms": 5}, "reordering"),
        (REORDERED, {"reorder": 0.001}, "reordering"),
        (REORDERED, {"variant": "sack"}, "reordering"),
        (DUEL | {"queue_bdp": 32}, {"queue_bdp": 8}, "BBRv3"),
        (INCAST, {"queue_pkts": 500}, "incast"),
        (BUNCHED, {"ack": "every"}, "in bursts"),
        (BUNCHED, {"queue_pkts": 100}, "in bursts"),
        (DCTCP | {"count": 16}, {"count": 2}, "DCTCP"),
        ({"variant": "hybla", "count": 2}, {"count": 1}, "Hybla"),
    ],
)
def test_a_known_gap_makes_a_run_suspect(keys, sound, words):
    keys = keys | {"duration_s": 5}
    assert words in simulate(keys).summary["suspect"]
    assert "Linux" not in (simulate(keys | sound).summary["suspect"] or "")


def test_every_point_at_which_bbr3_misses_the_testbed_is_flagged():
    """docs/studies-modern.md has all of them at 16 BDP or more."""
    path = {"rate_mbps": 10, "rtt_ms": 40, "mss_bytes": 1448, "duration_s": 0.1}
    for queue_bdp in (16, 32, 64):
        assert "BBRv3" in simulate(DUEL | path | {"queue_bdp": queue_bdp}).summary["suspect"]


def test_every_reference_case_that_the_docs_call_flagged_is():
    page = (ROOT / "docs/validation.md").read_text()
    rows = "".join(line for line in page.splitlines() if line.startswith("| ⚑"))
    scenarios = {
        c["name"].partition("/")[2]: c["scenario"]
        for c in cases("linux_virtual") + cases("everyday")
    }
    named = re.findall(r"`(\w+-\d+)`", rows)
    assert named
    for name in named:
        assert "Linux is known to differ" in (simulate(scenarios[name]).summary["suspect"] or ""), (
            name
        )
