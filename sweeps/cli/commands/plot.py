"""ccsweep plot"""

import re
import warnings
from pathlib import Path

from analysis import load, plotting
from analysis.plotting.request import WORDS
from sweeps import console
from sweeps.cli.arguments import folders_and_choices
from sweeps.errors import InputError
from sweeps.storage.folder import folder_errors


def main(args: list[str]) -> None:
    labels = [word.partition("=")[0] for word in args if word.startswith("labels.")]
    folders, typed = folders_and_choices(args, [*WORDS, *labels])
    if not folders:
        raise InputError("plot takes one or more results folders, and then y=METRIC")
    parts = [typed.get("y", ""), *(typed[key] for key in ("kind", "x") if key in typed)]
    name = re.sub(r"[^\w.-]+", "_", "-".join(parts))[:100]
    typed.setdefault("out", folders[0] / "figures" / f"plot-{name}.png")
    with folder_errors(folders[0]), warnings.catch_warnings(record=True) as caught:
        drawn = plotting.of_sweeps([load(folder) for folder in folders], typed)
    for message in dict.fromkeys(str(each.message) for each in caught):
        console.say(f"Warning: {message}.")
    print(f"{drawn.caption}\nFigure: {Path(typed['out'])}")
