"""What people type on a command line, and name their groups."""

import os
import subprocess
from pathlib import Path

import pytest

from analysis import load
from tests.support.commands import CCSWEEP, QUICK, ccsweep


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("variant=glob(bbr*)", ["bbr", "bbr3"]),
        ("variant=glob(bbr*),cubic", ["bbr", "bbr3", "cubic"]),
        ("rtt_ms=range(10,30,10),50", [10, 20, 50]),
    ],
)
def test_globs_and_ranges_mix_with_lists(word, values):
    assert ccsweep("run", word, "duration_s=1", "out=out", *QUICK) == 0
    assert sorted(load("out").runs.collect()[word.partition("=")[0]]) == values


def test_paths_may_have_a_tilde_and_accents(monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    Path("home/données").mkdir(parents=True)
    Path("home/données/débit.csv").write_text("time_s,rate_mbps\n0,2\n10,2\n")
    Path("home/données/é.yaml").write_text("duration_s: 5\n")
    words = ("~/données/é.yaml", "rate_trace=~/données/débit.csv", "out=~/résultats")
    assert ccsweep("run", *words, *QUICK) == 0
    assert 1 < load("home/résultats").runs.collect()["goodput_mbps"][0] < 2


def test_range_works_without_assertions():
    words = [CCSWEEP, "run", "rtt_ms=range(10,40,10)", "loss=range(0,0.2,0.1)", "dry_run=true"]
    assert b"6 points" in subprocess.check_output(words, env=os.environ | {"PYTHONOPTIMIZE": "1"})


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("# Nothing yet\n", (), "has no keys"),
        ("flows: {a: {}, a_ci95: {}}", (), "rename it"),
        ("count: 2", ("rtt_ms=range(1,1000001)", "queue_pkts=range(1,1000001)"), "runs or more"),
        ("count: 2", ("variant=glob(zz*)",), "no variant matches"),
    ],
)
def test_what_cannot_be_meant_is_refused(text, words, message, capsys):
    Path("s.yaml").write_text(text)
    assert ccsweep("run", "s.yaml", *words, *QUICK) == 2
    assert message in capsys.readouterr().err and not Path("results").exists()


def test_a_group_with_a_dot_in_its_name_can_have_an_axis():
    Path("s.yaml").write_text(
        "duration_s: 1\nflows: {bbr v1.0: {}, b: {}}\ngrid: {flows: {bbr v1.0: {rtt_ms: [20, 40]}}}"
    )
    assert ccsweep("run", "s.yaml", "out=out", *QUICK) == 0
    flows = load("out").flows.filter(group="bbr v1.0").collect()
    assert sorted(flows["rtt_ms"]) == [20, 40]
