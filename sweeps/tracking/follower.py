"""Keeps MLflow up to date while a sweep runs, from a process of its own at low priority.

The sweep never waits for it until the end, and nothing that happens to it can harm the results.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, Self

from sweeps import console
from sweeps.errors import first_line
from sweeps.tracking import store
from sweeps.tracking.dashboard import runs_link

PAUSE_S = 10.0
PAUSE_PER_SECOND_OF_WORK = 10


class Follower:
    def __init__(self, folder: Path, options: dict[str, Any], expected_points: int) -> None:
        self._folder, self._uri = folder, store.resolve_uri(options["mlflow.uri"])
        self._most = options["mlflow.max_points"]
        orders = {
            "folder": str(folder.absolute()),
            "uri": self._uri,
            "experiment": options["mlflow.experiment"],
            "most": self._most,
            # The subset of a larger grid is drawn at the end, when all of it is there to draw from.
            "seeds": options["seeds"] if expected_points <= self._most else None,
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sweeps.tracking.follower"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        assert self._process.stdin
        print(json.dumps(orders), file=self._process.stdin, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._process.poll() is None:
            self._process.kill()
            self._process.communicate()

    def finish(self) -> str | None:
        """Waits for the last runs to be logged. Returns how to see them, if they were."""
        console.say("Logging to MLflow ...")
        lines = self._process.communicate("finish\n")[0].splitlines()
        answer = json.loads(lines[-1]) if lines else {"error": "its process ended early"}
        if "error" in answer:
            console.say(
                f"Warning: MLflow logging failed: {answer['error']}\nThe results are safe; send"
                f" them later with `ccsweep track {self._folder}`."
            )
            return None
        return describe(self._folder, self._uri, answer)


def describe(folder: Path, uri: str, answer: dict[str, Any]) -> str:
    if answer["sent"] < answer["points"]:
        console.say(
            f"{answer['sent']:,} of {answer['points']:,} grid points are child runs in MLflow. Send"
            f" others with `ccsweep track {folder} AXIS=VALUE`, or raise mlflow.max_points."
        )
    if store.is_server(uri):
        return runs_link(uri, answer["experiment_id"], answer["parent_id"])
    return "ccsweep ui" if uri == store.resolve_uri(None) else f"ccsweep ui mlflow.uri={uri}"


def _follow(orders: dict[str, Any], has_finished: threading.Event) -> dict[str, Any]:
    from analysis.results import Results
    from sweeps.tracking.mirror import Mirror

    folder, mirror = Path(orders["folder"]), None
    while True:
        is_last, began = has_finished.is_set(), time.monotonic()
        try:
            results = Results(folder)
            mirror = mirror or Mirror(orders["uri"], orders["experiment"], results)
            if is_last:
                return mirror.send_all(results, orders["most"])
            if orders["seeds"] and results._parts("runs"):
                began = time.monotonic()
                mirror.send_points(results, orders["most"], least_seeds=orders["seeds"])
        except Exception as error:  # A server that is down now may be back by the end.
            if is_last:
                return {"error": first_line(error)}
        has_finished.wait(max(PAUSE_S, PAUSE_PER_SECOND_OF_WORK * (time.monotonic() - began)))


def _main() -> None:
    orders, has_finished = json.loads(sys.stdin.readline()), threading.Event()

    def listen() -> None:
        if not sys.stdin.readline():
            os._exit(1)  # The sweep has died. A resumed one takes up where this left off.
        has_finished.set()

    if hasattr(os, "nice"):
        os.nice(10)
    threading.Thread(target=listen, daemon=True).start()
    print(json.dumps(_follow(orders, has_finished)), flush=True)


if __name__ == "__main__":
    _main()
