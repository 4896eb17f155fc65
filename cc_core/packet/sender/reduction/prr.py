"""Proportional Rate Reduction (RFC 6937, section 3)."""

import math

from cc_core.packet.sender.state import NOTHING
from cc_core.plugin import Ack, Flow, State, param
from cc_core.units import ENDLESS

NEEDS_SACK = True


class Prr(State):
    conservative: bool = param(False, doc="Use the conservative bound (CRB) rather than SSRB")
    safe_acks: bool = param(True, doc="An ACK must deliver data to count, and advance for SSRB")
    by_window: bool = param(True, doc="RecoverFS is the window before the loss; RFC: the flight")
    recover_fs: int
    delivered_bytes: int
    sent_before_bytes: int


def on_congestion(flow: Flow, state: Prr, ack: Ack) -> int:
    # What is SACKed already will not be delivered again, and a second reduction finds much of it.
    state.recover_fs = max(flow.flight_bytes - flow.board.sacked_bytes + ack.delivered_bytes, 1)
    if state.by_window:
        state.recover_fs = max(int(min(flow.episode.prior_cwnd, ENDLESS)), 1)
    state.delivered_bytes, state.sent_before_bytes = 0, flow.total_sent_bytes
    return NOTHING


def on_ack(flow: Flow, state: Prr, ack: Ack) -> None:
    is_first = state.delivered_bytes == 0
    if state.safe_acks and ack.delivered_bytes == 0:
        if not is_first:
            return
        state.delivered_bytes = flow.mss_bytes  # The timer that found the loss counts as one.
    state.delivered_bytes += ack.delivered_bytes
    is_safe = not state.safe_acks or (ack.acked_bytes > 0 and ack.lost_bytes == 0)
    mss, pipe = flow.mss_bytes, flow.in_flight_bytes
    out_bytes = flow.total_sent_bytes - state.sent_before_bytes
    if pipe > flow.ssthresh:
        earned_segs = math.ceil(state.delivered_bytes * flow.ssthresh / state.recover_fs / mss)
        sndcnt = float(earned_segs * mss - out_bytes)
    else:
        limit = state.delivered_bytes - out_bytes
        if not state.conservative:
            # The fast retransmission has gone already, and is part of the first ACK's quota.
            limit = max(limit, 0 if is_first else ack.delivered_bytes) + mss * is_safe
        sndcnt = min(flow.ssthresh - pipe, limit)
    if state.safe_acks and out_bytes == 0:  # The first segment goes at once, and carries CWR.
        sndcnt = max(sndcnt, float(mss))
    flow.cwnd = max(pipe + max(sndcnt, 0.0), mss)
