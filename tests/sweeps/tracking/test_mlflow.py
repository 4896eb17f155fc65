"""Real MLflow: a SQLite file, and a server that may be down or die."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import polars as pl
import pytest

from analysis import load
from sweeps.tracking import dashboard, store
from tests.support.commands import CCSWEEP, LOCAL, ccsweep, contents, in_namespace, start, wait_for

SWEEP = ("run", "count=2", "duration_s=5", "executor=inline", "out=out")


def logged(uri=None):
    client = store.connect(store.resolve_uri(uri))
    runs = client.search_runs([client.get_experiment_by_name("ccsweep").experiment_id])
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    children = [run for run in runs if run is not parent]
    assert {run.data.tags["mlflow.parentRunId"] for run in children} <= {parent.info.run_id}
    return client, parent, sorted(children, key=lambda run: run.info.run_name)


def test_a_sweep_is_a_parent_with_a_child_for_each_point_and_never_two():
    assert ccsweep(*SWEEP, "rtt_ms=20,100", "seeds=2", "trace=true", "name=it's `a` <sweep>") == 0
    client, parent, children = logged()
    assert (parent.info.run_name, parent.info.status, parent.data.params["count"]) == (
        "it's `a` <sweep>",
        "FINISHED",
        "2",
    )
    assert {"sweep.yaml", "report.html", "tables", "figures"} <= {
        f.path for f in client.list_artifacts(parent.info.run_id)
    }
    assert [run.info.run_name for run in children] == [
        f"rtt_ms={ms} · it's `a` <sweep>" for ms in (100, 20)
    ]
    row, metrics = (
        pl.read_csv("out/tables/fairness.csv").row(1, named=True),
        children[0].data.metrics,
    )
    assert (metrics["jain"], metrics["jain_ci95"], metrics["axis.rtt_ms"]) == pytest.approx(
        (row["jain"], row["jain_ci95"], 100)
    )
    assert {"burst_mean_segs", "share.main", "lost_opportunity_bytes"} <= metrics.keys()
    assert len(client.get_metric_history(children[0].info.run_id, "cwnd_segs.flow0")) > 100

    assert ccsweep(*SWEEP, "rtt_ms=20,100", "seeds=3", "trace=true", "variant=sack,reno") == 0
    assert ccsweep("track", "out") == 0
    children = logged()[2]
    assert [run.info.run_name for run in children] == [
        f"rtt_ms={ms} variant={v} · out" for ms in (100, 20) for v in ("reno", "sack")
    ]
    assert {run.data.metrics["seeds"] for run in children} == {3}


def test_suspect_runs_are_counted_on_the_parent_and_explained_on_the_child():
    assert ccsweep(*SWEEP[:2], *SWEEP[3:], "steady=true", "access_rate_mbps=1,100") == 0
    _, parent, (slow, fast) = logged()
    assert parent.data.metrics["suspect_runs"] == 1 and "1 of 2" in parent.data.tags["suspect"]
    assert parent.data.tags["mlflow.note.content"] == Path("out/tables/summary.md").read_text()
    assert "at a host" in slow.data.tags["suspect"] and "suspect" not in fast.data.tags


def all_runs(experiment="ccsweep"):
    client = store.connect(store.resolve_uri(None))
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return client, [run for run in runs if run not in children], children


def test_the_children_of_two_unnamed_sweeps_can_be_told_apart():
    for aqm in ("red", "pie"):
        assert ccsweep(*SWEEP[:-1], f"aqm={aqm}", "rtt_ms=20,40") == 0
    _, parents, children = all_runs()
    names = {f"aqm={aqm} duration_s=5 count=2 by rtt_ms" for aqm in ("red", "pie")}
    assert {run.info.run_name for run in parents} == names
    assert len({run.info.run_name for run in children}) == 4
    assert {run.data.params["sweep"] for run in children} == names
    assert {(x.data.params["aqm"], x.data.params["loss"]) for x in children} == {
        ("red", "0"),
        ("pie", "0"),
    }


def test_a_series_becomes_metric_histories():
    assert ccsweep(*SWEEP, "series_s=0.5") == 0
    client, _, (child,) = logged()
    series = load("out").series.collect()
    for key, column in (
        ("goodput_mbps.main", "goodput_mbps"),
        ("queue_pkts.bottleneck", "queue_pkts"),
    ):
        history = client.get_metric_history(child.info.run_id, f"series/{key}")
        assert [entry.step for entry in history] == list(range(500, 5001, 500))
        assert [entry.value for entry in history] == pytest.approx(series[column].to_list())


@pytest.mark.slow
def test_a_deleted_experiment_stays_deleted(capsys):
    assert ccsweep(*SWEEP) == 0
    client, parent, _ = logged()
    client.delete_experiment(parent.info.experiment_id)
    assert ccsweep(*SWEEP[:-1], "out=next") == 0
    assert "is deleted, so this is in 'ccsweep (2)'" in capsys.readouterr().err
    assert client.get_experiment(parent.info.experiment_id).lifecycle_stage == "deleted"
    assert [run.info.run_name for run in all_runs("ccsweep (2)")[1]] == ["next"]


@pytest.mark.slow
def test_a_moved_folder_keeps_its_parent_and_a_copy_gets_its_own():
    assert ccsweep(*SWEEP, "rtt_ms=20,40") == 0
    parent_id = logged()[1].info.run_id
    Path("out").rename("moved")
    assert ccsweep("track", "moved") == 0 and logged()[1].info.run_id == parent_id
    shutil.copytree("moved", "copy")
    assert ccsweep(*SWEEP[:-1], "rtt_ms=20,40,80", "out=copy") == 0
    _, parents, children = all_runs()
    owners = [run.data.tags["mlflow.parentRunId"] for run in children]
    assert len(parents) == 2 and (owners.count(parent_id), len(owners)) == (2, 5)


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
@pytest.mark.slow
def test_a_store_takes_its_artifacts_with_it(carry, monkeypatch):
    Path("old").mkdir()
    monkeypatch.chdir("old")
    assert ccsweep(*SWEEP[:-1], "out=results/first") == 0
    monkeypatch.chdir("..")
    carry("old", "new place")
    left = sorted(Path("old").rglob("*.html"))
    monkeypatch.chdir("new place")
    assert ccsweep("track", "results/first") == ccsweep(*SWEEP[:-1], "out=results/second") == 0
    client, parents, _ = all_runs()
    assert len(parents) == 2 and sorted(Path("../old").rglob("*.html")) == [".." / x for x in left]
    for run in parents:
        assert run.info.artifact_uri.startswith(Path("results").absolute().as_uri())
        assert "report.html" in [file.path for file in client.list_artifacts(run.info.run_id)]


def test_a_sqlite_uri_keeps_its_options():
    uri = store.resolve_uri("sqlite:///a b.db?timeout=30")
    assert uri.endswith("?timeout=30") and store.sqlite_file(uri) == Path("a b.db").absolute()


def test_new_stores_are_whole_and_their_own_whatever_their_folder_is_called(monkeypatch, tmp_path):
    monkeypatch.setenv("CCSWEEP_CACHE_DIR", str(tmp_path))
    for name in ("migrated", "copied, 100%25?"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        (default,) = store.connect(store.resolve_uri(None)).search_experiments()
        assert ("migrated" in default.artifact_location) == (name == "migrated")
        with closing(sqlite3.connect(store.DEFAULT_FILE)) as database:
            assert database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
            assert database.execute("SELECT name FROM experiments").fetchall() == [("Default",)]


def test_a_large_grid_is_sampled_and_others_can_be_sent_later(capsys):
    assert ccsweep(*SWEEP, "queue_pkts=range(1,31)", "mlflow.max_points=5") == 0
    assert "5 of 30 grid points" in capsys.readouterr().err
    sampled = {run.data.params["queue_pkts"] for run in logged()[2]}
    assert ccsweep("track", "out", "queue_pkts=range(1,4)") == 0
    assert sorted(run.data.params["queue_pkts"] for run in logged()[2]) == sorted(
        sampled | {"1", "2", "3"}
    )


@pytest.mark.slow
def test_a_server_that_dies_or_is_down_costs_no_result(capsys):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    uri, words = f"http://127.0.0.1:{port}", (*SWEEP, "queue_pkts=range(1,81)")
    backend = store.resolve_uri("sqlite:///server.db")
    store.connect(backend)

    def serve():
        with Path("server.log").open("w") as log:
            server = dashboard.start_server(backend, port, log)
        assert dashboard.wait_until_up(server, port)
        return server

    def has_children():
        experiment = (client := store.connect(backend)).get_experiment_by_name("ccsweep")
        return experiment and len(client.search_runs([experiment.experiment_id])) > 2

    server = serve()
    try:
        driver = start(*words, f"mlflow.uri={uri}")
        wait_for(has_children, "the first child runs")
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()
        assert "ccsweep track out" in driver.communicate(timeout=200)[0] and driver.returncode == 0
        assert ccsweep("track", "out", f"mlflow.uri={uri}") == 1
        server = serve()
        assert ccsweep("track", "out", f"mlflow.uri={uri}") == 0
        children = logged(uri)[2]
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
    assert len(children) == 80 and {run.info.status for run in children} == {"FINISHED"}
    assert (
        ccsweep("run", "count=2", "duration_s=5", "queue_pkts=range(1,81)", *LOCAL, "out=fresh")
        == 0
    )
    assert contents("out") == contents("fresh")


def test_the_environment_names_the_experiment_and_runs_have_a_user_and_results(monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "ours")
    assert ccsweep(*SWEEP, "queue_pkts=5,50") == 0
    _, (parent,), children = all_runs("ours")
    assert all(run.data.tags["mlflow.user"] for run in (parent, *children))
    assert parent.data.metrics["max.loss_rate"] == max(
        c.data.metrics["loss_rate"] for c in children
    )
    assert {child.data.params["aqm"] for child in children} == {"droptail"}


@pytest.mark.slow
def test_a_failure_names_the_store_and_the_experiment_but_no_password(capsys):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host = f"127.0.0.1:{probe.getsockname()[1]}"
    assert ccsweep(*SWEEP, f"mlflow.uri=http://me:secret@{host}", "mlflow.experiment=ours") == 0
    assert ccsweep("track", "out", f"mlflow.uri=http://me:secret@{host}") == 1
    said = "".join(capsys.readouterr())
    assert f"mlflow.uri=http://{host}" in said and "mlflow.experiment=ours" in said
    stored = (path.read_bytes() for path in Path("out").rglob("*") if path.is_file())
    assert "secret" not in said and not any(b"secret" in data for data in stored)


def test_an_artifact_folder_that_cannot_be_written_leaves_the_parent_failed(capsys):
    Path("a file").touch()
    uri = store.resolve_uri("sqlite:///own.db")
    store.connect(uri).create_experiment("ccsweep", Path("a file/below").absolute().as_uri())
    assert ccsweep(*SWEEP, "mlflow.enabled=false") == 0
    assert ccsweep("track", "out", f"mlflow.uri={uri}") == 1
    assert "a file" in capsys.readouterr().err and logged(uri)[1].info.status == "FAILED"


@pytest.mark.slow
def test_a_copy_at_the_same_path_of_another_machine_gets_its_own_parent():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    uri, backend = f"http://127.0.0.1:{port}", store.resolve_uri("sqlite:///server.db")
    store.connect(backend)
    assert ccsweep(*SWEEP, "mlflow.enabled=false") == 0
    shutil.copytree("out", "copy")
    elsewhere = in_namespace(["--uts", "--mount"], "hostname other && mount --bind copy out")
    with Path("server.log").open("w") as log:
        server = dashboard.start_server(backend, port, log)
    try:
        assert dashboard.wait_until_up(server, port)
        for machine in ([], elsewhere, []):
            subprocess.run([*machine, CCSWEEP, "track", "out", f"mlflow.uri={uri}"], check=True)
    finally:
        os.killpg(server.pid, signal.SIGKILL)
    client = store.connect(backend)
    runs = client.search_runs([client.get_experiment_by_name("ccsweep").experiment_id])
    assert len([run for run in runs if "mlflow.parentRunId" not in run.data.tags]) == 2


def test_runs_that_are_not_ours_keep_their_artifact_paths():
    assert ccsweep(*SWEEP) == 0
    client, place = store.connect(store.resolve_uri(None)), "file:///elsewhere/mlartifacts"
    theirs = client.create_experiment("theirs", place)
    ours = client.get_experiment_by_name("ccsweep").experiment_id
    runs = [client.create_run(each).info for each in (theirs, ours)]
    shutil.move("results", "moved")
    client = store.connect(store.resolve_uri("sqlite:///moved/mlflow.db"))
    assert [client.get_run(x.run_id).info.artifact_uri for x in runs] == [
        x.artifact_uri for x in runs
    ]
    assert client.get_experiment(theirs).artifact_location == place
    assert "/moved/" in client.get_experiment(ours).artifact_location


def test_sweeps_of_one_name_and_archived_ones_are_told_apart(capsys):
    words = (*SWEEP[:-1], "figures=[]")
    for more in (
        ["out=exp1/duel"],
        ["out=exp2/duel"],
        ["out=exp1/duel", "loss=0.1", "stale=archive"],
    ):
        assert ccsweep(*words, *more) == 0
    assert capsys.readouterr().out.endswith("Dashboard: ccsweep ui exp1/duel\n")
    _, parents, children = all_runs()
    for runs in (parents, children):
        assert {run.info.run_name for run in runs} == {"duel (archived)", "exp2/duel", "duel (2)"}


def test_the_dashboard_first_gets_a_new_figure_and_a_deleted_point():
    assert ccsweep(*SWEEP, "rtt_ms=20,100", "figures=[]") == 0
    client, parent, children = logged()
    uri = store.resolve_uri(None)
    client.delete_run(children[0].info.run_id)
    dashboard.link_to([Path("out")], uri, "")
    assert len(logged()[2]) == 2
    assert ccsweep("plot", "out", "y=jain", "out=out/figures/mine.png") == 0
    dashboard.link_to([Path("out")], uri, "")
    sent = client.list_artifacts(parent.info.run_id, "figures")
    assert [file.path for file in sent] == ["figures/mine.png"]


@pytest.mark.parametrize(("wait_s", "advice"), [(0, "PASSWORD"), (3, "REQUEST_TIMEOUT")])
def test_a_server_that_wants_a_password_or_is_slow_is_explained(
    wait_s, advice, monkeypatch, capsys
):
    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            time.sleep(wait_s)
            self.send_error(401)

        do_POST = do_GET

    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with ThreadingHTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        uri = f"mlflow.uri=http://127.0.0.1:{server.server_port}"
        assert ccsweep(*SWEEP, "figures=[]", uri) == 0 and load("out").runs.collect().height == 1
        assert advice in capsys.readouterr().err
        assert ccsweep("ui", "out", uri) != 0 and advice in capsys.readouterr().err
        server.shutdown()
