"""sweep.yaml: what a results folder holds, and what made it."""

import platform
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from analysis.data.folder import FORMAT, checksum
from cc_core.runtime import result_versions
from cc_core.scenario import Choice
from sweeps.config.expansion.grid import Grid
from sweeps.config.reading import settings
from sweeps.config.resolution.resolver import defaults
from sweeps.planning import sweep_name
from sweeps.planning.plan import Plan

LIBRARIES = ("ccsweep", "numba", "numpy", "polars", "ray", "hydra-core", "mlflow")
MAX_VALUES_LISTED = 1000


def describe(plan: Plan, name: str, study: str | None, varied: tuple[str, ...]) -> dict[str, Any]:
    spec = plan.spec
    values = {
        axis: plan.points[axis].drop_nulls().unique(maintain_order=True) for axis in spec.axes
    }
    return {
        "format": FORMAT,
        "id": uuid.uuid4().hex,
        "name": name,
        "study": study,
        "varied": list(varied),
        "code": plan.code,
        "editions": result_versions.of(plan.parts),  # The stored name of the result versions
        "axes": spec.axes,
        "config": config(plan),
        "departures": [key.removesuffix(".name") for key in sweep_name.departures(config(plan))],
        "y": spec.options["y"],
        "grid": {axis: each.head(MAX_VALUES_LISTED).to_list() for axis, each in values.items()},
        "seeds": len(spec.seeds),
        "planned_runs": plan.rows.height,
        "definitions": spec.presets.own_options(),
        **_for_recall(plan),
        "notes": [*plan.readings, *plan.warnings],
        "versions": {"python": platform.python_version()} | {x: version(x) for x in LIBRARIES},
    }


def _for_recall(plan: Plan) -> dict[str, Any]:
    """Returns what point labels omit, such as file paths and the mappings on an axis."""
    mappings: dict[str, dict[str, Any]] = {}
    files: dict[str, str] = {}
    blocks = plan.spec.grid.blocks
    dimensions = [dimension for block in blocks for dimension in block.dimensions]
    for dimension in dimensions:
        for axis, meanings in dimension.mappings.items():
            mappings.setdefault(axis, {}).update(meanings)
    for given in (*(block.given for block in blocks), *(c for d in dimensions for c in d.choices)):
        files |= {x.file: x.path for x in given.values() if isinstance(x, settings.File)}
    engines = [dict(each) for each in plan.spec.grid.resolver.identities.values() if each]
    plugins = [str(Path(path).absolute()) for path in plan.spec.presets.sources]
    read = plan.spec.presets.data.items()
    data = [str(Path(path).absolute().parent / name) for path, names in read for name in names]
    return {
        "mappings": mappings,
        "files": files,
        "plugins": plugins,
        "checksums": {path: file_checksum(path) for path in (*files.values(), *plugins, *data)},
        "engine_settings": engines,
    }


def kernel_builds(stored: dict[str, Any]) -> dict[str, str]:
    return {x["kernel"]: x["built"] for x in stored.get("engine_settings", ()) if "built" in x}


def plugins_of(stored: dict[str, Any]) -> dict[str, str]:
    """Returns each plugin's full name, which holds its hash, by the stem of its file."""
    return {Choice(name).plugin.lower(): name for name in stored["code"].split("+")[1:]}


def edited_input(one: dict[str, Any], other: dict[str, Any]) -> str | None:
    """Returns a file or a plugin that two manifests name alike, although its content differs."""
    ours, theirs = (
        {name: each.get("checksums", {}).get(path) for name, path in each.get("files", {}).items()}
        | {f"the plugin {stem}": name for stem, name in plugins_of(each).items()}
        for each in (one, other)
    )
    shared = [name for name in ours if ours[name] and theirs.get(name)]
    return next((name for name in shared if ours[name] != theirs[name]), None)


def file_checksum(path: str) -> str | None:
    try:
        return checksum(Path(path).read_bytes())
    except OSError:
        return None


def config(plan: Plan) -> dict[str, Any]:
    fixed = fixed_settings(plan.spec.grid)
    return fixed.get(None, {"cases": fixed})


def fixed_settings(grid: Grid) -> dict[str | None, dict[str, Any]]:
    """Returns, for each case, the keys that no axis varies, with defaults filled in."""
    fixed = {}
    for block in grid.blocks:
        varied = [set.intersection(*map(set, each.choices)) for each in block.dimensions]
        gone = {x for each in varied for a in each if a.key for x in (a, *settings.rivals(a))}
        given = settings.merge(defaults(), block.given)
        fixed[block.case] = settings.as_mapping({a: v for a, v in given.items() if a not in gone})
    return fixed


def dump(manifest: dict[str, Any]) -> bytes:
    text = yaml.safe_dump(manifest, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return text.encode()
