"""Takes back a reduction that proves needless: by DSACKs (RFC 3708), or after a timeout (RFC 5682).

    F-RTO:  timeout --> RESENT_HEAD --the head is ACKed--> SENT_NEW --the next ACK--> NOT_ASKING

The timeout was spurious if either ACK covers a segment that was never resent. Without SACK only
the second counts, since the first also covers what had arrived behind a hole (section 2.1).
"""

from cc_core.jit.primitives import inline, invoke, outline
from cc_core.packet.sender import scoreboard
from cc_core.packet.sender.state import (
    NOT_ASKING,
    OPEN,
    RESENT_HEAD,
    SENT_NEW,
    SLOW_RECOVERY,
    Ack,
    Flow,
    repairs_loss,
)

KEPT_SHARE = 0.75  # Of the window, that ssthresh remembers (RFC 2861, section 3.1)


@inline
def remember(flow: Flow) -> None:
    """Saves the state before the first reduction of an episode that a loss or timeout starts."""
    undo = flow.undo
    undo.cwnd, undo.ssthresh = flow.cwnd, max(flow.ssthresh, KEPT_SHARE * flow.cwnd)
    undo.first_number, undo.unexplained = (
        flow.board.segments.head,
        flow.board.resends.tail - flow.board.resends.head,
    )


@inline
def forget(flow: Flow) -> None:
    """Rules out an undo, since an ECN mark is never spurious."""
    flow.undo.cwnd = 0.0


@inline
def on_timeout(flow: Flow) -> None:
    """Starts F-RTO unless a repair was under way (RFC 5682, section 3.1, step 1)."""
    is_fresh = not repairs_loss(flow.episode.phase) or (
        flow.clock.backoffs > 0 and flow.undo.frto == RESENT_HEAD
    )
    flow.undo.frto = RESENT_HEAD if is_fresh and flow.group.options.frto else NOT_ASKING


@outline
def is_needless(flow: Flow, ack: Ack) -> bool:
    """Returns whether a DSACK, or an ACK that F-RTO awaits, proves the reduction needless."""
    undo, step = flow.undo, flow.undo.frto
    if ack.is_duplicate and not flow.group.uses_sack:  # Section 2.1, steps 2a and 3a
        undo.frto = NOT_ASKING
        if step == SENT_NEW and flow.group.reduction.on_congestion:
            flow.cwnd = max(flow.cwnd, 3.0 * flow.mss_bytes)
    elif step != NOT_ASKING and ack.delivered_bytes > 0:
        undo.frto = NOT_ASKING
        is_telling = flow.group.uses_sack or step == SENT_NEW
        if is_telling and 0 <= ack.lowest_original < flow.episode.recover_number:
            return undo.cwnd > 0
        has_new = flow.snd_max < flow.data.written_bytes and flow.snd_una < flow.episode.recover_seq
        if step == RESENT_HEAD and ack.acked_bytes > 0 and has_new:
            undo.frto = SENT_NEW
    if not (
        ack.dsack and flow.group.options.dsack_undo and ack.duplicate_number >= undo.first_number
    ):
        return False
    undo.unexplained -= 1
    return undo.unexplained == 0 and undo.cwnd > 0


@outline
def take_back(flow: Flow, ack: Ack) -> None:
    undo = flow.undo
    if flow.group.reduction.on_congestion:
        flow.cwnd, flow.ssthresh = max(flow.cwnd, undo.cwnd), max(flow.ssthresh, undo.ssthresh)
    if flow.group.controller.on_undo:
        invoke(flow.group.controller.on_undo, flow, flow.states.controller, ack)
    if flow.episode.phase == SLOW_RECOVERY:
        scoreboard.unmark_lost(flow)
    forget(flow)
    flow.episode.phase, undo.frto = OPEN, NOT_ASKING
