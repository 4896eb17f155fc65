"""Vegas (Brakmo and Peterson 1995): hold a few segments in the queue, judged by delay.

Once in each round trip, diff = (expected rate - actual rate) * base RTT estimates how many of
the flow's segments are queued. Only the congestion avoidance and the exit from slow start are
Vegas's; losses are handled by whichever detection the variant names.

Beyond what a plugin may use, it needs _window.py, times in picoseconds, and the sender's options.
"""

from cc_core.packet.sender.controllers._window import (
    grow_by_bytes,
    is_repeated_timeout,
    is_window_in_use,
)
from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param
from cc_core.units import NEVER

EVERY_ACK = True
ONE_CUT_PER_WINDOW = True
MIN_SAMPLES = 3  # With fewer, each may have been held up by a delayed ACK.


class Vegas(State):
    alpha_segs: float = param(2, 0, 1e6, "Grow while fewer segments than this are queued")
    beta_segs: float = param(4, 0, 1e6, "Shrink while more than this are queued")
    gamma_segs: float = param(1, 0, 1e6, "Leave slow start when more than this are queued")
    diff_by_base_rtt: bool = param(True, doc="Diff is the delay over the base RTT; paper: false")
    forgets_base_rtt: bool = param(True, doc="Whenever nothing is in flight; paper: false")
    diff_segs: float = logged()
    base_rtt_ps: int
    round_end_seq: int
    round_rtt_ps: int
    samples: int


def check(parameters: dict[str, float]) -> str | None:
    is_inverted = parameters["alpha_segs"] > parameters["beta_segs"]
    return "alpha_segs exceeds beta_segs" if is_inverted else None


def on_start(flow: Flow, cc: Vegas, ack: Ack) -> None:
    cc.base_rtt_ps = NEVER
    _start_round(flow, cc)


def _start_round(flow: Flow, cc: Vegas) -> None:
    cc.round_end_seq, cc.round_rtt_ps, cc.samples = flow.snd_max, NEVER, 0


def on_ack(flow: Flow, cc: Vegas, ack: Ack) -> None:
    if ack.rtt_ps > 0:
        cc.base_rtt_ps = min(cc.base_rtt_ps, ack.rtt_ps)
        cc.round_rtt_ps, cc.samples = min(cc.round_rtt_ps, ack.rtt_ps), cc.samples + 1
    if ack.acked_bytes > 0 and not (flow.in_recovery or ack.ends_growth):
        _grow(flow, cc, ack)
    if cc.forgets_base_rtt and flow.in_flight_bytes == 0:
        on_start(flow, cc, ack)


def _grow(flow: Flow, cc: Vegas, ack: Ack) -> None:
    if flow.snd_una > cc.round_end_seq:
        if cc.samples >= MIN_SAMPLES:
            _adjust(flow, cc)
        elif flow.cwnd >= flow.ssthresh and flow.window_limited:
            is_whole = flow.group.options.whole_segments
            grow_by_bytes(flow, ack.delivered_bytes if is_whole else int(flow.cwnd))
        _start_round(flow, cc)
    if flow.cwnd < flow.ssthresh and is_window_in_use(flow, ack):
        grow_by_bytes(flow, ack.delivered_bytes)


def _adjust(flow: Flow, cc: Vegas) -> None:
    mss = flow.mss_bytes
    queued_segs = diff_segs = flow.cwnd * (1 - cc.base_rtt_ps / cc.round_rtt_ps) / mss
    if cc.diff_by_base_rtt:
        diff_segs *= cc.round_rtt_ps / cc.base_rtt_ps
    if flow.group.options.whole_segments:
        diff_segs = float(int(diff_segs))
    cc.diff_segs = diff_segs
    if flow.cwnd < flow.ssthresh:
        if diff_segs > cc.gamma_segs:
            kept_bytes = min(flow.cwnd - (queued_segs - 1) * mss, flow.cwnd)
            flow.ssthresh = flow.cwnd = max(kept_bytes, 2.0 * mss)
    elif diff_segs > cc.beta_segs:
        flow.ssthresh = flow.cwnd = max(flow.cwnd - mss, 2.0 * mss)
    elif diff_segs < cc.alpha_segs and flow.window_limited:
        flow.cwnd += mss


def on_congestion(flow: Flow, cc: Vegas, ack: Ack) -> None:
    if cc.forgets_base_rtt and ack.cause == TIMEOUT:
        on_start(flow, cc, ack)
    if not is_repeated_timeout(flow, ack):
        flow.ssthresh = max(flow.cwnd / 2, 2.0 * flow.mss_bytes)


def on_recovered(flow: Flow, cc: Vegas, ack: Ack) -> None:
    _start_round(flow, cc)
