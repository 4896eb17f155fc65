"""Reads what measuring tools write. The format is recognised from the content.

No reader returns an address or a host name.
"""

import gzip
import itertools
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from io import BufferedReader
from pathlib import Path
from typing import Any, BinaryIO, cast

from analysis.errors import InputError
from analysis.measurements import (
    captures,
    flent,
    iperf3,
    iperf3_text,
    json_values,
    ping,
    qlog,
    socket_statistics,
    tcp_flows,
)
from analysis.measurements.model import Measurement, Options
from analysis.reading.text_files import GZIP_MARK, read_text

FORMATS = "iperf3's JSON or text, Flent, ss -tin, ping, pcap, pcapng and qlog"
MAX_TEXT_BYTES, HEAD_BYTES = 512 * 2**20, 2**16
Runs = Iterator[Measurement] | None


def read(path: Path, options: Options) -> list[Measurement] | None:
    """Returns each run in a file, or None if it is in none of the formats."""
    warnings: list[str] = []
    runs: Runs
    try:
        with path.open("rb", buffering=1 << 20) as raw:
            is_packed = cast(BufferedReader, raw).peek(2)[:2] == GZIP_MARK
            size_bytes = path.stat().st_size
            file = cast(BinaryIO, gzip.GzipFile(fileobj=raw)) if is_packed else raw
            head = _head(file)
            if captures.is_its(head):
                runs = tcp_flows.read(file, options, lambda: raw.tell() / size_bytes)
            else:  # Without its zeros, UTF-16 is near enough to ASCII to be recognised.
                start = head.replace(b"\0", b"").decode("ascii", "ignore")
                runs = _of_text(path, start, options, warnings)
            if runs is None:
                return None
            found = [run for run in map(Measurement.completed, runs) if run.flows]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not laid out as its format should be: {error!r}") from None
    if not found:
        raise InputError(
            f"{path} holds no flow that sent data" + "".join(f"; {x}" for x in warnings)
        )
    found[-1].warnings += warnings
    return found


def _head(file: BinaryIO) -> bytes:
    head = b""
    with suppress(EOFError, zlib.error, gzip.BadGzipFile):
        while len(head) < HEAD_BYTES and (more := file.read(1024)):
            head += more
    file.seek(0)
    return head


def _of_text(path: Path, head: str, options: Options, warnings: list[str]) -> Runs:
    text = partial(read_text, path, MAX_TEXT_BYTES)
    if json_values.START.search(head) and not head.lstrip().startswith("["):
        rest = json_values.read(text(), warnings)
        first: dict[str, Any] = next(rest, {})
        values = itertools.chain([first], rest)
        if qlog.is_its(first):
            return qlog.read(values, options)
        if flent.is_its(first):
            return flent.read(values)
        if iperf3.is_its(first):
            return iperf3.read(values)
    if iperf3_text.is_its(head):
        return iperf3_text.read(text())
    if socket_statistics.is_its(head):
        return socket_statistics.read(text(), options)
    return ping.read(text(), options) if ping.is_its(head) else None
