"""What becomes of a window that is not used: restart after idle, and validation (RFC 2861)."""

from cc_core.jit.primitives import inline
from cc_core.packet.sender.state import Ack, Flow


@inline
def on_restart(flow: Flow, now_ps: int) -> None:
    """Runs before sending when nothing is outstanding."""
    idle_ps, options = now_ps - flow.output.last_sent_ps, flow.group.options
    if flow.snd_max == 0:
        flow.output.validated_ps = now_ps
    elif options.validate_cwnd and idle_ps >= flow.clock.rto_ps:
        # RFC 2861, section 3.2: halve for each idle RTO.
        _remember_window(flow, now_ps)
        for _ in range(min(idle_ps // flow.clock.rto_ps, 64)):
            flow.cwnd = max(min(flow.cwnd, flow.group.rwnd_bytes) / 2, flow.mss_bytes)
    elif options.idle_restart and idle_ps > flow.clock.rto_ps:
        # RFC 2581, section 4.1, and Jacobson 1988, appendix C.
        flow.cwnd = min(flow.cwnd, flow.group.iw_bytes)


@inline
def validate(flow: Flow, now_ps: int) -> None:
    """Applies RFC 2861, section 3.2, after sending."""
    if flow.in_flight_bytes + flow.mss_bytes > flow.cwnd:
        flow.output.validated_ps = now_ps
        flow.output.used_window_bytes = 0
    elif flow.snd_max == flow.data.written_bytes:
        used_bytes = flow.output.used_window_bytes = max(
            flow.output.used_window_bytes, flow.flight_bytes
        )
        if now_ps - flow.output.validated_ps >= flow.clock.rto_ps:
            _remember_window(flow, now_ps)
            midway = (min(flow.cwnd, flow.group.rwnd_bytes) + used_bytes) / 2
            flow.cwnd = max(midway, flow.mss_bytes)


@inline
def may_grow(flow: Flow, ack: Ack) -> bool:
    """RFC 2861, section 3: only a window that was full when the ACK came may grow."""
    if not flow.group.options.validate_cwnd:
        return True
    if flow.group.options.offload and flow.window_limited:  # It keeps room for a whole burst.
        return True
    return ack.prior_in_flight_bytes + flow.mss_bytes > flow.cwnd


@inline
def _remember_window(flow: Flow, now_ps: int) -> None:
    flow.ssthresh = max(flow.ssthresh, 3 * flow.cwnd / 4)
    flow.output.validated_ps = now_ps
    flow.output.used_window_bytes = 0
