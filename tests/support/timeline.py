"""Drives one end of a connection by hand, with the JIT off, so that a test reads as a timeline."""

from benchmarks.ends import End, blocks_of
from cc_core.packet.sender.state import Ack, Snapshot
from cc_core.results.flags import ECE
from cc_core.units import MILLISECOND
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides

MSS = 1000
# What takes linux_reno and its derived variants back to the arithmetic of the RFCs.
BY_THE_RFCS = {
    f"variant.{key}": False
    for key in (
        *("handshake_rtt", "whole_segments", "grows_on_exit", "offload", "loose_pacing"),
        *("coarse_timers", "by_window"),
    )
} | {"variant.timer_slack_ms": 0}


class _End(End):
    def __init__(self, **keys):
        keys = {"mss_bytes": MSS, "rate_mbps": 1e5} | keys
        super().__init__(sweep_spec.build(keys, Overrides()).grid.scenario(0))
        self._no_sample = Snapshot()

    @property
    def now_ms(self):
        return self.now_ps / MILLISECOND


class Sender(_End):
    """Each step returns the numbers of the segments that left."""

    @property
    def cwnd(self):
        return self.flow.cwnd / MSS

    @property
    def ssthresh(self):
        return self.flow.ssthresh / MSS

    @property
    def rto_ms(self):
        return self.flow.clock.rto_ps / MILLISECOND

    def event(self, at=None, **fields):
        """What a controller's hook would be told, for a test that calls one itself."""
        self.now_ps = self.now_ps if at is None else round(at * MILLISECOND)
        return Ack(now_ps=self.now_ps, **{"sample": self._no_sample} | fields)

    def start(self):
        return self.wait(0)

    def wait(self, until_ms):
        return self._numbers(self.run_sender(round(until_ms * MILLISECOND)))

    def ack(self, expected, *blocks, at=None, ece=False, duplicate=None):
        """expected is the next segment wanted. Each block is (first, one past the last)."""
        early = self.wait(at) if at is not None else []
        sent = self.take_ack(round(expected * MSS), int(expected), blocks, duplicate, ECE * ece)
        return early + self._numbers(sent)

    def _numbers(self, packets):
        self.flags = [packet.flags for packet in packets]
        return [packet.number for packet in packets]


class Receiver(_End):
    """Each step returns the ACKs that left, as (next segment wanted, *blocks)."""

    def segment(self, number, at=None, flags=0):
        early = self.wait(at) if at is not None else []
        return early + self._acks(self.take_segment(number, self.flow.mss_bytes, flags))

    def wait(self, until_ms):
        return self._acks(self.run_receiver(round(until_ms * MILLISECOND)))

    def _acks(self, packets):
        self.echoes = [bool(packet.flags & ECE) for packet in packets]
        return [(packet.seq / MSS, *blocks_of(packet)) for packet in packets]


def opened(variant, window, **keys):
    """A sender with segments 0 to window - 1 in flight, a round trip of 100 ms after its start."""
    end = Sender(variant=variant, iw_segs=window, **keys)
    assert end.start() == list(range(window))
    assert end.wait(100) == []
    return end
