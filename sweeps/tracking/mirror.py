"""Brings MLflow up to date with a results folder. Doing so twice changes nothing."""

import getpass
import hashlib
import json
import math
import re
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from analysis import Results
from analysis.data.folder import MANIFEST, FolderError, read_manifest
from analysis.data.run_settings import flattened
from analysis.data.run_table import by_run, in_grid_order
from analysis.data.sweep import folder_of
from analysis.formats import colours
from analysis.formats.labels import point_name
from analysis.stats import aggregate
from analysis.stats.agreement import LINUX, PACKET, VERDICTS
from analysis.studies.framework.claims import Claim
from analysis.summary import build as summaries
from analysis.summary import headline
from cc_core.jit.locks import lock_at
from sweeps.tracking import histories, naming, overview, store, view
from sweeps.tracking.parameters import Parameters
from sweeps.tracking.store import FOLDER_TAG, MAX_NAME_CHARS, POINT_TAG, SWEEP_TAG

STATE_TAG = "ccsweep.state"
NOTE_TAG = "mlflow.note.content"
HOST_TAG, INODE_TAG, COLOUR_TAG = "ccsweep.host", "ccsweep.inode", "mlflow.runColor"
LAYOUT = "2"  # Raise it when runs are to get more than they have, so that they are sent again.
ARTIFACTS = (MANIFEST, "report.html", "claims.json", "failures.jsonl", "tables", "figures")
MAX_ARTIFACT_BYTES = 50 * 2**20
METRICS_PER_CALL, PARAMS_PER_CALL, POINTS_PER_READ = 800, 100, 200
MAX_SWEEP_NAME_CHARS, MAX_NOTE_CHARS = 125, 5000


class Mirror:
    def __init__(
        self, uri: str, experiment: str, results: Results, expected_points: int = 1
    ) -> None:
        self._client, self._results, self._expected = store.connect(uri), results, expected_points
        self.experiment_id, name = store.experiment(self._client, uri, experiment)
        self._note = ""
        if name != experiment:
            self._note = f"The MLflow experiment '{experiment}' is deleted, so this is in '{name}'."
        self._lock = lock_at(results.path / ".track.lock")
        self._sweep_id = folder_of(results).sweep_id
        if not re.fullmatch(r"[0-9a-f]+", self._sweep_id):  # It goes into a query.
            raise ValueError(f"the id in {MANIFEST} is not hexadecimal")
        self.looking_s = 0.0  # Processor time that send_points last took to see what was new
        with self._lock:
            self.parent_id = self._find_parent(store.sqlite_file(uri))
            self._name = naming.of_parent(self._client, self.experiment_id, self.parent_id, results)

    def _search(self, tag: str, value: str) -> Iterator[Any]:
        token = None
        while True:
            query = f"tags.`{tag}` = '{value}'"
            page = self._client.search_runs([self.experiment_id], query, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def children(self) -> list[Any]:
        return list(self._search("mlflow.parentRunId", self.parent_id))

    def chosen_children(self, chosen: pl.Expr | None, most: int) -> tuple[list[Any], int]:
        """Returns the chosen points' runs, which are sent if need be, and the number of points."""
        points = _points(self._results).filter(True if chosen is None else chosen)
        keys = set(points["key"])
        found = [run for run in self.children() if run.data.tags.get(POINT_TAG) in keys]
        if chosen is not None and len(found) < min(len(keys), most):
            self.send_all(self._results, most, chosen)
            found = [run for run in self.children() if run.data.tags.get(POINT_TAG) in keys]
        return found, len(keys)

    def is_current(self) -> bool:
        logged = self._client.get_run(self.parent_id).data
        runs = self._results.runs.select(pl.len()).collect().item()
        is_same = logged.tags.get(STATE_TAG) == self._state(self._results.path)
        return bool(is_same and logged.metrics.get("runs") == runs)

    def _state(self, folder: Path) -> str:
        """Changes when a figure or a table does, or when a child run is deleted."""
        stamps = [(file.name, file.stat().st_mtime_ns) for file, _ in _artifacts(folder)]
        return _digest((LAYOUT, self._name, stamps, len(self.children())))

    def _find_parent(self, database: Path | None) -> str:
        """Finds or creates the parent run. A moved folder keeps its parent; a copy gets its own.

        The path is kept relative to a SQLite store beside it, since the two travel together.
        """
        path, root = self._results.path.resolve(), database.parent.resolve() if database else None
        folder = str(path.relative_to(root) if root and path.is_relative_to(root) else path)
        place = {HOST_TAG: socket.gethostname(), INODE_TAG: str(path.stat().st_ino)}
        parents = {
            run.data.tags.get(FOLDER_TAG, ""): run.info.run_id
            for run in self._search(SWEEP_TAG, self._sweep_id)
            # On a server, it is the same machine, or the same folder of a shared file system.
            if database or any(run.data.tags.get(tag, own) == own for tag, own in place.items())
        }
        if folder in parents:
            return parents[folder]
        for old, parent_id in parents.items():
            if not (old and self._holds_this_sweep(Path(root or "", old))):
                self._client.set_tag(parent_id, FOLDER_TAG, folder)
                return parent_id
        name = folder_of(self._results).manifest["name"][:MAX_NAME_CHARS]
        tags = {SWEEP_TAG: self._sweep_id, FOLDER_TAG: folder, **place, **_user()}
        return self._client.create_run(self.experiment_id, tags=tags, run_name=name).info.run_id

    def _holds_this_sweep(self, folder: Path) -> bool:
        try:
            return read_manifest(folder)["id"] == self._sweep_id
        except FolderError:
            return False

    def send_all(
        self, results: Results, most: int, chosen: pl.Expr | None = None
    ) -> dict[str, Any]:
        means = overview.main_means(results)
        sent, points = self.send_points(results, most, chosen, means=means)
        self._open_on_a_sample(means)
        self._send_summary(results, means)
        return {
            "sent": sent,
            "points": points,
            "experiment_id": self.experiment_id,
            "parent_id": self.parent_id,
            "note": self._note,
        }

    def send_points(
        self,
        results: Results,
        most: int,
        chosen: pl.Expr | None = None,
        least_seeds: int = 1,
        means: pl.DataFrame | None = None,
    ) -> tuple[int, int]:
        """Logs a child run for each chosen point. Returns how many now have one, of how many.

        Given the main metrics of all points, those at their extremes come first.
        """
        self._results, axes, began = results, results.axes, time.process_time()
        points = _points(results)
        if chosen is not None:
            points = points.filter(chosen)
        extremes = []
        if means is not None:
            measured = aggregate.join_points(points, means, axes)
            extremes = overview.extremes(measured, means.drop(axes).columns)
        self._parameters = Parameters(folder_of(results).manifest)
        with self._lock:
            known = {run.data.tags.get(POINT_TAG): run for run in self.children()}
            # Run ids are hashes, so the lowest are an even sample, and stay so as a grid widens.
            is_known = pl.col("key").is_in(pl.Series(list(known), dtype=pl.String).implode())
            is_extreme = pl.col("key").is_in(pl.Series(extremes, dtype=pl.String).implode())
            picked = points.sort(~is_extreme, ~is_known, "key").head(most)
            picked = picked.filter(pl.col("seeds") >= least_seeds)
            runs = by_run(results, only=picked)
            summary = aggregate.summarise(runs.lazy(), axes, aggregate.metrics_of(runs, results))
            rows = aggregate.join_points(
                in_grid_order(summary, results), picked.drop("seeds"), axes
            )
            rows = aggregate.join_points(rows, _suspects(runs, axes), axes)
            self.looking_s = time.process_time() - began
            count, keys = min(max(points.height, self._expected), max(most, 1)), list[str]()
            for some in rows.iter_slices(POINTS_PER_READ):
                new = [r for r, key in some["run_id", "key"].rows() if not _is_sent(known.get(key))]
                series = histories.of_series(results, new, count)
                keys += (key for entries in list(series.values())[:1] for key, _, _ in entries)
                for row in some.iter_rows(named=True):
                    self._send_point(row, known.get(row["key"]), series.get(row["run_id"], []))
            logged = (key for run in list(known.values())[:1] for key in run.data.metrics)
            self._save_view(runs, [*map(safe_key, keys), *logged])
        return picked.height, points.height

    def _save_view(self, runs: pl.DataFrame, keys: list[str]) -> None:
        axes = {safe_key(axis): runs[axis].dtype.is_numeric() for axis in self._results.axes}
        metrics = headline.main_metrics(runs, self._results, view.MAX_SHARES) or ["goodput_mbps"]
        curves = [
            k for k in dict.fromkeys(keys) if k.startswith(("series/goodput", "series/queue"))
        ]
        self._view = axes, list(map(safe_key, metrics)), curves
        tag = view.tag(self.parent_id, view.children_of(self.parent_id), *self._view)
        self._client.set_experiment_tag(self.experiment_id, *tag)

    def _open_on_a_sample(self, means: pl.DataFrame) -> None:
        """Makes the view open on a sample, or its page would show only the 100 best points."""
        if means.height <= overview.PAGE_RUNS:
            return
        children, (axes, _, curves) = self.children(), self._view
        metrics = list(map(safe_key, means.drop(self._results.axes).columns))
        chosen = overview.choose(children, list(axes), metrics, overview.PAGE_RUNS)
        text = overview.description(len(chosen), means.height)
        overview.mark(self._client, children, chosen, overview.TAG, text)
        query = f"tags.`{overview.TAG}` = '{text}' and {view.children_of(self.parent_id).query}"
        tag = view.tag(self.parent_id, view.Shown(query, text), axes, metrics, curves)
        self._client.set_experiment_tag(self.experiment_id, *tag)

    def _send_point(self, row: dict[str, Any], child: Any, series: list[histories.Entry]) -> None:
        labels = {axis: row[axis] for axis in self._results.axes if row[axis] is not None}
        state = _digest((labels, row["seeds"], self._name, LAYOUT))
        if child and child.data.tags.get(STATE_TAG) == state and child.info.status == "FINISHED":
            return
        sweep = self._name[:MAX_SWEEP_NAME_CHARS]
        point = point_name(labels)[: MAX_NAME_CHARS - len(sweep) - 3]
        name = f"{point} · {sweep}" if point else sweep
        if child is None:
            tags = {POINT_TAG: row["key"], "mlflow.parentRunId": self.parent_id, **_user()}
            child = self._client.create_run(self.experiment_id, tags=tags, run_name=name)
        run_id = child.info.run_id
        values = {
            key: v for key, v in row.items() if key not in (*self._results.axes, "key", "run_id")
        }
        # Parameters sort as text, so numeric axes are logged as metrics too.
        values |= {f"axis.{axis}": value for axis, value in labels.items()}
        values = {"jain": None} | values  # The compare view starts with the first metric.
        # At step 0 MLflow draws bars. When seeds are added, the later value wins.
        metrics = [(key, value, 0) for key, value in values.items() if _is_number(value)]
        if not _is_sent(child):
            metrics += series + histories.of_trace(self._results, row["run_id"])
        tags = {STATE_TAG: state} | ({"suspect": row["suspect"]} if row["suspect"] else {})
        tags[COLOUR_TAG] = self._colour(labels)
        params = labels | {"sweep": sweep} | self._parameters.of(labels)
        self._log(run_id, params, child.data.params, metrics, tags)
        if child.info.run_name != name:
            self._client.update_run(run_id, name=name)
        self._client.set_terminated(run_id)

    def _colour(self, labels: dict[str, Any]) -> str:
        """Returns a point's colour by its variant or other named axis, or else the sweep's."""
        named = [axis for axis, value in labels.items() if isinstance(value, str)]
        if not named:
            return colours.of_variant(self._sweep_id)
        axis = min(named, key=lambda each: not each.endswith("variant"))
        among = folder_of(self._results).manifest["grid"].get(axis, [])
        among = [value for value in among if isinstance(value, str)]
        is_placed = labels[axis] in among and len(among) <= len(colours.COLOURBLIND)
        if is_placed and axis.rpartition(".")[2] != "variant":
            return colours.COLOURBLIND[among.index(labels[axis])]
        return colours.of_variant(labels[axis])

    def _log(
        self,
        run_id: str,
        params: dict[str, Any],
        logged_params: dict[str, str],
        metrics: list[tuple[str, float, int]],
        tags: dict[str, str],
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now_ms = int(time.time() * 1000)
        texts = {safe_key(key): _text(value) for key, value in params.items()}
        fresh = [Param(key, text) for key, text in texts.items() if key not in logged_params]
        entries = [
            Metric(safe_key(key), float(value), now_ms, step) for key, value, step in metrics
        ]
        while len(entries) > METRICS_PER_CALL or len(fresh) > PARAMS_PER_CALL:
            self._client.log_batch(run_id, entries[:METRICS_PER_CALL], fresh[:PARAMS_PER_CALL])
            entries, fresh = entries[METRICS_PER_CALL:], fresh[PARAMS_PER_CALL:]
        self._client.log_batch(run_id, entries, fresh, [RunTag(k, v) for k, v in tags.items()])

    def _send_summary(self, results: Results, means: pl.DataFrame) -> None:
        runs = results.runs.select(pl.len()).collect().item()
        metrics = [("runs", runs, 0)]
        manifest, columns = folder_of(results).manifest, results.runs.collect_schema()
        tags = {
            NOTE_TAG: summaries.stored_text(results)[:MAX_NOTE_CHARS],
            STATE_TAG: self._state(results.path),
        }
        metrics += [(*each, 0) for each in overview.of_the_sweep(means, results.axes).items()]
        if "suspect" in columns:
            suspects = results.runs.select(pl.count("suspect")).collect().item()
            metrics.append(("suspect_runs", suspects, 0))
            if suspects:
                tags["suspect"] = f"{suspects:,} of {runs:,} runs; see the description"
        if (checked := results.path / "tables/verify.csv").exists():
            table = pl.read_csv(checked, glob=False, infer_schema=False)
            verdicts = table.unique("point")["point_verdict"].to_list()
            judges = [x for x in (LINUX, PACKET) if x in table.columns and table[x].count()]
            metrics += [(f"{j}_{x}", verdicts.count(x), 0) for j in judges for x in VERDICTS]
        if (claims := results.path / "claims.json").exists():
            listed = [Claim(**each) for each in json.loads(claims.read_text(encoding="utf-8"))]
            published = [claim for claim in listed if claim.is_published]
            for name, some in (("claims", listed), ("published_claims", published)):
                holds = [claim.holds for claim in some]
                metrics.append((f"{name}_hold", holds.count(True), 0))
                metrics.append((f"{name}_differ", holds.count(False), 0))
        logged = self._client.get_run(self.parent_id).data.params
        self._log(self.parent_id, dict(flattened(manifest["config"])), logged, metrics, tags)
        status = "FAILED"
        try:
            for file, inside in _artifacts(results.path):
                self._client.log_artifact(self.parent_id, str(file), inside)
            status = "FAILED" if (results.path / "failures.jsonl").exists() else "FINISHED"
        finally:
            self._client.set_terminated(self.parent_id, status)


def _artifacts(folder: Path) -> Iterator[tuple[Path, str | None]]:
    """Yields each file that the parent run gets, with the folder that it goes into."""
    for path in (folder / name for name in ARTIFACTS):
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.is_file() and file.stat().st_size <= MAX_ARTIFACT_BYTES:
                yield file, path.name if path.is_dir() else None


def _points(results: Results) -> pl.DataFrame:
    """Keys each point by its first run's id, which outlasts a new axis, and an index for ties."""
    first = pl.col("run_id").sort_by("seed").first()
    points = aggregate.group_by_point(results.runs, results.axes, first, seeds=pl.len()).collect()
    points = in_grid_order(points, results)
    twin = pl.int_range(pl.len()).over("run_id")
    return points.with_columns(key=pl.format("{}-{}", "run_id", twin))


def _suspects(runs: pl.DataFrame, axes: list[str]) -> pl.DataFrame:
    if "suspect" not in runs.columns:
        runs = runs.with_columns(suspect=pl.lit(None, pl.String))
    reasons = pl.col("suspect").str.split("; ").explode().drop_nulls().unique().sort()
    return aggregate.group_by_point(runs.lazy(), axes, reasons.str.join("; ")).collect()


def _user() -> dict[str, str]:
    try:
        return {"mlflow.user": getpass.getuser()}
    except (KeyError, OSError):  # As in a container whose user has no name
        return {}


def _is_sent(child: Any) -> bool:
    return bool(child and child.data.tags.get(STATE_TAG))


def _digest(value: Any) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=8).hexdigest()


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _text(value: Any) -> str:
    return (f"{value:.12g}" if isinstance(value, float) else str(value))[:5000]


def safe_key(key: str) -> str:
    """Replaces characters that MLflow forbids, and adds a hash to keep changed keys distinct."""
    cleaned = re.sub(r"(?<!^series)/|[^\w. /-]|\.(?=\.)", "_", key)[:230]
    suffix = hashlib.blake2b(key.encode(), digest_size=2).hexdigest()
    return key if cleaned == key else f"{cleaned}_{suffix}"
