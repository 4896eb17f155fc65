"""Boots a guest for one run, and collects what it leaves."""

import itertools
import shutil
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cc_core.engines import Outputs
from cc_core.errors import RunError
from cc_core.linux import boot, kernels, senders
from cc_core.linux.job import Job
from cc_core.linux.programs import planning, spinning
from cc_core.linux.readings import Readings
from cc_core.linux.support import memory_mb
from cc_core.scenario import Scenario
from cc_core.specs.programs import SIDES


def run(
    scenario: Scenario, seed: int, captures: Mapping[str, Path], outputs: Outputs | None = None
) -> tuple[Job, Readings]:
    """captures says where to put a capture at each of job.ENDS that is wanted."""
    program, job = (
        kernels.folder(scenario.setting("kernel")) / "linux",
        Job(scenario, seed, captures),
    )
    chosen = {k: v for g in scenario.groups for k, v in senders.module_parameters(g).items()}
    options = [f"{name}={value}" for name, value in chosen.items() if value is not None]
    guest_mb = memory_mb(scenario) + job.readings_mb + job.timeline_mb
    hooks: dict[str, Any] = {}
    if programs := job.orders["programs"]:
        hooks["provide"] = partial(planning.provide_data, scenario=scenario, programs=programs)
        hooks["blame"] = partial(spinning.culprit, titles=[each["title"] for each in programs])
    with boot.booted(program, job.orders, guest_mb, options, **hooks) as (result, scratch):
        for end, path in captures.items():
            shutil.copyfile(scratch / end, path)
        readings = Readings(job, result, scratch)
        _check_programs(job, readings, result)
        if outputs is not None:
            outputs.update(_outputs(job, scratch))
        return job, readings


def _check_programs(job: Job, readings: Readings, result: dict[str, Any]) -> None:
    for place, number in enumerate(job.program_flows):
        if readings.passages[number].is_silent and 2 * place in result["last_words"]:
            titles = (each["title"] for each in job.orders["programs"][2 * place :])
            words = (result["last_words"].get(2 * place + side, "") for side in (0, 1))
            ends = "\n".join(f"{title}{end}" for title, end in zip(titles, words, strict=False))
            raise RunError(f"a program's sender sent nothing:\n{ends}")
        if readings.passages[number].is_backwards:
            raise RunError(
                "a program's data flows towards its sender; set program.sender to the other side"
            )
    if lost := result["udp_overflows"]:
        print(
            f"Warning: programs' sockets overflowed, and lost {lost:,} datagrams.", file=sys.stderr
        )


def _outputs(job: Job, scratch: Path) -> Outputs:
    found = {}
    for number, (lane, side) in enumerate(itertools.product(job.lanes, SIDES)):
        folder = scratch / "outputs" / str(number)
        for path in filter(Path.is_file, sorted(folder.rglob("*"))):
            found[lane.group, lane.member, side, str(path.relative_to(folder))] = path.read_bytes()
    return found
