"""The scorecard catches each of five faulty controllers in the right row, and spares CUBIC."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest

from analysis import load
from tests.support.commands import LOCAL, QUICK, ccsweep

RENO = """
from cc_core.plugin import ECN


def grow(flow, ack):
    is_slow_start = flow.cwnd < flow.ssthresh
    if flow.window_limited:
        flow.cwnd += ack.delivered_bytes * (1.0 if is_slow_start else flow.mss_bytes / flow.cwnd)


def halve(flow):
    flow.ssthresh = max(flow.cwnd / 2, 2 * flow.mss_bytes)
"""
NEVER_BACKS_OFF = """
OWNS_WINDOW = True


def on_start(flow, cc, ack):
    flow.cwnd = 200 * flow.mss_bytes


def on_ack(flow, cc, ack):
    pass
"""
IGNORES_MARKS = """
def on_ack(flow, cc, ack):
    grow(flow, ack)


def on_congestion(flow, cc, ack):
    if ack.cause == ECN:
        flow.ssthresh = flow.cwnd
    else:
        halve(flow)
"""
KEEPS_ITS_FIRST_RTT = """
def on_ack(flow, cc, ack):
    if ack.rtt_s > flow.min_rtt_s + 0.02:
        flow.cwnd = flow.ssthresh = max(flow.cwnd - ack.delivered_bytes / 2, 2 * flow.mss_bytes)
    else:
        grow(flow, ack)


def on_congestion(flow, cc, ack):
    halve(flow)
"""
TAKES_REORDERING_FOR_LOSS = """
BASE = "sack"


def on_ack(flow, cc, ack):
    grow(flow, ack)


def on_congestion(flow, cc, ack):
    halve(flow)
"""
STARVES_RENO = """
def on_ack(flow, cc, ack):
    if flow.window_limited:
        flow.cwnd += 0.3 * ack.delivered_bytes


def on_congestion(flow, cc, ack):
    flow.ssthresh = max(0.95 * flow.cwnd, 2 * flow.mss_bytes)
"""


def card(*words):
    assert ccsweep("reproduce", "scorecard", *words, "out=out", *LOCAL) == 0
    return pl.read_csv("out/tables/scorecard.csv", schema_overrides={"section": pl.String})


@pytest.mark.parametrize(
    ("source", "section", "test", "verdict", "words"),
    [
        (NEVER_BACKS_OFF, "5.1.1", "Every ACK is lost", "fails", ()),
        (IGNORES_MARKS, "7.1", "Every packet is marked", "fails", ("variant.ecn=true",)),
        (KEEPS_ITS_FIRST_RTT, "7.9", "30 s after a reroute adds 100 ms", "fails", ()),
        (TAKES_REORDERING_FOR_LOSS, "7.7", "Many packets are a little late", "worse", ()),
        (STARVES_RENO, "5.2.1", "What it leaves to reno", "fails", ("flows.rival.variant=reno",)),
    ],
    ids=["backoff", "ecn", "min_rtt", "reordering", "starvation"],
)
def test_a_faulty_controller_is_caught_in_its_row(source, section, test, verdict, words):
    Path("faulty.py").write_text(RENO + source)
    few = (f"sections={section}", "sample.points=2", "seeds=3", "steady=false")
    rows = card("plugins=[faulty.py]", "variant=faulty", *few, *words)
    assert rows.filter(section=section, test=test)["verdict"].to_list() == [verdict]
    page = Path("out/report.html").read_text()
    assert test in page.partition("<h2>Not tested")[0]
    assert Path(f"out/figures/section_{section.replace('.', '_')}.png").exists()


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_cubic_is_similar_to_itself_although_no_two_of_their_runs_are_the_same():
    words = ("variant.c=0.41", "variant.ecn=true", "baseline.ecn=true", "sample.points=1")
    rows = card(*words, "seeds=3", "max_duration_s=200")
    untested = rows.filter(verdict="not tested")
    assert untested["section"].to_list() == ["5.3.1", "5.3.2", "7.2", "7.10"]
    assert set(rows["verdict"]) == {"similar", "not tested"} and rows["section"].n_unique() == 25
    assert (rows["value"] != rows["baseline"]).sum() > rows.height / 2


def test_the_command_repeats_the_worst_network_and_the_report_can_be_written_again():
    (row,) = (
        card("variant=vegas,bbr", "sections=7.9", "sample.points=2", "seeds=2").head(1).to_dicts()
    )
    assert ccsweep(*shlex.split(row["command"])[1:], "out=again", *QUICK) == 0
    assert load("again").runs.collect()["utilization"].mean() == pytest.approx(row["value"])
    before = Path("out/tables/scorecard.md").read_text()
    Path("out/tables/scorecard.md").unlink()
    assert ccsweep("report", "out") == 0
    assert Path("out/tables/scorecard.md").read_text() == before and "bbr beside cubic" in before
    assert len(json.loads(Path("out/claims.json").read_text())) == 2


def test_what_cannot_be_run_says_why(kernel):
    few = ("sample.points=1", "seeds=1", "rate_mbps=2", "duration_s=45")
    rows = card("engine=linux", "variant=yeah", "sections=5.2.2,6.1,6.2", *few)
    untested = rows.filter(verdict="not tested")
    assert rows.height - untested.height == 1 and untested["remark"].str.contains("linux").all()


@pytest.mark.parametrize(
    "word", ["variant=cubik", "baseline=cubik", "sections=9", "baseline=bbr,cubic", "rate_mpbs=3"]
)
def test_bad_input_is_refused_before_any_run(word):
    assert ccsweep("reproduce", "scorecard", word, "out=out", *LOCAL) == 2
    assert not Path("out").exists()
