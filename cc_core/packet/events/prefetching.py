"""The queues of events say what comes next, so its memory can be fetched ahead of need."""

from cc_core.jit.primitives import at, choose, inline, prefetch
from cc_core.jit.records import LINE_BYTES, RECORDS, Record, Ring
from cc_core.packet.events.state import LOOK_AHEAD, Event
from cc_core.packet.network.state import PACKETS_PER_BATCH, Packet
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group

RECORDS_IN_CACHE = 256  # With no more flows and groups than these, it does not pay to fetch them.
FLOWS_AHEAD, GROUPS_AHEAD = 20, 10
SACK_OFFSET_BYTES = PACKETS_PER_BATCH * LINE_BYTES  # A batch's SACK blocks mostly follow it.


def _lines(kind: type[Record], paths: str) -> tuple[int, ...]:
    """Returns the offsets of the cache lines that hold the named fields."""
    offsets = set()
    for path in paths.split():
        owner, offset = kind, 0
        for name in path.split("."):
            field = owner.layout[name]
            owner, offset = RECORDS.get(field.target, owner), offset + field.offset
        offsets.add(offset - offset % LINE_BYTES)
    return tuple(sorted(offsets))


# What a routine ACK touches
SENDER_LINES = _lines(
    Flow,
    """group inbox states.controller clock.slow_due_ps clock.srtt_ps tally.packets
    tally.host_wait_ticks output.window_full_seq output.next_send_ps output.send_quantum_bytes
    data.written_bytes board.segments board.sacked_segs board.resends.tail episode.detect_due_ps""",
)
GROUP_LINES = _lines(Group, "net loop")
STATE_LINES = tuple(range(0, 6 * LINE_BYTES, LINE_BYTES))


@inline
def fetch_sender(flow: Flow) -> None:
    for offset in SENDER_LINES:
        prefetch(flow, offset)


@inline
def fetch_belongings(flow: Flow) -> None:
    for offset in GROUP_LINES:
        prefetch(flow.group, offset)
    for offset in STATE_LINES:
        prefetch(flow.states.detection, offset)
    if flow.inbox.first:
        prefetch(flow.inbox.first, 0)
        prefetch(flow.inbox.last, 0)
    segments = flow.board.segments
    if segments.head < segments.tail:
        for offset in (0, LINE_BYTES, 2 * LINE_BYTES):
            prefetch(segments[segments.head], offset)
        prefetch(segments[segments.tail - 1], 32)


@inline
def fetch_next(packet: Packet, with_sack: bool) -> None:
    """Avoids prefetching the null at a list's end, which would walk the page tables each time."""
    following = choose(bool(packet.next), packet.next, packet)
    prefetch(following, 0)
    if with_sack:
        prefetch(following, SACK_OFFSET_BYTES)


@inline
def fetch_ahead(
    events: Ring[Event], index: int, end: int, is_crowded: bool, are_acks: bool
) -> None:
    prefetch(at(events, index + LOOK_AHEAD).packet, 0)
    if is_crowded and index + FLOWS_AHEAD < end:
        flow, nearer = at(events, index + FLOWS_AHEAD).packet.flow, at(events, index + GROUPS_AHEAD)
        if are_acks:
            prefetch(flow.inbox, 0)
        else:
            prefetch(flow.receiver, 0)
            prefetch(flow.receiver, LINE_BYTES)
            prefetch(nearer.packet.flow.receiver.group, 0)
