"""Rate logs in JSON, as a header and rows: iperf3's, and lists of records."""

import json
from pathlib import Path
from typing import Any

from analysis.errors import InputError


def is_json(text: str) -> bool:
    return text.lstrip()[:1] == "{" or "".join(text[:200].split()).startswith("[{")


def read(path: Path, text: str) -> tuple[list[str], list[list[str]]]:
    try:
        content = json.loads(text)
        records = _of_iperf3(content) if isinstance(content, dict) else content
        header = list(dict.fromkeys(name for record in records for name in record))
        rows = [[_cell(record.get(name)) for name in header] for record in records]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        rows = []
    if not (rows and header):
        raise InputError(
            f"{path} must be what `iperf3 -J` writes, or a list of records such as"
            ' {"duration_ms": 1000, "bandwidth_kbps": 5000}'
        )
    return header, rows


def _of_iperf3(content: dict[str, Any]) -> list[dict[str, float]]:
    """Returns each interval's duration and total rate, except those that iperf3 marks omitted."""
    sums = (interval["sum"] for interval in content["intervals"])
    return [
        {"duration_s": each["end"] - each["start"], "rate_bps": each["bits_per_second"]}
        for each in sums
        if not each.get("omitted") and each["end"] > each["start"]
    ]


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
