"""Window arithmetic that several controllers share."""

from cc_core.jit.primitives import inline
from cc_core.plugin import TIMEOUT, Ack, Flow

ROUNDING_SEGS = 1e-9  # So that n steps of 1 / n do not fall just short of 1


@inline
def equation_3(flow: Flow, factor: float) -> float:
    """Returns ssthresh by RFC 2581, which allows "no more than" half of FlightSize.

    FlightSize can far exceed cwnd during a long recovery. Taken alone, it locks NewReno into a
    cycle of overshoot and timeout.
    """
    return max(min(flow.flight_bytes, flow.cwnd) * factor, 2.0 * flow.mss_bytes)


@inline
def is_repeated_timeout(flow: Flow, ack: Ack) -> bool:
    """RFC 5681, section 3.1: ssthresh is held when the same segment times out again."""
    return ack.cause == TIMEOUT and flow.clock.backoffs > 0


@inline
def is_window_in_use(flow: Flow, ack: Ack) -> bool:
    """A controller that reduces from cwnd must not let it grow unused (RFC 9438, section 4.6)."""
    in_slow_start = flow.cwnd < flow.ssthresh
    return flow.window_limited or (in_slow_start and flow.cwnd < 2 * ack.prior_in_flight_bytes)


@inline
def grow_by_bytes(flow: Flow, acked_bytes: int) -> None:
    """Doubles in each round trip up to ssthresh, then adds a segment, whatever the ACK rate."""
    doubling_bytes = min(float(acked_bytes), max(flow.ssthresh - flow.cwnd, 0.0))
    flow.cwnd += doubling_bytes
    segs = flow.cwnd / flow.mss_bytes
    if flow.group.options.whole_segments:  # Then a window of n segments grows after just n.
        segs = max(float(int(segs)), 1.0) - ROUNDING_SEGS
    flow.cwnd += (acked_bytes - doubling_bytes) / segs
