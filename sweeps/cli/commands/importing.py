"""ccsweep import"""

from functools import partial
from pathlib import Path

from analysis import load, measurements
from analysis.measurements.model import Measurement, Options
from analysis.report.build import write_report
from sweeps import console
from sweeps.cli.arguments import refuse_rest, split, take_options
from sweeps.cli.output import show
from sweeps.errors import InputError, repeated
from sweeps.storage import imported
from sweeps.storage.folder import folder_errors

KEYS = ("out", "name", "series_s", "series_by", "trace_step_s")


def main(args: list[str]) -> None:
    names, typed = split(args)
    given = take_options(typed, *KEYS)
    refuse_rest(typed, list(KEYS))
    if not (names and given["out"]):
        raise InputError(f"import takes files and out=DIR; it reads {measurements.FORMATS}")
    paths, out = [Path(name).expanduser() for name in names], Path(given["out"]).expanduser()
    if twice := repeated(str(path.resolve()) for path in paths):
        raise InputError(f"{twice} is given twice; keep one")
    options = Options(given["series_s"] or Options().series_s, given["trace_step_s"])
    are_distinct = not repeated(path.name for path in paths)
    named: dict[str, Measurement] = {}
    for path in paths:
        runs, name = _read(path, options), path.name if are_distinct else str(path)
        named |= {f"{name} {n}" if runs[1:] else name: run for n, run in enumerate(runs, 1)}
        flows = sum(len(run.flows) for run in runs)
        print(f"{path}: {runs[0].format}, with {len(runs):,} run(s) and {flows:,} flow(s).")
    with folder_errors(out):
        name = given["name"] or out.resolve().name
        imported.store(named, out, name, given["series_by"] == "flow")
        show(write_report(load(out)), out)


def _read(path: Path, options: Options) -> list[Measurement]:
    with console.stages() as advance:
        reading = options._replace(on_progress=partial(advance, "Reading the capture"))
        if runs := measurements.read(path, reading):
            return runs
    raise InputError(
        f"{path} is in no format that import reads: {measurements.FORMATS}. A table of times and"
        " rates can be a rate_trace, or the points of a plot"
    )
