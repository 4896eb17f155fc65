"""How long a packet takes to send, and the access links, which only ever take that time."""

from cc_core.jit.primitives import inline, outline
from cc_core.packet.setup.state import Group
from cc_core.scenario import HEADER_BYTES
from cc_core.units import NEVER


@inline
def sending_ps(payload_bytes: int, ps_per_byte: float) -> int:
    return int((payload_bytes + HEADER_BYTES) * ps_per_byte + 0.5)


@inline
def cross_access(group: Group, start_ps: int, payload_bytes: int) -> int:
    """Returns when a segment has left an access link, which is private and so needs no event."""
    if payload_bytes == group.mss_bytes:
        return min(start_ps + group.access_full_ps, NEVER)
    return _cross_access_short(group, start_ps, payload_bytes)


@outline
def _cross_access_short(group: Group, start_ps: int, payload_bytes: int) -> int:
    return min(start_ps + sending_ps(payload_bytes, group.access_ps_per_byte), NEVER)


@inline
def cross_access_as_ack(group: Group, free_ps: int, ready_ps: int) -> int:
    return max(free_ps, ready_ps) + group.access_ack_ps
