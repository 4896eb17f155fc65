"""Runs the retransmission timer (RFC 6298, sections 3 and 5). A part in timers/ sets its length."""

from cc_core.jit.primitives import inline, invoke, unlikely
from cc_core.packet.events import coarse_timers
from cc_core.packet.sender.state import Ack, Flow, Segment
from cc_core.packet.sender.waking import visit_by
from cc_core.units import ENDLESS, NEVER, SECOND

FIRST_RTO_PS = SECOND  # Section 2.1
MAX_POSTPONING_SENDS = 8


@inline
def note_rtt(flow: Flow, rtt_ps: int) -> None:
    if unlikely(rtt_ps < flow.clock.min_rtt_ps):
        flow.clock.min_rtt_ps = rtt_ps
    flow.tally.rtt_sum_ps += rtt_ps
    flow.tally.rtt_samples += 1


@inline
def on_ack(flow: Flow, ack: Ack) -> None:
    """Classic senders time one segment in each round trip; others take every sample."""
    if flow.group.times_every_ack:
        if ack.rtt_ps > 0:
            estimate(flow, ack, ack.oldest_rtt_ps if flow.group.times_oldest else ack.rtt_ps)
    elif flow.snd_una >= flow.clock.timed_seq:
        flow.clock.timed_seq = ENDLESS
        estimate(flow, ack, ack.now_ps - flow.clock.timed_sent_ps)


@inline
def estimate(flow: Flow, ack: Ack, sample_ps: int) -> None:
    ack.timed_ps = sample_ps
    invoke(flow.group.on_ack.rto, flow, flow.states.rto, ack)
    if flow.clock.rto_ps < flow.group.min_rto_ps:
        flow.clock.rto_ps = flow.group.min_rto_ps
    elif unlikely(flow.clock.rto_ps > flow.group.max_rto_ps):
        flow.clock.rto_ps = flow.group.max_rto_ps


@inline
def on_new_segment(flow: Flow, end_seq: int, now_ps: int) -> None:
    if not flow.group.times_every_ack and flow.clock.timed_seq == ENDLESS:
        flow.clock.timed_seq, flow.clock.timed_sent_ps = end_seq, now_ps
    if unlikely(flow.clock.rto_due_ps == NEVER):  # Rule 5.1
        _start(flow, now_ps)


@inline
def on_resend(flow: Flow) -> None:
    """Karn's rule (section 3). Without it, the sample runs from the first transmission."""
    if flow.group.options.karn:
        flow.clock.timed_seq = ENDLESS


@inline
def restart(flow: Flow, now_ps: int) -> None:
    """Rules 5.2 and 5.3."""
    if unlikely(flow.snd_una >= flow.snd_max):
        flow.clock.rto_due_ps = NEVER
    else:
        _start(flow, now_ps)


@inline
def _start(flow: Flow, now_ps: int) -> None:
    flow.clock.rto_due_ps = now_ps + flow.clock.rto_ps
    visit_by(flow, flow.clock.rto_due_ps)


@inline
def may_postpone_timeout(flow: Flow, first: Segment) -> bool:
    """Later copies of the first segment leave the timer running, so no recovery lasts for ever."""
    return first.sends <= MAX_POSTPONING_SENDS + flow.clock.backoffs


@inline
def has_expired(flow: Flow, now_ps: int) -> bool:
    """The timer is looked at only when the clock ticks."""
    clock, tick_ps = flow.clock, flow.group.tick_ps
    if clock.rto_due_ps <= now_ps and not flow.group.has_coarse_timers:
        clock.rto_due_ps = (clock.rto_due_ps + tick_ps - 1) // tick_ps * tick_ps
    elif clock.rto_due_ps <= now_ps and clock.rto_due_ps != clock.gridded_ps:
        clock.gridded_ps = coarse_timers.fires_ps(clock.rto_due_ps, clock.rto_ps, tick_ps)
        clock.rto_due_ps = clock.gridded_ps
    return flow.clock.rto_due_ps <= now_ps


@inline
def back_off(flow: Flow) -> None:
    """Rule 5.5. The longer RTO stays until the next sample."""
    flow.clock.backoffs += 1
    if flow.group.options.backoff:
        flow.clock.rto_ps = min(2 * flow.clock.rto_ps, flow.group.max_rto_ps)


@inline
def smooth(flow: Flow, rttvar_ps: int, sample_ps: int) -> int:
    """Rules 2.2 and 2.3: updates SRTT, and returns the new RTTVAR."""
    if unlikely(flow.clock.srtt_ps == 0):
        flow.clock.srtt_ps = sample_ps
        return sample_ps >> 1
    error_ps = sample_ps - flow.clock.srtt_ps
    flow.clock.srtt_ps += error_ps >> 3
    return rttvar_ps + (abs(error_ps) - rttvar_ps >> 2)


@inline
def sample_ticks(flow: Flow, ack: Ack) -> int:
    """Returns how many times a coarse clock ticked during the RTT sample."""
    return ack.now_ps // flow.group.tick_ps - (ack.now_ps - ack.timed_ps) // flow.group.tick_ps
