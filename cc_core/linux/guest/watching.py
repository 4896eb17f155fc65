"""Looks at queues and packets."""

import _socket
import _struct
import select

from .traffic import Events, keep_first_bytes

RTM_GETQDISC, REQUEST_WITH_ECHO, ROOT_QDISC, TCA_STATS = 38, 1 | 8, 0xFFFFFFFF, 3
SO_RCVBUFFORCE, SO_TIMESTAMPNS, EVERY_PROTOCOL = 33, 35, 0x0300
NANOSECOND_PCAP, ETHERNET, SNAP_BYTES = 0xA1B23C4D, 1, 128
SOL_PACKET, PACKET_RX_RING, PACKET_STATISTICS, PACKET_VERSION, TPACKET_V2 = 263, 5, 6, 10, 1
FRAME_BYTES, BLOCK_BYTES = 128, 4096


class QueueGauge:
    """Reads one queue over netlink. `tc` would list every queue for each sample."""

    def __init__(self, device: str) -> None:
        self._socket = _socket.socket(_socket.AF_NETLINK, _socket.SOCK_RAW)
        body = _struct.pack("BxxxiIII", 0, _socket.if_nametoindex(device), 0, ROOT_QDISC, 0)
        self._request = _struct.pack("IHHII", 36, RTM_GETQDISC, REQUEST_WITH_ECHO, 0, 0) + body

    def read(self) -> tuple[int, int, int]:
        """Returns the packets sent so far, and the packets and bytes that wait."""
        self._socket.send(self._request)
        reply, at = self._socket.recv(4096), len(self._request)
        while (header := _struct.unpack_from("HH", reply, at))[1] != TCA_STATS:
            at += (header[0] + 3) & ~3
        return _struct.unpack_from("8xI16xII", reply, at + 4)


class Capture:
    """Writes the headers that cross some devices as a pcap file."""

    def __init__(self, events: Events, devices: list[str], path: str) -> None:
        self._file = open(path, "wb")  # noqa: SIM115
        self._file.write(_struct.pack("IHHiIII", NANOSECOND_PCAP, 2, 4, 0, 0, SNAP_BYTES, ETHERNET))
        self._sockets = [_socket.socket(_socket.AF_PACKET, _socket.SOCK_RAW) for _ in devices]
        for socket, device in zip(self._sockets, devices, strict=True):
            keep_first_bytes(socket, SNAP_BYTES)
            socket.setsockopt(_socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            socket.setsockopt(_socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 29)
            socket.setblocking(False)
            socket.bind((device, _socket.ntohs(EVERY_PROTOCOL)))
            events.watch(socket, select.EPOLLIN, self._drain)

    def _drain(self) -> None:
        for socket in self._sockets:
            try:
                while True:
                    self._write(*socket.recvmsg(SNAP_BYTES, 64)[:2])
            except BlockingIOError:
                pass

    def _write(self, frame: bytes, stamps: list[tuple[int, int, bytes]]) -> None:
        whole_bytes = max(14 + int.from_bytes(frame[16:18]), len(frame))  # From the IP header
        times = _struct.unpack("qq", stamps[0][2])
        self._file.write(_struct.pack("IIII", *times, len(frame), whole_bytes) + frame)

    def close(self) -> None:
        self._drain()
        self._file.close()


class Tap:
    """Saves the time and the first bytes of each packet that a device sends.

    The kernel fills a ring of frames, which is copied whole, so a packet costs no system call.
    """

    def __init__(self, device: str, frames: int) -> None:
        import mmap

        self._socket = socket = _socket.socket(_socket.AF_PACKET, _socket.SOCK_DGRAM)
        socket.setsockopt(SOL_PACKET, PACKET_VERSION, TPACKET_V2)
        layout = _struct.pack(
            "4I", BLOCK_BYTES, frames * FRAME_BYTES // BLOCK_BYTES, FRAME_BYTES, frames
        )
        socket.setsockopt(SOL_PACKET, PACKET_RX_RING, layout)
        self._ring = mmap.mmap(socket.fileno(), frames * FRAME_BYTES)
        socket.bind((device, _socket.ntohs(EVERY_PROTOCOL)))
        self._file = open(f"tap-{device}", "wb")  # noqa: SIM115

    def drain(self) -> None:
        count, missed = _struct.unpack(
            "II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8)
        )
        if missed:
            raise ValueError("a program sent faster than its packets could be counted")
        while count:
            at, data = self._ring.tell(), self._ring.read(count * FRAME_BYTES)
            self._file.write(data)
            self._ring[at : at + len(data)] = bytes(len(data))
            self._ring.seek((at + len(data)) % len(self._ring))
            count -= len(data) // FRAME_BYTES

    def close(self) -> None:
        self.drain()
        self._file.close()
