"""Reno+SACK as the FACK paper describes it (sections 2.3 and 4.3).

SACK blocks say what to resend, but the data in flight is still estimated by counting ACKs, so
each lost segment stays in the estimate until recovery ends (footnote 13).
"""

from cc_core.packet import scoreboard
from cc_core.packet.state import (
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
    is_entering = flow.phase != RECOVERY
    if flow.phase == SLOW_RECOVERY or (is_entering and flow.duplicates < DUPLICATE_THRESHOLD):
        return NOTHING
    scoreboard.mark_holes_below(flow, ack, scoreboard.forward_number(flow))
    if is_entering:
        estimate_bytes = flow.flight_bytes - DUPLICATE_THRESHOLD * flow.mss_bytes
        state.uncounted_bytes = flow.total_sent_bytes - estimate_bytes
        flow.allowance_bytes += flow.in_flight_bytes - estimate_bytes
        if flow.lost_bytes > 0:  # The fast retransmission takes the place of the lost segment.
            state.uncounted_bytes += flow.mss_bytes
            flow.allowance_bytes += flow.mss_bytes
        return FOUND_LOSS
    state.uncounted_bytes += flow.mss_bytes
    excess_bytes = flow.total_sent_bytes - state.uncounted_bytes - flow.in_flight_bytes
    flow.allowance_bytes -= excess_bytes
    # Once every ACK that can still come has come, the excess is what the estimate will be.
    return FALL_BACK if excess_bytes + flow.mss_bytes > flow.cwnd else NOTHING
