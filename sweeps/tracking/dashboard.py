"""Serves the MLflow dashboard on loopback, and links to the latest sweep's runs."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path
from typing import IO, Any

from sweeps import console
from sweeps.errors import InputError, RunError
from sweeps.tracking import store, view

HOST = "127.0.0.1"
FIRST_PORT, PORTS_TRIED = 5000, 50
START_TIMEOUT_S = 120
# The server's job runner starts several processes that a dashboard has no use for.
SERVER_SETTINGS = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
# On a login node, other users can reach loopback too. MLflow's assistant would run their shell
# commands, and has no switch; but under gunicorn MLflow serves its Flask app, which lacks it.
WITHOUT_THE_ASSISTANT = ("--gunicorn-opts", "--threads 4 --config python:sweeps.tracking.page_hook")
NO_GATEWAY = {"MLFLOW_ENABLE_AI_GATEWAY": "false", "MLFLOW_DEPLOYMENTS_TARGET": ""}


def serve(uri: str, port: int | None, folders: Sequence[Path], conditions: dict[str, Any]) -> None:
    file = store.sqlite_file(uri)
    if file and not file.exists() and not folders:
        raise InputError(f"there is no MLflow database at {file}; run a sweep, or set mlflow.uri")
    if store.is_server(uri):
        print(link_to(folders, uri, uri, conditions))
        console.say("Press 'Override saved view' there, or Back and a reload will lose the view.")
        return
    port = _free_port(port)
    link = link_to(folders, uri, f"http://{HOST}:{port}", conditions)
    console.say("Starting the dashboard ...")
    with tempfile.TemporaryFile("w+") as log:
        server = start_server(uri, port, log, "--no-serve-artifacts")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            if not wait_until_up(server, port):
                log.seek(0)
                raise RunError(f"the MLflow server did not start: {log.read().strip()[-500:]}")
            print(f"{link}\nCtrl-C stops the dashboard.", flush=True)
            while server.poll() is None:  # Once Polars is loaded, Ctrl-C cannot break a wait().
                time.sleep(0.2)
        except KeyboardInterrupt:
            pass
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGTERM)
            server.wait()


def start_server(uri: str, port: int, log: IO[Any], *arguments: str) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1"]
    command += [*WITHOUT_THE_ASSISTANT, *arguments]
    environment = os.environ | store.QUIET | SERVER_SETTINGS | NO_GATEWAY
    return subprocess.Popen(
        command, env=environment, stdout=log, stderr=log, start_new_session=True
    )


def wait_until_up(server: "subprocess.Popen[bytes]", port: int) -> bool:
    deadline = time.monotonic() + START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return True
        time.sleep(0.2)
    return False


def link_to(
    folders: Sequence[Path], uri: str, base: str, conditions: dict[str, Any] | None = None
) -> str:
    """Returns a link to these sweeps side by side, or to the latest sweep if none is given."""
    if not folders:
        return _latest_link(uri, base)
    from analysis import load
    from sweeps.storage.folder import folder_errors
    from sweeps.tracking import side_by_side

    with folder_errors(folders[0]):
        sweeps = [load(folder) for folder in dict.fromkeys(folders)]
        tests = side_by_side.tests_of(sweeps, conditions) if conditions else []
    try:
        return view.link(base, *side_by_side.save(store.connect(uri), uri, sweeps, tests))
    except Exception as error:
        raise RunError(f"cannot save the view in MLflow: {store.explained(error)}") from None


def advice_for(folders: Sequence[Path]) -> str:
    """Returns the command to view these sweeps, or a link if the usual store has them already."""
    from analysis import load
    from sweeps.tracking import side_by_side

    uri, command = store.resolve_uri(None), shlex.join(["ccsweep", "ui", *map(str, folders)])
    file = store.sqlite_file(uri)
    with suppress(Exception):  # The comparison does not depend on MLflow.
        client = store.connect(uri) if not file or file.exists() else None
        if client and all(side_by_side.experiment_of(client, load(each)) for each in folders):
            if store.is_server(uri):
                return link_to(folders, uri, uri)
            return f"{link_to(folders, uri, f'http://{HOST}:{FIRST_PORT}')}, after `{command}`"
    return command


def _latest_link(uri: str, base: str) -> str:
    from sweeps.tracking.mirror import SWEEP_TAG

    try:
        client = store.connect(uri)
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        order = ["attributes.end_time DESC"]
        runs = client.search_runs(
            experiments, f"tags.`{SWEEP_TAG}` != ''", max_results=1, order_by=order
        )
        if not runs:
            return base
        experiment_id, parent_id = runs[0].info.experiment_id, runs[0].info.run_id
        # A sweep that is under way, or from an earlier release, has no view of its own yet.
        key, state = view.tag(
            parent_id, view.children_of(parent_id), {}, list(view.USUAL_METRICS), []
        )
        if key not in client.get_experiment(experiment_id).tags:
            with suppress(Exception):  # The store may be read-only.
                client.set_experiment_tag(experiment_id, key, state)
    except Exception as error:
        raise RunError(f"cannot read MLflow: {store.explained(error)}") from None
    return view.link(base, experiment_id, parent_id)


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else range(FIRST_PORT, FIRST_PORT + PORTS_TRIED):
        with suppress(OSError), socket.create_server((HOST, port)):
            return port
    raise InputError(f"port {wanted or FIRST_PORT} is in use; choose another with port=")
