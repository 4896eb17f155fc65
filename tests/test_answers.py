"""What a user would conclude from a sweep's summary is true."""

import json
import re
from pathlib import Path

import polars as pl
import pytest
import yaml
from pytest import approx

from analysis import load
from tests.support.commands import LOCAL, ccsweep, contents

DUEL = ("flows.a.variant=bbr", "flows.b.variant=cubic", "ack=linux", "queue_bdp=8", "seeds=4")
OVERSHOOT = ("variant=reno", "ack=every", "count=4", "rtt_ms=160", "seeds=3", "queue_pkts=10,160")
EQUAL_GROWTH = ("flows.a.variant=abc2", "flows.b.variant=sack", "count=4", "ack=every", "seeds=4")


@pytest.fixture
def run(capsys):
    def printed(*words):
        assert ccsweep("run", *words, "out=out", *LOCAL) == 0
        return " ".join(capsys.readouterr().out.split())

    return printed


def moves(text, subject):
    return [float(x) for x in re.search(rf"{subject} moves from (\S+) to (\S+\d)", text).groups()]


def test_a_share_that_is_a_transient_is_flagged_with_the_size_of_the_effect(run):
    """Linux gives 0.11 over this span, and 0.43 in the long run."""
    text = run(*DUEL, "duration_s=30", "warmup_s=10")
    assert moves(text, "steady state, bbr's share") == approx([0.11, 0.43], abs=0.04)
    assert text.count("steady=true") == 1 and "steady=true" in Path("out/report.html").read_text()
    assert load("out").runs.collect()["suspect"].str.contains("steady=true").all()


def test_loss_from_slow_start_is_flagged_with_one_group_and_no_warm_up(run):
    before, after = moves(run(*OVERSHOOT), "the loss rate")
    assert before > 5 * after


def test_in_the_steady_state_loss_falls_with_the_queue_and_nothing_is_flagged(run):
    assert "steady=true" not in run(*OVERSHOOT, "steady=true")
    short, long = pl.read_csv("out/tables/loss.csv")["loss_rate"]
    assert short > 2 * long


def test_a_sound_sweep_is_quiet(run):
    assert not re.search("Note|suspect", run(*OVERSHOOT, "warmup_s=100", "duration_s=300"))


def test_a_steady_sweep_resumes_and_has_a_dry_run(run):
    words = ("count=2", "rtt_ms=20,40", "steady=true", "series_s=5")
    assert "takes up to" in run(*words, "dry_run=true")
    run(*words)
    run(*words, "seeds=2")
    assert ccsweep("run", *words, "seeds=2", "out=whole", *LOCAL) == 0
    assert contents("out") == contents("whole")
    ends = load("out").series.group_by("run_id").agg(pl.max("time_s"))
    runs = load("out").runs.join(ends, on="run_id").collect()
    assert runs.height == 4 and (runs["time_s"] == runs["measured_to_s"]).all()


@pytest.mark.parametrize(
    "words",
    [
        ("flows.a.variant=cubic", "flows.b.variant=bbr,cubic"),
        ("flows.a.variant=cubic", "flows.b.count=1", "variant=bbr,cubic"),
    ],
)
def test_the_swept_group_leads_the_table_and_the_report(run, words):
    text = run(*words, "duration_s=3")
    assert "share.b" in text and "share.a" not in text
    first_figure = re.search(r'<img alt="([^"]*)', Path("out/report.html").read_text())[1]
    assert first_figure.startswith("Share of goodput: b")


def test_staggered_flows_lead_with_fairness_among_the_active_and_every_group_shows(run):
    flows = {f"f{n}": {"start_s": 10 * n, "stop_s": 90 - 10 * n} for n in range(5)}
    keys = {"variant": "cubic", "ack": "linux", "aqm": "fq_codel", "rate_mbps": 20, "rtt_ms": 40}
    Path("s.yaml").write_text(yaml.safe_dump(keys | {"duration_s": 90, "flows": flows}))
    text = run("s.yaml")
    assert float(re.search(r"among the active flows is (\d\.\d+)", text)[1]) >= 0.99
    assert all(f"share.{name}" in run("s.yaml", "summary=full") for name in flows)


def test_groups_that_do_not_fit_are_counted(run):
    text = run(*(f"flows.g{n}.count=1" for n in range(70)), "duration_s=1", "summary=full")
    assert "56 more groups are in" in text and "64 of the 70 groups" in text


def test_a_reversal_is_named_where_a_mean_would_hide_it(run):
    """BBR takes most of a shallow buffer from CUBIC and little of a deep one. CUBIC takes half."""
    words = ("flows.a.variant=bbr,cubic", "flows.b.variant=cubic", "queue_bdp=0.25,32", "seeds=3")
    text = run(*words, "ack=linux", "rtt_ms=20", "warmup_s=100", "duration_s=300")
    flip = re.search(r"flips: \S+=bbr is above \S+=cubic at (.*) but (.*)", text)
    assert flip[1].startswith("queue_bdp=0.25") and "at queue_bdp=32" in flip[2]


def test_no_reversal_is_claimed_where_there_is_none(run):
    text = run("variant=reno,sack", "rate_mbps=2,4,8", "loss=0,0.001", "seeds=3", "warmup_s=20")
    assert "flips" not in text and "changes most along rate_mbps" in text


def test_a_phase_effect_is_reported_only_as_a_finding(run):
    """With an ACK for each segment these two grow equally fast, so each should get a half."""
    words = (*EQUAL_GROWTH, "rtt_ms=160", "queue_bdp=0.5", "warmup_s=100", "duration_s=600")
    text = run(*words)
    before, after = moves(text, "phase effects, abc2's share")
    assert before > 0.55 and after == approx(0.5, abs=0.03)
    assert "more jitter" not in run(*words, re.search(r"jitter_ms=\d+", text)[0], "stale=archive")
    twins = ("flows.a.count=4", "flows.b.count=4", "warmup_s=50", "duration_s=300", "seeds=4")
    assert "jitter" not in run(*twins, "stale=archive")


def test_a_search_says_that_a_key_did_not_matter_only_if_its_other_values_agree(capsys):
    space = {"queue_bdp": {"low": 0.2, "high": 4, "log": True}, "aqm": ["droptail", "fq_codel"]}
    keys = {"ack": "linux", "duration_s": 30, "warmup_s": 10}
    keys |= {"flows": {"a": {"variant": "bbr"}, "b": {"variant": "cubic"}}}
    search = {"minimize": "share.b", "runs": 60, "space": space}
    Path("s.yaml").write_text(yaml.safe_dump(keys | {"search": search}))
    assert ccsweep("search", "s.yaml", "out=out", *LOCAL) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "did not matter" not in text and "leaves aqm at the default" in text

    search["space"] = {"queue_bdp": space["queue_bdp"], "window_s": [1, 2, 5]}
    Path("s.yaml").write_text(yaml.safe_dump(keys | {"search": search}))
    assert ccsweep("search", "s.yaml", "out=other", *LOCAL) == 0
    assert json.loads(Path("other/search.json").read_text())["best"]["irrelevant"] == ["window_s"]
