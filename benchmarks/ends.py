"""Drives one end of a connection by hand, with the JIT off. Protocol tests use it too."""

from collections.abc import Callable, Sequence

from cc_core.jit.memory import release
from cc_core.packet import registry
from cc_core.packet.events.state import CalendarQueue
from cc_core.packet.network.packets import new_packet
from cc_core.packet.network.state import Packet
from cc_core.packet.receiver import acknowledging
from cc_core.packet.sender import dispatch
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup import patterns
from cc_core.packet.setup.layout import open_network
from cc_core.packet.setup.state import Network
from cc_core.results.flags import DSACK, IS_ACK, SACK_BLOCKS_SHIFT
from cc_core.scenario import Scenario

Block = tuple[int, int]  # Its first segment, and the one after its last


class End:
    """The scenario's first flow. Each packet that it sends has its time of leaving as `stamp`."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._controller = scenario.groups[0].variant.controller.name
        self._net = Network(seed=seed)
        self._net.arena.limit_bytes = 2**32
        self._patterns = patterns.configure(self._net, scenario, jit=False)
        open_network(self._net)
        self.flow, self.now_ps = self._net.flows[0].flow, 0

    def __del__(self) -> None:
        release(self._net.arena)

    @property
    def cc(self) -> object:
        """The controller's state."""
        state = registry.find("controller", self._controller).state
        return state.from_address(self.flow.states.controller)

    def run_sender(self, until_ps: int) -> list[Packet]:
        self._run_timers(_on_sender_timer, until_ps)
        return _take(self.flow.group.data_calendar)

    def run_receiver(self, until_ps: int) -> list[Packet]:
        self._run_timers(acknowledging.on_timer, until_ps)
        return _take(self.flow.group.ack_calendar)

    def take_ack(
        self, seq: int, number: int, blocks: Sequence[Block], duplicate: int | None, flags: int
    ) -> list[Packet]:
        flags |= IS_ACK | DSACK * (duplicate is not None) | len(blocks) << SACK_BLOCKS_SHIFT
        packet = self._packet(seq, number, 0, flags)
        packet.sack.edges[: 2 * len(blocks)] = [edge for block in blocks for edge in block]
        packet.sack.duplicate = duplicate or 0
        dispatch.on_ack(self._net, self.flow, packet, self.now_ps)
        return _take(self.flow.group.data_calendar)

    def take_segment(self, number: int, size_bytes: int, flags: int) -> list[Packet]:
        packet = self._packet(number * self.flow.mss_bytes, number, size_bytes, flags)
        acknowledging.on_segment(self._net, packet, self.now_ps)
        return _take(self.flow.group.ack_calendar)

    def _packet(self, seq: int, number: int, payload_bytes: int, flags: int) -> Packet:
        packet = new_packet(self._net)
        packet.flow, packet.seq, packet.number = self.flow, seq, number
        packet.payload_bytes, packet.flags = payload_bytes, flags
        return packet

    def _run_timers(self, on_timer: Callable[[Flow, int], int], until_ps: int) -> None:
        due_ps = on_timer(self.flow, self.now_ps)
        while due_ps <= until_ps:
            due_ps = on_timer(self.flow, due_ps)
        self.now_ps = until_ps


def _on_sender_timer(flow: Flow, now_ps: int) -> int:
    dispatch.on_timer(flow, now_ps)
    return flow.timer.due_ps


def blocks_of(ack: Packet) -> tuple[Block, ...]:
    edges = ack.sack.edges
    return tuple((edges[2 * k], edges[2 * k + 1]) for k in range(ack.flags >> SACK_BLOCKS_SHIFT))


def _take(calendar: CalendarQueue) -> list[Packet]:
    events = calendar.events
    packets = [events[index].packet for index in range(events.head, events.tail)]
    events.tail = 0
    return packets
