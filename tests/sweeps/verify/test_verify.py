"""Linux as an axis, and as the judge of a finished sweep."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import scipy.stats

from analysis import load
from analysis.stats import agreement
from cc_core.linux import kernels
from sweeps import RunError
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides
from sweeps.execution.worker import check_node
from sweeps.tracking import store
from tests.support.commands import LOCAL, QUICK, ROOT, ccsweep

BRIEF = ("ack=linux", "duration_s=8", "warmup_s=2")


def verdicts_of(ours, theirs, metric):
    """Each row of the two arrays has the seeds of one case."""
    sides = [
        pl.DataFrame({"case": np.arange(x.size) // x.shape[1], "engine": e, metric: x.ravel()})
        for e, x in (("packet", np.array(ours, float)), ("linux", np.array(theirs, float)))
    ]
    return agreement.compare(pl.concat(sides), ["case"])


def test_a_verdict_is_by_the_whole_interval_of_the_difference():
    ours, theirs = [[9.6, 9.6], [8, 12], [9, 9], [9.7, 10.1]], [[10, 10]] * 3 + [[9.9, 10.2]]
    rows = verdicts_of(ours, theirs, "goodput_mbps")
    assert rows["verdict"].to_list() == ["agrees", "unclear", "differs", "unclear"]
    low, high = scipy.stats.ttest_ind(ours[3], theirs[3], equal_var=False).confidence_interval(0.9)
    assert rows["difference_ci90"][3] == pytest.approx((high - low) / 2)
    assert verdicts_of([[10]], [[10]], "goodput_mbps")["verdict"].item() == "unclear"


@pytest.mark.parametrize("spread", [0.02, 0.05, 0.1, 0.2])
def test_noise_seldom_makes_a_gap_of_twice_the_tolerance_agree(spread):
    """As verify does, it takes the first clear verdict of those after 4, 8 and 16 seeds."""
    ours, theirs = np.random.default_rng(0).normal([[[0.52]], [[0.4]]], spread, (2, 2000, 16))
    looks = [verdicts_of(ours[:, :n], theirs[:, :n], "share.a")["verdict"] for n in (4, 8, 16)]
    first_clear = pl.select(pl.coalesce(each.replace("unclear", None) for each in looks))
    assert (first_clear.to_series() == "agrees").sum() <= 0.05 * 2000


def test_an_unclear_point_gets_more_seeds_up_to_the_limit(kernel, capsys):
    keys = ("variant=cubic", "ack=every", "duration_s=2", "series_s=1", "series_by=flow")
    assert ccsweep("run", *keys, "rwnd_segs=20", "loss=0,0.05", "out=out", *QUICK) == 0
    assert ccsweep("verify", "out", "seeds=4", "until.max_seeds=5", *LOCAL) == 0
    runs = load("out/verify").runs.filter(engine="linux").collect()
    assert dict(runs.group_by("case").len().rows()) == {"loss=0": 4, "loss=0.05": 5}
    assert "allow more seeds" in capsys.readouterr().out


@pytest.mark.slow
def test_verify_checks_the_extremes_and_says_what_it_could_not(kernel, capsys):
    axes = ("variant=cubic,sack", "rtt_ms=10,20,30", "queue_pkts=20,40,60")
    assert ccsweep("run", *axes, *BRIEF, "out=out", *QUICK) == 0
    assert (
        ccsweep("verify", "out", "points=6", "seeds=2", "until.max_seeds=4", "executor=inline") == 0
    )
    table = pl.read_csv("out/tables/verify.csv")
    assert set(table.select("rtt_ms", "queue_pkts").rows()) >= {
        (10, 20),
        (10, 60),
        (30, 20),
        (30, 60),
    }
    assert set(table.filter(metric="goodput_mbps")["verdict"]) == {"agrees"}
    for text in (capsys.readouterr().out, Path("out/report.html").read_text()):
        assert "9 of 18 points could not be checked: engine=linux cannot take variant=sack" in text
    client = store.connect(store.resolve_uri(None))
    experiment = client.get_experiment_by_name("ccsweep").experiment_id
    (parent,) = client.search_runs([experiment], "metrics.linux_agrees >= 0")
    assert sum(parent.data.metrics[f"linux_{name}"] for name in agreement.VERDICTS) == 6


def test_verify_runs_the_very_scenarios_that_were_stored(kernel):
    Path("elsewhere/conf/variant").mkdir(parents=True)
    Path("elsewhere/conf/variant/soft.yaml").write_text("defaults: [cubic]\nbeta: 0.8\n")
    Path("elsewhere/link.trace").write_text("2\n")
    Path("elsewhere/s.yaml").write_text(
        "variant: soft\ngrid: {aqm: [{name: codel, target_ms: 9}, pie]}\n"
        "cases:\n  traced: {rate_trace: link.trace}\n"
        "  stepped: {grid: {rate_schedule: [[[3, 5]]]}}\n"
    )
    assert ccsweep("run", "elsewhere/s.yaml", *BRIEF, "out=out", *QUICK) == 0
    assert ccsweep("verify", "out", "seeds=1", "until.max_seeds=1", *LOCAL) == 0
    again = load("out/verify").runs.filter(engine="packet").collect()
    assert set(again["run_id"]) == set(load("out").runs.collect()["run_id"])


def test_a_sweep_that_linux_cannot_run_is_refused_with_the_reason(kernel, capsys):
    assert ccsweep("run", "duration_s=1", "out=out", *QUICK) == 0
    assert ccsweep("verify", "out") == 2 and "variant=sack" in capsys.readouterr().err


@pytest.mark.xdist_group("ray")
def test_linux_is_an_axis_that_runs_on_ray_and_resumes(kernel, capsys):
    words = (
        "run",
        "engine=packet,linux",
        "variant=cubic",
        *BRIEF,
        "mlflow.enabled=false",
        "out=out",
    )
    assert ccsweep(*words, "seeds=2", "executor=ray") == 0
    assert ccsweep(*words, "seeds=3", "executor=inline") == 0
    assert "2 runs to do, 4 stored" in capsys.readouterr().err
    assert load("out").runs.collect()["utilization"].min() > 0.95


def test_a_kernel_is_part_of_a_runs_identity_and_a_node_without_it_is_named(
    kernel, monkeypatch, capsys
):
    shutil.copytree(kernels.folder(kernel.name), "cache/kernels/mine")
    monkeypatch.setenv("CCSWEEP_CACHE_DIR", "cache")
    words = ("run", "engine=linux", "kernel=mine", "variant=cubic", *BRIEF, "out=out", *QUICK)
    assert ccsweep(*words) == 0
    grid = sweep_spec.build(
        {"engine": "linux", "kernel": "mine", "variant": "cubic"}, Overrides()
    ).grid
    grid.scenario(0)
    facts = Path("cache/kernels/mine/kernel.json")
    facts.write_text(json.dumps(json.loads(facts.read_text()) | {"digest": "other"}))
    assert ccsweep(*words) == 2 and "another build of the kernel" in capsys.readouterr().err
    with pytest.raises(RunError, match="from the same source on every node"):
        check_node(pickle.loads(pickle.dumps(grid)))
    facts.unlink()
    with pytest.raises(RunError, match=r"\S+ has no kernel 'mine'"):
        check_node(grid)


def verified(*words):
    assert ccsweep("verify", "out", "seeds=2", *words, *LOCAL) == 0
    return pl.read_csv("out/tables/verify.csv")


def test_the_verdict_covers_what_the_workload_is_about(kernel, capsys):
    """Without the probe, a transfer that loses its last segments waits for a timeout."""
    keys = ("arrivals_per_s=30", "size_bytes=10000", "loss=0.03", "rtt_ms=10", *BRIEF)
    fault = ("variant=cubic", "variant.tail_loss_probe=false")
    assert ccsweep("run", *keys, *fault, "out=out", *QUICK) == 0
    table = verified("as.cubic=cubic", "y=retransmits")
    verdicts = dict(table.select("metric", "verdict").rows())
    assert verdicts["completion_p50_s"] == "agrees" and verdicts["timeouts"] != "agrees"
    assert {"completion_p99_s", "slowdown_mean", "retransmits"} <= verdicts.keys()
    assert "the kernel's cubic stands in for cubic" in capsys.readouterr().out


def test_a_wrong_beta_is_caught(kernel):
    keys = (
        "variant=cubic",
        "variant.beta=0.3",
        "rtt_ms=20",
        "queue_bdp=2",
        "ack=linux",
        "warmup_s=20",
    )
    assert ccsweep("run", *keys, "out=out", *QUICK) == 0
    for words, verdict in (((), "agrees"), (("as.cubic=cubic",), "differs")):  # That has 0.7.
        assert verified(*words).filter(metric="queue_mean_pkts")["verdict"].item() == verdict


def test_a_null_on_an_axis_is_rebuilt_as_it_was_stored(kernel):
    Path("s.yaml").write_text(
        "duration_s: 0.5\nrwnd_segs: 4\nflows: {a: {iw_segs: 3}, b: {}}\n"
        "grid: {flows.a.rwnd_segs: [null, 9]}\n"
    )
    assert ccsweep("run", "s.yaml", "seeds=2", "out=out", *QUICK) == 0
    verified("as.sack=reno", "until.max_seeds=2")
    again = load("out/verify").runs.filter(engine="packet").collect()
    assert set(again["run_id"]) == set(load("out").runs.collect()["run_id"])


def test_an_edited_log_is_refused_by_name(kernel, capsys):
    Path("link.trace").write_text("2\n")
    assert ccsweep("run", "variant=cubic", "rate_trace=link.trace", *BRIEF, "out=out", *QUICK) == 0
    Path("link.trace").write_text("3\n")
    assert ccsweep("verify", "out") == 2 and "link.trace has changed" in capsys.readouterr().err


def test_a_plugin_is_named_again_and_checked_against_its_stand_in(kernel, capsys):
    shutil.copy(ROOT / "docs/mine.py", "mine.py")
    assert ccsweep("run", "plugins=[mine.py]", "variant=mine", *BRIEF, "out=out", *QUICK) == 0
    assert ccsweep("verify", "out") == 2 and "add 'plugins=[" in capsys.readouterr().err
    assert ccsweep("verify", "out", "plugins=[mine.py]") == 2
    assert "as.mine=" in capsys.readouterr().err
    assert (
        "goodput_mbps"
        in verified("plugins=[mine.py]", "as.mine=vegas", "until.max_seeds=2")["metric"]
    )


def test_the_points_that_carry_the_conclusion_are_chosen(kernel, capsys):
    grid = ("flows.a.variant=bbr,cubic", "flows.b.variant=cubic", "queue_bdp=0.5,1,2,16")
    keys = ("ack=linux", "rate_mbps=5", "rtt_ms=20", "warmup_s=10", "duration_s=40", "seeds=4")
    assert ccsweep("run", *grid, *keys, "out=out", *QUICK) == 0
    shares = pl.read_csv("out/tables/fairness.csv")["share.a"]
    table = verified("points=4", "until.max_seeds=2").filter(metric="share.a")
    assert {"highest share.a", "lowest share.a"} <= set(table["chosen_for"])
    assert table["ours"].max() == pytest.approx(shares.max(), abs=0.05)
    assert "Linux ranks the variants as we do" in capsys.readouterr().out


@pytest.mark.parametrize("damaged", ["points.json", "sweep.yaml", "runs/*"])
def test_a_damaged_file_of_a_verification_spares_the_report(kernel, damaged, capsys):
    assert ccsweep("run", "variant=cubic", "duration_s=1", "out=out", *QUICK) == 0
    assert ccsweep("verify", "out", "seeds=1", "until.max_seeds=1", *LOCAL) == 0
    next(Path("out/verify").glob(damaged)).write_text("{")
    assert ccsweep("report", "out") == 0 and "verify is damaged" in capsys.readouterr().out
