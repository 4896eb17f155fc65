"""RACK-TLP (RFC 8985): a segment is lost when one sent later has arrived and time has passed."""

from cc_core.jit.primitives import unlikely
from cc_core.packet.events import coarse_timers
from cc_core.packet.sender import retransmit_timer, scoreboard
from cc_core.packet.sender.state import (
    DUPLICATE_THRESHOLD,
    FOUND_LOSS,
    LOST,
    LOST_RESEND,
    NOTHING,
    OPEN,
    PROBE,
    REPAIRED_LOSS,
    RESENT,
    SACKED,
    repairs_loss,
)
from cc_core.packet.sender.transmit import next_new_bytes
from cc_core.packet.sender.waking import visit_by
from cc_core.plugin import Ack, Flow, State, param
from cc_core.units import MILLISECOND, NEVER, SECOND

USES_SACK = True
EVERY_ACK = True
REORDER_PERSISTENCE = 16  # Recoveries without a DSACK before the reordering window shrinks again.


class Rack(State):
    tail_loss_probe: bool = param(True, doc="Probe when ACKs are overdue (section 7)")
    second_reduction: bool = param(False, doc="Reduce again for a lost resend, as section 9.3 asks")
    timer_slack_ms: float = param(2, 0, 1e6, "Added to the reordering and probe timers; RFC: 0")
    max_ack_delay_ms: float = param(200, 0, 1e6, "Added to the probe timeout of a lone segment")
    counts_dsacks: bool = param(True, doc="A DSACK counts as one more delivered segment")
    wary_of_dsacks: bool = param(True, doc="DSACKs widen the window only after reordering was seen")
    grows_unordered: bool = param(True, doc="After deep reordering, SACKed data grows cwnd too")
    timer_slack_ps: int
    max_ack_delay_ps: int
    sent_ps: int  # RACK.segment: of those delivered, the one sent last.
    number: int
    is_first_copy: bool  # For certain
    rtt_ps: int
    has_seen_reordering: bool
    has_seen_deep_reordering: bool
    dsack_round_seq: int  # Until this is ACKed, further DSACKs belong to the same round.
    extra_windows: int  # RACK.reo_wnd_mult - 1
    persistence: int
    reorder_set_ps: int
    reorder_due_ps: int
    gridded_ps: int  # The same, once it is final
    probe_set_ps: int
    probe_due_ps: int
    probe_end_seq: int  # 0: no probe is out
    probe_is_resend: bool
    has_new_rtt: bool


def on_start(flow: Flow, rack: Rack, ack: Ack) -> None:
    rack.timer_slack_ps = int(rack.timer_slack_ms * MILLISECOND)
    rack.max_ack_delay_ps = int(rack.max_ack_delay_ms * MILLISECOND)
    rack.sent_ps, rack.has_new_rtt = -1, flow.clock.srtt_ps > 0
    rack.reorder_due_ps = rack.probe_due_ps = NEVER


def on_ack(flow: Flow, rack: Rack, ack: Ack) -> int:
    if ack.newest_sent_ps >= 0:  # Section 6.2, step 2
        rack.rtt_ps = ack.now_ps - ack.newest_sent_ps
        if scoreboard.sent_after(ack.newest_sent_ps, ack.newest_number, rack.sent_ps, rack.number):
            rack.sent_ps, rack.number = ack.newest_sent_ps, ack.newest_number
            rack.is_first_copy = not ack.is_ambiguous
    if unlikely(ack.reordered):  # Step 3
        _note_reordering(rack, ack, ack.lowest_original)
    if unlikely(ack.dsack):
        _on_dsack(flow, rack, ack)
    if unlikely(rack.has_seen_deep_reordering):
        ack.grows_unordered = ack.delivered_bytes > 0
    if unlikely(not rack.has_new_rtt):
        rack.has_new_rtt = ack.rtt_ps > 0
    verdict = _check_probe(flow, rack, ack) if unlikely(rack.probe_end_seq != 0) else NOTHING
    verdict = _detect(flow, rack, ack) or verdict
    if (
        verdict == FOUND_LOSS
        or repairs_loss(flow.episode.phase)
        or flow.board.sacked_segs
        or not flow.flight_bytes
    ):
        rack.probe_due_ps = NEVER
    elif ack.acked_bytes > 0:
        _schedule_probe(flow, rack, ack.now_ps)
    _arm(flow, rack)
    return verdict


def _note_reordering(rack: Rack, ack: Ack, number: int) -> None:
    rack.has_seen_reordering = True
    depth_segs = ack.prior_highest_sacked + 1 - number
    rack.has_seen_deep_reordering |= rack.grows_unordered and depth_segs > DUPLICATE_THRESHOLD


def _on_dsack(flow: Flow, rack: Rack, ack: Ack) -> None:  # Step 4
    """Linux also takes one for reordering if its segment still lies beyond a hole."""
    if rack.wary_of_dsacks and ack.duplicate_number >= flow.board.segments.head:
        _note_reordering(rack, ack, ack.duplicate_number)
    is_believed = rack.has_seen_reordering or not rack.wary_of_dsacks
    if is_believed and flow.snd_una >= rack.dsack_round_seq:
        rack.dsack_round_seq, rack.persistence = flow.snd_max, REORDER_PERSISTENCE
        rack.extra_windows += 1


def _reordering_window_ps(flow: Flow, rack: Rack) -> int:
    is_certain = repairs_loss(flow.episode.phase) or flow.board.sacked_segs >= DUPLICATE_THRESHOLD
    if is_certain and not rack.has_seen_reordering:
        return 0
    return min(
        (1 + rack.extra_windows) * min(flow.clock.min_rtt_ps, flow.clock.srtt_ps * 4) // 4,
        flow.clock.srtt_ps,
    )


def _detect(flow: Flow, rack: Rack, ack: Ack) -> int:
    """Step 5. First copies left in order of number and resends are listed in order, so each list
    is followed only as far as its first survivor."""
    was_waiting, rack.reorder_due_ps = rack.reorder_due_ps < NEVER, NEVER
    if (
        flow.board.sacked_segs == 0
        and flow.board.resends.head == flow.board.resends.tail
        and not was_waiting
    ):
        return NOTHING
    if flow.board.judged_number == rack.number and rack.is_first_copy:
        flow.board.judged_number += 1  # All first copies beyond it left after it.
    else:
        _judge_first_copies(flow, rack, ack)
    may_be_overtaken = flow.board.oldest_resend_ps <= rack.sent_ps
    is_lost_again = unlikely(may_be_overtaken) and _judge_resends(flow, rack, ack)
    if repairs_loss(flow.episode.phase):
        return LOST_RESEND if is_lost_again and rack.second_reduction else NOTHING
    is_repairing = flow.board.resends.head < flow.board.resends.tail and not rack.probe_is_resend
    if not (flow.board.lost_bytes > 0 or is_repairing):
        return NOTHING
    rack.probe_end_seq, rack.probe_is_resend = 0, False  # Section 7.1
    return FOUND_LOSS


def _judge_first_copies(flow: Flow, rack: Rack, ack: Ack) -> None:
    segments = flow.board.segments
    number = max(flow.board.judged_number, segments.head)
    while number < segments.tail:
        is_settled = segments[number].flags & (SACKED | RESENT | LOST) != 0
        if not (is_settled or _judge(flow, rack, ack, number, segments[number].sent_ps)):
            break
        number += 1
    flow.board.judged_number = number


def _judge_resends(flow: Flow, rack: Rack, ack: Ack) -> bool:
    """Returns whether one is lost that was sent since the latest reduction."""
    is_lost_again = False
    while scoreboard.is_outstanding_resend(flow):
        resend = flow.board.resends[flow.board.resends.head]
        if not _judge(flow, rack, ack, resend.number, resend.sent_ps):
            break
        is_lost_again |= resend.sent_ps >= flow.episode.reduced_ps
    return is_lost_again


def _judge(flow: Flow, rack: Rack, ack: Ack, number: int, sent_ps: int) -> bool:
    if not unlikely(scoreboard.sent_after(rack.sent_ps, rack.number, sent_ps, number)):
        return False
    wait_ps = rack.rtt_ps + _reordering_window_ps(flow, rack)
    if sent_ps + wait_ps > ack.now_ps:
        rack.reorder_due_ps = min(rack.reorder_due_ps, sent_ps + wait_ps + rack.timer_slack_ps)
        rack.reorder_set_ps = ack.now_ps
        return False
    scoreboard.mark_lost(flow, ack, number)
    return True


def on_congestion(flow: Flow, rack: Rack, ack: Ack) -> None:
    """Section 6.3: at a timeout, what was SACKed or has only just left is not lost."""
    segments, wait_ps = flow.board.segments, rack.rtt_ps + _reordering_window_ps(flow, rack)
    for number in range(segments.head, segments.tail):
        if number == segments.head or segments[number].sent_ps + wait_ps <= ack.now_ps:
            scoreboard.mark_lost(flow, ack, number)
    rack.probe_end_seq, rack.probe_is_resend, rack.probe_due_ps = 0, False, NEVER


def on_recovered(flow: Flow, rack: Rack, ack: Ack) -> None:
    rack.persistence -= repairs_loss(flow.episode.phase)
    if rack.persistence <= 0:
        rack.extra_windows = 0


def on_restart(flow: Flow, rack: Rack, ack: Ack) -> None:
    _schedule_probe(flow, rack, ack.now_ps)
    _arm(flow, rack)


def on_timer(flow: Flow, rack: Rack, ack: Ack) -> int:
    verdict = NOTHING
    if rack.reorder_due_ps <= ack.now_ps and rack.reorder_due_ps != rack.gridded_ps:
        rack.reorder_due_ps = rack.gridded_ps = _last_suspect_due_ps(flow, rack)
    if rack.reorder_due_ps <= ack.now_ps:
        verdict = _detect(flow, rack, ack)
    if verdict != NOTHING:
        rack.probe_due_ps = NEVER
    elif rack.probe_due_ps <= ack.now_ps:
        rack.probe_due_ps = _probe_due_ps(flow, rack)
        if rack.probe_due_ps <= ack.now_ps:
            verdict, rack.probe_due_ps = _probe(flow, rack, ack), NEVER
    _arm(flow, rack)
    return verdict


def _last_suspect_due_ps(flow: Flow, rack: Rack) -> int:
    """Step 5 waits for the youngest suspect. The timer was set by the oldest, which costs less."""
    segments, youngest_ps = flow.board.segments, 0
    for number in range(segments.head, segments.tail):
        sent_ps = segments[number].sent_ps
        is_suspect = scoreboard.sent_after(rack.sent_ps, rack.number, sent_ps, number)
        if is_suspect and segments[number].flags & (SACKED | LOST) == 0:
            youngest_ps = max(youngest_ps, sent_ps)
    wait_ps = rack.rtt_ps + _reordering_window_ps(flow, rack) + rack.timer_slack_ps
    due_ps = max(youngest_ps + wait_ps, rack.reorder_due_ps)
    return _fires_ps(flow, due_ps, due_ps - rack.reorder_set_ps)


def _fires_ps(flow: Flow, due_ps: int, span_ps: int) -> int:
    if flow.group.has_coarse_timers:
        return coarse_timers.fires_ps(due_ps, span_ps, flow.group.tick_ps)
    return due_ps


def _probe_due_ps(flow: Flow, rack: Rack) -> int:
    """Data sent since the timer was set restarts it, and a lone segment waits longer (7.2)."""
    if flow.flight_bytes == 0:
        return NEVER
    timeout_ps = _probe_timeout_ps(flow, rack, flow.flight_bytes <= flow.mss_bytes)
    due_ps = max(rack.probe_set_ps, flow.output.last_sent_ps) + timeout_ps
    return _fires_ps(flow, min(due_ps, flow.clock.rto_due_ps), timeout_ps)


def _probe_timeout_ps(flow: Flow, rack: Rack, is_alone: bool) -> int:
    wait_ps = rack.max_ack_delay_ps if is_alone else rack.timer_slack_ps
    return min(
        2 * flow.clock.srtt_ps + wait_ps if flow.clock.srtt_ps else SECOND, flow.clock.rto_ps
    )


def _schedule_probe(flow: Flow, rack: Rack, now_ps: int) -> None:
    """Sets the timer to the earliest that it can be. What follows the ACK decides the rest."""
    if rack.tail_loss_probe:
        rack.probe_set_ps = now_ps
        rack.probe_due_ps = now_ps + _probe_timeout_ps(flow, rack, False)


def _probe(flow: Flow, rack: Rack, ack: Ack) -> int:  # Section 7.3
    if rack.probe_end_seq or not rack.has_new_rtt:
        if flow.clock.srtt_ps > 0:  # With no handshake to time, the first RTO stays at one second.
            retransmit_timer.restart(flow, ack.now_ps)
        return NOTHING
    new_bytes = next_new_bytes(flow)
    rack.probe_end_seq, rack.probe_is_resend = flow.snd_max + new_bytes, new_bytes == 0
    rack.has_new_rtt = False
    return PROBE


def _check_probe(flow: Flow, rack: Rack, ack: Ack) -> int:
    """Section 7.4: a resent probe that draws no DSACK has repaired a real loss."""
    if flow.snd_una < rack.probe_end_seq:
        return NOTHING
    may_have_repaired = rack.probe_is_resend and not ack.dsack
    if may_have_repaired and flow.snd_una == rack.probe_end_seq:
        return NOTHING
    rack.probe_end_seq, rack.probe_is_resend = 0, False
    return REPAIRED_LOSS if may_have_repaired and flow.episode.phase == OPEN else NOTHING


def _arm(flow: Flow, rack: Rack) -> None:
    flow.episode.detect_due_ps = min(rack.reorder_due_ps, rack.probe_due_ps)
    visit_by(flow, flow.episode.detect_due_ps)
