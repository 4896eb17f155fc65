"""Drives one end of a connection by hand, with the JIT off, so that a test reads as a timeline."""

from cc_core.jit.memory import release
from cc_core.packet import registry
from cc_core.packet.network.packets import new_packet
from cc_core.packet.receiver import acknowledging
from cc_core.packet.sender import dispatch
from cc_core.packet.sender.state import Ack, Snapshot
from cc_core.packet.setup import patterns
from cc_core.packet.setup.layout import open_network
from cc_core.packet.setup.state import Network
from cc_core.results.flags import DSACK, ECE, IS_ACK, SACK_BLOCKS_SHIFT
from cc_core.units import MILLISECOND
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides

MSS = 1000
# What takes linux_reno and its derived variants back to the arithmetic of the RFCs.
BY_THE_RFCS = {
    f"variant.{key}": False
    for key in ("handshake_rtt", "whole_segments", "grows_on_exit", "offload", "loose_pacing")
} | {"variant.timer_slack_ms": 0}


class _End:
    def __init__(self, **keys):
        scenario = sweep_spec.build(
            {"mss_bytes": MSS, "rate_mbps": 1e5} | keys, Overrides()
        ).grid.scenario(0)
        self._controller = scenario.groups[0].variant.controller.name
        self._net = Network()
        self._net.arena.limit_bytes = 2**30
        self._patterns = patterns.configure(self._net, scenario, jit=False)
        open_network(self._net)
        self._no_sample = Snapshot()
        self.flow, self.now_ms = self._net.flows[0].flow, 0

    def __del__(self):
        release(self._net.arena)

    @property
    def _now_ps(self):
        return round(self.now_ms * MILLISECOND)

    def _packet(self, seq, number, payload_bytes, flags):
        packet = new_packet(self._net)
        packet.flow, packet.seq, packet.number = self.flow, seq, number
        packet.payload_bytes, packet.flags = payload_bytes, flags
        return packet

    def _take(self, calendar):
        events = calendar.events
        packets = [events[index].packet for index in range(events.head, events.tail)]
        events.tail = 0
        return packets

    def _run_timers(self, on_timer, until_ms):
        due_ps = on_timer(self.flow, self._now_ps)
        while due_ps <= round(until_ms * MILLISECOND):
            due_ps = on_timer(self.flow, due_ps)
        self.now_ms = until_ms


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

    @property
    def cc(self):
        """The controller's state."""
        state = registry.find("controller", self._controller).state
        return state.from_address(self.flow.controller.state)

    def event(self, at=None, **fields):
        """What a controller's hook would be told, for a test that calls one itself."""
        self.now_ms = self.now_ms if at is None else at
        return Ack(now_ps=self._now_ps, **{"sample": self._no_sample} | fields)

    def start(self):
        return self.wait(0)

    def wait(self, until_ms):
        self._run_timers(dispatch.on_timer, until_ms)
        return self._sent()

    def ack(self, expected, *blocks, at=None, ece=False, duplicate=None):
        """expected is the next segment wanted. Each block is (first, one past the last)."""
        dsack = duplicate is not None
        early = self.wait(at) if at is not None else []
        flags = IS_ACK | ECE * ece | DSACK * dsack | len(blocks) << SACK_BLOCKS_SHIFT
        packet = self._packet(round(expected * MSS), int(expected), 0, flags)
        packet.sack.edges[: 2 * len(blocks)] = [edge for block in blocks for edge in block]
        packet.sack.duplicate = duplicate or 0
        dispatch.on_ack(self._net, self.flow, packet, self._now_ps)
        return early + self._sent()

    def _sent(self):
        packets = self._take(self.flow.group.data_calendar)
        self.flags = [packet.flags for packet in packets]
        return [packet.number for packet in packets]


class Receiver(_End):
    """Each step returns the ACKs that left, as (next segment wanted, *blocks)."""

    def segment(self, number, at=None, flags=0):
        early = self.wait(at) if at is not None else []
        acknowledging.on_segment(
            self._net, self._packet(number * MSS, number, MSS, flags), self._now_ps
        )
        return early + self._acks()

    def wait(self, until_ms):
        self._run_timers(acknowledging.on_timer, until_ms)
        return self._acks()

    def _acks(self):
        packets = self._take(self.flow.group.ack_calendar)
        self.echoes = [bool(packet.flags & ECE) for packet in packets]
        return [
            (
                p.seq / MSS,
                *(
                    tuple(p.sack.edges[2 * k : 2 * k + 2])
                    for k in range(p.flags >> SACK_BLOCKS_SHIFT)
                ),
            )
            for p in packets
        ]


def opened(variant, window, **keys):
    """A sender with segments 0 to window - 1 in flight, a round trip of 100 ms after its start."""
    end = Sender(variant=variant, iw_segs=window, **keys)
    assert end.start() == list(range(window))
    assert end.wait(100) == []
    return end
