"""Streams the frames of a pcap or pcapng file, and finds the TCP segments in them."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

# Each magic number's byte order, and the seconds in a unit of its time stamps' fractions
PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
PCAPNG, LITTLE_ENDIAN = b"\x0a\x0d\x0d\x0a", b"\x4d\x3c\x2b\x1a"
INTERFACE, PACKET, TIME_RESOLUTION = 1, 6, 9
MAX_RECORD_BYTES = 1 << 24
# For each link type, the length of its header
ETHERNET, HEADER_BYTES = 1, {1: 14, 113: 16, 276: 20, 0: 4, 108: 4}
HEADER_BYTES |= dict.fromkeys((12, 14, 101, 228, 229), 0)
VLAN_TAGS, IP_TYPES = (b"\x81\x00", b"\x88\xa8"), (b"\x08\x00", b"\x86\xdd")
TCP, IPV6_EXTENSIONS = 6, (0, 43, 60)

Frame = tuple[float, int, bytes, int]  # Its time in seconds, link type, bytes, and whole length


class DamageError(ValueError):
    pass


def is_its(head: bytes) -> bool:
    return head[:4] in (*PCAP, PCAPNG)


def frames(file: BinaryIO) -> Iterator[Frame]:
    magic = file.read(4)
    return _of_pcapng(file) if magic == PCAPNG else _of_pcap(file, *PCAP[magic])


def _exactly(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= MAX_RECORD_BYTES or len(data := file.read(size)) < size:
        raise DamageError
    return data


def _of_pcap(file: BinaryIO, order: str, unit_s: float) -> Iterator[Frame]:
    link_type = _known(struct.unpack(f"{order}16xI", _exactly(file, 20))[0] & 0xFFFF)
    unpack, first_s = struct.Struct(f"{order}IIII").unpack, None
    while header := file.read(16):
        seconds, fraction, size, whole_size = unpack(header)
        first_s = seconds if first_s is None else first_s  # A float could not hold the epoch's ns.
        yield seconds - first_s + fraction * unit_s, link_type, _exactly(file, size), whole_size


def _of_pcapng(file: BinaryIO) -> Iterator[Frame]:
    header, order, interfaces = PCAPNG + _exactly(file, 8), "<", list[tuple[int, int]]()
    first_s = None
    while header:
        if header[:4] == PCAPNG:
            order, interfaces = "<" if header[8:] == LITTLE_ENDIAN else ">", []
        kind, size, first_word = struct.unpack(f"{order}III", header)
        body = _exactly(file, size - 12)
        if kind == INTERFACE:
            (link_type,) = struct.unpack_from(f"{order}H", header, 8)
            interfaces.append((link_type, _ticks_per_s(body[4:-4], order)))
        elif kind == PACKET:
            link_type, ticks_per_s = interfaces[first_word]
            high, low, captured, whole_size = struct.unpack_from(f"{order}IIII", body)
            seconds, ticks = divmod(high << 32 | low, ticks_per_s)
            first_s = seconds if first_s is None else first_s
            time_s = seconds - first_s + ticks / ticks_per_s
            yield time_s, _known(link_type), body[16 : 16 + captured], whole_size
        header = file.read(12)


def _ticks_per_s(options: bytes, order: str) -> int:
    while len(options) > 4:
        code, size = struct.unpack_from(f"{order}HH", options)
        if code == TIME_RESOLUTION:
            return (2 if options[4] & 0x80 else 10) ** (options[4] & 0x7F)
        options = options[4 + (size + 3) // 4 * 4 :]
    return 10**6


def _known(link_type: int) -> int:
    if link_type not in HEADER_BYTES:
        raise ValueError(f"its link type is {link_type}; only Ethernet, cooked and raw IP are read")
    return link_type


def segment(link_type: int, data: bytes, whole_size: int) -> tuple[bytes, bytes, int, int] | None:
    """Returns the source, the destination, the TCP header's place, and the segment's length."""
    at = HEADER_BYTES[link_type]
    if link_type == ETHERNET:
        while data[at - 2 : at] in VLAN_TAGS:
            at += 4
        if data[at - 2 : at] not in IP_TYPES:
            return None
    if len(data) < at + 40:
        return None
    # A burst that the network card will divide may have a length of 0.
    if data[at] >> 4 == 4:
        if data[at + 9] != TCP or data[at + 6] & 0x1F or data[at + 7]:  # Or a later fragment
            return None
        start, end = at + 4 * (data[at] & 15), at + (data[at + 2] << 8 | data[at + 3])
        source, destination = data[at + 12 : at + 16], data[at + 16 : at + 20]
        end = whole_size if end == at else end
    elif data[at] >> 4 == 6:
        kind, start, size = data[at + 6], at + 40, data[at + 4] << 8 | data[at + 5]
        end = start + size if size else whole_size
        while kind in IPV6_EXTENSIONS and start + 2 <= len(data):
            kind, start = data[start], start + 8 * (data[start + 1] + 1)
        if kind != TCP:
            return None
        source, destination = data[at + 8 : at + 24], data[at + 24 : at + 40]
    else:
        return None
    return (source, destination, start, end - start) if len(data) >= start + 14 else None
