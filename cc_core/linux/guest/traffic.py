"""The applications at both ends of each flow."""

import _socket
import _struct
import _thread
import ctypes
import os
import select
import time
from _socket import IPPROTO_TCP, SOL_SOCKET
from collections.abc import Callable

from .viewers import REQUEST, MessageClock, Player

CHUNK_BYTES = 1 << 18
ENDLESS = 1 << 62
INFO_BYTES = 248
SO_ATTACH_FILTER, SO_TIMESTAMPING, SO_MAX_PACING_RATE, SO_MEMINFO = 26, 37, 47, 55
STAMP_EACH_WRITE_WHEN_ACKED = 1 << 9 | 1 << 4 | 1 << 11  # TX_ACK, SOFTWARE and OPT_TSONLY
BYTES_ACKED_AT, MEMINFO_DROPS = 120, 8
ECT_0 = 2
MEMFD_CREATE = 319

_libc = ctypes.CDLL(None)
_thread.stack_size(1 << 16)


def keep_first_bytes(socket: _socket.socket, count: int) -> None:
    """Attaches a filter that truncates packets. With 0, the socket only counts arrivals."""
    program = ctypes.create_string_buffer(_struct.pack("HBBI", 0x06, 0, 0, count))
    socket.setsockopt(
        SOL_SOCKET, SO_ATTACH_FILTER, _struct.pack("HP", 1, ctypes.addressof(program))
    )


class Events:
    """Calls whoever waits for a socket."""

    def __init__(self) -> None:
        self._poll = select.epoll()
        self._handlers: dict[int, Callable[[], None]] = {}
        self.zeros = _libc.syscall(
            MEMFD_CREATE, b"zeros", 0
        )  # Some builds of Python lack the call.
        os.write(self.zeros, bytes(CHUNK_BYTES))
        self.transfers: dict[tuple[str, int], Transfer] = {}  # By their sender's address

    def watch(self, socket: _socket.socket, mask: int, handler: Callable[[], None]) -> None:
        is_known = socket.fileno() in self._handlers
        (self._poll.modify if is_known else self._poll.register)(socket, mask)
        self._handlers[socket.fileno()] = handler

    def close(self, socket: _socket.socket) -> None:
        """Closes with a reset, which leaves nothing to be sent."""
        del self._handlers[socket.fileno()]
        socket.setsockopt(SOL_SOCKET, _socket.SO_LINGER, _struct.pack("ii", 1, 0))
        socket.close()

    def serve_until(self, due: float) -> None:
        # epoll's own timeout is in milliseconds.
        while (left_s := due - time.monotonic()) > 0 and select.select(
            [self._poll], [], [], left_s
        )[0]:
            for descriptor, _ in self._poll.poll(0):
                if handler := self._handlers.get(descriptor):
                    handler()


def _tcp_socket(group: dict) -> _socket.socket:
    socket = _socket.socket()
    socket.setblocking(False)
    socket.setsockopt(IPPROTO_TCP, _socket.TCP_CONGESTION, group["controller"].encode())
    socket.setsockopt(IPPROTO_TCP, _socket.TCP_MAXSEG, group["mss_bytes"])
    return socket


def _clamp_window(socket: _socket.socket, group: dict) -> None:
    if group["window_bytes"]:
        socket.setsockopt(IPPROTO_TCP, _socket.TCP_WINDOW_CLAMP, group["window_bytes"])


class Listener:
    """Takes connections on one port, and throws away what they bring."""

    def __init__(self, events: Events, group: dict, port: int) -> None:
        self._events, self._socket, self._group = events, _tcp_socket(group), group
        _clamp_window(self._socket, group)
        self._socket.bind((group["receiver"], port))
        self._socket.listen(4096)
        events.watch(self._socket, select.EPOLLIN, self._accept)

    def _accept(self) -> None:
        descriptor, sender = self._socket._accept()  # type: ignore[attr-defined]
        transfer, group = self._events.transfers.pop(sender, None), self._group
        size_bytes, viewer = (transfer.size_bytes, transfer.viewer) if transfer else (ENDLESS, None)
        socket = _socket.socket(fileno=descriptor)
        is_plain = group["is_bulk"] and not group["window_bytes"]
        if is_plain and group["large_buffer"]:
            Reader(self._events, socket, group, size_bytes, CHUNK_BYTES)
        elif is_plain and size_bytes > CHUNK_BYTES:
            _thread.start_new_thread(_read_to_the_end, (socket,))
        else:
            Reader(self._events, socket, group, size_bytes, 1).viewer = viewer


def _read_to_the_end(socket: _socket.socket) -> None:
    """Reads each segment as it comes, as a Reader does, but without leaving the kernel for it."""
    while _discard(socket.fileno(), None, 1 << 30, _socket.MSG_TRUNC | _socket.MSG_WAITALL) > 0:
        pass
    socket.close()


class Reader:
    """Reads whenever a chunk has come, or the end of the transfer.
    It renews any clamp on the window, which Linux lifts as it tunes the buffer."""

    viewer: MessageClock | Player | None = None

    def __init__(
        self, events: Events, socket: _socket.socket, group: dict, size: int, chunk_bytes: int
    ) -> None:
        self._events, self._socket, self._group, self._left_bytes = events, socket, group, size
        self._chunk_bytes = chunk_bytes
        socket.setsockopt(SOL_SOCKET, _socket.SO_RCVLOWAT, min(chunk_bytes, size))
        events.watch(socket, select.EPOLLIN, self._read)

    def _read(self) -> None:
        count = _discard(
            self._socket.fileno(), None, 1 << 30, _socket.MSG_TRUNC | _socket.MSG_DONTWAIT
        )
        self._left_bytes -= count
        _clamp_window(self._socket, self._group)
        if count <= 0:
            self._events.close(self._socket)
        elif self.viewer:
            self.viewer.take(self._socket, count)
        elif 0 < self._left_bytes < self._chunk_bytes:
            self._socket.setsockopt(SOL_SOCKET, _socket.SO_RCVLOWAT, self._left_bytes)


_discard = _libc.recv  # With MSG_TRUNC it needs no buffer, which Python's would.


class Transfer:
    """One TCP flow. Its size is None if it is endless."""

    def __init__(self, events: Events, group: dict, port: int, size_bytes: int | None) -> None:
        self._events, self._socket = events, _tcp_socket(group)
        self.size_bytes = self._left_bytes = size_bytes or ENDLESS
        self._ready_bytes, self._is_connected = 0, False
        self._chunk_bytes, self._last_reading = group["chunk_bytes"], b""
        self.began, self.completion_s = 0.0, float("nan")
        self._socket.setsockopt(IPPROTO_TCP, _socket.TCP_NODELAY, 1)
        if self._chunk_bytes < CHUNK_BYTES:
            self._socket.setsockopt(IPPROTO_TCP, _socket.TCP_NOTSENT_LOWAT, 2 * self._chunk_bytes)
        if group["pacing"]:  # Any limit turns on TCP's own pacer.
            self._socket.setsockopt(SOL_SOCKET, SO_MAX_PACING_RATE, _struct.pack("Q", ENDLESS))
        self._socket.connect_ex((group["receiver"], port))
        self.viewer: MessageClock | Player | None = None
        if "ladder_mbps" in (app := group["app"]):
            self.viewer = Player(app)
        elif "write_bytes" in app:
            self.viewer = MessageClock(app, self.size_bytes)
        events.transfers[self._socket.getsockname()] = self
        events.watch(self._socket, select.EPOLLOUT, self._write)

    @property
    def socket(self) -> _socket.socket:
        return self._socket

    @property
    def is_over(self) -> bool:
        return bool(self._last_reading)

    def reading(self) -> bytes:
        info = self._last_reading or self._socket.getsockopt(
            IPPROTO_TCP, _socket.TCP_INFO, INFO_BYTES
        )
        return info.ljust(INFO_BYTES, b"\xff")

    def stop(self) -> None:
        if not self.is_over:
            self._last_reading = self.reading()
            self._events.close(self._socket)

    def offer(self, size_bytes: int) -> None:
        """The application has this much more to send. With 0, it has nothing more for now."""
        self._ready_bytes = self._ready_bytes + size_bytes if size_bytes else 0
        if self._is_connected and self._left_bytes and not self.is_over:
            self._events.watch(self._socket, select.EPOLLOUT, self._write)

    def _write(self) -> None:
        self._is_connected = True
        if self._ready_bytes:
            self.began = self.began or time.monotonic()
        if self._left_bytes <= self._chunk_bytes:
            self._socket.setsockopt(SOL_SOCKET, SO_TIMESTAMPING, STAMP_EACH_WRITE_WHEN_ACKED)
        try:
            count = min(self._chunk_bytes, self._left_bytes, self._ready_bytes)
            count = count and os.sendfile(self._socket.fileno(), self._events.zeros, 0, count)
        except BlockingIOError:
            return
        except OSError:  # Linux has given up on the connection.
            self.stop()
            return
        self._left_bytes -= count
        self._ready_bytes -= count
        if isinstance(self.viewer, Player) and not self._ready_bytes:
            self._events.watch(self._socket, select.EPOLLIN, self._take_request)
        elif not (self._left_bytes and self._ready_bytes):
            self._events.watch(self._socket, select.EPOLLERR, self._take_stamp)

    def _take_request(self) -> None:
        try:
            self.offer(*REQUEST.unpack(self._socket.recv(REQUEST.size)))
        except (OSError, _struct.error):  # type: ignore[attr-defined]
            self.stop()

    def _take_stamp(self) -> None:
        # The count includes the SYN.
        if _struct.unpack_from("Q", self.reading(), BYTES_ACKED_AT)[0] > self.size_bytes:
            self.completion_s = time.monotonic() - self.began
            self.stop()
            return
        try:
            self._socket.recvmsg(0, 256, _socket.MSG_ERRQUEUE)
        except OSError:
            self.stop()


class DatagramSink:
    """Counts the datagrams that reach one port and, for a timed group, notes their delays."""

    def __init__(self, events: Events, group: dict, port: int) -> None:
        self._socket = _socket.socket(type=_socket.SOCK_DGRAM)
        self._socket.bind((group["receiver"], port))
        self.timings: list[tuple[float, float]] = []  # When each came, and how long it took
        if group["is_timed"]:
            events.watch(self._socket, select.EPOLLIN, self._read)
        else:
            keep_first_bytes(self._socket, 0)

    def _read(self) -> None:
        (sent_s,), now_s = _struct.unpack("d", self._socket.recv(8)), time.monotonic()
        self.timings.append((now_s, now_s - sent_s))

    def count(self) -> int:
        counts = _struct.unpack("9I", self._socket.getsockopt(SOL_SOCKET, SO_MEMINFO, 36))
        return counts[MEMINFO_DROPS] + len(self.timings)


class Datagrams:
    """One flow at a constant rate. Its reading is how many it has sent, and how many arrived."""

    is_over, completion_s, viewer = False, float("nan"), None

    def __init__(self, sink: DatagramSink, group: dict, port: int, count: int) -> None:
        self._sink, self._socket = sink, _socket.socket(type=_socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(_socket.IPPROTO_IP, _socket.IP_TOS, ECT_0 * group["ecn"])
        self._socket.connect((group["receiver"], port))
        self._payload, self._is_timed = bytearray(group["datagram_bytes"]), group["is_timed"]
        self._sent, self._count = 0, count

    def send(self, count: int) -> bool:
        """Returns whether there are more to send."""
        if self._is_timed:
            _struct.pack_into("d", self._payload, 0, time.monotonic())
        try:
            for _ in range(min(count, self._count - self._sent)):
                self._socket.send(self._payload)
                self._sent += 1
        except BlockingIOError:  # Its own link is too slow. To wait would hold up every flow.
            pass
        return self._sent < self._count

    def reading(self) -> bytes:
        return _struct.pack("QQ", self._sent, self._sink.count()).ljust(INFO_BYTES, b"\0")
