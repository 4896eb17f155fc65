"""Writes a trace as a capture taken at the senders, headers only, for Wireshark and tcptrace.

The simulation has no handshake. One is written at each flow's start, since the tools need it for
window scaling, SACK and relative sequence numbers.
"""

import struct
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

NANOSECOND_MAGIC, RAW_IP = 0xA1B23C4D, 101
SYN, ACK, ECE, CWR = 0x02, 0x10, 0x40, 0x80
RECEIVER_PORT, WINDOW, WINDOW_SHIFT = 5001, 0xFFFF, 14
FIRST_SENDER, FIRST_RECEIVER = 0x0A000001, 0x0A800001  # 10.0.0.1 and 10.128.0.1


def write(trace: pl.LazyFrame, path: Path) -> None:
    """Writes a trace's sends and ACKs as a pcap. They are stored in time order, so can stream."""
    events = trace.filter(pl.col("event").is_in(["send", "ack"]))
    sizes = events.group_by("flow").agg(pl.col("payload_bytes").max()).collect(engine="streaming")
    unopened = dict(sizes.iter_rows())
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", NANOSECOND_MAGIC, 2, 4, 0, 0, 128, RAW_IP))
        for batch in events.collect_batches():
            for row in batch.iter_rows(named=True):
                if row["flow"] in unopened:
                    _handshake(file, row, unopened.pop(row["flow"]))
                _event(file, row)


def _handshake(file: BinaryIO, row: dict[str, Any], mss_bytes: int) -> None:
    options = struct.pack("!BBHBBBBBBBB", 2, 4, mss_bytes, 1, 3, 3, WINDOW_SHIFT, 1, 1, 4, 2)
    _packet(file, row, True, 0, 0, SYN, options)
    _packet(file, row, False, 0, 1, SYN | ACK, options)
    _packet(file, row, True, 1, 1, ACK)


def _event(file: BinaryIO, row: dict[str, Any]) -> None:
    flags = ACK | ECE * row["ece"] | CWR * row["cwr"]
    if row["event"] == "send":
        _packet(file, row, True, row["seq"] + 1, 1, flags, b"", row["payload_bytes"])
        return
    edges = [(edge + 1) % 2**32 for edge in row["sack"] or ()]
    options = (
        struct.pack(f"!BBBB{len(edges)}I", 1, 1, 5, 2 + 4 * len(edges), *edges) if edges else b""
    )
    _packet(file, row, False, 1, row["seq"] + 1, flags, options)


def _packet(
    file: BinaryIO,
    row: dict[str, Any],
    is_outward: bool,
    seq: int,
    ack: int,
    flags: int,
    options: bytes = b"",
    payload_bytes: int = 0,
) -> None:
    flow, way = row["flow"], 1 if is_outward else -1
    hosts = (FIRST_SENDER + flow, FIRST_RECEIVER + flow)[::way]
    ports = (32768 + flow % 28000, RECEIVER_PORT)[::way]
    tcp_bytes = 20 + len(options)
    fields = (*ports, seq % 2**32, ack % 2**32, tcp_bytes << 2, flags, WINDOW, 0, 0)
    tcp = struct.pack("!HHIIBBHHH", *fields) + options
    # The payload, which is left out, counts as zeros.
    pseudo_header = struct.pack("!IIHH", *hosts, 6, tcp_bytes + payload_bytes)
    tcp = tcp[:16] + _checksum(pseudo_header + tcp) + tcp[18:]
    total_bytes, ecn_field = (
        20 + tcp_bytes + payload_bytes,
        2 - row["ect1"] if row["ect"] and payload_bytes > 0 else 0,
    )
    ip = struct.pack("!BBHHHBBHII", 0x45, ecn_field, total_bytes, 0, 0x4000, 64, 6, 0, *hosts)
    headers = ip[:10] + _checksum(ip) + ip[12:] + tcp
    seconds, nanoseconds = divmod(round(row["time_s"] * 1e9), 10**9)
    file.write(struct.pack("<IIII", seconds, nanoseconds, len(headers), total_bytes) + headers)


def _checksum(data: bytes) -> bytes:
    """Computes RFC 1071's checksum as a remainder, which works since 2**16 is 1 modulo 0xFFFF."""
    return (-int.from_bytes(data) % 0xFFFF).to_bytes(2)
