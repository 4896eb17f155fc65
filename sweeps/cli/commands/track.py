"""ccsweep track"""

from pathlib import Path

from analysis import load
from sweeps.cli.arguments import split, take_options
from sweeps.config.expansion.exclusion import matching
from sweeps.errors import InputError, RunError
from sweeps.storage.folder import folder_errors
from sweeps.tracking import follower, store
from sweeps.tracking.mirror import Mirror


def main(args: list[str]) -> None:
    names, typed = split(args)
    if len(names) != 1:
        raise InputError("track takes one results folder, and then AXIS=VALUE to choose points")
    options = take_options(typed, "mlflow.uri", "mlflow.experiment", "mlflow.max_points")
    with folder_errors(Path(names[0])):
        results = load(names[0])
        points = results.runs.select("seed", *results.axes).unique(results.axes or None).collect()
    conditions, chosen = typed.fixed | typed.axes, None
    if conditions:
        chosen = matching(points.drop("seed"), conditions, "the filter")
    uri = store.resolve_uri(options["mlflow.uri"])
    try:
        mirror = Mirror(uri, options["mlflow.experiment"], results)
        answer = mirror.send_all(results, options["mlflow.max_points"], chosen)
    except Exception as error:
        raise RunError(f"MLflow logging failed: {store.explained(error)}") from None
    print(f"{answer['sent']:,} chosen grid points are in MLflow.")
    print(f"Dashboard: {follower.describe(Path(names[0]), uri, answer)}")
