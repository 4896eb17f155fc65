"""Holds segments that arrive out of order, in blocks listed from the newest."""

from cc_core.jit.memory import grow
from cc_core.jit.primitives import inline, prefetch, unlikely
from cc_core.jit.records import LINE_BYTES
from cc_core.packet.network.state import Packet
from cc_core.packet.receiver.state import NO_BLOCK, OutOfOrder, Receiver
from cc_core.results.flags import MAX_SACK_BLOCKS


@inline
def extend_newest_block(receiver: Receiver, packet: Packet) -> bool:
    """The fast path of reassemble, for most segments after a loss. False if this is not one."""
    number, held, leader = packet.number, receiver.held, receiver.newest_block
    if number != receiver.newest_end:
        return False
    if unlikely(number >= held.head + held.mask) or unlikely(held[number + 1].number == number + 1):
        return False
    item, block = held[number], held[leader]
    prefetch(item, 3 * LINE_BYTES)
    item.number, item.leader = number, leader
    block.end_number, block.end_seq = number + 1, packet.seq + packet.payload_bytes
    receiver.held_bytes += packet.payload_bytes
    receiver.newest_end = number + 1
    return True


@inline
def reassemble(receiver: Receiver, packet: Packet) -> bool:
    """Takes in a segment, in constant time however many holes there are. False if it was there."""
    is_new = _place(receiver, packet)
    # RFC 2018, section 4: the block of the latest segment, then those reported most recently.
    blocks, leader, edges = 0, receiver.newest_block, receiver.report.edges
    while leader != NO_BLOCK and blocks < MAX_SACK_BLOCKS:
        block = receiver.held[leader]
        edges[2 * blocks], edges[2 * blocks + 1] = leader, block.end_number
        blocks, leader = blocks + 1, block.older
    receiver.newest_end = edges[1] if blocks > 0 else NO_BLOCK
    receiver.blocks = blocks if receiver.group.uses_sack else 0
    return is_new


@inline
def _place(receiver: Receiver, packet: Packet) -> bool:
    number, held = packet.number, receiver.held
    if number < receiver.next_number:
        return False
    held.head = receiver.next_number
    if _holds(receiver, number):
        block = _block_of(receiver, number)
        _unlist(receiver, block)
        _list_first(receiver, block)
        return False
    end_number, end_seq = number + 1, packet.seq + packet.payload_bytes
    leader = number
    if _holds(receiver, number - 1):
        leader = _block_of(receiver, number - 1).number
        _unlist(receiver, held[leader])
    if _holds(receiver, number + 1):
        after = held[number + 1]
        end_number, end_seq, after.leader = after.end_number, after.end_seq, leader
        _unlist(receiver, after)
    receiver.held_bytes += packet.payload_bytes
    if number == receiver.next_number:
        receiver.held_bytes -= end_seq - receiver.next_seq
        receiver.next_number, receiver.next_seq = end_number, end_seq
        held.head = end_number
        return True
    while number - held.head > held.mask:
        grow(held)
    held[number].number, held[number].leader = number, leader
    held[leader].end_number, held[leader].end_seq = end_number, end_seq
    _list_first(receiver, held[leader])
    return True


@inline
def would_hide_a_block(receiver: Receiver, number: int) -> bool:
    """Whether two blocks are listed, and the segment touches neither of the newest two."""
    leader = receiver.newest_block
    for _ in range(2):
        if leader == NO_BLOCK or leader - 1 <= number <= receiver.held[leader].end_number:
            return False
        leader = receiver.held[leader].older
    return True


@inline
def is_missing(receiver: Receiver, number: int) -> bool:
    return number >= receiver.next_number and not _holds(receiver, number)


@inline
def _holds(receiver: Receiver, number: int) -> bool:
    held = receiver.held
    return held.head < number <= held.head + held.mask and held[number].number == number


@inline
def _block_of(receiver: Receiver, number: int) -> OutOfOrder:
    item = receiver.held[number]
    while item.leader != item.number:
        item.leader = receiver.held[item.leader].leader
        item = receiver.held[item.leader]
    return item


@inline
def _list_first(receiver: Receiver, block: OutOfOrder) -> None:
    block.newer, block.older = NO_BLOCK, receiver.newest_block
    if block.older != NO_BLOCK:
        receiver.held[block.older].newer = block.number
    receiver.newest_block = block.number


@inline
def _unlist(receiver: Receiver, block: OutOfOrder) -> None:
    if block.newer == NO_BLOCK:
        receiver.newest_block = block.older
    else:
        receiver.held[block.newer].older = block.older
    if block.older != NO_BLOCK:
        receiver.held[block.older].newer = block.newer
