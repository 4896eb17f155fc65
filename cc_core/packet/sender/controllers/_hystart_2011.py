"""The first HyStart (Ha and Rhee 2011), which Linux keeps: two signs that the pipe is full."""

from cc_core.jit.primitives import inline
from cc_core.jit.records import record
from cc_core.plugin import Ack, Flow, State
from cc_core.units import MILLISECOND, NEVER, SECOND

MIN_WINDOW_SEGS = 16
TRAIN_GAP_PS = 2 * MILLISECOND
DELAY_SAMPLES = 8
MIN_RISE_PS, MAX_RISE_PS, RISE_DIVISOR = 4 * MILLISECOND, 16 * MILLISECOND, 8
OFFLOAD_BYTES = 4 * 65536  # Bursts this large stretch a train, by up to a millisecond.


@record
class HystartState(State):
    end_seq: int
    began_ps: int
    train_end_ps: int
    round_rtt_ps: int
    samples: int


@inline
def is_pipe_full(flow: Flow, hystart_state: HystartState, ack: Ack) -> bool:
    if ack.rtt_ps == 0:
        return False
    if flow.snd_una > hystart_state.end_seq:
        hystart_state.end_seq, hystart_state.round_rtt_ps, hystart_state.samples = (
            flow.snd_max,
            NEVER,
            0,
        )
        hystart_state.began_ps = hystart_state.train_end_ps = ack.now_ps
    if flow.cwnd < MIN_WINDOW_SEGS * flow.mss_bytes:
        return False
    return _is_train_long(flow, hystart_state, ack) or _has_delay_risen(flow, hystart_state, ack)


@inline
def _is_train_long(flow: Flow, hystart_state: HystartState, ack: Ack) -> bool:
    """Returns whether closely spaced ACKs have lasted half an RTT, or a whole one if paced."""
    if ack.now_ps - hystart_state.train_end_ps > TRAIN_GAP_PS:
        return False
    hystart_state.train_end_ps = ack.now_ps
    if 2 * (ack.now_ps - hystart_state.began_ps) < flow.clock.min_rtt_ps:
        return False
    stretch_s = min(OFFLOAD_BYTES * flow.srtt_s / (2 * flow.cwnd), 1e-3)
    long_ps = (flow.clock.min_rtt_ps + stretch_s * SECOND) / (1 if flow.pacing_rate > 0 else 2)
    return ack.now_ps - hystart_state.began_ps > long_ps


@inline
def _has_delay_risen(flow: Flow, hystart_state: HystartState, ack: Ack) -> bool:
    hystart_state.round_rtt_ps = min(hystart_state.round_rtt_ps, ack.rtt_ps)
    hystart_state.samples += 1
    rise_ps = min(max(flow.clock.min_rtt_ps // RISE_DIVISOR, MIN_RISE_PS), MAX_RISE_PS)
    return (
        hystart_state.samples > DELAY_SAMPLES
        and hystart_state.round_rtt_ps > flow.clock.min_rtt_ps + rise_ps
    )
