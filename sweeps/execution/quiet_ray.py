"""The one way in which ccsweep starts Ray, or joins a cluster.

A default start asks cloud metadata addresses what it is running on, and listens on the machine's
outside address. This one does neither: it connects to, and listens on, loopback alone. Only in a
SLURM job of several nodes does it listen to the others, which must show its token.
"""

import logging
import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, cast

from cc_core.jit.compiler import cache_root
from sweeps.errors import InputError, RunError, first_line
from sweeps.execution import guardian, slurm, stopping
from sweeps.execution.machine import allowed_cores
from sweeps.execution.ray_internals import cluster_mode

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Else, under `uv run`, Ray uploads the working folder.
}
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
WITH_A_TOKEN = {"RAY_AUTH_MODE": "token"}
ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# Ray's own monitoring, which nobody reads without its dashboard, and which costs a few percent.
NO_MONITORING = {
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_enable_timeline": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_debug_dump_period_milliseconds": "0",
    "RAY_raylet_check_gc_period_milliseconds": "5000",
    "RAY_memory_monitor_refresh_ms": "1000",
    "REPORTER_UPDATE_INTERVAL_MS": "600000",
}
MAX_TEMP_PATH_CHARS = 35  # Ray's sockets lie 70 characters below it, and their paths may have 107.
STORE_BYTES = 2**29
TOKEN = secrets.token_hex(32)  # One for all starts: Ray keeps the first that a process reads.


def private_home(folder: Path, token: str = TOKEN) -> dict[str, str]:
    """Prepares a home for Ray and returns its environment. The YAML file stops cloud probing."""
    (folder / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    (folder / ".ray").mkdir(mode=0o700, exist_ok=True)
    file = folder / ".ray/auth_token"
    file.touch(mode=0o600)
    file.write_text(token)
    return QUIET | {
        "HOME": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),  # Packages installed with --user stay in reach.
        "CCSWEEP_CACHE_DIR": str(cache_root()),
    }


@contextmanager
def environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def is_at_hand() -> bool:
    """Returns whether the caller has started Ray already, or runs under `ray job submit`."""
    is_started = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    return is_started or "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


@contextmanager
def connected(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yields the ray module. A Ray that the caller has started is used, and left running."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield sys.modules["ray"]
        return
    if address is None and "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        address = "auto"  # Under `ray job submit`
    ip_in_job = slurm.address_in_job() if slurm.spans_nodes() and not (address or workers) else None
    with tempfile.TemporaryDirectory(prefix="ccsweep-ray-") as home, _guarded(home) as tell:
        changes = QUIET if address else private_settings(Path(home), bool(ip_in_job))
        with environment(changes):
            import ray
        with cluster_mode(bool(address or ip_in_job)):
            try:
                with environment(changes), _away_from_users_files(home):
                    head = _start(ray, address, workers, ip_in_job)
                tell(guardian.STARTED)
                with slurm.other_nodes_joining(head, TOKEN) if ip_in_job else nullcontext():
                    yield ray
            finally:
                tell(guardian.STOPPING)
                ray.shutdown()


@contextmanager
def _guarded(home: str) -> Iterator[Callable[[bytes], None]]:
    words = [sys.executable, "-P", guardian.__file__, home]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "bufsize": 0}
    with subprocess.Popen(words, start_new_session=True, **pipes) as process:

        def tell(word: bytes) -> None:
            with suppress(BrokenPipeError):
                cast(IO[bytes], process.stdin).write(word)

        try:
            yield tell
        finally:
            process.kill()  # A child that the user has forked may hold the pipe open.


def private_settings(home: Path, spans_nodes: bool, token: str = TOKEN) -> dict[str, str]:
    settings = private_home(home, token) | ONE_THREAD
    settings |= WITH_A_TOKEN if spans_nodes else LOOPBACK_ONLY
    settings |= {name: os.environ.get(name, value) for name, value in NO_MONITORING.items()}
    if len(os.fsencode(tempfile.gettempdir())) > MAX_TEMP_PATH_CHARS:
        settings["RAY_TMPDIR"] = os.environ.get("RAY_TMPDIR", "/tmp")
    return settings


@contextmanager
def _away_from_users_files(folder: str) -> Iterator[None]:
    """Hides the working folder and the script's folder from Ray, which puts both on its
    workers' path, where a user's analysis.py or sweeps/ would shadow our packages."""
    script, sys.argv[0] = sys.argv[0], str(Path(folder, "driver"))
    try:
        with chdir(folder):
            yield
    finally:
        sys.argv[0] = script


def _start(ray: Any, address: str | None, workers: int | None, ip_in_job: str | None) -> str:
    """Returns the address at which other nodes can join."""
    common = {"logging_level": logging.ERROR, "log_to_driver": False}
    own: dict[str, Any] = {
        "num_cpus": workers or allowed_cores(),
        "include_dashboard": False,
        "object_store_memory": STORE_BYTES,
    }
    if ip_in_job:
        own["_node_ip_address"] = ip_in_job
    try:
        with stopping.handler_kept():
            ray.init(address or "local", **common, **({} if address else own))
        return ray.get_runtime_context().gcs_address
    except (OSError, ValueError, RuntimeError) as error:
        if address:
            problem = f"ray.address: cannot join the cluster at {address}"
            raise InputError(f"{problem}: {first_line(error)}") from None
        raise RunError(f"cannot start Ray: {first_line(error)}; try executor=inline") from None
