"""A saved view of the grid points of several sweeps, or of the chosen points of one."""

import hashlib
import itertools
import re
from collections import Counter
from typing import Any

import polars as pl

from analysis import Results
from analysis.data import run_settings
from analysis.data.sweep import folder_of
from sweeps.config.expansion.exclusion import matching
from sweeps.config.expansion.options import of_the_environment
from sweeps.config.reading import schema
from sweeps.errors import refuse_unknown
from sweeps.tracking import overview, view
from sweeps.tracking.mirror import SWEEP_TAG, Mirror, safe_key

MAX_DIFFERING = 3  # Fixed keys that get a column


def experiment_of(client: Any, results: Results) -> str | None:
    sweep_id = folder_of(results).sweep_id
    for experiment in client.search_experiments() if sweep_id.isalnum() else ():
        if client.search_runs([experiment.experiment_id], f"tags.`{SWEEP_TAG}` = '{sweep_id}'"):
            return str(experiment.name)
    return None


def tests_of(sweeps: list[Results], conditions: dict[str, Any]) -> list[pl.Expr]:
    """Returns each sweep's test for AXIS=VALUE. A sweep without that axis is shown whole."""
    refuse_unknown("axis or key", conditions, [axis for each in sweeps for axis in each.axes])
    tests = []
    for each in sweeps:
        own = {axis: value for axis, value in conditions.items() if axis in each.axes}
        points = each.runs.select(each.axes).unique().collect()
        tests.append(matching(points, own, "the filter") if own else pl.lit(True))
    return tests


def save(client: Any, uri: str, sweeps: list[Results], tests: list[pl.Expr]) -> tuple[str, str]:
    """Sends what MLflow lacks and saves a view. Returns the experiment's id and the view's key.

    `tests` is empty, or has for each sweep the test that chooses its points.
    """
    defaults = {
        key: schema.entries()[f"mlflow.{key}"].default for key in ("experiment", "max_points")
    }
    defaults["experiment"] = of_the_environment().get("mlflow.experiment", defaults["experiment"])
    held = (experiment_of(client, each) for each in sweeps)
    experiment = next(filter(None, held), defaults["experiment"])
    mirrors = [Mirror(uri, experiment, each) for each in sweeps]
    children, points = list[list[Any]](), 0
    for mirror, results, test in itertools.zip_longest(mirrors, sweeps, tests):
        if not mirror.is_current():
            mirror.send_all(results, defaults["max_points"])
        if len(sweeps) == 1 and test is None:
            return mirror.experiment_id, mirror.parent_id
        own, count = mirror.chosen_children(test, defaults["max_points"])
        children, points = [*children, own], points + count
    named = " ".join(run.info.run_id for own in children for run in own)
    key = hashlib.blake2b(named.encode(), digest_size=4).hexdigest()
    tag = _view(client, key, sweeps, children, points)
    client.set_experiment_tag(mirrors[0].experiment_id, *tag)
    return mirrors[0].experiment_id, key


def _view(
    client: Any, key: str, sweeps: list[Results], children: list[list[Any]], points: int
) -> tuple[str, str]:
    means = [overview.main_means(each) for each in sweeps]
    names = (m.drop(each.axes).columns for m, each in zip(means, sweeps, strict=True))
    metrics = list(dict.fromkeys(safe_key(name) for own in names for name in own))
    axes = {
        safe_key(axis): table[axis].dtype.is_numeric()
        for table, each in zip(means, sweeps, strict=True)
        for axis in each.axes
    }
    # A key that one sweep fixes and another sweeps is a parameter of the children of both.
    holders = Counter(overview.place(run, axes) for own in children for run in own)
    most, chosen = overview.PAGE_RUNS // len(sweeps), []
    for own in children:
        twins = [run for run in own if holders[overview.place(run, axes)] > 1]
        first = overview.choose(twins, list(axes), [], most)
        rest = overview.choose(own, list(axes), metrics, most)
        chosen += list({run.info.run_id: run for run in (*first, *rest)}.values())[:most]
    text = overview.description(len(chosen), points) if len(chosen) < points else "all points"
    tag, order_tag = f"side_by_side.{key}", f"order.{key}"
    overview.mark(client, [run for own in children for run in own], chosen, tag, text)
    in_order = sorted(chosen, key=lambda run: _rank(overview.place(run, axes), holders))
    for index, run in enumerate(in_order):
        if run.data.tags.get(order_tag) != f"{index:03}":
            client.set_tag(run.info.run_id, order_tag, f"{index:03}")
    differing = [k for k in map(safe_key, run_settings.differing_keys(sweeps)) if k not in axes]
    labels = ["sweep", *differing[:MAX_DIFFERING]] if len(sweeps) > 1 else []
    columns = dict.fromkeys(labels, False) | axes
    wanted = {*columns, *metrics, *(f"axis.{axis}" for axis in axes)}
    lacking = {key for run in chosen for key in wanted - {*run.data.params, *run.data.metrics}}
    shown = view.Shown(f"tags.`{tag}` = '{text}'", text, order_tag, frozenset(lacking))
    return view.tag(key, shown, columns, metrics, [])


def _rank(place: tuple[str, ...], holders: Counter[tuple[str, ...]]) -> tuple[Any, ...]:
    """Puts the points that several sweeps share first, and numbers in their order."""
    values = [(0, float(x)) if re.fullmatch(r"\d+(\.\d+)?", x) else (1, x) for x in place]
    return -holders[place], values
