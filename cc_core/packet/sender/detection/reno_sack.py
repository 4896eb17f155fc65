"""Reno+SACK as the FACK paper describes it (sections 2.3 and 4.3).

SACK blocks say what to resend, but the data in flight is still estimated by counting ACKs. A lost
segment stays in the estimate until a partial ACK shows that both it and its retransmission have
left. Those ACKs each free two segments, which is the burst of footnote 13. When too few ACKs can
come to let anything be sent, the sender slow-starts rather than wait for the timer.
"""

from cc_core.packet.sender import scoreboard
from cc_core.packet.sender.state import (
    DUPLICATE_THRESHOLD,
    FALL_BACK,
    FOUND_LOSS,
    NOTHING,
    RECOVERY,
    SLOW_RECOVERY,
)
from cc_core.plugin import Ack, Flow, State

USES_SACK = True
IGNORES_SACK_IN_SLOW_START = True  # Section 4.3: going back resends data that has arrived.


class RenoSack(State):
    uncounted_bytes: int  # All that was ever sent, less the estimate of what is in flight.


def on_ack(flow: Flow, state: RenoSack, ack: Ack) -> int:
    is_entering = flow.episode.phase != RECOVERY
    if flow.episode.phase == SLOW_RECOVERY or (
        is_entering and flow.episode.duplicates < DUPLICATE_THRESHOLD
    ):
        return NOTHING
    scoreboard.mark_holes_below(flow, ack, scoreboard.forward_number(flow))
    if is_entering:
        estimate_bytes = flow.flight_bytes - DUPLICATE_THRESHOLD * flow.mss_bytes
        state.uncounted_bytes = flow.total_sent_bytes - estimate_bytes
        flow.episode.allowance_bytes += flow.in_flight_bytes - estimate_bytes
        if (
            flow.board.lost_bytes > 0
        ):  # The fast retransmission takes the place of the lost segment.
            state.uncounted_bytes += flow.mss_bytes
            flow.episode.allowance_bytes += flow.mss_bytes
        return FOUND_LOSS
    state.uncounted_bytes += flow.mss_bytes * (2 if ack.acked_bytes > 0 else 1)
    estimate_bytes = flow.total_sent_bytes - state.uncounted_bytes
    flow.episode.allowance_bytes += flow.in_flight_bytes - estimate_bytes
    will_be_bytes = estimate_bytes - _bytes_yet_to_count(flow)
    return FALL_BACK if will_be_bytes + flow.mss_bytes > flow.cwnd else NOTHING


def _bytes_yet_to_count(flow: Flow) -> int:
    """Returns the most that future ACKs can take off the estimate."""
    if scoreboard.is_outstanding_resend(flow):
        return (
            flow.in_flight_bytes
            + (flow.board.resends.tail - flow.board.resends.head) * flow.mss_bytes
        )
    # The fast retransmission has been ACKed, so whatever left before it is ACKed or lost.
    return min(flow.in_flight_bytes, flow.snd_max - flow.episode.recover_seq)
