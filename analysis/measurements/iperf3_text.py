"""The text that iperf3 prints, turned into the form of its JSON."""

import re
from collections.abc import Iterator
from dataclasses import replace

from analysis.measurements import iperf3
from analysis.measurements.iperf3 import Json
from analysis.measurements.model import Measurement

ROW = re.compile(
    r"\[ *(?P<socket>\d+|SUM)\](?:\[(?P<role>[TR]X)-[CS]\])? +(?P<start>[\d.]+)- *(?P<end>[\d.]+)"
    r" +sec +[\d.]+ +\w?Bytes +(?P<rate>[\d.]+) +(?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)"
    r"/sec(?P<rest>.*)"
)
NEW_RUN = re.compile(r"^(?=.*(?:Connecting to host|Accepted connection from))", re.MULTILINE)
RETRANSMITS = re.compile(r" +(\d+)(?: +([\d.]+) +([KMGT]?)Bytes)?(?: |$)")
LOST = re.compile(r" ms +(-?\d+)/ *(\d+)")
POWERS = {"": 0, "K": 1, "M": 2, "G": 3, "T": 4}
USUAL_MSS_BYTES = 1448


def is_its(head: str) -> bool:
    return bool(ROW.search(head))


def read(text: str) -> Iterator[Measurement]:
    runs = [run for part in NEW_RUN.split(text) for run in _runs(part)]
    for found in iperf3.read(runs):
        if any(flow.segments_sent and flow.mss_bytes for flow in found.flows):
            found.warnings.append(
                f"it gives no segment size, so {USUAL_MSS_BYTES} bytes are assumed"
            )
        yield replace(found, format="iperf3's text")


def _runs(text: str) -> Iterator[Json]:
    is_udp, rows = "Datagrams" in text, list[re.Match[str]]()
    for row in ROW.finditer(text):
        if rows and _is_closing(rows[-1]) and not _is_closing(row):
            yield _run(rows, is_udp)
            rows = []
        rows.append(row)
    if rows:
        yield _run(rows, is_udp)


def _is_closing(row: re.Match[str]) -> bool:
    return bool(re.search("sender|receiver", row["rest"]))


def _run(rows: list[re.Match[str]], is_udp: bool) -> Json:
    rows = [row for row in rows if row["socket"] != "SUM" and "omitted" not in row["rest"]]
    intervals: dict[tuple[str, str], Json] = {}
    endings: dict[str, Json] = {}
    end: Json = {}
    for row in rows:
        stream = _stream(row, is_udp)
        suffix = "_bidir_reverse" if row["role"] != rows[0]["role"] else ""
        if not _is_closing(row):
            stream["sender"] = "lost_packets" not in stream if is_udp else not suffix
            interval = intervals.setdefault((row["start"], row["end"]), {"streams": []})
            interval["streams"].append(stream)
            _add(interval, f"sum{suffix}", stream)
        elif "receiver" in row["rest"]:
            endings.setdefault(row["socket"], {})["udp" if is_udp else "receiver"] = stream
            _add(end, f"sum_received{suffix}", stream)
        else:
            endings.setdefault(row["socket"], {})["sender"] = stream
    start = {"test_start": {"protocol": "UDP" if is_udp else "TCP"}, "tcp_mss": USUAL_MSS_BYTES}
    end["streams"] = list(endings.values())
    return {"start": start, "intervals": list(intervals.values()), "end": end}


def _add(holder: Json, name: str, stream: Json) -> None:
    total = holder.setdefault(name, stream | {"bits_per_second": 0.0})
    total["bits_per_second"] += stream["bits_per_second"]


def _stream(row: re.Match[str], is_udp: bool) -> Json:
    """Bits have decimal prefixes, and bytes binary ones."""
    power = POWERS[row["prefix"]]
    factor = 1000**power if row["unit"] == "bits" else 8 * 1024**power
    stream: Json = {"socket": row["socket"], "start": float(row["start"]), "end": float(row["end"])}
    stream["bits_per_second"] = float(row["rate"]) * factor
    if lost := LOST.search(row["rest"]):
        stream |= {"lost_packets": int(lost[1]), "packets": int(lost[2])}
        stream["lost_percent"] = 100 * int(lost[1]) / max(int(lost[2]), 1)
    elif counts := RETRANSMITS.match(row["rest"]):
        stream["packets" if is_udp else "retransmits"] = int(counts[1])
        if counts[2]:
            stream["snd_cwnd"] = float(counts[2]) * 1024 ** POWERS[counts[3]]
    return stream
