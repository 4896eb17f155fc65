"""How long a packet takes to send, and the access links, which only ever take that time."""

from cc_core.jit.primitives import inline, unlikely
from cc_core.packet.setup.state import Group
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@inline
def sending_ps(payload_bytes: int, ps_per_byte: float) -> int:
    return int((payload_bytes + HEADER_BYTES) * ps_per_byte + 0.5)


@inline
def access_ps(group: Group, payload_bytes: int) -> int:
    if unlikely(payload_bytes != group.mss_bytes):
        return sending_ps(payload_bytes, group.access_ps_per_byte)
    return group.access_full_ps


@inline
def cross_access(group: Group, start_ps: int, payload_bytes: int) -> int:
    """Returns when a segment has left an access link, which is private and so needs no event."""
    return min(start_ps + access_ps(group, payload_bytes), NEVER)


@inline
def cross_access_as_ack(group: Group, free_ps: int, ready_ps: int) -> int:
    return max(free_ps, ready_ps) + group.access_ack_ps
