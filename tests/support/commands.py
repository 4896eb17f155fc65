"""Running the product as users do."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import psutil
import pytest

from analysis import load
from sweeps import cli

ROOT = Path(__file__).parents[2]
CCSWEEP = str(Path(sys.executable).with_name("ccsweep"))
LOCAL = ("executor=inline", "mlflow.enabled=false")
QUICK = (*LOCAL, "figures=[]")  # For a sweep whose usual figures the test does not look at


def ccsweep(*words):
    """In this process. Returns the exit status."""
    return cli.main([str(word) for word in words])


def start(*words, **options):
    return subprocess.Popen(
        [CCSWEEP, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    )


def wait_for(condition, what, seconds=180, every_s=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every_s)
    return found


def parts(folder):
    return sorted(Path(folder, "runs").glob("*.parquet"))


def contents(folder):
    """Both tables, in an order that does not depend on how the sweep went."""
    results = load(folder)
    runs = pl.read_parquet(f"{folder}/runs/*.parquet").sort(*results.axes, "seed")
    return runs.to_dicts(), results.flows.sort("run_id", "flow").collect().to_dicts()


def still_running(processes):
    def is_running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(is_running, processes))


def require(is_available, what):
    if not is_available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")


def in_namespace(kinds, setup):
    """The start of a command that runs in namespaces of its own, after a line of shell."""
    mapping = [] if os.geteuid() == 0 else ["--map-root-user"]
    prefix = ["unshare", *mapping, *kinds, "sh", "-c", f'{setup} && exec "$@"', "sh"]
    works = (
        shutil.which("unshare")
        and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    )
    require(works, f"`unshare {' '.join(kinds)}` and `{setup}`")
    return prefix


def loopback_only():
    return in_namespace(["--net"], "ip link set lo up")
