"""`ccsweep ui`, in a real browser."""

import json
import os
import re
import shutil
import subprocess
import sys

import polars as pl
import pytest
from pytest import approx

from analysis import load
from tests.support.commands import ROOT, ccsweep, loopback_only, require


def browse(*folders):
    require(shutil.which("chromium"), "chromium")
    done = subprocess.run(
        [*loopback_only(), sys.executable, "-m", "tests.support.browser", *folders],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def numbers(texts):
    return sorted(float(text.rstrip(".…")) for text in texts)


@pytest.mark.slow
def test_the_link_opens_on_the_results_and_serves_no_assistant_or_gateway():
    words = ("count=2", "duration_s=5", "executor=inline", "series_s=0.5")
    assert ccsweep("run", *words, "rtt_ms=20,100", "variant=reno,cubic", "out=out") == 0
    found = browse()
    assert {"jain", "rtt_ms", "variant"} <= set(found["columns"]) and found["jain_right_px"] < 900
    assert found["after_reload"] == found["after_back"] == found["columns"]
    assert "ccsweep\nRuns\nrtt_ms=" in found["point"], found["point"][:600]  # The breadcrumb
    assert "a step is 1 ms" in found["charts"]
    shown = numbers(found["jain"])
    assert shown == approx(sorted(pl.read_csv("out/tables/fairness.csv")["jain"]), abs=1e-3)
    assert re.search(r"Main results.*\s+\(6\)", found["charts"]), found["charts"]
    assert (found["assistant"], found["gateway"], found["status"]) == (404, 501, 0)


@pytest.mark.slow
def test_a_large_sweep_opens_on_a_named_sample_with_its_extremes():
    grid = ("variant=reno,cubic,bbr,vegas", "queue_pkts=range(5,205,10)", "rtt_ms=10,30,60,120")
    assert ccsweep("run", *grid, "count=3", "duration_s=4", "executor=inline", "out=out") == 0
    found, table = browse(), load("out").table(["jain", "loss_rate"])
    assert table.height == 320 and len(found["jain"]) == 100
    assert numbers(found["jain"])[0] == approx(table["jain"].min(), abs=1e-3)
    assert numbers(found["loss_rate"])[-1] == approx(table["loss_rate"].max(), abs=1e-3)
    assert "a sample of 100 of 320 points" in found["charts"]


@pytest.mark.slow
def test_two_sweeps_open_side_by_side_with_the_key_that_differs(capsys):
    """The grids are unequal: one sweeps the RTT that the other fixes, and has more queues."""
    words = ("run", "count=2", "duration_s=2", "executor=inline", "figures=[]")
    assert ccsweep(*words, "rtt_ms=20,100", "queue_pkts=range(5,35)", "out=plain") == 0
    assert ccsweep(*words, "aqm=codel", "rtt_ms=100", "queue_pkts=range(5,23)", "out=codel") == 0
    assert ccsweep("compare", "plain", "codel") == 0
    assert "viewStateShareKey" in capsys.readouterr().out
    found = browse("plain", "codel")
    assert found["aqm"][:36] == ["droptail", "codel"] * 18 and found["rtt_ms"][:36] == ["100"] * 36
    assert len(found["aqm"]) == 50 + 18


@pytest.mark.slow
def test_a_filter_opens_on_the_chosen_points_of_that_sweep_alone():
    words = ("run", "count=2", "duration_s=2", "executor=inline", "figures=[]", "rtt_ms=20,40,80")
    assert ccsweep(*words, "out=one") == ccsweep(*words, "aqm=red", "out=other") == 0
    assert browse("one", "rtt_ms=20,80")["rtt_ms"] == ["20", "80"]
