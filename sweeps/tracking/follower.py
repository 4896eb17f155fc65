"""Keeps MLflow up to date while a sweep runs, from a process of its own at low priority.

The sweep never waits for it until the end, and nothing that happens to it can harm the results.
"""

import json
import os
import shlex
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from typing import Any, Self

from analysis.data.sweep import folder_of
from sweeps import collector, console
from sweeps.config.reading import schema
from sweeps.tracking import process, store, view

CATCH_UP, FINISH = "catch up", "finish"
PAUSE_S = 10.0
PAUSE_PER_SECOND_OF_LOOKING = 200  # So that looking for new points takes 0.5% of a core


class Follower:
    def __init__(self, folder: Path, options: dict[str, Any], expected_points: int) -> None:
        self._folder, self._uri = folder, store.resolve_uri(options["mlflow.uri"])
        self._most = options["mlflow.max_points"]
        self._experiment = options["mlflow.experiment"]
        orders = {
            "folder": str(folder.absolute()),
            "uri": self._uri,
            "experiment": self._experiment,
            "most": self._most,
            "points": expected_points,
            # The subset of a larger grid is drawn at the end, when all of it is there to draw from.
            "seeds": options["seeds"] if expected_points <= self._most else None,
        }
        self._process = process.started()
        self._tell(json.dumps(orders))

    def _tell(self, line: str) -> None:
        with suppress(BrokenPipeError):  # finish() reports a process that has ended.
            print(line, file=self._process.stdin, flush=True)

    def catch_up(self) -> None:
        """Tells the follower that all runs are stored, so it logs while the report is written."""
        self._tell(CATCH_UP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._process.poll() is None:
            self._process.kill()
            self._process.communicate()

    def _track_command(self) -> str:
        words = ["ccsweep", "track", str(self._folder)]
        if self._uri != store.resolve_uri(f"{store.SQLITE}{store.DEFAULT_FILE}"):
            words.append(f"mlflow.uri={self._uri}")
        if self._experiment != schema.entries()["mlflow.experiment"].default:
            words.append(f"mlflow.experiment={self._experiment}")
        return shlex.join(words)

    def finish(self) -> str | None:
        """Waits for the last runs to be logged. Returns how to see them, if they were."""
        console.say("Logging to MLflow ...")
        lines = self._process.communicate(f"{FINISH}\n")[0].splitlines()
        answer = json.loads(lines[-1]) if lines else {"error": "its process ended early"}
        if "error" in answer:
            warning = (
                f"Warning: MLflow logging failed: {answer['error']}\nThe results are safe; send"
                f" them later with `{self._track_command()}`."
            )
            console.say(store.without_password(warning))
            return None
        return describe(self._folder, self._uri, answer)


def describe(folder: Path, uri: str, answer: dict[str, Any]) -> str:
    if answer["sent"] < answer["points"]:
        console.say(
            f"{answer['sent']:,} of {answer['points']:,} grid points are child runs in MLflow. Send"
            f" others with `ccsweep track {folder} AXIS=VALUE`, or raise mlflow.max_points."
        )
    if note := answer["note"]:
        console.say(note)
    if store.is_server(uri):
        return view.link(uri, answer["experiment_id"], answer["parent_id"])
    own_store = [f"mlflow.uri={store.without_password(uri)}"] * (uri != store.resolve_uri(None))
    return shlex.join(["ccsweep", "ui", str(folder), *own_store])


def _follow(orders: dict[str, Any], news: "Queue[str]") -> dict[str, Any]:
    from analysis import Results
    from sweeps.tracking.mirror import Mirror

    folder, mirror, is_last = Path(orders["folder"]), None, False
    while True:
        try:
            if not (orders["points"] or is_last):  # It may yet have nothing to send.
                is_last = news.get() == FINISH
            results = Results(folder)
            mirror = mirror or Mirror(
                orders["uri"], orders["experiment"], results, orders["points"]
            )
            if is_last:
                return mirror.send_all(results, orders["most"])
            if orders["seeds"] and folder_of(results).has("runs"):
                mirror.send_points(results, orders["most"], least_seeds=orders["seeds"])
        except Exception as error:  # A server that is down now may be back by the end.
            if is_last:
                return {"error": store.explained(error)}
        pause_s = max(PAUSE_S, PAUSE_PER_SECOND_OF_LOOKING * (mirror.looking_s if mirror else 0))
        with suppress(Empty):
            is_last = news.get(timeout=pause_s) == FINISH


def _main() -> None:
    collector.relax()
    news = Queue[str]()

    def listen() -> None:
        for line in map(str.strip, sys.stdin):
            news.put(line)
            if line == FINISH:
                return
        os._exit(1)  # The sweep has died. A resumed one takes up where this left off.

    if hasattr(os, "nice"):
        os.nice(10)
    threading.Thread(target=listen, daemon=True).start()
    with suppress(Exception):  # It is tried again, and reported, when the store is opened.
        store.load_mlflow()
    print(json.dumps(_follow(json.loads(news.get()), news)), flush=True)


if __name__ == "__main__":
    _main()
