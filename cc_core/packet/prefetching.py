"""A lane says which packets come next, so their memory can be asked for ahead of need."""

from cc_core.native.primitives import inline, prefetch
from cc_core.native.records import LINE_BYTES
from cc_core.packet.state import Flow, Lane

FLOWS_IN_CACHE, PACKETS_IN_CACHE = 64, 20_000  # With no more than these, it does not pay.
PACKETS_AHEAD, FLOWS_AHEAD, SEGMENTS_AHEAD = 32, 16, 6
SENDER_LINES = tuple(range(0, Flow.layout["controller"].offset + 16, LINE_BYTES))


@inline
def fetch_senders(lane: Lane, place: int) -> None:
    if _fetch_packet(lane, place):
        flow = lane.events[place + FLOWS_AHEAD].packet.flow
        for offset in SENDER_LINES:
            prefetch(flow, offset)
        flow = lane.events[place + SEGMENTS_AHEAD].packet.flow
        if flow.segments.head < flow.segments.tail:
            prefetch(flow.segments[flow.segments.head], 0)
            prefetch(flow.segments[flow.segments.tail - 1], 32)
        prefetch(flow.controller.state, 0)


@inline
def fetch_receivers(lane: Lane, place: int) -> None:
    if _fetch_packet(lane, place):
        prefetch(lane.events[place + FLOWS_AHEAD].packet.flow.receiver, 0)


@inline
def _fetch_packet(lane: Lane, place: int) -> bool:
    if place + PACKETS_AHEAD >= lane.events.tail:
        return False
    prefetch(lane.events[place + PACKETS_AHEAD].packet, 0)
    return True
