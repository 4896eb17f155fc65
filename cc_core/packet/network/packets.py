"""The pool that packets come from. Each end of a flow counts what it takes and gives back."""

from cc_core.jit.memory import make_table
from cc_core.jit.primitives import address_of, copy_bytes, has_same_bytes, inline, outline, prefetch
from cc_core.packet.network.state import PACKETS_PER_BATCH, Packet, SackBlocks
from cc_core.packet.setup.state import Network
from cc_core.results.flags import MAX_SACK_BLOCKS

EDGES_BYTES = SackBlocks.layout["duplicate"].offset
BLOCK_BYTES = EDGES_BYTES // MAX_SACK_BLOCKS


@inline
def new_packet(net: Network) -> Packet:
    if not net.pool.spare_packet:
        _make_packets(net)
    packet = net.pool.spare_packet
    net.pool.spare_packet = packet.next
    prefetch(packet.next, 0)
    return packet


@inline
def recycle(net: Network, packet: Packet) -> None:
    packet.next = net.pool.spare_packet
    net.pool.spare_packet = packet


@inline
def copy_edges(target: SackBlocks, source: SackBlocks) -> None:
    copy_bytes(address_of(target), address_of(source), EDGES_BYTES)


@inline
def has_same_older_blocks(one: SackBlocks, other: SackBlocks) -> bool:
    older, other_older = address_of(one) + BLOCK_BYTES, address_of(other) + BLOCK_BYTES
    return has_same_bytes(older, other_older, EDGES_BYTES - BLOCK_BYTES)


@outline
def _make_packets(net: Network) -> None:
    make_table(net.pool.packets, net.arena, PACKETS_PER_BATCH)
    make_table(net.pool.sack_blocks, net.arena, PACKETS_PER_BATCH)
    for index in range(PACKETS_PER_BATCH - 1, -1, -1):
        net.pool.packets[index].sack = net.pool.sack_blocks[index]
        recycle(net, net.pool.packets[index])
