"""A results folder that one sweep holds open: what is stored already, and appending to it.

Any moment is safe to be killed in. Traces and series are written first, then flows, then runs, and
a run counts as stored only when all are there.
"""

import json
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
from filelock import Timeout

from analysis import Results
from analysis.data.folder import MANIFEST, FolderError, is_damaged, read_manifest, scan, scan_once
from analysis.data.run_settings import fixed_keys
from analysis.data.sweep import folder_of
from cc_core.jit.locks import lock_at
from sweeps import frames
from sweeps.errors import InputError, RunError
from sweeps.planning.plan import Plan
from sweeps.storage import manifest, upgrades
from sweeps.storage.files import TEMPORARY, write_atomically, write_encoded_part, write_part

TABLES = ("runs", "flows")
EXTRAS = ("traces", "series")  # Of the runs that ask for them
DERIVED = (
    "tables",
    "figures",
    "report.html",
    "claims.json",
    "checks.json",
    "verify",
    "scorecard.json",
)
OF_A_SEARCH = ("search.json", "best.yaml", "best", "simpler")
FAILURES, PROGRAMS = "failures.jsonl", "programs"
NEW_RUNS, OLD_RUNS = ".runs-new", ".runs-old"
ROWS_PER_REWRITTEN_PART = 500_000
HOW_TO_GO_ON = "choose another out, or add stale=archive to set them aside"


@contextmanager
def hold(path: Path) -> Iterator[None]:
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = lock_at(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another sweep is writing to {path}; wait, or choose another out"
            + (f". If none is, remove {held}" if (held := path / ".lock.held").exists() else "")
        ) from None
    except OSError as error:
        raise InputError(f"out: cannot write to {path}: {error.strerror}") from None
    with lock:
        yield


@contextmanager
def folder_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FolderError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise RunError(
            f"cannot write to {path}: {error.strerror or error}. What was stored is safe; put that"
            " right, and run the same command to resume"
        ) from None


def check_is_ours(path: Path, is_a_search: bool = False) -> None:
    """Refuses a folder that is not a sweep's but holds names that we overwrite, like tables/."""
    names = (*TABLES, *DERIVED, *EXTRAS, *(OF_A_SEARCH if is_a_search else ()))
    taken = [name for name in names if (path / name).exists()]
    if taken and not (path / MANIFEST).exists():
        raise InputError(f"out: {path} holds {taken[0]} but no {MANIFEST}; choose another folder")


class Folder:
    def __init__(
        self, path: Path, plan: Plan, wanted: dict[str, Any], say: Callable[[str], None]
    ) -> None:
        self.path, self._plan, self._say = path, plan, say
        self._axes: list[str] = plan.spec.axes
        self._finish_swap()
        if (path / MANIFEST).exists():
            self._set_aside_damaged()
            self._reconcile(read_manifest(path), wanted)
        self._manifest = wanted
        self.write_manifest()
        for name in TABLES:
            (path / name).mkdir(exist_ok=True)
        (path / FAILURES).unlink(missing_ok=True)
        files = [file for name in (*TABLES, "series") for file in self._parts(name)]
        numbers = [file.name.partition("-")[0] for file in files]
        self._number = max((int(each) for each in numbers if each.isdecimal()), default=0)

    def go_on_with(self, plan: Plan, wanted: dict[str, Any]) -> None:
        """Continues in this folder with a plan that has more values of the same axes."""
        old, self._plan = self._manifest, plan
        self._manifest = wanted = wanted | {key: old[key] for key in ("id", "config")}
        for key in ("definitions", "editions"):
            wanted[key] = old[key] | wanted[key]
        self._keep_extra_rows(old, wanted)
        wanted["grid"] = {a: x[: manifest.MAX_VALUES_LISTED] for a, x in wanted["grid"].items()}
        recalled = ("files", "plugins", "checksums", "mappings", "definitions", "editions")
        if any(old[key] != wanted[key] for key in recalled):
            self.write_manifest()

    def write_manifest(self) -> None:
        write_atomically(self.path / MANIFEST, manifest.dump(self._manifest))

    def stored(self, table: str, *columns: str) -> pl.LazyFrame | None:
        if not (files := self._parts(table)):
            return None
        names = scan(files[:1]).collect_schema().names()
        axes = names[1 : names.index("seed")] if table == "runs" else []  # As they were stored
        return scan_once(files, axes).select(*columns or [pl.all()])

    def trace_path(self, run_id: str) -> Path:
        return self.path / "traces" / f"{run_id}.parquet"

    def append(self, runs: pl.DataFrame, flows: pl.DataFrame) -> None:
        self._number += 1
        for name, table in (("flows", flows), ("runs", runs)):
            if table.height or (table.width and not self._parts(name)):
                write_part(self.path / name, self._number, table)

    def add_trace(self, run_id: str, data: bytes) -> None:
        self.trace_path(run_id).parent.mkdir(exist_ok=True)
        write_atomically(self.trace_path(run_id), data)

    def add_series(self, data: bytes) -> None:
        self._number += 1
        (self.path / "series").mkdir(exist_ok=True)
        write_encoded_part(self.path / "series", self._number, data)

    def add_failures(self, failures: list[dict[str, Any]]) -> None:
        with (self.path / FAILURES).open("a", encoding="utf-8") as file:
            file.writelines(json.dumps(failure) + "\n" for failure in failures)

    def _parts(self, table: str) -> list[Path]:
        return sorted((self.path / table).glob("*.parquet"))

    def _set_aside_damaged(self) -> None:
        for table in (*TABLES, *EXTRAS):
            for leftover in (self.path / table).glob(f".*{TEMPORARY}"):
                leftover.unlink()
            for file in filter(is_damaged, self._parts(table)):
                (self.path / "damaged").mkdir(exist_ok=True)
                file.replace(self.path / "damaged" / f"{table}-{file.name}")
                self._say(f"{file} is damaged; it goes to damaged/, and its runs are run again.")

    def _reconcile(self, old: dict[str, Any], wanted: dict[str, Any]) -> None:
        """Decides whether the stored rows can stand beside the new ones."""
        stored = self.stored("runs")
        if stored is None and not (self._parts("flows") or self._parts("series")):
            return
        is_same_sweep = _agree(old, wanted)
        change = upgrades.declared_change(old, self._plan)
        if change := change or upgrades.observed_change(old, self._plan, stored):
            problem = change
        elif _builds(old, wanted) != _builds(wanted, old):
            problem = "results from another build of the kernel"
        elif edited := edited_input(old, wanted, self._plan, stored):
            problem = edited
        elif is_same_sweep or stored is None or _covers(self._plan, stored):
            wanted["id"] = old["id"]
            wanted["editions"] = old.get("editions", {}) | wanted["editions"]
            wanted["begun_with"] = old.get("begun_with") or old.get("versions", {}).get("ccsweep")
            if old["code"] != wanted["code"]:
                self._say(
                    f"{self.path} was written by other code that gives the same results,"
                    " so the sweep goes on."
                )
            wanted["definitions"] = old["definitions"] | wanted["definitions"]
            if is_same_sweep:
                self._keep_extra_rows(old, wanted)
                self._add_new_columns(stored, wanted)
            else:
                self._relabel(stored, old["axes"], wanted)
            return
        else:
            problem = f"a different sweep ({_difference(old, wanted)})"
        if self._plan.spec.options["stale"] != "archive":
            raise InputError(f"{self.path} holds {problem}; {HOW_TO_GO_ON}")
        archive = self.path / "archive" / f"{time.strftime('%Y%m%d-%H%M%S')}-{old['id'][:6]}"
        archive.mkdir(parents=True)
        shutil.copy(self.path / MANIFEST, archive)
        searched = OF_A_SEARCH if (self.path / OF_A_SEARCH[0]).exists() else ()
        has_programs = any("program" in key for key in fixed_keys(old["config"]) | old["grid"])
        for name in (*TABLES, *EXTRAS, *DERIVED, *searched, *[PROGRAMS] * has_programs):
            if (self.path / name).exists():
                (self.path / name).rename(archive / name)
        self._say(f"{self.path} held {problem}; they are now in {archive}.")

    def _keep_extra_rows(self, old: dict[str, Any], wanted: dict[str, Any]) -> None:
        """Extends `wanted` to cover the stored rows, which fix and sweep the same keys."""
        self._axes = wanted["axes"] = old["axes"]
        wanted["files"] = old.get("files", {}) | wanted["files"]
        for axis, meanings in old.get("mappings", {}).items():
            wanted["mappings"][axis] = meanings | wanted["mappings"].get(axis, {})
        wanted["checksums"] = old.get("checksums", {}) | wanted["checksums"]
        for key in ("seeds", "planned_runs"):
            wanted[key] = max(old.get(key, 0), wanted[key])
        wanted["notes"] = list(dict.fromkeys(old["notes"] + wanted["notes"]))
        for axis, values in old["grid"].items():
            wanted["grid"][axis] = list(dict.fromkeys(values + wanted["grid"][axis]))

    def label(self, rows: pl.DataFrame) -> pl.DataFrame:
        indices = self._plan.points["point"].search_sorted(rows["point"])
        labels = [self._plan.points[axis].gather(indices) for axis in self._axes]
        return pl.DataFrame([rows["run_id"], *labels, rows["seed"]])

    def _relabel(
        self, stored: pl.LazyFrame | None, old_axes: list[str], wanted: dict[str, Any]
    ) -> None:
        """Gives the stored runs the new grid's columns."""
        rows = None
        if stored is not None:
            metrics = stored.drop(*old_axes, "seed").unique("run_id").collect()
            rows = self.label(_rows_with_seeds(self._plan, stored)).join(
                metrics, on="run_id", maintain_order="left"
            )
        self._replace_runs(rows, wanted)

    def _add_new_columns(self, stored: pl.LazyFrame | None, wanted: dict[str, Any]) -> None:
        """Adds null columns to an earlier release's runs, so that all files have one schema."""
        if stored is not None and set(frames.run_schema()) - set(stored.collect_schema()):
            self._replace_runs(stored.collect(), wanted)

    def _replace_runs(self, rows: pl.DataFrame | None, wanted: dict[str, Any]) -> None:
        """Replaces the runs atomically, so that a crash leaves either the old or the new."""
        (self.path / NEW_RUNS).mkdir()
        if rows is not None:
            schema = frames.run_schema()
            keys = {name: kind for name, kind in rows.schema.items() if name not in schema}
            rows = rows.match_to_schema(keys | dict(schema), missing_columns="insert")
            for number, part in enumerate(rows.iter_slices(ROWS_PER_REWRITTEN_PART)):
                write_part(self.path / NEW_RUNS, number, part)
        write_atomically(self.path / NEW_RUNS / MANIFEST, manifest.dump(wanted))
        self._finish_swap()

    def _finish_swap(self) -> None:
        """Swaps in the new runs if their manifest marks them complete, and moves it out last."""
        runs, new, old = (self.path / name for name in ("runs", NEW_RUNS, OLD_RUNS))
        if (new / MANIFEST).exists():
            if runs.exists():
                runs.rename(old)
            new.rename(runs)
        if (runs / MANIFEST).exists():
            (runs / MANIFEST).replace(self.path / MANIFEST)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)


def _builds(one: dict[str, Any], other: dict[str, Any]) -> dict[str, str]:
    """Returns the first manifest's builds of the kernels that both manifests name."""
    ours, theirs = manifest.kernel_builds(one), manifest.kernel_builds(other)
    return {name: built for name, built in ours.items() if name in theirs}


def edited_input(
    old: dict[str, Any], wanted: dict[str, Any], plan: Plan, stored: pl.LazyFrame | None
) -> str | None:
    """An edit that changes no run's id, such as a new comment, is no obstacle."""
    name = manifest.edited_input(old, wanted)
    if name and stored is not None and not _covers(plan, stored):
        return f"results from before a change: {name} has changed"
    return None


def other_sweep(stored: Results, plan: Plan, wanted: dict[str, Any]) -> str | None:
    """Describes the stored sweep, for a dry run, if the plan cannot continue it."""
    old = folder_of(stored).manifest
    if edited := edited_input(old, wanted, plan, stored.runs):
        return edited
    if _agree(old, wanted) or _covers(plan, stored.runs):
        return None
    return f"a different sweep ({_difference(old, wanted)})"


def _rows_with_seeds(plan: Plan, stored: pl.LazyFrame) -> pl.DataFrame:
    seeds = stored.select(pl.col("seed").unique().sort()).collect()["seed"].to_list()
    return plan.rows_for(plan.points, seeds)


def _covers(plan: Plan, stored: pl.LazyFrame) -> bool:
    planned = _rows_with_seeds(plan, stored).lazy()
    others = stored.select("run_id").join(planned, on="run_id", how="anti")
    return others.head(1).collect().is_empty()


def _agree(old: dict[str, Any], new: dict[str, Any]) -> bool:
    shared = old["definitions"].keys() & new["definitions"].keys()
    has_same_names = all(old["definitions"][name] == new["definitions"][name] for name in shared)
    return has_same_names and upgrades.is_same_grid(old, new)


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    changed = list(_changed_keys(old["config"], new["config"]))
    changed = changed or sorted(set(old["axes"]) ^ set(new["axes"])) or list(new["definitions"])
    return f"it differs in {', '.join(dict.fromkeys(changed))}"


def _changed_keys(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    """Yields the innermost keys that differ, so that a change to every case has one name."""
    for key in old | new:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _changed_keys(old[key], new[key])
        elif old.get(key) != new.get(key):
            yield key
