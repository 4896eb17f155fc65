"""A saved view of the grid points of several sweeps, with the keys that tell the sweeps apart."""

import hashlib
from typing import Any

from analysis import Results
from analysis.data import run_settings
from analysis.data.sweep import folder_of
from sweeps.config.expansion.options import of_the_environment
from sweeps.config.reading import schema
from sweeps.tracking import overview, view
from sweeps.tracking.mirror import SWEEP_TAG, Mirror, safe_key


def experiment_of(client: Any, results: Results) -> str | None:
    sweep_id = folder_of(results).sweep_id
    for experiment in client.search_experiments() if sweep_id.isalnum() else ():
        if client.search_runs([experiment.experiment_id], f"tags.`{SWEEP_TAG}` = '{sweep_id}'"):
            return str(experiment.name)
    return None


def save(client: Any, uri: str, sweeps: list[Results]) -> tuple[str, str]:
    """Sends what MLflow lacks and saves a view. Returns the experiment's id and the view's key."""
    defaults = {
        key: schema.entries()[f"mlflow.{key}"].default for key in ("experiment", "max_points")
    }
    defaults["experiment"] = of_the_environment().get("mlflow.experiment", defaults["experiment"])
    held = (experiment_of(client, each) for each in sweeps)
    experiment = next(filter(None, held), defaults["experiment"])
    mirrors = [Mirror(uri, experiment, each) for each in sweeps]
    for mirror, results in zip(mirrors, sweeps, strict=True):
        if not mirror.is_current():
            mirror.send_all(results, defaults["max_points"])
    if len(mirrors) == 1:
        return mirrors[0].experiment_id, mirrors[0].parent_id
    key = hashlib.blake2b(
        " ".join(m.parent_id for m in mirrors).encode(), digest_size=4
    ).hexdigest()
    means = [overview.main_means(each) for each in sweeps]
    names = (m.drop(each.axes).columns for m, each in zip(means, sweeps, strict=True))
    metrics = list(dict.fromkeys(safe_key(name) for own in names for name in own))
    axes = {
        safe_key(axis): table[axis].dtype.is_numeric()
        for table, each in zip(means, sweeps, strict=True)
        for axis in each.axes
    }
    children = [mirror.children() for mirror in mirrors]
    most = overview.PAGE_RUNS // len(sweeps)
    chosen = [run for own in children for run in overview.choose(own, list(axes), metrics, most)]
    points = sum(table.height for table in means)
    text = overview.description(len(chosen), points) if len(chosen) < points else "all points"
    tag = f"side_by_side.{key}"
    overview.mark(client, [run for own in children for run in own], chosen, tag, text)
    differing = map(safe_key, run_settings.differing_keys(sweeps)[: view.MAX_AXES // 2])
    columns = dict.fromkeys(["sweep", *differing], False) | axes
    shown = view.Shown(f"tags.`{tag}` = '{text}'", text, is_by_name=True)
    client.set_experiment_tag(mirrors[0].experiment_id, *view.tag(key, shown, columns, metrics, []))
    return mirrors[0].experiment_id, key
