"""ccsweep run"""

from functools import partial
from pathlib import Path

from sweeps import console
from sweeps.cli import output
from sweeps.cli.arguments import file_and_overrides
from sweeps.config.expansion import sweep_spec
from sweeps.execution import dry_run
from sweeps.execution.driver import Finished, Job, Session


def main(args: list[str]) -> None:
    path, content, typed = file_and_overrides(args)
    spec = sweep_spec.build(content, typed, path.parent if path else Path())
    with Session() as session:
        job = Job(spec, path.stem if path else "sweep")
        finished = carry_out(session, job)
    if finished:
        finished.raise_if_failed()


def carry_out(session: Session, job: Job) -> Finished | None:
    if job.spec.options["dry_run"]:
        console.warn(job.plan.readings, job.plan.warnings)
        stored = dry_run.already_stored(job.plan, job.path)
        print(*dry_run.describe(job.plan), f"Folder: {job.path}", *stored, sep="\n")
        return None
    is_full = job.spec.options["summary"] == "full"
    if job.study or job.max_points:  # Its claims or its answer take the place of the summary.
        job.on_report = partial(output.show, folder=job.path, is_full=is_full)
    else:
        job.on_summary = partial(output.show_summary, is_full=is_full)
        job.on_report = partial(output.show_files, folder=job.path)
    finished = session.run(job)
    if finished.dashboard:
        print(f"Dashboard: {finished.dashboard}")
    return finished
