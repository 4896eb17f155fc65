"""The summary says what was run, what it showed and what not to trust, as the tables have it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analysis import load
from analysis.formats.text_table import measured
from tests.support.commands import LOCAL, QUICK, ccsweep, loopback_only, require

DUEL = "flows.a.variant=bbr,cubic,bbr3 flows.b.variant=cubic ack=linux queue_bdp=0.5,2,8"
CALL = "flows.call.variant=cbr flows.call.variant.rate_mbps=0.1 flows.up.variant=cubic,bbr"


@pytest.fixture
def run(capsys):
    def printed(words, options=QUICK):
        assert ccsweep("run", *words.split(), "out=out", *options) == 0
        lines = capsys.readouterr().out.splitlines()
        assert len(lines) <= 23 and max(map(len, lines)) <= 100
        return lines, " ".join(" ".join(lines).split())

    return printed


@pytest.mark.parametrize(
    ("words", "metric", "setting"),
    [
        ("variant=reno,cubic", "goodput_mbps", "One flow of reno or cubic, on 10 Mbit/s"),
        ("count=2,4", "jain", "2 or 4 flows of sack"),
        ("flows.a.count=1 flows.b.count=1,2", "share.b", "(b) against one flow of sack (a)"),
        ("flows.a.count=1 flows.b.count=2 loss=0,0.01", "share.a", "Other keys: loss=0,0.01."),
        (CALL, "queue_delay_p99_ms.call", "against one flow of cbr (call)"),
        ("size_bytes=9000 rtt_ms=20,40", "completion_p50_s", "an RTT of 20 or 40 ms"),
        ("size_bytes=9000 repeat_s=1 count=2,4", "round_completion_s", "2 or 4 transfers"),
        ("direction=reverse rate_mbps=2,4", "goodput_per_flow_mbps.main", "reverse direction"),
        ("count=2 rtt_ms=20,40 y=loss_rate warmup_s=1", "loss_rate", "4 s less a warm-up of 1 s"),
        ("topology=parking_lot hops=2,3", "goodput_per_flow_mbps.long", "topology=parking_lot"),
        ("rate_schedule=[[1,5]] aqm=red,pie", "goodput_mbps", "10 Mbit/s at first"),
    ],
)
def test_it_leads_with_the_scenarios_metric_and_its_table_is_true(run, words, metric, setting):
    lines, text = run(f"{words} duration_s=4 seeds=2")
    assert setting in text and "2 seeds" in text
    first = next(n for n, line in enumerate(lines) if line.startswith(metric))
    shown = [re.split(r"\s\s+", line)[1].rstrip("*") for line in lines[first + 2 : first + 4]]
    table = load("out").table([metric])
    assert shown == [measured(*row) for row in table.select(metric, f"{metric}_ci95").rows()]
    for figure in re.findall(r"(?:from|to) (\d[\d.]*)(?: \S+)? at \w", text.partition(metric)[0]):
        assert figure in [cell.partition(" ")[0] for cell in shown]


def test_no_finding_rests_on_suspect_runs_and_the_advice_stands_once(run):
    lines, text = run(f"{DUEL} rtt_ms=20,80 seeds=3")
    assert "flips" not in text and "but that rests on suspect runs" in text
    assert text.count("steady=true") == 1 and any(line.endswith("*") for line in lines)
    runs = load("out").runs.collect()
    assert f"{runs['suspect'].count()} of 54 runs are suspect" in text
    share, rtt_ms = re.search(r"include (\d+)% of those at rtt_ms=(\d+)", text).groups()
    assert int(share) == approx(runs.filter(rtt_ms=int(rtt_ms))["suspect"].count() / 0.27, abs=0.5)
    before, *place = re.search(
        r"moves from (\S+) to \S+ at \S+=(\w+) \S+=(\S+) \S+=(\d+)", text
    ).groups()
    table = pl.read_csv("out/tables/fairness.csv")
    (stored,) = table.filter(
        pl.col("flows.a.variant") == place[0], queue_bdp=float(place[1]), rtt_ms=int(place[2])
    )["share.a"]
    assert before == f"{stored:.2f}"


def test_fairness_everywhere_is_a_result_and_one_flow_has_none(run):
    _, text = run("count=1,2,4 aqm=fq_codel variant=cubic steady=true")
    assert "Every point is fair" in text and "runs of one flow have no fairness" in text


def test_both_directions_count(run):
    _, text = run("flows.down.count=1 flows.up.direction=reverse flows.up.variant=cubic,bbr")
    assert "each flow of up" in text and "each flow of down" in text


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("flows.a.count=3 flows.b.count=1", "equal flows would give it 0.75"),
        ("flows.a.count=1 flows.b.count=1 flows.c.count=1", "the share of group c is"),
        ("flows.a.count=1 flows.b.rtt_ms=9 variant=reno,cubic", "have the same variant"),
        ("rtt_ms=20,40 queue_pkts=9,30 zip=[rtt_ms,queue_pkts]", "2 points, which are not every"),
        ("rtt_ms=20,40 queue_pkts=9,30 zip=[rtt_ms,queue_pkts]", "also differ in queue_pkts"),
        ("rate_mbps=2,9,10,11 access_rate_mbps=8,20,30,40 warmup_s=4", "at access_rate_mbps=8."),
        ("start_s=0,3", "counts its idle time"),
        ("cases={clean:{count:1},lossy:{loss:0.01}}", "loss=0,0.01"),
    ],
)
def test_it_says_what_the_leading_metric_alone_would_hide(run, words, phrase):
    assert phrase in run(f"{words} duration_s=5")[1]


def test_a_large_grid_fits(run):
    _, text = run("queue_pkts=range(1,41) rtt_ms=range(10,25) aqm=red,pie duration_s=0.5")
    assert "means over" in text


def test_a_wrong_metric_is_refused_before_anything_runs(capsys):
    assert ccsweep("run", "y=jian", "out=out", *QUICK) == 2 and not Path("out").exists()
    assert "did you mean jain" in capsys.readouterr().err


@given(st.floats(1e-6, 1e6), st.floats(1e-4, 10))
def test_rounding_to_the_interval_moves_a_mean_by_less_than_the_interval(mean, relative):
    shown, width = (float(x.replace(",", "")) for x in measured(mean, mean * relative).split(" ± "))
    assert abs(shown - mean) <= width / 2 + 1e-12


IN_A_BROWSER = """
import pathlib, shutil
from playwright.sync_api import sync_playwright
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.goto(pathlib.Path("out/report.html").absolute().as_uri())
    box = page.locator("img").first.bounding_box()
    assert box["y"] + box["height"] < 2 * 720
    loss = page.locator("section", has_text="Loss: mean")
    column = lambda n: loss.locator(f"tbody tr:visible td:nth-child({n})").all_inner_texts()
    loss.get_by_role("button", name="loss_rate").click()
    rates = [float(text.split()[0]) for text in column(3)]
    assert len(rates) == 9 and rates == sorted(rates)
    loss.locator("input").fill("queue_bdp=2 bbr")
    assert column(1) == ["bbr"]
    page.set_viewport_size({"width": 390, "height": 844})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.wait_for_timeout(500)
    assert "svg" in page.locator("img").first.evaluate("image => image.currentSrc.slice(0, 20)")
"""


@pytest.mark.slow
def test_the_report_sorts_filters_and_fits_a_phone(run):
    require(shutil.which("chromium"), "chromium")
    run(f"{DUEL} duration_s=10 seeds=2", LOCAL)
    page = Path("out/report.html").read_text()
    assert "variant: sack" not in page and "A red ring marks" in page
    subprocess.run([*loopback_only(), sys.executable, "-c", IN_A_BROWSER], check=True)
