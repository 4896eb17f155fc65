"""The files of a results folder. The package's own code reads them here; users have Results."""

import hashlib
import re
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import polars as pl
import yaml

FORMAT = 1
MANIFEST = "sweep.yaml"
MEASURED, MEASUREMENT = "measured", "measurement"  # The engine and the axis of imported runs


class FolderError(ValueError):
    """The folder does not hold results that can be read.

    Examples:
        >>> try:
        ...     analysis.load("no_such_folder")
        ... except analysis.FolderError as error:
        ...     print("sweep.yaml" in str(error))
        True
    """


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = read_manifest(path)

    @property
    def sweep_id(self) -> str:
        return str(self.manifest["id"])

    @property
    def config(self) -> dict[str, Any]:
        """The keys that are fixed throughout the sweep, or throughout each of its cases."""
        return self.manifest["config"]

    @property
    def is_measured(self) -> bool:
        return self.manifest["code"] == MEASURED

    def parts(self, table: str) -> list[Path]:
        return sorted((self.path / table).glob("*.parquet"))

    def scan(self, table: str, some: list[Path] | None = None) -> pl.LazyFrame:
        return scan_once(self.parts(table), self.manifest["axes"], some)

    def has(self, table: str) -> bool:
        return bool(self.parts(table))

    def trace_path(self, run_id: str) -> Path:
        return self.path / "traces" / f"{run_id}.parquet"

    def has_trace(self, run_id: str) -> bool:
        return self.trace_path(run_id).exists()


def scan(parts: list[Path]) -> pl.LazyFrame:
    """Scans Parquet files without reading their paths as globs or Hive partitions."""
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)


def scan_once(parts: list[Path], axes: list[str], some: list[Path] | None = None) -> pl.LazyFrame:
    """Scans a table, or some of its files, counting each run once even if files repeat it."""
    table, files = parts[0].parent.name, some or parts
    if table == "runs":
        keys = ("run_id", *axes, "seed")
        has_repeats = _has_repeats(tuple(parts), keys)
        return scan(files).unique(keys, maintain_order=True) if has_repeats else scan(files)
    repeated, read = _repeated_runs(tuple(parts)), partial(_scan_as, _all_columns(tuple(parts)))
    clean = [file for file in files if file not in repeated]
    rest = [
        read([file]).filter(~pl.col("run_id").is_in(repeated[file].implode()))
        for file in files
        if file in repeated
    ]
    return (
        pl.concat([*([read(clean)] if clean else []), *rest], how="diagonal")
        if rest
        else read(clean)
    )


@lru_cache(maxsize=4)  # A part's name changes with its content.
def _has_repeats(parts: tuple[Path, ...], keys: tuple[str, ...]) -> bool:
    rows = scan(list(parts)).select(pl.struct(pl.selectors.by_name(*keys)).hash().alias("key"))
    return len(parts) > 1 and rows.select(pl.n_unique("key") < pl.len()).collect().item()


@lru_cache(maxsize=4)
def _repeated_runs(parts: tuple[Path, ...]) -> dict[Path, pl.Series]:
    options: dict[str, Any] = {"schema": {"run_id": pl.String}, "extra_columns": "ignore"}
    options |= {"glob": False, "hive_partitioning": False, "include_file_paths": "file"}
    rows = pl.scan_parquet(list(parts), **options).with_columns(pl.col("file").cast(pl.Categorical))
    held = rows.unique().collect(engine="streaming")
    if held["run_id"].n_unique() == held.height:
        return {}
    by_file = held.cast(pl.String).sort("file").filter(~pl.col("run_id").is_first_distinct())
    return {Path(own["file"][0]): own["run_id"] for own in by_file.partition_by("file")}


@lru_cache(maxsize=4)
def _all_columns(parts: tuple[Path, ...]) -> dict[str, pl.DataType]:
    """Files differ where controllers log different fields, or a later release went on."""
    schema: dict[str, pl.DataType] = {}
    for part in parts:
        with part.open("rb") as file:
            schema |= pl.read_parquet_schema(file)
    return schema


def _scan_as(schema: dict[str, pl.DataType], parts: list[Path]) -> pl.LazyFrame:
    options: dict[str, Any] = {"schema": schema, "missing_columns": "insert"}
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False, **options)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except OSError:
        raise FolderError(
            f"{folder} is not the results folder of a sweep: it has no {MANIFEST}"
        ) from None
    except yaml.YAMLError:
        manifest = None
    if not (isinstance(manifest, dict) and {"format", "axes", "id", "code"} <= manifest.keys()):
        raise FolderError(f"{path} is damaged, or was not written by ccsweep")
    if manifest["format"] != FORMAT:
        raise FolderError(
            f"{folder} has format {manifest['format']}, and this ccsweep reads {FORMAT}; upgrade it"
        )
    return manifest


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def is_damaged(file: Path) -> bool:
    if named := re.fullmatch(r"\d+-([0-9a-f]{12})", file.stem):
        return checksum(file.read_bytes()) != named[1]
    try:
        pl.read_parquet(file, glob=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return True
    return False
