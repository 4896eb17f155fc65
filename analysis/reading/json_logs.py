"""A rate log that is a list of records in JSON, as a header and rows."""

import json
from pathlib import Path

from analysis.errors import InputError


def is_json(text: str) -> bool:
    return text.lstrip()[:1] == "{" or "".join(text[:200].split()).startswith("[{")


def read(path: Path, text: str) -> tuple[list[str], list[list[str]]]:
    try:
        records = json.loads(text)
        header = list(dict.fromkeys(name for record in records for name in record))
        rows = [["" if x.get(name) is None else str(x[name]) for name in header] for x in records]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except (TypeError, AttributeError, RecursionError):
        rows = []
    if not (rows and header):
        raise InputError(
            f"{path} must be what `iperf3 -J` or Flent writes, a qlog, or a list of records such as"
            ' {"duration_ms": 1000, "bandwidth_kbps": 5000}'
        )
    return header, rows
