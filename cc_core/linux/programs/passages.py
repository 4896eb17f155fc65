"""Follows a program's packets from tap to tap, since what they carry may be encrypted."""

import socket
from pathlib import Path

import numpy as np

from cc_core.linux.guest.programs import DATE_S
from cc_core.linux.guest.watching import FRAME_BYTES
from cc_core.linux.network import Network, receiver_address, sender_address

# A frame of packet(7)'s ring: struct tpacket2_hdr, and from byte 80 the start of the IP packet.
FRAME = np.dtype(
    {
        "names": ["size_bytes", "seconds", "nanoseconds", "ecn", "destination", "words"],
        "formats": ["u4", "u4", "u4", "u1", ">u4", "12u4"],
        "offsets": [4, 16, 20, 81, 96, 80],
        "itemsize": FRAME_BYTES,
    }
)
UNCHANGING_WORDS, CONGESTED = (1, 5, 6, 7, 8, 9, 10, 11), 3  # A mark changes the other words.
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Packets:
    def __init__(self, path: Path, address: str, origin_s: float) -> None:
        frames = np.memmap(path, FRAME, "r") if path.stat().st_size else np.zeros(0, FRAME)
        own = np.array(frames[frames["destination"] == int.from_bytes(socket.inet_aton(address))])
        self.times_s = own["seconds"] - (DATE_S + origin_s) + own["nanoseconds"] * 1e-9
        self.sizes_bytes, self.is_marked = own["size_bytes"], own["ecn"] & CONGESTED == CONGESTED
        names = np.zeros(len(own), np.uint64)
        for word in UNCHANGING_WORDS:
            names = (names + own["words"][:, word]) * MULTIPLIER
        self.names = names

    def times_at(self, earlier: "Packets") -> np.ndarray:
        """Returns when each of these passed an earlier tap. Of equal packets, the latest counts."""
        both = np.concatenate([earlier.names, self.names])
        times_s = np.concatenate([earlier.times_s, self.times_s])
        is_earlier = np.arange(len(both)) < len(earlier.names)
        order = np.lexsort((~is_earlier, times_s, both))
        latest = np.maximum.accumulate(np.where(is_earlier[order], np.arange(len(both)), 0))
        found_s = np.empty(len(both))
        found_s[order] = times_s[order][latest]
        return found_s[~is_earlier]


class Passage:
    """One flow's packets. The guest stays up a little longer, so that the last can arrive."""

    def __init__(self, network: Network, lane: int, scratch: Path, origin_s: float) -> None:
        devices = network.taps(lane)
        sent, arrived, *around_the_queue = (
            Packets(scratch / f"tap-{device}", receiver_address(lane), origin_s)
            for device in devices
        )
        self._sent, self._arrived = sent, arrived
        answers = Packets(scratch / f"tap-{devices[1]}", sender_address(lane), origin_s)
        self._answered_bytes = int(answers.sizes_bytes.sum())
        is_lost = ~np.isin(sent.names, arrived.names)
        if len(arrived.times_s):  # Those behind the last to arrive may still be on their way.
            is_lost &= sent.times_s < arrived.times_at(sent).max()
        self._lost_s = sent.times_s[is_lost]
        self._left_s = self._waits_ms = np.zeros(0)
        if around_the_queue:
            before, after = around_the_queue
            self._left_s = after.times_s
            self._waits_ms = 1000 * (after.times_s - after.times_at(before))

    @property
    def is_silent(self) -> bool:
        return not len(self._sent.times_s)

    @property
    def is_backwards(self) -> bool:
        """Whether the receiver sent far more than the sender, and more than a handshake."""
        return self._answered_bytes > max(4 * int(self._sent.sizes_bytes.sum()), 50_000)

    def arrived_bytes(self, times_s: np.ndarray) -> np.ndarray:
        return _total_by(times_s, self._arrived.times_s, self._arrived.sizes_bytes)

    def sent(self, times_s: np.ndarray) -> np.ndarray:
        return self._sent.times_s.searchsorted(times_s)

    def lost(self, times_s: np.ndarray) -> np.ndarray:
        return self._lost_s.searchsorted(times_s)

    def marked(self, times_s: np.ndarray) -> np.ndarray:
        return _total_by(times_s, self._arrived.times_s, self._arrived.is_marked)

    def waits_ms(self, from_s: float, to_s: float) -> np.ndarray:
        return self._waits_ms[slice(*self._left_s.searchsorted([from_s, to_s]))]


def _total_by(times_s: np.ndarray, at_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.append(0, values.cumsum(dtype=np.int64))[at_s.searchsorted(times_s)]
