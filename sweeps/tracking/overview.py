"""The grid points that stand for a whole sweep on MLflow's first page, which holds 100 runs."""

import hashlib
from collections.abc import Iterable
from typing import Any

import polars as pl

from analysis import Results
from analysis.data.run_table import by_run
from analysis.stats import aggregate
from analysis.summary import headline
from sweeps.tracking import view

PAGE_RUNS = 100
TAG = "first_page"
MAX_RUNS_WITH_SHARES = 200_000  # Past this, only the metrics that are stored with the runs count.


def main_means(results: Results) -> pl.DataFrame:
    if results.runs.select(pl.len()).collect().item() > MAX_RUNS_WITH_SHARES:
        runs, metrics = results.runs, list(view.USUAL_METRICS)
    else:
        table = by_run(results)
        runs, metrics = table.lazy(), headline.main_metrics(table, results, view.MAX_SHARES)
    means = (pl.selectors.by_name(metric).as_expr().mean() for metric in metrics)
    return aggregate.group_by_point(runs, results.axes, *means).collect()


def of_the_sweep(means: pl.DataFrame, axes: list[str]) -> dict[str, float]:
    """Returns each metric's mean, minimum and maximum over the grid points, for the parent run."""
    found: dict[str, Any] = {}
    for values in means.drop(axes):
        values = values.drop_nulls().sort()  # So that the sum is the same every time
        found |= {values.name: values.mean(), f"min.{values.name}": values.min()}
        found[f"max.{values.name}"] = values.max()
    return {name: value for name, value in found.items() if value is not None}


def extremes(points: pl.DataFrame, metrics: Iterable[str]) -> list[str]:
    found = []
    for metric in metrics:
        keys = points.drop_nulls(metric).sort(metric, "key")["key"]
        found += [*keys.head(1), *keys.tail(1)]
    return list(dict.fromkeys(found))


def place(run: Any, axes: Iterable[str]) -> tuple[str, ...]:
    return tuple(run.data.params.get(axis, "") for axis in axes)


def choose(children: list[Any], axes: list[str], metrics: list[str], most: int) -> list[Any]:
    """Picks the extremes, then a random sample that is the same for all sweeps of one grid."""

    def lot(run: Any) -> bytes:
        return hashlib.blake2b(repr(place(run, axes)).encode(), digest_size=8).digest()

    shuffled, first = sorted(children, key=lot), []
    for metric in metrics:
        if having := [run for run in shuffled if metric in run.data.metrics]:
            ranked = sorted(having, key=lambda run: run.data.metrics[metric])
            first += [ranked[0], ranked[-1]]
    return list({run.info.run_id: run for run in (*first, *shuffled)}.values())[:most]


def mark(client: Any, children: list[Any], chosen: list[Any], tag: str, text: str) -> None:
    """Gives the tag to the chosen runs, and takes it from the others."""
    ids = {run.info.run_id for run in chosen}
    for run in children:
        if run.info.run_id in ids and run.data.tags.get(tag) != text:
            client.set_tag(run.info.run_id, tag, text)
        elif run.info.run_id not in ids and tag in run.data.tags:
            client.delete_tag(run.info.run_id, tag)


def description(shown: int, points: int) -> str:
    return f"a sample of {shown} of {points} points, with the extremes"
