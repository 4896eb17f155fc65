"""ccsweep report"""

from pathlib import Path

from analysis import load
from analysis.data.run_table import by_run
from analysis.data.sweep import folder_of
from analysis.errors import refuse_unknown
from analysis.report.build import write_report
from analysis.stats.aggregate import metrics_of
from sweeps.cli.arguments import refuse_rest, split, take_options
from sweeps.cli.output import show
from sweeps.errors import InputError
from sweeps.storage.folder import folder_errors


def main(args: list[str]) -> None:
    names, typed = split(args)
    options = take_options(typed, "y", "summary")
    if len(names) != 1:
        raise InputError("report takes one results folder")
    refuse_rest(typed, list(options))
    with folder_errors(Path(names[0])):
        results = load(names[0])
        if options["y"]:
            refuse_unknown("metric in y:", [options["y"]], metrics_of(by_run(results), results))
            folder_of(results).manifest["y"] = options["y"]
        report = write_report(results)
    show(report, Path(names[0]), options["summary"] == "full")
