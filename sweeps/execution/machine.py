"""What this process may use of its machine."""

import math
import os
from contextlib import suppress
from pathlib import Path

from analysis.forks import polars_works
from sweeps.errors import RunError
from sweeps.execution import slurm

CGROUPS = Path("/sys/fs/cgroup")


def allowed_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    if allocated := slurm.cores_here():
        limits.append(allocated)
    with suppress(OSError):
        limits += quotas(Path("/proc/self/cgroup").read_text(), CGROUPS)
    return max(min(limits), 1)


def quotas(memberships: str, root: Path) -> list[int]:
    """Returns the CPU quotas, in cores, of the process's cgroup (v1 or v2) and its ancestors."""
    found = []
    for line in memberships.splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        for group in (Path(path), *Path(path).parents):
            folder = root / controllers / group.relative_to("/")
            with suppress(OSError, ValueError):  # There is none, or it says "max".
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    found.append(math.ceil(quota / period))
    return found


def refuse_after_a_fork(what: str) -> None:
    if not polars_works():
        raise RunError(
            f"{what} would hang in a process forked after Polars was used; make the pool with"
            " multiprocessing.get_context('spawn'), or give one sweep() the whole grid"
        )
