"""Where MLflow keeps its runs, and the one way in which ccsweep opens it: without telemetry."""

import itertools
import logging
import os
import re
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from cc_core.jit.compiler import cache_root
from cc_core.jit.locks import lock_at
from sweeps.errors import first_line

DEFAULT_FILE = Path("results/mlflow.db")
ARTIFACTS = "mlartifacts"  # Beside a SQLite store
SQLITE = "sqlite:///"
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
SWEEP_TAG, POINT_TAG, FOLDER_TAG = "ccsweep.sweep", "ccsweep.point", "ccsweep.folder"
MAX_NAME_CHARS = 250
# Without it, MLflow takes an experiment for one about language models, and links to other pages.
KIND_TAG = ("mlflow.experimentKind", "custom_model_development")
# We made those that have our folder for artifacts, and whose first run is a sweep.
OUR_EXPERIMENTS = """
    SELECT experiment_id FROM experiments e WHERE artifact_location LIKE ? AND (
        SELECT run_uuid FROM runs r WHERE r.experiment_id = e.experiment_id
        ORDER BY r.rowid LIMIT 1
    ) IN (SELECT run_uuid FROM tags WHERE key = ?)
"""
# MLflow's defaults wait for minutes on a server that is down.
SHORT_TIMEOUTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}


def resolve_uri(given: str | None) -> str:
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{DEFAULT_FILE}"
    file = sqlite_file(uri)
    if file is None:
        return uri
    return _sqlite_uri(file) + "".join(uri.partition("?")[1:])


def _sqlite_uri(file: Path) -> str:
    return SQLITE + file.absolute().as_posix().replace("%", "%25").replace("?", "%3F")


def sqlite_file(uri: str) -> Path | None:
    path = uri.removeprefix(SQLITE).partition("?")[0]
    return Path(unquote(path)) if uri.startswith(SQLITE) else None


def without_password(text: str) -> str:
    """Removes the user name and password from any URI in the text."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def explained(error: Exception) -> str:
    """Returns an error's first line, or what to do if a server wants a password or is slow."""
    text = str(error)
    if re.search(r"error code 40[13]\b|UNAUTHENTICATED|PERMISSION_DENIED", text):
        return "the server refuses us; set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
    if re.search(r"Read ?timed? ?out", text, re.IGNORECASE):
        return "the server is too slow; raise MLFLOW_HTTP_REQUEST_TIMEOUT, which is in seconds"
    return without_password(first_line(error))


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def load_mlflow() -> Any:
    os.environ.update(QUIET | {name: os.environ.get(name, v) for name, v in SHORT_TIMEOUTS.items()})
    os.environ["MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT"] = "true"
    from mlflow import MlflowClient

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return MlflowClient


def connect(uri: str) -> Any:
    client, file = load_mlflow(), sqlite_file(uri)
    if file is None:
        return client(uri)
    file.parent.mkdir(parents=True, exist_ok=True)
    with lock_at(file.with_name(f".{file.name}.lock")):
        if not file.exists():
            _create(file)
        with suppress(sqlite3.Error):  # A store that cannot be written can still be shown.
            _bring_artifacts_along(file)
        return client(uri)


def _create(file: Path) -> None:
    """Builds the database aside, since MLflow cannot open one whose migrations were cut short."""
    temporary = file.with_name(f".{file.name}.new")
    for leftover in file.parent.glob(f"{temporary.name}*"):
        leftover.unlink()
    empty = cache_root() / f"empty-mlflow-{version('mlflow')}.db"
    try:
        shutil.copyfile(empty, temporary)
    except OSError:
        _migrate(temporary)
        with suppress(OSError):  # The copy saves the next new store over a second.
            Path(shutil.copyfile(temporary, f"{empty}.{uuid.uuid4().hex}")).replace(empty)
    temporary.replace(file)


def _migrate(file: Path) -> None:
    """A client makes the tables but never closes its database, so `file` is a copy of that."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        scratch = Path(folder, "mlflow.db")
        with closing(sqlite3.connect(scratch)) as made, closing(sqlite3.connect(file)) as copy:
            made.execute("PRAGMA journal_mode=WAL")  # Faster, and the dashboard can read meanwhile.
            load_mlflow()(_sqlite_uri(scratch)).search_experiments()
            with made:  # The default one names this working folder. Each store makes its own.
                made.execute("DELETE FROM experiments")
            made.backup(copy)


def _bring_artifacts_along(file: Path) -> None:
    """Updates the absolute artifact paths in a store that has been moved or copied."""
    here = file.parent / ARTIFACTS
    with closing(sqlite3.connect(file, timeout=30)) as database, database:
        found = (f"file:%/{ARTIFACTS}", SWEEP_TAG)
        experiments = [row[0] for row in database.execute(OUR_EXPERIMENTS, found)]
        marks = ", ".join("?" * len(experiments))
        runs = database.execute(
            f"SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id IN ({marks})"
            " AND run_uuid IN (SELECT run_uuid FROM tags WHERE key IN (?, ?))",
            (*experiments, SWEEP_TAG, POINT_TAG),
        )
        for run_id, old in runs.fetchall():
            new = f"{here.as_uri()}/{run_id}/artifacts"
            # Where the database was moved alone, its artifacts are still at the old path.
            is_left = Path(unquote(urlparse(old).path)).exists() and not (here / run_id).exists()
            if old != new and not is_left:
                database.execute(
                    "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (new, run_id)
                )
        moved = f"experiments WHERE experiment_id IN ({marks}) AND artifact_location != ?"
        for (number,) in database.execute(
            f"SELECT experiment_id FROM {moved}", (*experiments, here.as_uri())
        ).fetchall():
            change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
            database.execute(change, (here.as_uri(), number))


def experiment(client: Any, uri: str, wanted: str) -> tuple[str, str]:
    """Returns the experiment's id and name, numbered if a deleted one still holds the name."""
    for number in itertools.count(1):
        name = f"{wanted} ({number})" if number > 1 else wanted
        if (found := client.get_experiment_by_name(name)) is None:
            break
        if found.lifecycle_stage == "active":
            if KIND_TAG[0] not in found.tags:
                with suppress(Exception):  # The store may be read-only.
                    client.set_experiment_tag(found.experiment_id, *KIND_TAG)
            return found.experiment_id, name
    artifacts = (file := sqlite_file(uri)) and (file.parent / ARTIFACTS).as_uri()
    return client.create_experiment(name, artifacts, dict([KIND_TAG])), name
