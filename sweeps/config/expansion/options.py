"""The sweep keys, such as seeds and out: their values, and which of them have no effect."""

import os
from pathlib import Path
from typing import Any

from sweeps.config.reading import schema


def layered(of_file: dict[str, Any], typed: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Merges defaults, environment, file and command line. A file's plugins are in `folder`."""
    options = {name: key.default for name, key in schema.section("sweep").items()}
    options |= of_the_environment() | of_file | typed
    home = Path() if "plugins" in typed else folder
    options["plugins"] = [home / Path(path).expanduser() for path in options["plugins"] or ()]
    return options


def of_the_environment() -> dict[str, Any]:
    experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME")
    return {"mlflow.experiment": experiment} if experiment else {}


def idle(options: dict[str, Any], given: set[str]) -> dict[str, str]:
    """Maps each given key that has no effect to the reason."""
    needs = {
        "ray.address": (options["executor"] == "ray", "executor is inline"),
        "ray.workers": (
            options["executor"] == "ray" and not options["ray.address"],
            "it is for the local Ray",
        ),
        **dict.fromkeys(
            ("mlflow.uri", "mlflow.experiment", "mlflow.max_points"),
            (options["mlflow.enabled"], "mlflow.enabled is false"),
        ),
        **dict.fromkeys(
            ("until.metric", "until.max_seeds"), (options["until.ci95"], "it needs until.ci95")
        ),
    }
    idle = {name: why for name, (is_met, why) in needs.items() if name in given and not is_met}
    is_in_a_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ  # Then its cluster is joined.
    if os.environ.get("RAY_ADDRESS") and needs["ray.workers"][0] and not is_in_a_job:
        idle["RAY_ADDRESS"] = "a private Ray is started; to join that cluster, set ray.address"
    return idle
