"""Delivery-rate samples, from "Delivery Rate Sampling" in draft-ietf-ccwg-bbr."""

from cc_core.jit.primitives import at, inline, prefetch, unlikely
from cc_core.jit.records import LINE_BYTES
from cc_core.packet.sender.state import Ack, Flow, Snapshot
from cc_core.units import SECOND

NO_SAMPLE = -1


@inline
def snapshot_of(flow: Flow, number: int) -> Snapshot:
    """Each has the same place in its ring as its segment has in the scoreboard's."""
    return at(flow.delivery.snapshots, number & flow.board.segments.mask)


@inline
def on_restart(flow: Flow, now_ps: int) -> None:
    flow.delivery.first_sent_ps = flow.delivery.delivered_ps = now_ps


@inline
def on_sent(flow: Flow, number: int) -> None:
    """The segment must already count as in flight."""
    snapshot = snapshot_of(flow, number)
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
        ack.sample_sent_ps, ack.sample = sent_ps, snapshot_of(flow, number)


@inline
def finish_sample(flow: Flow, ack: Ack) -> None:
    if unlikely(flow.delivery.app_limited_until_bytes != 0) and (
        flow.delivered_bytes > flow.delivery.app_limited_until_bytes
    ):
        flow.delivery.app_limited_until_bytes = 0
    if unlikely(ack.sample_sent_ps == NO_SAMPLE):
        ack.sample_bytes = 0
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
