"""Running a sweep means running what is missing, and never mixing or losing results."""

import subprocess
from pathlib import Path

import polars as pl
import pytest
import yaml

from analysis import FolderError, load
from sweeps import simulate, sweep
from sweeps.storage.folder import hold
from tests.support.commands import CCSWEEP, QUICK, ccsweep, contents, in_namespace, parts

BASE = ("count=2", "duration_s=5", *QUICK)


@pytest.fixture
def run(capsys):
    def run(*words, out="out", status=0):
        assert ccsweep("run", *BASE, f"out={out}", *words) == status
        return capsys.readouterr().err

    return run


def test_stored_rows_are_what_simulate_gives():
    results = sweep(
        {"count": 2},
        grid={"flows.b.rtt_ms": [20, 40]},
        seeds=2,
        out="out",
        executor="inline",
        mlflow={"enabled": False},
    )
    row = results.runs.filter(pl.col("flows.b.rtt_ms") == 40, seed=1).collect().row(0, named=True)
    alone = simulate({"count": 2, "flows": {"b": {"rtt_ms": 40}}, "seed": 1})
    assert {name: row[name] for name in alone.summary} == alone.summary
    assert results.flows.filter(run_id=row["run_id"]).drop("run_id").collect().equals(alone.flows)


def test_widening_and_adding_seeds_or_an_axis_runs_only_what_is_missing(run):
    assert "2 runs to do" in run("rtt_ms=20,40")
    assert "4 runs to do, 2 stored" in run("rtt_ms=20,40,60", "seeds=2")
    assert "6 runs to do, 6 stored" in run("rtt_ms=20,40,60", "seeds=2", "variant=reno,sack")
    run("rtt_ms=20,40,60", "seeds=2", "variant=reno,sack", out="fresh")
    assert contents("out") == contents("fresh")
    assert "keeps 8 rows" in run("rtt_ms=20,40", "variant=reno,sack")
    assert contents("out") == contents("fresh")


def test_points_with_one_scenario_run_once_and_keep_their_rows(run):
    assert "3 runs to do" in run("aqm=droptail,red", "aqm.max_p=0.1,0.2")
    assert "1 runs to do" in run("aqm=droptail,red", "aqm.max_p=0.1,0.2,0.3")
    runs, flows = contents("out")
    assert (len(runs), len({row["run_id"] for row in runs}), len(flows)) == (6, 4, 8)


def test_another_sweep_or_engine_is_refused_or_archived(run):
    run("rtt_ms=20,40")
    before = contents("out")
    assert "differs in loss" in run("rtt_ms=20,40", "loss=0.1", status=2)
    manifest = yaml.safe_load(Path("out/sweep.yaml").read_text())
    Path("out/sweep.yaml").write_text(
        yaml.safe_dump(manifest | {"code": "older", "editions": None})
    )
    assert "other engine" in run("rtt_ms=20,40", status=2)
    assert "2 runs to do" in run("rtt_ms=20,40", "stale=archive")
    assert contents(next(Path("out/archive").iterdir())) == before


@pytest.mark.parametrize("table", ["runs", "flows"])
def test_a_damaged_file_is_noticed_and_its_runs_are_redone(run, table):
    run("rtt_ms=20,40")
    before, (file,) = contents("out"), Path("out", table).iterdir()
    data = bytearray(file.read_bytes())
    data[len(data) // 8] ^= 1
    file.write_bytes(data)
    with pytest.raises(FolderError, match="damaged"):
        load("out")
    assert "damaged" in run("rtt_ms=20,40")
    assert contents("out") == before


def test_two_sweeps_cannot_write_one_folder(run):
    with hold(Path("out")):
        assert "another sweep" in run(status=2)


@pytest.mark.slow
def test_a_full_disk_stops_the_sweep_and_loses_nothing(run):
    Path("disk").mkdir()
    words = " ".join((CCSWEEP, "run", *BASE, "seeds=2000", "out=disk/out"))
    script = (
        f"{words}; echo status $?; mount -o remount,size=50m disk && {words} && cp -r disk/out out"
    )
    prefix = in_namespace(["--mount"], "mount -t tmpfs -o size=64k none disk")
    done = subprocess.run([*prefix, "sh", "-c", script], capture_output=True, text=True, check=True)
    assert "status 1" in done.stdout and "No space left" in done.stderr
    run("seeds=2000", out="fresh")
    assert contents("out") == contents("fresh")


@pytest.mark.parametrize(("policy", "stored"), [("continue", 2), ("stop", 0)])
def test_a_failed_run_is_recorded_and_sets_the_status(run, policy, stored):
    Path("broken.py").write_text(
        "import math\ndef on_ack(flow, cc, ack):\n    flow.cwnd = math.nan\n"
    )
    cases = "cases={bad:{variant:broken,duration_s:90000},good:{}}"
    assert (
        ccsweep(
            "run",
            *QUICK,
            "plugins=[broken.py]",
            cases,
            "seeds=2",
            f"on_failure={policy}",
            "out=out",
        )
        == 1
    )
    assert "cwnd was set to NaN" in Path("out/failures.jsonl").read_text()
    assert sum(pl.read_parquet(part).height for part in parts("out")) == stored


def test_seeds_are_added_until_the_interval_is_narrow(run):
    run("loss=0,0.05", "jitter_ms=0", "until.ci95=0.1", "until.max_seeds=200")
    table = pl.read_csv("out/tables/performance.csv")
    assert table["seeds"][0] == 3 < table["seeds"][1] < 200
    assert table["goodput_mbps_ci95"].max() <= 0.1


def test_series_are_stored_once_whatever_is_run_again():
    words = ("run", "count=2", "duration_s=2", "series_s=0.5", "rtt_ms=20,40", "out=out", *QUICK)

    def stored():
        return load("out").series.sort("run_id", "time_s").collect()

    assert ccsweep(*words) == 0
    whole = stored()
    assert whole.height == 2 * 4 and set(whole["run_id"]) == set(
        load("out").runs.collect()["run_id"]
    )
    for table in ("series", "runs"):  # The second is as after a kill between two writes.
        for part in Path("out", table).iterdir():
            part.unlink()
        assert ccsweep(*words) == 0 and stored().equals(whole)
