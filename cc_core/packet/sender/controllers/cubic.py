"""CUBIC (RFC 9438), with either HyStart. Windows here are in segments.

Beyond what a plugin may use, it needs _window.py and both HyStarts, the RTO, and a way to stay
silent.
"""

import math

from cc_core.jit.primitives import outline, quotient, unlikely
from cc_core.packet.sender.controllers import _hystart
from cc_core.packet.sender.controllers._hystart import HyStart
from cc_core.packet.sender.controllers._hystart_2011 import HystartState, is_pipe_full
from cc_core.packet.sender.controllers._window import is_repeated_timeout, is_window_in_use
from cc_core.plugin import ECN, TIMEOUT, Ack, Flow, State, logged, param
from cc_core.units import ENDLESS

ONE_CUT_PER_WINDOW = True
STEP_EVERY_S = 1 / 32  # How long a step's length stands while the window does not change
FIRST_STEP_ACKS = 20  # Before any loss, growth is at least 5% in each round trip.
PLATEAU_WINDOWS = 100


class Cubic(State):
    c: float = param(0.4, 1e-6, 1e6, "Scales the cubic curve, in segments per second cubed")
    beta: float = param(0.7, 0.01, 0.99, "The share of the window that congestion leaves")
    fast_convergence: bool = param(True, doc="Give way to new flows (section 4.7)")
    reno_friendly: bool = param(True, doc="Never grow slower than Reno would (section 4.3)")
    reno_catch_up: bool = param(False, doc="Raise alpha to 1 past the prior window, as 4.3 says")
    hystart: bool = param(True, doc="Leave slow start before a loss")
    hystart_plus: bool = param(False, doc="By HyStart++ (RFC 9406), not by the first HyStart")
    stepwise: bool = param(True, doc="Grow in whole segments, by counting ACKed ones; RFC: false")
    ecn_floor_segs: int = param(2, 1, 2, "The least window that marks leave; section 4.6: 1")
    w_max: float = logged()
    cwnd_prior: float
    w_est: float = logged()
    k_s: float = logged()
    epoch_s: float
    last_ack_s: float
    in_epoch: bool
    has_lost: bool
    counted_segs: float
    reno_segs: float  # Counted towards the next step of w_est
    step_segs: int  # How many must be ACKed for the window to grow by one
    stepped_cwnd: int
    stepped_s: float
    start: HyStart
    hystart_state: HystartState


def on_ack(flow: Flow, cc: Cubic, ack: Ack) -> None:
    if not is_window_in_use(flow, ack):
        cc.epoch_s += ack.now_s - cc.last_ack_s  # Section 4.2: the curve waits for the application.
    elif ack.ece:
        pass  # RFC 3168, section 6.1.2: an echo never grows the window.
    elif flow.cwnd >= flow.ssthresh:
        _avoid_congestion(flow, cc, ack, ack.delivered_bytes)
    elif cc.hystart and cc.hystart_plus and flow.ssthresh == ENDLESS:
        _hystart.grow(flow, cc.start, ack)
    else:
        _slow_start(flow, cc, ack)
    cc.last_ack_s = ack.now_s


def _slow_start(flow: Flow, cc: Cubic, ack: Ack) -> None:
    if cc.hystart and not cc.hystart_plus and is_pipe_full(flow, cc.hystart_state, ack):
        flow.ssthresh = flow.cwnd
    left_bytes = flow.cwnd + ack.delivered_bytes - flow.ssthresh
    flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    if cc.stepwise and left_bytes > 0:
        _avoid_congestion(flow, cc, ack, int(left_bytes))


def _avoid_congestion(flow: Flow, cc: Cubic, ack: Ack, delivered_bytes: int) -> None:
    if cc.stepwise and _is_within_step(flow, cc, ack, delivered_bytes):
        return
    per_byte = 1 / flow.mss_bytes
    cwnd = flow.cwnd * per_byte
    if not cc.in_epoch:
        _start_epoch(cc, cwnd, ack.now_s)
    if cc.stepwise:
        cwnd = _step(flow, cc, ack, int(cwnd + 1e-6), delivered_bytes / flow.mss_bytes)
        flow.cwnd = max(cwnd * flow.mss_bytes, flow.cwnd)
        return
    t_s, share_acked = ack.now_s - cc.epoch_s, delivered_bytes / flow.cwnd
    cc.w_est += _alpha(cc) * share_acked
    if cc.reno_friendly and _w_cubic(cc, t_s) < cc.w_est:  # Section 4.3
        # After a restart the estimate is ahead. Section 4.2's limit of 1.5 holds for it too.
        cwnd = min(cc.w_est, cwnd * (1 + min(share_acked, 1.0) / 2))
    else:  # Sections 4.2, 4.4 and 4.5, for each segment that the ACK covers
        target = min(max(_w_cubic(cc, t_s + flow.srtt_s), cwnd), 1.5 * cwnd)
        cwnd += (target - cwnd) * min(share_acked, 1.0)
    flow.cwnd = max(cwnd * flow.mss_bytes, flow.cwnd)


def _is_within_step(flow: Flow, cc: Cubic, ack: Ack, delivered_bytes: int) -> bool:
    """A fast path of _step, which counts an ACK if that changes neither window nor step."""
    segs = delivered_bytes / flow.mss_bytes
    if unlikely(flow.cwnd != cc.stepped_cwnd * flow.mss_bytes) or unlikely(not cc.in_epoch):
        return False
    if unlikely(ack.now_s - cc.stepped_s > STEP_EVERY_S):
        return False
    if unlikely(cc.counted_segs + segs >= cc.step_segs):
        return False
    cc.reno_segs, cc.counted_segs = cc.reno_segs + segs, cc.counted_segs + segs
    return True


def _alpha(cc: Cubic) -> float:
    has_caught_up = cc.reno_catch_up and cc.w_est >= cc.cwnd_prior
    return 1.0 if has_caught_up else 3 * (1 - cc.beta) / (1 + cc.beta)


def _step(flow: Flow, cc: Cubic, ack: Ack, cwnd: int, segs: float) -> float:
    """Grows by section 4.4's (target - cwnd) / cwnd per ACK, in whole segments as on Linux."""
    cc.reno_segs += segs
    if cwnd != cc.stepped_cwnd or ack.now_s - cc.stepped_s > STEP_EVERY_S:
        _choose_step(flow, cc, ack, cwnd)
    if cc.counted_segs >= cc.step_segs:  # What was counted towards a longer step earns just one.
        cwnd, cc.counted_segs = cwnd + 1, 0.0
    cc.counted_segs += segs
    if cc.counted_segs < cc.step_segs:
        return float(cwnd)
    steps = int(cc.counted_segs / cc.step_segs)
    cc.counted_segs -= steps * cc.step_segs
    return float(cwnd + steps)


def _choose_step(flow: Flow, cc: Cubic, ack: Ack, cwnd: int) -> None:
    cc.stepped_cwnd, cc.stepped_s = cwnd, ack.now_s
    t_s = ack.now_s - cc.epoch_s + min(flow.min_rtt_s, flow.srtt_s)
    gap = int(cc.w_max) + math.trunc(_w_cubic(cc, t_s) - cc.w_max) - cwnd
    if cc.reno_friendly:  # Reno's window grows by whole segments too.
        needed_segs = max(int(cwnd / _alpha(cc)), 1)
        if cc.reno_segs > needed_segs:
            steps = math.ceil(cc.reno_segs / needed_segs - 1e-6) - 1
            cc.w_est, cc.reno_segs = cc.w_est + steps, cc.reno_segs - steps * needed_segs
        gap = max(gap, int(cc.w_est + 1e-6) - cwnd)
    step_segs = max(quotient(cwnd, gap), 2) if gap > 0 else PLATEAU_WINDOWS * cwnd
    cc.step_segs = step_segs if cc.has_lost else min(step_segs, FIRST_STEP_ACKS)


def _w_cubic(cc: Cubic, t_s: float) -> float:
    return cc.c * (t_s - cc.k_s) ** 3 + cc.w_max


@outline
def _start_epoch(cc: Cubic, cwnd: float, now_s: float) -> None:
    """With no w_max above the window, K is 0 (sections 4.8 and 4.10)."""
    cc.in_epoch, cc.epoch_s, cc.w_est = True, now_s, cwnd
    cc.counted_segs, cc.reno_segs, cc.stepped_cwnd = 0.0, 0.0, 0
    cc.w_max = max(math.floor(cc.w_max + 1e-6) if cc.stepwise else cc.w_max, cwnd)
    cc.k_s = ((cc.w_max - cwnd) / cc.c) ** (1 / 3)


def on_congestion(flow: Flow, cc: Cubic, ack: Ack) -> None:
    cc.in_epoch, cc.has_lost = False, ack.cause != TIMEOUT
    if is_repeated_timeout(flow, ack):
        return
    cwnd = cc.cwnd_prior = flow.cwnd / flow.mss_bytes
    if ack.cause == TIMEOUT:  # Section 4.8
        cc.w_max = 0.0
    elif cc.fast_convergence and cwnd < cc.w_max:  # Section 4.7
        cc.w_max = cwnd * (1 + cc.beta) / 2
    else:
        cc.w_max = cwnd
    floor_segs = cc.ecn_floor_segs if ack.cause == ECN else 2  # Section 4.6
    flow.ssthresh = max(cwnd * cc.beta, floor_segs) * flow.mss_bytes
    if floor_segs == 1 and cwnd <= 1:
        flow.output.silent_until_ps = ack.now_ps + flow.clock.rto_ps


def on_recovered(flow: Flow, cc: Cubic, ack: Ack) -> None:
    """Raises ssthresh to at least two segments; only cwnd may stay below that."""
    flow.ssthresh = max(flow.ssthresh, 2.0 * flow.mss_bytes)


def on_restart(flow: Flow, cc: Cubic, ack: Ack) -> None:
    cc.epoch_s += ack.now_s - cc.last_ack_s
    cc.last_ack_s = ack.now_s
