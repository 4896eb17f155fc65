"""Rate logs in JSON, as a header and rows: iperf3's, and lists of records."""

import json
from pathlib import Path
from typing import Any

from analysis.errors import InputError


def is_json(text: str) -> bool:
    return text.lstrip()[:1] == "{" or "".join(text[:200].split()).startswith("[{")


def read(path: Path, text: str) -> tuple[list[str], list[list[str]], list[str]]:
    """Returns the header, the rows, and any warnings."""
    warnings: list[str] = []
    try:
        content = json.loads(text)
        records = _of_iperf3(path, content, warnings) if isinstance(content, dict) else content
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
    return header, rows, warnings


def _of_iperf3(path: Path, content: dict[str, Any], warnings: list[str]) -> list[dict[str, float]]:
    """Returns the sum over its streams, without the intervals that it was told to omit."""
    is_udp = content.get("start", {}).get("test_start", {}).get("protocol") == "UDP"
    kept = [each for each in content["intervals"] if _is_measured(each["sum"])]
    records = [{"duration_s": each["sum"]["end"] - each["sum"]["start"]} for each in kept]
    for name, suffix in (("rate_bps", ""), ("reverse_rate_bps", "_bidir_reverse")):
        if not (kept and all(f"sum{suffix}" in each for each in kept)):
            continue
        sums = [each[f"sum{suffix}"] for each in kept]
        rates_bps = [each["bits_per_second"] for each in sums]
        if is_udp and sums[0].get("sender", "lost_percent" not in sums[0]):
            rates_bps = [_received_bps(path, content.get("end") or {}, suffix)] * len(sums)
            warnings.append(
                f"{path} is a UDP sender's log, whose intervals show only what it offered, so the"
                " mean rate that arrived holds throughout; the receiver's log shows its changes"
            )
        for record, rate_bps in zip(records, rates_bps, strict=True):
            record[name] = rate_bps
    return records


def _is_measured(interval: dict[str, Any]) -> bool:
    return not interval.get("omitted") and interval["end"] > interval["start"]


def _received_bps(path: Path, end: dict[str, Any], suffix: str) -> float:
    if received_bps := end.get(f"sum_received{suffix}", {}).get("bits_per_second"):
        return received_bps
    if "lost_percent" in (sent := end.get(f"sum{suffix}", {})):
        return sent["bits_per_second"] * (1 - sent["lost_percent"] / 100)
    raise InputError(f"{path} says only what a UDP sender offered; use the receiver's log")


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
