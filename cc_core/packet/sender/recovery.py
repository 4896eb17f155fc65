"""The sender's phases. Detection says what happened, the controller sets ssthresh, and the
reduction takes the window there.

    OPEN --loss--> RECOVERY ------+
      |  --echo--> MARKED --------+-- all that was outstanding is ACKed --> OPEN
    any  -timeout-> SLOW_RECOVERY +

Congestion that comes during a reduction is never measured from the passing cwnd:

    a mark                 belongs to the same window of data, and changes nothing
    a loss after a mark    the deeper of the two cuts holds, each from the window before the mark
    a lost retransmission  cuts ssthresh again, once in a round trip
    a timeout              cuts ssthresh again, unless the option timeout_keeps_ssthresh is on
"""

from cc_core.jit.primitives import inline, invoke, outline, unlikely
from cc_core.packet.measure import trace
from cc_core.packet.sender import retransmit_timer, scoreboard, transmit, undo
from cc_core.packet.sender.state import (
    DUPLICATE_THRESHOLD,
    ECN,
    FALL_BACK,
    FORCE_TIMEOUT,
    FOUND_LOSS,
    LOSS,
    LOST_RESEND,
    MARKED,
    NOT_ASKING,
    NOTHING,
    OPEN,
    PROBE,
    RECOVERED,
    RECOVERY,
    REPAIRED_LOSS,
    SLOW_RECOVERY,
    TIMEOUT,
    Ack,
    Flow,
)
from cc_core.results.trace_rows import RECOVERING, TIMED_OUT
from cc_core.units import ENDLESS


@inline
def detect(flow: Flow, ack: Ack) -> int:
    """Returns what loss detection makes of an ACK."""
    if ack.acked_bytes > 0:
        flow.episode.duplicates, flow.clock.backoffs = int(ack.is_duplicate), 0
    else:
        flow.episode.duplicates += ack.is_duplicate
    flow.episode.allowance_bytes = 0
    if flow.episode.phase != OPEN and flow.snd_una >= flow.episode.recover_seq:
        _finish(flow, ack)
    if (
        flow.group.detects_every_ack
        or flow.episode.phase != OPEN
        or flow.episode.duplicates
        or flow.board.sacked_segs
    ):
        return invoke(flow.group.on_ack.detection, flow, flow.states.detection, ack)
    return NOTHING


@inline
def respond(flow: Flow, ack: Ack, verdict: int) -> None:
    if unlikely(verdict != NOTHING):
        follow(flow, ack, verdict)
    # RFC 3168, section 6.1.2: one reduction for each window of data.
    is_echo = unlikely(ack.ece) and not flow.group.answers_marks
    if is_echo and flow.episode.phase == OPEN and flow.snd_una > flow.episode.recover_seq:
        _reduce(flow, ack, ECN, MARKED)
    # There may have been nothing left to wait for.
    if unlikely(flow.episode.phase == MARKED) and flow.snd_una >= flow.episode.recover_seq:
        _finish(flow, ack)
        ack.ends_growth = True


@outline
def undo_if_needless(flow: Flow, ack: Ack) -> None:
    if undo.is_needless(flow, ack):
        if flow.episode.phase != OPEN:
            notify(flow.group.controller.on_recovered, flow, flow.states.controller, ack)
        undo.take_back(flow, ack)


@inline
def shape_window(flow: Flow, ack: Ack) -> None:
    """Sets what may be sent beyond, or short of, cwnd less the data in flight."""
    if flow.in_recovery:
        if not flow.episode.is_uncut:
            notify(flow.group.on_ack.reduction, flow, flow.states.reduction, ack)
    elif flow.episode.phase == OPEN and not flow.group.options.limited_transmit:
        flow.episode.allowance_bytes -= flow.board.sacked_bytes
    elif flow.episode.phase == OPEN and not flow.group.uses_sack:  # RFC 3042
        flow.episode.allowance_bytes += (
            min(flow.episode.duplicates, DUPLICATE_THRESHOLD - 1) * flow.mss_bytes
        )


@outline
def follow(flow: Flow, ack: Ack, verdict: int) -> None:
    if verdict == FOUND_LOSS:
        _on_loss(flow, ack)
    elif verdict == RECOVERED:
        _finish(flow, ack)
    elif verdict == FORCE_TIMEOUT:
        on_timeout(flow, ack)
    elif verdict == FALL_BACK:
        _slow_start_again(flow, ack)
    elif verdict == REPAIRED_LOSS:
        _reduce(flow, ack, LOSS, MARKED)
    elif verdict == LOST_RESEND:
        _reduce_again(flow, ack)
    elif verdict == PROBE:
        transmit.send_probe(flow, ack)


@inline
def notify(hook: int, flow: Flow, state_address: int, ack: Ack) -> None:
    if hook:
        invoke(hook, flow, state_address, ack)


@outline
def _on_loss(flow: Flow, ack: Ack) -> None:
    """Does a fast retransmit (RFC 2581, section 3.2), or repairs NewReno's next hole."""
    if flow.episode.phase != RECOVERY:
        _reduce(flow, ack, LOSS, RECOVERY)
    is_urgent = flow.episode.phase == RECOVERY and not flow.group.keeps_own_window
    if is_urgent and flow.board.lost_bytes > 0:
        transmit.resend(flow, ack, scoreboard.first_lost(flow), False)


@outline
def _reduce(flow: Flow, ack: Ack, cause: int, phase: int) -> None:
    if phase == MARKED:
        undo.forget(flow)
    elif flow.episode.phase == OPEN:
        undo.remember(flow)
    if flow.episode.phase != MARKED:
        flow.tally.recoveries += 1
        _choose_ssthresh(flow, ack, cause, flow.ssthresh if flow.in_recovery else flow.cwnd)
    elif not flow.group.one_cut_per_window:
        _deepen_cut(flow, ack, cause)
    flow.episode.phase, flow.episode.reduced_ps = phase, ack.now_ps
    flow.episode.recover_seq = flow.snd_max
    flow.episode.is_uncut = not flow.group.always_reduces and _has_kept_window(flow)
    if flow.group.reduction.on_congestion and not flow.episode.is_uncut:
        verdict = invoke(flow.group.reduction.on_congestion, flow, flow.states.reduction, ack)
        if verdict == FALL_BACK:
            _slow_start_again(flow, ack)
    if flow.group.net.tracing:
        trace.note_sender(flow, RECOVERING, ack.now_ps)


@inline
def _has_kept_window(flow: Flow) -> bool:
    """Returns whether the controller chose not to cut, rather than hit the two-segment floor."""
    is_at_floor = flow.group.controller.on_congestion != 0 and flow.ssthresh <= 2 * flow.mss_bytes
    is_sack_or_echo = flow.group.uses_sack or flow.episode.phase == MARKED  # Others must inflate.
    return flow.ssthresh >= flow.episode.prior_cwnd and is_sack_or_echo and not is_at_floor


@outline
def _reduce_again(flow: Flow, ack: Ack) -> None:
    """RFC 5681, section 4.3. A controller that keeps its own window has seen the loss already."""
    if not flow.group.reduction.on_congestion:
        return
    ack.ends_growth = True
    if flow.episode.phase == RECOVERY:
        _reduce(flow, ack, LOSS, RECOVERY)
        return
    flow.tally.recoveries += 1
    _choose_ssthresh(flow, ack, LOSS, max(flow.cwnd, flow.ssthresh))
    flow.cwnd, flow.episode.reduced_ps = min(flow.cwnd, flow.ssthresh), ack.now_ps


@inline
def _deepen_cut(flow: Flow, ack: Ack, cause: int) -> None:
    marked_ssthresh = flow.ssthresh
    _choose_ssthresh(flow, ack, cause, flow.episode.prior_cwnd)
    flow.ssthresh = min(flow.ssthresh, marked_ssthresh)


@outline
def _choose_ssthresh(flow: Flow, ack: Ack, cause: int, window: float) -> None:
    """The controller sees window as cwnd, and cuts from that."""
    passing_cwnd, is_rounded = flow.cwnd, flow.group.options.whole_segments
    window = _rounded_down(flow, window) if is_rounded else window
    if flow.group.reduction.on_congestion:
        flow.cwnd = window
        if not flow.group.controller.on_congestion and cause != TIMEOUT:
            flow.ssthresh = window  # Or the reduction would take cwnd to an unlimited threshold.
    flow.episode.prior_cwnd, ack.cause = flow.cwnd, cause
    flow.episode.reduced_from_bytes = min(flow.cwnd, flow.flight_bytes)
    flow.output.sends_cwr = True
    notify(flow.group.controller.on_congestion, flow, flow.states.controller, ack)
    if flow.cwnd == flow.episode.prior_cwnd:
        flow.cwnd = passing_cwnd
    if is_rounded:
        flow.ssthresh = _rounded_down(flow, flow.ssthresh)


@inline
def _rounded_down(flow: Flow, window: float) -> float:
    if not flow.mss_bytes < window < ENDLESS:
        return window
    return float(int(window / flow.mss_bytes + 1e-6) * flow.mss_bytes)


@outline
def _finish(flow: Flow, ack: Ack) -> None:
    if flow.in_recovery and flow.group.reduction.on_congestion and not flow.episode.is_uncut:
        flow.cwnd = flow.ssthresh  # RFC 2581, section 4.3
        ack.ends_growth = flow.episode.phase == RECOVERY and not flow.group.options.grows_on_exit
    notify(flow.group.detection.on_recovered, flow, flow.states.detection, ack)
    notify(flow.group.controller.on_recovered, flow, flow.states.controller, ack)
    flow.episode.phase, flow.undo.frto = OPEN, NOT_ASKING


@outline
def on_timeout(flow: Flow, ack: Ack) -> None:
    """RFC 2581, section 3.1, and RFC 6298, rules 5.4 to 5.6."""
    flow.tally.timeouts += 1
    if flow.episode.phase == OPEN:
        undo.remember(flow)
    undo.on_timeout(flow)
    keeps, ssthresh = flow.group.options.timeout_keeps_ssthresh, flow.ssthresh
    if keeps and flow.episode.phase == MARKED:
        _deepen_cut(flow, ack, TIMEOUT)
    else:
        _choose_ssthresh(flow, ack, TIMEOUT, ssthresh if flow.in_recovery else flow.cwnd)
    if keeps and (flow.episode.phase == RECOVERY or flow.clock.backoffs > 0):
        flow.ssthresh = ssthresh
    retransmit_timer.back_off(flow)
    _slow_start_again(flow, ack)
    if flow.group.net.tracing:
        trace.note_sender(flow, TIMED_OUT, ack.now_ps)


@outline
def _slow_start_again(flow: Flow, ack: Ack) -> None:
    flow.episode.phase, flow.episode.reduced_ps = SLOW_RECOVERY, ack.now_ps
    flow.episode.recover_seq = flow.episode.rewound_seq = flow.snd_max
    flow.episode.recover_number = flow.board.segments.tail
    flow.episode.duplicates = flow.episode.allowance_bytes = 0
    flow.board.known_flags = scoreboard.NONE
    if flow.group.detection.on_congestion:
        invoke(flow.group.detection.on_congestion, flow, flow.states.detection, ack)
    else:
        scoreboard.rewind(flow, ack)
    if flow.group.has_window and not flow.group.owns_window:
        flow.cwnd = flow.in_flight_bytes + flow.mss_bytes  # The loss window.
    ack.ends_growth = True
    ack.keeps_timer = False
    retransmit_timer.restart(flow, ack.now_ps)
