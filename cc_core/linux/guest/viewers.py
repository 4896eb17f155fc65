"""What reads a connection's data with a purpose: a clock for messages, and a video player."""

import _socket
import _struct
import _thread
import time

REQUEST = _struct.Struct("Q")  # The bytes of the next chunk


class MessageClock:
    """Its notes are when the last byte of each message came."""

    def __init__(self, app: dict, size_bytes: int) -> None:
        self._app, self._size_bytes, self._arrived_bytes = app, size_bytes, 0
        self.notes: list = []

    def take(self, socket: _socket.socket, count: int) -> None:
        self._arrived_bytes += count
        whole, rest = divmod(self._arrived_bytes, self._app["write_bytes"])
        whole += rest > 0 and self._arrived_bytes == self._size_bytes
        if (new := min(whole, self._app["writes"] or whole) - len(self.notes)) > 0:
            self.notes += [time.monotonic()] * new


class Player:
    """Its notes are, for each chunk, when it came, its bit rate, and when the buffer runs dry."""

    def __init__(self, app: dict) -> None:
        self._app, self._mbps = app, app["ladder_mbps"][0]
        self._left_bytes, self._dry_s = app["chunk_bytes"][self._mbps], 0.0
        self.notes: list = []

    def take(self, socket: _socket.socket, count: int) -> None:
        self._left_bytes -= count
        if self._left_bytes > 0:
            return
        app, now_s = self._app, time.monotonic()
        self._dry_s = max(self._dry_s, now_s) + app["chunk_s"]
        self.notes.append((now_s, self._mbps, self._dry_s))
        fullest_s = app["buffer_s"] - app["chunk_s"]
        self._mbps = self._choose(min((self._dry_s - now_s) / fullest_s, 1))
        self._left_bytes = app["chunk_bytes"][self._mbps]
        if (wait_s := self._dry_s - now_s - fullest_s) > 0:
            _thread.start_new_thread(self._ask, (socket, wait_s))
        else:
            self._ask(socket, 0)

    def _choose(self, level: float) -> float:
        ladder, (reservoir, top) = self._app["ladder_mbps"], self._app["levels"]
        if not reservoir < level < top:
            return ladder[-1 if level >= top else 0]
        mapped = ladder[0] + (level - reservoir) / (top - reservoir) * (ladder[-1] - ladder[0])
        if mapped >= self._mbps:
            return max(mbps for mbps in ladder if mbps <= mapped)
        return min(mbps for mbps in ladder if mbps >= mapped)

    def _ask(self, socket: _socket.socket, wait_s: float) -> None:
        if wait_s:
            time.sleep(wait_s)
        try:  # noqa: SIM105
            socket.send(REQUEST.pack(self._left_bytes))
        except OSError:  # The flow has been stopped.
            pass
