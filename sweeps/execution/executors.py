"""Where tasks run: in this process, or on Ray workers."""

import pickle
from functools import lru_cache
from typing import Any, Protocol

from cc_core.jit.sources import source_digest
from sweeps.config.expansion.grid import Grid
from sweeps.errors import InputError, RunError
from sweeps.execution.worker import Outcome, Task, WrongCodeError, check_code, check_node, run_task

POLL_S = 0.25


class Executor(Protocol):
    def cores(self) -> int: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[Task, Outcome | None]]:
        """Returns the tasks that have ended, if any. The outcome is None if the worker died."""


class Inline:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._waiting: list[Task] = []

    def cores(self) -> int:
        return 1

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, Outcome | None]]:
        task = self._waiting.pop(0)
        return [(task, run_task(self._grid, task))]


class OnRay:
    def __init__(self, ray: Any, grid: Grid) -> None:
        self._ray, self._grid = ray, ray.put(pickle.dumps(grid))
        # We retry ourselves, in halves, to find a run that kills its worker.
        self._remote = ray.remote(num_cpus=1, max_retries=0)(_run_remotely)
        self._running: dict[Any, Task] = {}

    def cores(self) -> int:
        return max(int(self._ray.cluster_resources().get("CPU", 1)), 1)

    def submit(self, task: Task) -> None:
        self._running[self._remote.remote(source_digest(), self._grid, task)] = task

    def collect(self) -> list[tuple[Task, Outcome | None]]:
        running = list(self._running)
        if not self._ray.wait(running, timeout=POLL_S)[0]:
            return []
        ended = self._ray.wait(running, num_returns=len(running), timeout=0)[0]
        return [(self._running.pop(reference), self._outcome(reference)) for reference in ended]

    def _outcome(self, reference: Any) -> Outcome | None:
        errors = self._ray.exceptions
        try:
            return self._ray.get(reference)
        except WrongCodeError as error:
            raise RunError(str(getattr(error, "cause", error))) from None
        except errors.OutOfMemoryError as error:
            reason = " ".join(str(error).split("\n")[:2])[:400]
            return Outcome(0, memory_kill=reason)
        except (errors.RayTaskError, errors.RaySystemError, errors.RuntimeEnvSetupError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise RunError(f"a node cannot run ccsweep; is it installed there? {cause}") from None
        except errors.RayError:
            return None


def _run_remotely(drivers_digest: str, pickled_grid: bytes, task: Task) -> Outcome:
    check_code(drivers_digest)
    return run_task(_unpickled(pickled_grid), task)


@lru_cache(maxsize=1)
def _unpickled(pickled_grid: bytes) -> Grid:
    try:
        grid = pickle.loads(pickled_grid)
    except InputError as error:
        raise WrongCodeError(str(error)) from None
    check_node(grid)
    return grid
