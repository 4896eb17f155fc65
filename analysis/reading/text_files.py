"""Reads users' text files, however an editor or a spreadsheet saved them."""

import codecs
import gzip
import io
import sys
import zlib
from pathlib import Path

from analysis.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
GZIP_MARK = b"\x1f\x8b"
MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path} is larger than {max_bytes >> 20} MB")
        data = _unpacked(path, path.read_bytes(), max_bytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    encodings = [name for mark, name in MARKED_ENCODINGS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            warning = f"Warning: {path} is read as Windows-1252; if not that, save it as UTF-8."
            print(warning, file=sys.stderr, flush=True)
        return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    raise InputError(f"{path} is not in an encoding that can be recognised; save it as UTF-8")


def _unpacked(path: Path, data: bytes, max_bytes: int) -> bytes:
    if not data.startswith(GZIP_MARK):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} unpacks to more than {max_bytes >> 20} MB")
    return data
