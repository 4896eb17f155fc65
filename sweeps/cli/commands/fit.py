"""ccsweep fit"""

import textwrap
from functools import partial
from pathlib import Path
from typing import Any

from analysis import load
from analysis.data import filtering
from analysis.data.folder import MANIFEST, MEASUREMENT
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from sweeps import console
from sweeps.cli.arguments import folders_and_choices
from sweeps.cli.output import WIDTH
from sweeps.config.reading.schema import FILE_KEYS
from sweeps.errors import InputError
from sweeps.fit import answer, traits
from sweeps.fit.fitting import Fit
from sweeps.storage.folder import folder_errors

OF_THE_MEASUREMENT = ("duration_s", "warmup_s", "steady", "series_s", "series_by", "flows", "links")


def main(args: list[str]) -> None:
    folders, fixed = folders_and_choices(args, [MEASUREMENT])
    if len(folders) != 1:
        raise InputError("fit takes one folder that `ccsweep import` has written")
    out = Path(fixed.pop("out", folders[0] / "fit")).expanduser()
    if (out / MANIFEST).exists():
        raise InputError(f"out: {out} is a results folder; choose another")
    with folder_errors(out):
        results = load(folders[0])
        name, run_id = _chosen_run(results, fixed.pop(MEASUREMENT, None))
        target = traits.target(results, run_id)
        with console.stages() as advance:
            fit = Fit(target, _checked(fixed), partial(advance, "Fitting"))
            ranges = fit.run()
        figure = answer.write(fit, ranges, name, out)
    print(answer.table(fit, ranges).text(), end="\n\n")
    for remark in answer.remarks(fit, ranges):
        print(textwrap.fill(remark, WIDTH))
    print(f"Figure:    {figure}")
    if not answer.missed(fit):
        axes = "variant=cubic,bbr aqm=droptail,fq_codel"
        print(f"Next:      ccsweep run {out / 'scenario.yaml'} {axes}")


def _chosen_run(results: StoredSweep, name: str | None) -> tuple[str, str]:
    runs = results.runs.collect()
    if MEASUREMENT not in runs.columns:
        raise InputError(
            f"{results.path} holds no measurements; `ccsweep import` makes such a folder"
        )
    runs = filtering.filtered(runs, {MEASUREMENT: [name]} if name else {})
    if runs.height > 1:
        names = labels.shortened(", ".join(runs[MEASUREMENT]), 300)
        raise InputError(f"choose one with 'measurement=NAME': {names}")
    return runs[MEASUREMENT][0], runs["run_id"][0]


def _checked(fixed: dict[str, Any]) -> dict[str, Any]:
    """The scenario file is written elsewhere, so the files that it names get their whole paths."""
    for key in fixed:
        if key.partition(".")[0] in OF_THE_MEASUREMENT:
            raise InputError(f"{key} follows from the measurement; leave it out")
    whole = {key: str(Path(x).resolve()) for key, x in fixed.items() if key in FILE_KEYS}
    if "plugins" in fixed:
        whole["plugins"] = [str(Path(x).resolve()) for x in filtering.listed(fixed["plugins"])]  # type: ignore[assignment]
    return fixed | whole
