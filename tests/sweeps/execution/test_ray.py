"""Real sweeps on Ray, with real faults. Each must end equal to an undisturbed one."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import chdir, suppress
from pathlib import Path

import psutil
import pytest

from sweeps import sweep
from tests.support.commands import (
    CCSWEEP,
    QUICK,
    ROOT,
    ccsweep,
    contents,
    loopback_only,
    parts,
    require,
    start,
    still_running,
    wait_for,
)

pytestmark = pytest.mark.xdist_group("ray")
SWEEP = ("run", "count=3", "rate_mbps=100", "variant=sack,cubic", "seeds=260")
ON_RAY = (*SWEEP, "executor=ray", "mlflow.enabled=false", "out=out")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("undisturbed")):
        assert ccsweep(*SWEEP, *QUICK, "out=out") == 0
        return contents("out")


def _midway(driver):
    stored = len(parts("out"))
    wait_for(lambda: len(parts("out")) > stored or driver.poll() is not None, "more results")
    assert driver.poll() is None, driver.communicate()[0]
    return psutil.Process(driver.pid).children(recursive=True)


def _raylet(family):
    return next(process for process in still_running(family) if process.name() == "raylet")


def _addresses(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections("inet"):
                yield from (end.ip for end in (connection.laddr, connection.raddr) if end)


@pytest.mark.slow
def test_a_sweep_survives_ctrl_c_and_the_death_of_its_driver_raylet_and_worker(undisturbed):
    for shadow in ("analysis.py", "sweeps/__init__.py", "conf/config.yaml"):
        Path(shadow).parent.mkdir(exist_ok=True)
        Path(shadow).write_text("raise RuntimeError('a file of the user')")

    driver = start(*ON_RAY)
    family = _midway(driver)
    assert {
        ip.removeprefix("::ffff:") for ip in _addresses([psutil.Process(driver.pid), *family])
    } <= {"127.0.0.1", "::1"}
    os.killpg(driver.pid, signal.SIGINT)
    assert (
        "same command again to resume" in driver.communicate(timeout=30)[0]
        and driver.returncode == 130
    )
    wait_for(lambda: not still_running(family), "Ray to end", 20)

    driver = start(*ON_RAY)
    family = _midway(driver)
    home = Path(_raylet(family).environ()["HOME"])
    driver.kill()
    driver.wait()
    wait_for(lambda: not (still_running(family) or home.exists()), "Ray to end with it", 10)

    driver = start(*ON_RAY)
    family = _midway(driver)
    _raylet(family).kill()
    assert "raylet has died" in driver.communicate(timeout=60)[0] and driver.returncode
    wait_for(lambda: not still_running(family), "the rest of Ray to end", 10)

    driver = start(*ON_RAY)

    def busy_worker():
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(driver.pid).children(recursive=True)
            return next((p for p in family if "_run_remotely" in " ".join(p.cmdline())), None)

    wait_for(busy_worker, "a busy worker").kill()
    output = driver.communicate(timeout=300)[0]
    assert driver.returncode == 0, output
    assert contents("out") == undisturbed


@pytest.mark.slow
def test_the_python_function_starts_ray_twice_and_leaves_the_process_as_it_was(monkeypatch):
    deep = Path("too long for the path of a socket " * 3).absolute()
    deep.mkdir()
    monkeypatch.setenv("TMPDIR", str(deep))
    monkeypatch.setattr("tempfile.tempdir", None)
    before = (dict(os.environ), Path.cwd())
    for seeds in (1, 2):
        results = sweep(
            {"count": 2},
            grid={"variant": ["reno", "fack"]},
            seeds=seeds,
            out="out",
            executor="ray",
            mlflow={"enabled": False},
        )
        assert results.runs.collect().height == 2 * seeds
    assert (os.environ.get("HOME"), Path.cwd()) == (before[0].get("HOME"), before[1])


@pytest.mark.slow
def test_a_cluster_with_nodes_that_join_die_and_differ(undisturbed):
    script = [sys.executable, str(ROOT / "tests/support/cluster.py"), CCSWEEP, *ON_RAY]
    done = subprocess.run([*loopback_only(), *script], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert contents("out") == undisturbed
    assert len(contents("submitted")[0]) == len(contents("plugged")[0]) == 2


def test_ray_needs_no_network():
    words = [CCSWEEP, "run", "rtt_ms=20,40", "executor=ray", "mlflow.enabled=false", "out=out"]
    subprocess.run([*loopback_only(), *words], check=True, capture_output=True)
    assert len(contents("out")[0]) == 2


def test_when_ray_kills_for_memory_fewer_run_at_once_and_its_reason_is_given():
    limits = {"RAY_memory_usage_threshold": "0.001", "RAY_memory_monitor_refresh_ms": "50"}
    words = ("run", "rate_mbps=1000", "duration_s=3000", "rtt_ms=20,40", "ray.workers=2")
    driver = start(*words, "mlflow.enabled=false", "on_failure=stop", env=os.environ | limits)
    said = driver.communicate(timeout=200)[0]
    assert driver.returncode == 1 and "now 1 run(s) at once" in said, said
    assert "killed it for its memory, even alone" in said and "low on memory" in said


@pytest.mark.slow
def test_a_slurm_job_uses_both_its_nodes_and_goes_on_after_its_time_limit(undisturbed):
    require(shutil.which("slurmd") and os.geteuid() == 0, "SLURM's daemons, and root")
    options = "--nodes=2 --ntasks-per-node=1 --time=1 --requeue --open-mode=append --output=job.log"
    Path("job.sh").write_text(f"#!/bin/sh\n#SBATCH {options}\nexec {CCSWEEP} {' '.join(ON_RAY)}\n")
    script = [sys.executable, str(ROOT / "tests/support/slurm.py")]
    done = subprocess.run([*loopback_only(), *script], capture_output=True, text=True, timeout=900)
    said = Path("job.log").read_text()
    assert done.returncode == 0, done.stderr + said
    assert re.search("(?s)requeue the job.*DUE TO TIME LIMIT.*Stopped. Run the same command", said)
    assert "Traceback" not in said and "raylet has died" not in said
    assert contents("out") == undisturbed


def test_a_cluster_named_in_the_environment_is_not_passed_over_in_silence(monkeypatch, capsys):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    assert ccsweep("run", "duration_s=1", "dry_run=true") == 0
    assert "to join that cluster, set ray.address" in capsys.readouterr().err
