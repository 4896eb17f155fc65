"""Boots a guest for one run, and collects what it leaves."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from cc_core.linux import boot, kernels, senders
from cc_core.linux.job import Job
from cc_core.linux.readings import Readings
from cc_core.linux.support import memory_mb
from cc_core.scenario import Scenario


def run(scenario: Scenario, seed: int, captures: Mapping[str, Path]) -> tuple[Job, Readings]:
    """captures says where to put a capture at each of job.ENDS that is wanted."""
    program, job = (
        kernels.folder(scenario.setting("kernel")) / "linux",
        Job(scenario, seed, captures),
    )
    chosen = {k: v for g in scenario.groups for k, v in senders.module_parameters(g).items()}
    options = [f"{name}={value}" for name, value in chosen.items() if value is not None]
    guest_mb = memory_mb(scenario) + job.readings_mb + job.timeline_mb
    with boot.booted(program, job.orders, guest_mb, options) as (result, scratch):
        for end, path in captures.items():
            shutil.copyfile(scratch / end, path)
        return job, Readings(job, result, (scratch / "counters").read_text())
