"""Files that appear whole or not at all."""

import io
import os
from pathlib import Path

import polars as pl

from analysis.data.folder import checksum

TEMPORARY = ".tmp"


def write_atomically(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".{path.name}{TEMPORARY}")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_part(folder: Path, number: int, table: pl.DataFrame) -> None:
    buffer = io.BytesIO()
    table.write_parquet(buffer)
    write_encoded_part(folder, number, buffer.getvalue())


def write_encoded_part(folder: Path, number: int, data: bytes) -> None:
    """Writes a part with a checksum in its name, since Parquet readers miss some damage."""
    write_atomically(folder / f"{number:06}-{checksum(data)}.parquet", data)
