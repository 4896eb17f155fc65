"""RFC 6298 as Linux applies it: a sample from every ACK, and min_rto_ms as the least margin."""

from cc_core.jit.primitives import unlikely
from cc_core.packet.sender.retransmit_timer import may_postpone_timeout, restart, smooth
from cc_core.plugin import Ack, Flow, State, param

EVERY_ACK = True


class LinuxTimer(State):
    lasting_variance: bool = param(True, doc="The RTO's margin falls only once in a round trip")
    sacks_restart: bool = param(True, doc="No timeout while data sent before a resend is SACKed")
    times_oldest: bool = param(True, doc="Time the oldest segment that an ACK covers")
    coarse_timers: bool = param(True, doc="The longer a timer, the coarser the grid it fires on")
    rttvar_ps: int
    margin_ps: int
    round_margin_ps: int  # The greatest in this round trip
    round_end_seq: int


def on_ack(flow: Flow, timer: LinuxTimer, ack: Ack) -> None:
    if timer.lasting_variance:
        _update_lasting_margin(flow, timer, ack.timed_ps)
    else:
        timer.rttvar_ps = smooth(flow, timer.rttvar_ps, ack.timed_ps)
        timer.margin_ps = 4 * timer.rttvar_ps
    flow.clock.rto_ps = flow.clock.srtt_ps + max(flow.group.min_rto_ps, timer.margin_ps)
    if ack.acked_bytes == 0 and timer.sacks_restart and _is_resend_still_queued(flow, ack):
        flow.clock.rto_ps = min(flow.clock.rto_ps, flow.group.max_rto_ps)
        restart(flow, ack.now_ps)


def _update_lasting_margin(flow: Flow, timer: LinuxTimer, sample_ps: int) -> None:
    """With a sample from every ACK, RTTVAR would forget a swing long before a round trip is over.

    A sudden fall of the RTT is no reason for a longer timeout, so it counts an eighth.
    """
    before_ps, is_fall = timer.rttvar_ps, sample_ps < flow.clock.srtt_ps - timer.rttvar_ps
    timer.rttvar_ps = smooth(flow, before_ps, sample_ps)
    if unlikely(is_fall):
        timer.rttvar_ps = before_ps + (timer.rttvar_ps - before_ps >> 3)
    timer.round_margin_ps = max(timer.round_margin_ps, 4 * timer.rttvar_ps)
    timer.margin_ps = max(timer.margin_ps, timer.round_margin_ps)
    if flow.snd_una > timer.round_end_seq:
        timer.margin_ps -= timer.margin_ps - max(timer.round_margin_ps, flow.group.min_rto_ps) >> 2
        timer.round_end_seq, timer.round_margin_ps = flow.snd_max, 0


def _is_resend_still_queued(flow: Flow, ack: Ack) -> bool:
    """Whether the segment that was just SACKed left before the first one's latest copy."""
    segments = flow.board.segments
    if segments.head == segments.tail:
        return False
    head = segments[segments.head]
    return ack.now_ps - ack.timed_ps < head.sent_ps and may_postpone_timeout(flow, head)
