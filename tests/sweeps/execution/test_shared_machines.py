"""Read-only folders, limits, allocations, forks and notebooks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cc_core.jit import compiler
from sweeps import simulate
from sweeps.execution import machine, slurm
from tests.support.commands import CCSWEEP, in_namespace

FORKED = """
import multiprocessing, sweeps
def one(rtt_ms):
    keys = {"rtt_ms": rtt_ms, "duration_s": 1}
    try:
        if rtt_ms == 20:
            return sweeps.simulate(keys).flows.height
        if rtt_ms == 30:
            return sweeps.simulate(keys | {"trace": True}).flows.height
        return len(sweeps.sweep(keys, out=f"o{rtt_ms}", mlflow={"enabled": False}).runs.collect())
    except sweeps.RunError as error:
        return "spawn" in str(error) and "refused"
if __name__ == "__main__":
    one(10)
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(pool.map_async(one, [20, 30, 40]).get(100))
"""


def run(*words, **changes):
    words = [str(word) for word in words]
    return subprocess.run(words, env=os.environ | changes, capture_output=True, text=True)


def test_a_read_only_cache_is_served_without_compiling():
    simulate({"duration_s": 1})
    shutil.copytree(compiler.cache_folder(), Path("cache", compiler.cache_folder().name))
    Path("temp").mkdir()
    prefix = in_namespace(["--mount"], "mount --bind -o ro cache cache")
    folders = {"CCSWEEP_CACHE_DIR": "cache", "TMPDIR": str(Path("temp").absolute())}
    done = run(*prefix, CCSWEEP, "simulate", "duration_s=1", **folders)
    assert done.returncode == 0 and done.stderr == ""


@pytest.mark.slow
def test_with_a_read_only_home_the_cache_falls_back_and_says_so():
    for name in ("home", "temp"):
        Path(name).mkdir()
    prefix = in_namespace(["--mount"], "mount --bind -o ro home home")
    folders = {"HOME": Path("home").absolute(), "TMPDIR": Path("temp").absolute()}
    folders |= {"CCSWEEP_CACHE_DIR": "", "XDG_CACHE_HOME": ""}
    done = run(*prefix, CCSWEEP, "simulate", "engine=fluid", "count=50", **folders)
    assert done.returncode == 0 and "CCSWEEP_CACHE_DIR names a better place" in done.stderr


def test_a_run_past_ulimit_blames_ulimit():
    simulate({"duration_s": 1})
    words = "simulate rate_mbps=1e5 rtt_ms=500 queue_bdp=5 iw_segs=1000 ack=every"
    done = run("sh", "-c", f"ulimit -v 2500000; exec {CCSWEEP} {words}", POLARS_MAX_THREADS="2")
    assert done.returncode == 1 and "`ulimit -v`" in done.stderr and "8 GiB" not in done.stderr


def test_the_default_workers_follow_slurm_and_the_affinity():
    words = (CCSWEEP, "run", "rtt_ms=20,40", "dry_run=true")
    assert "on 1 core," in run(*words, SLURM_CPUS_PER_TASK="1").stdout
    job = {"SLURM_JOB_NUM_NODES": "3", "SLURM_JOB_CPUS_PER_NODE": "16(x2),8"}
    assert "on 40 cores," in run(*words, SLURMD_NODENAME="one", **job).stdout
    assert "on 1 core," in run("taskset", "-c", min(os.sched_getaffinity(0)), *words).stdout


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}),
        (
            "5:memory:/job\n4:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "250000\n",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
        ),
    ],
)
def test_a_quota_is_found_in_any_enclosing_cgroup(membership, files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert machine.quotas(membership, Path()) == [3]


@pytest.mark.slow
def test_a_forked_pool_works_or_is_told_to_spawn():
    Path("pool.py").write_text(FORKED)
    done = run(sys.executable, "pool.py")
    assert done.stdout == "[1, 'refused', 'refused']\n[1, 1, 1]\n", done.stderr


@pytest.mark.slow
def test_a_notebook_gets_a_plain_bar_and_a_brief_sweep_starts_no_ray():
    code = (
        "import sys, sweeps; sys.modules['ipykernel'] = sys;"
        "sweeps.sweep(grid={'rtt_ms': [20, 40]}, mlflow={'enabled': False});"
        "print('ray' in sys.modules)"
    )
    done = run(sys.executable, "-c", code)
    assert done.stdout == "False\n" and f"2/2 runs {'█' * 30} 100%" in done.stderr


def test_a_dry_run_compiles_nothing():
    done = run(CCSWEEP, "run", "rtt_ms=20,40", "dry_run=true", CCSWEEP_CACHE_DIR="cache")
    assert "Time: about" in done.stdout and not list(Path("cache").rglob("*.nbc"))


@pytest.mark.slow
def test_results_are_shown_before_mlflow_has_finished():
    said = run(CCSWEEP, "run", "rtt_ms=20,40", "duration_s=1").stdout
    assert said.index("Report:") < said.index("Dashboard:")


def test_a_task_of_an_array_names_itself_and_not_the_array(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert slurm.job_id() == "7"
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "7")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "0")
    assert slurm.job_id() == "7_0"
