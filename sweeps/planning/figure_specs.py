"""Checks a sweep's leading metric and the figures that it lists, before anything runs."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.data.run_table import flow_measure_names
from sweeps import frames
from sweeps.config.reading import schema
from sweeps.errors import InputError, unknown
from sweeps.planning.plan import Plan

MAX_FIGURES = 100
FILE_NAME = re.compile(r"\w[\w .-]{0,99}")


def checked(plan: Plan) -> dict[str, dict[str, Any]] | None:
    """Validates the sweep's figures and returns them by name, with any points file inlined."""
    metrics = [*frames.numeric_run_metrics(), *flow_measure_names(plan.groups, plan.variants)]
    if (y := plan.spec.options["y"]) not in (None, *metrics):
        raise unknown("metric in y:", y, metrics, "docs/results.md lists them")
    if plan.spec.figures is None:
        return None
    if plan.spec.figures == []:
        return {}
    from analysis.plotting.request import Request, Vocabulary

    has_series = bool(plan.points["series_rows"].max())
    flow_metrics = frames.numeric_flow_metrics()
    known = Vocabulary(plan.points, plan.spec.axes, metrics, flow_metrics, has_series)
    figures, files = _named(plan.spec.figures), dict[str, str]()
    for name, words in figures.items():
        if isinstance(words.get("points"), str | Path):
            words["points"] = plan.spec.folder / words["points"]
        try:
            request = Request.read(words, known)
        except InputError as error:
            raise InputError(f"figures.{name}: {error}") from None
        if request.out and files.setdefault(request.out.name, name) != name:
            raise InputError(
                f"figures.{name}: another figure has out={request.out.name}; rename one"
            )
        if request.points:
            words["points"] = vars(request.points)
    return figures


def _named(given: Any) -> dict[str, dict[str, Any]]:
    is_list = schema.is_list(given)
    items = list(enumerate(given, 1)) if is_list else list(getattr(given, "items", list)())
    if not (0 < len(items) <= MAX_FIGURES and all(isinstance(w, Mapping) for _, w in items)):
        raise InputError(
            f"figures must list, or name, 1 to {MAX_FIGURES} mappings like {{y: jain, x: rtt_ms}}"
        )
    figures = {}
    for key, words in items:
        out = str(words.get("out") or "")
        name = (Path(out).stem or f"figure{key}") if is_list else str(key)
        for text in (name, out or name):
            if not FILE_NAME.fullmatch(text):
                raise InputError(f"figures: '{text}' must be a plain file name, without a folder")
        if name in figures:
            raise InputError(f"figures: two are named {name}; rename one")
        figures[name] = {
            str(k): list(v) if schema.is_list(v) and k != "points" else v for k, v in words.items()
        }
        figures[name] |= {"out": out} if out else {}
    return figures
