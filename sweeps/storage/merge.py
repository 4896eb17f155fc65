"""Makes one results folder from several, such as those of two machines or of an array of jobs."""

import itertools
import shutil
import uuid
from pathlib import Path
from typing import Any

import polars as pl

from analysis import Results
from analysis.data import run_settings
from analysis.data.folder import MANIFEST
from analysis.data.sweep import folder_of
from sweeps.config.expansion.grid import label
from sweeps.errors import InputError
from sweeps.storage import manifest
from sweeps.storage.files import TEMPORARY, write_atomically, write_part
from sweeps.storage.folder import EXTRAS, PROGRAMS, ROWS_PER_REWRITTEN_PART, TABLES, hold

MARKER = "merging"
OF_NAMES = ("editions", "definitions", "files", "checksums")  # Mappings of the manifest


def merge(sources: list[Results], out: Path) -> int:
    """Returns the number of runs. A marker stays until finish(), so a killed merge can go on."""
    ids = " ".join(folder_of(each).sweep_id for each in sources)
    is_begun = (out / MARKER).is_file() and (out / MARKER).read_text() == ids
    if is_begun and (out / MANIFEST).exists():  # Only the report is missing.
        return Results(out).runs.select(pl.len()).collect().item()
    names = {file.name for file in out.iterdir()} if out.is_dir() else set()
    if out.is_file() or (names - {".lock", f".{MARKER}{TEMPORARY}"} and not is_begun):
        raise InputError(f"out: {out} is not empty; choose a new folder")
    for one, other in itertools.combinations(sources, 2):
        if problem := _conflict(one, other):
            raise InputError(f"{one.path} and {other.path} cannot be merged: {problem}")
    own_axes = (axis for each in sources for axis in each.axes)
    axes = list(dict.fromkeys([*own_axes, *run_settings.differing_keys(sources)]))
    runs = _runs(sources, axes)
    with hold(out):
        write_atomically(out / MARKER, ids.encode())
        for table in (*TABLES, *EXTRAS):
            shutil.rmtree(out / table, ignore_errors=True)
        for table in ("flows", "series"):
            _copy_rows(sources, table, out / table)
        for trace in (file for each in sources for file in folder_of(each).parts("traces")):
            (out / "traces").mkdir(exist_ok=True)
            shutil.copyfile(trace, out / "traces" / trace.name)
        for kept in filter(Path.is_dir, (each.path / PROGRAMS for each in sources)):
            shutil.copytree(kept, out / PROGRAMS, symlinks=True, dirs_exist_ok=True)
        (out / "runs").mkdir()
        for number, part in enumerate(runs.iter_slices(ROWS_PER_REWRITTEN_PART)):
            write_part(out / "runs", number, part)
        write_atomically(out / MANIFEST, manifest.dump(_manifest(sources, axes, runs, out.name)))
    return runs.height


def finish(out: Path) -> None:
    (out / MARKER).unlink()


def unfinished(sweep: Results) -> str | None:
    """Returns a warning if the folder lacks runs that its sweep had planned."""
    stored, runs = folder_of(sweep).manifest, sweep.runs.select(*sweep.axes, "seed").collect()
    points = runs.select(*sweep.axes, _=pl.lit(0)).n_unique()
    planned = stored.get("planned_runs") or points * stored["seeds"]  # Earlier releases lack it.
    lacks_values = any(runs[a].drop_nulls().n_unique() < len(x) for a, x in stored["grid"].items())
    if runs.height < planned or lacks_values:
        return (
            f"the sweep in {sweep.path} is unfinished, with {runs.height:,} runs; run its command"
            " again, and then merge again"
        )
    return None


def _conflict(one: Results, other: Results) -> str | None:
    ours, theirs = folder_of(one).manifest, folder_of(other).manifest
    if name := manifest.edited_input(ours, theirs):
        return f"{name} has changed between them; to keep both, rename one and run it again"
    again = "run the older sweep again with stale=archive"
    is_comparable = ours.get("editions") and theirs.get("editions")
    is_same_release = ours["versions"]["ccsweep"] == theirs["versions"]["ccsweep"]
    is_same_code = ours["code"].partition("+")[0] == theirs["code"].partition("+")[0]
    if not is_same_code and not (is_comparable and is_same_release):
        return f"they are from different releases of ccsweep; {again}"
    if name := _unlike(ours.get("editions") or {}, theirs.get("editions") or {}):
        return f"their results of {name} are of different versions; {again}"
    if name := _unlike(ours["definitions"], theirs["definitions"]):
        return f"{name} stands for different things in them"
    if name := _unlike(manifest.kernel_builds(ours), manifest.kernel_builds(theirs)):
        return f"they ran on different builds of the kernel '{name}'"
    if "cases" in (*ours["config"], *theirs["config"]) and ours["config"] != theirs["config"]:
        return "sweeps with cases must have the same fixed keys"
    return None


def _unlike(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    return next((name for name in ours if name in theirs and ours[name] != theirs[name]), None)


def _runs(sources: list[Results], axes: list[str]) -> pl.DataFrame:
    tables = []
    for each in sources:
        fixed = run_settings.shared_keys(each)
        lacking = {axis: pl.lit(label(fixed.get(axis))) for axis in axes if axis not in each.axes}
        tables.append(each.runs.with_columns(**lacking).collect())
    keys = ["run_id", *axes, "seed"]
    runs = pl.concat(tables, how="diagonal_relaxed").unique(keys, maintain_order=True)
    if runs.select(keys[1:]).is_duplicated().any():
        raise InputError(
            "these sweeps have different runs under the same keys and seed, so a plugin or a file"
            " that they read has changed between them; run one of them again"
        )
    widened = [pl.col(axis).cast(pl.Int64) for axis in axes if runs[axis].dtype == pl.Int32]
    return runs.with_columns(widened).select(*keys, pl.exclude(keys))


def _copy_rows(sources: list[Results], table: str, into: Path) -> None:
    """Copies a table one file at a time, to save memory, and skips runs already copied."""
    copied, number = pl.Series("run_id", [], pl.String), 0
    for folder in map(folder_of, sources):
        is_new, added = ~pl.col("run_id").is_in(copied.implode()), []
        for file in folder.parts(table):
            rows = folder.scan(table, [file]).filter(is_new).collect()
            if rows.height or not number:
                into.mkdir(exist_ok=True)
                write_part(into, number := number + 1, rows)
                added.append(rows["run_id"].unique())
        copied = pl.concat([copied, *added])


def _manifest(
    sources: list[Results], axes: list[str], runs: pl.DataFrame, name: str
) -> dict[str, Any]:
    stored = [folder_of(each).manifest for each in sources]
    merged: dict[str, Any] = stored[0] | {"id": uuid.uuid4().hex, "name": name, "axes": axes}
    merged["config"] = _without(stored[0]["config"], set(axes))
    values = {axis: runs[axis].drop_nulls().unique(maintain_order=True) for axis in axes}
    merged["grid"] = {a: x.head(manifest.MAX_VALUES_LISTED).to_list() for a, x in values.items()}
    merged["seeds"], merged["planned_runs"] = runs["seed"].n_unique(), runs.height
    plugins = {name for each in stored for name in manifest.plugins_of(each).values()}
    merged["code"] = "+".join([merged["code"].partition("+")[0], *sorted(plugins)])
    for key in (key for key in OF_NAMES if key in merged):
        merged[key] = {name: x for each in stored for name, x in each.get(key, {}).items()}
    for key in ("notes", "plugins", "varied"):
        merged[key] = list(dict.fromkeys(x for each in stored for x in each.get(key, ())))
    merged["notes"] += filter(None, map(unfinished, sources))
    settings = {repr(x): x for each in stored for x in each.get("engine_settings", ())}
    merged["engine_settings"], merged["mappings"] = list(settings.values()), {}
    for axis, meanings in (pair for each in stored for pair in each.get("mappings", {}).items()):
        merged["mappings"].setdefault(axis, {}).update(meanings)
    if any(each["study"] != merged["study"] or each["axes"] != axes for each in stored):
        merged["study"] = None
    return merged


def _without(config: dict[str, Any], axes: set[str], prefix: str = "") -> dict[str, Any]:
    return {
        key: _without(value, axes, f"{prefix}{key}.") if isinstance(value, dict) else value
        for key, value in config.items()
        if f"{prefix}{key}" not in axes
    }
