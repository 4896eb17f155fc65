"""Gives each sweep a name in MLflow that no other sweep of its experiment has."""

import itertools
from typing import Any

from analysis import Results
from analysis.data.sweep import folder_of
from sweeps.tracking.store import FOLDER_TAG, MAX_NAME_CHARS, SWEEP_TAG

GIVEN_TAG = "ccsweep.name"  # The folder's own name for it, when the run was last named
ARCHIVED = " (archived)"
MAX_RUNS = 50_000  # That one search of MLflow returns


def of_parent(client: Any, experiment_id: str, parent_id: str, results: Results) -> str:
    """Names the parent run, and marks the sweeps that its folder has set aside."""
    own, given = client.get_run(parent_id), folder_of(results).manifest["name"]
    given = given[: MAX_NAME_CHARS - 2 * len(ARCHIVED)]
    if own.data.tags.get(GIVEN_TAG) == given:
        return own.info.run_name
    parents = client.search_runs([experiment_id], f"tags.`{SWEEP_TAG}` != ''", max_results=MAX_RUNS)
    others = [run for run in parents if run.info.run_id != parent_id]
    set_aside = {path.name.rpartition("-")[2] for path in results.path.glob("archive/*")}
    taken = {run.info.run_name.removesuffix(ARCHIVED) for run in others}
    for run in others:
        is_here = run.data.tags.get(FOLDER_TAG) == own.data.tags[FOLDER_TAG]
        if is_here and run.data.tags[SWEEP_TAG][:6] in set_aside:
            _mark_archived(client, experiment_id, run)
    path = results.path.resolve()
    is_told_by_path = given == path.name and not set_aside
    choices = [given, *([f"{path.parent.name}/{given}"[-MAX_NAME_CHARS:]] * is_told_by_path)]
    numbered = (f"{given} ({number})" for number in itertools.count(2))
    name = next(each for each in itertools.chain(choices, numbered) if each not in taken)
    client.update_run(parent_id, name=name)
    client.set_tag(parent_id, GIVEN_TAG, given)
    return name


def _mark_archived(client: Any, experiment_id: str, parent: Any) -> None:
    query = f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'"
    for run in (*client.search_runs([experiment_id], query, max_results=MAX_RUNS), parent):
        if not run.info.run_name.endswith(ARCHIVED):
            name = run.info.run_name[: MAX_NAME_CHARS - len(ARCHIVED)] + ARCHIVED
            client.update_run(run.info.run_id, name=name)
