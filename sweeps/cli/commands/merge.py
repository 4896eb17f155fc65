"""ccsweep merge"""

from pathlib import Path

from analysis import load
from analysis.report.build import write_report
from sweeps.cli.arguments import refuse_rest, split
from sweeps.cli.output import show
from sweeps.errors import InputError
from sweeps.storage.folder import folder_errors
from sweeps.storage.merge import finish, merge


def main(args: list[str]) -> None:
    names, typed = split(args)
    given = typed.fixed.pop("out", None)
    refuse_rest(typed, ["out"])
    if len(names) < 2 or not given:
        raise InputError("merge takes two or more results folders, and out=DIR for the new one")
    out = Path(given).expanduser()
    with folder_errors(out):
        runs = merge([load(name) for name in names], out)
        print(f"{out}: {runs:,} runs, from {len(names)} folders.")
        report = write_report(load(out))
        finish(out)
        show(report, out)
