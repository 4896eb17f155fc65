"""Finds an ACK in a queue that a newer one has made redundant."""

from cc_core.jit.primitives import address_of, inline
from cc_core.packet.network.state import Packet
from cc_core.results.flags import ECE, IS_ACK, SACK_BLOCKS_SHIFT

FLAGS = (1 << SACK_BLOCKS_SHIFT) - 1


@inline
def is_redundant(old: Packet, new: Packet) -> bool:
    """The new one must acknowledge more, SACK no less, and have the same ECN echo."""
    is_plain = old.flags & FLAGS & ~ECE == IS_ACK and old.flags & FLAGS == new.flags & FLAGS
    if not is_plain or address_of(old.flow) != address_of(new.flow) or old.seq > new.seq:
        return False
    for block in range(old.flags >> SACK_BLOCKS_SHIFT):
        if not _covers(new, old.sack.edges[2 * block], old.sack.edges[2 * block + 1]):
            return False
    return old.seq < new.seq or _sacked_segs(new) > _sacked_segs(old) > 0


@inline
def _covers(ack: Packet, first: int, end: int) -> bool:
    for block in range(ack.flags >> SACK_BLOCKS_SHIFT):
        if ack.sack.edges[2 * block] <= first and end <= ack.sack.edges[2 * block + 1]:
            return True
    return end <= ack.number


@inline
def _sacked_segs(ack: Packet) -> int:
    segs = 0
    for block in range(ack.flags >> SACK_BLOCKS_SHIFT):
        segs += ack.sack.edges[2 * block + 1] - ack.sack.edges[2 * block]
    return segs
