"""Delivery-rate samples, from "Delivery Rate Sampling" in draft-ietf-ccwg-bbr."""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, prefetch
from cc_core.jit.records import LINE_BYTES
from cc_core.packet.sender.state import Ack, Flow
from cc_core.units import SECOND

NO_SAMPLE = -1


@inline
def on_sent(flow: Flow, number: int, size_bytes: int, now_ps: int) -> None:
    """The segment must already count as in flight."""
    if flow.flight_bytes == size_bytes and number == flow.delivery.snapshots.tail:
        flow.delivery.first_sent_ps = flow.delivery.delivered_ps = now_ps
    flow.delivery.snapshots.head = flow.board.segments.head
    if number == flow.delivery.snapshots.tail:
        append(flow.delivery.snapshots)
    snapshot = flow.delivery.snapshots[number]
    snapshot.delivered_bytes = flow.delivered_bytes
    snapshot.delivered_ps = flow.delivery.delivered_ps
    snapshot.first_sent_ps = flow.delivery.first_sent_ps
    snapshot.lost_bytes = flow.board.total_lost_bytes
    snapshot.in_flight_bytes = flow.in_flight_bytes
    snapshot.app_limited = flow.delivery.app_limited_until_bytes != 0


@inline
def on_delivered(flow: Flow, ack: Ack, number: int, sent_ps: int) -> None:
    """Keeps the snapshot of the delivered segment that was sent last."""
    if sent_ps >= ack.sample_sent_ps:
        ack.sample_sent_ps, ack.sample = sent_ps, flow.delivery.snapshots[number]


@inline
def finish_sample(flow: Flow, ack: Ack) -> None:
    ack.sample_bytes = 0
    if flow.delivered_bytes > flow.delivery.app_limited_until_bytes:
        flow.delivery.app_limited_until_bytes = 0
    if ack.sample_sent_ps == NO_SAMPLE:
        return
    flow.delivery.delivered_ps = ack.now_ps
    flow.delivery.first_sent_ps = ack.sample_sent_ps
    prefetch(ack.sample, 2 * LINE_BYTES)
    ack.sample_bytes = flow.delivered_bytes - ack.sample.delivered_bytes
    send_ps = ack.sample_sent_ps - ack.sample.first_sent_ps
    interval_ps = max(send_ps, ack.now_ps - ack.sample.delivered_ps)
    if interval_ps >= flow.clock.min_rtt_ps:
        ack.delivery_rate = ack.sample_bytes * float(SECOND) / interval_ps


@inline
def mark_app_limited(flow: Flow) -> None:
    flow.delivery.app_limited_until_bytes = max(flow.delivered_bytes + flow.in_flight_bytes, 1)
