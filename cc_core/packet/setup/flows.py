"""Opens a group's flows. Those that arrive are opened just in time, in finished ones' records."""

from cc_core.jit.memory import (
    allocate,
    append,
    make_table,
    open_ring,
    reopen_ring,
    storage_of,
    wipe,
)
from cc_core.jit.primitives import address_of, copy_bytes, inline, item_bytes, mix, outline
from cc_core.jit.streams import Stream
from cc_core.packet.events.prefetching import RECORDS_IN_CACHE
from cc_core.packet.events.timer_tree import schedule_by
from cc_core.packet.part import Part
from cc_core.packet.receiver.state import PARTIAL_FRAMES
from cc_core.packet.sender import handshake
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group, Network
from cc_core.specs import workload
from cc_core.units import NEVER

WORD_BYTES = 8


@outline
def open_flows(net: Network, group: Group, horizon_ps: int) -> int:
    """Opens the flows that may start before the horizon, and returns when the next one may."""
    # Arrivals come in order of time, but for the spread of a round, and their handshakes.
    spread_ps = int(group.draws.spread_ps) if group.draws.round_flows > 0 else 0
    if group.handshake_ps:
        spread_ps += group.handshake_ps + int(group.draws.rtt_spread_ps)
    while group.opened < group.draws.count:
        flow = _take_record(net, group)
        _open_flow(net, group, flow, group.opened)
        group.opened += 1
        if group.draws.gap_ps > 0 and flow.data.start_ps - spread_ps >= horizon_ps:
            return flow.data.start_ps - spread_ps
    return NEVER


@inline
def _take_record(net: Network, group: Group) -> Flow:
    spares = group.members.spares
    if spares.tail > 0:
        spares.tail -= 1
        return spares[spares.tail].flow
    make_table(net.newest_flow, net.arena, 1)
    flow, size_bytes = net.newest_flow[0], 0
    for part in (group.detection, group.rto, group.controller, group.reduction, group.app):
        size_bytes += _rounded_bytes(part)
    flow.states.detection = allocate(net.arena, size_bytes)
    net.flows_made += 1
    net.pool.is_crowded |= net.flows_made + net.groups.tail > RECORDS_IN_CACHE
    return flow


@inline
def _open_flow(net: Network, group: Group, flow: Flow, member: int) -> None:
    used_tally = flow.app_tally
    _copy_pattern(net, group, flow)
    if group.has_app_measures:
        flow.app_tally = used_tally
        _open_application(net, group, flow)
    flow.group, flow.receiver.group, flow.index = group, group, group.first_flow + member
    flow.receiver.index = flow.index
    flow.queue_index = group.first_flow if group.tunnel else flow.index
    net.flows[flow.index].flow = append(group.members.flows).flow = flow
    _open_streams(flow, workload.flow_key(group.draws, member))
    flow.data.start_ps = workload.start_ps(group.draws, member)
    flow.data.size_bytes = workload.size_bytes(group.draws)
    flow.output.extra_rtt_ps = workload.extra_rtt_ps(group.draws, member)
    flow.output.delay_ps = group.access_delay_ps + flow.output.extra_rtt_ps
    # Of flows that arrive, stop_s ends the arrivals and not the transfers.
    flow.data.stop_ps = NEVER if group.draws.gap_ps > 0 else group.draws.until_ps
    if flow.data.start_ps < flow.data.stop_ps:
        flow.data.app_due_ps = handshake.first_due_ps(flow)
    flow.timer.due_ps, flow.receiver.timer.due_ps = flow.data.app_due_ps, NEVER
    schedule_by(net.sender_timers, flow.index, flow.timer.due_ps)


@inline
def _copy_pattern(net: Network, group: Group, flow: Flow) -> None:
    """Resets a flow to its group's pattern, reusing the memory of its parts and rings."""
    address, board = flow.states.detection, flow.board
    if flow.receiver.held.address:
        wipe(flow.receiver.held)  # It tells what it holds by the numbers in it.
    segments, snapshots = storage_of(board.segments), storage_of(flow.delivery.snapshots)
    lost_numbers, resends = storage_of(board.lost_numbers), storage_of(board.resends)
    held = storage_of(flow.receiver.held)
    copy_bytes(address_of(flow), address_of(group.pattern), item_bytes(net.newest_flow))
    states = flow.states
    states.detection = address
    states.rto = _copy_state(group.detection, states.detection)
    states.controller = _copy_state(group.rto, states.rto)
    states.reduction = _copy_state(group.controller, states.controller)
    states.app = _copy_state(group.reduction, states.reduction)
    _copy_state(group.app, states.app)
    reopen_ring(flow.board.segments, net.arena, segments)
    reopen_ring(flow.delivery.snapshots, net.arena, snapshots)
    reopen_ring(flow.board.lost_numbers, net.arena, lost_numbers)
    reopen_ring(flow.board.resends, net.arena, resends)
    reopen_ring(flow.receiver.held, net.arena, held)


@outline
def _open_application(net: Network, group: Group, flow: Flow) -> None:
    if flow.app_tally:  # Only flows of messages finish, and leave their records to others.
        flow.app_tally.messages = flow.app_tally.delays.head = flow.app_tally.delays.tail = 0
        return
    make_table(net.newest_application, net.arena, 1)
    own, usual = net.newest_application[0], group.pattern.call
    flow.app_tally, flow.call, flow.callee = own.tally, own.call, own.callee
    open_ring(own.tally.delays, net.arena)
    if group.is_call:
        own.call.min_rate, own.call.max_rate = usual.min_rate, usual.max_rate
        own.call.frames_per_s = usual.frames_per_s
        open_ring(own.call.frames, net.arena)
        open_ring(own.callee.arrivals, net.arena)
        make_table(own.callee.frames, net.arena, PARTIAL_FRAMES)


@inline
def _copy_state(part: Part, address: int) -> int:
    """Copies a part's first state to address, and returns the next free address."""
    copy_bytes(address, part.state, part.state_bytes)
    return address + _rounded_bytes(part)


@inline
def _rounded_bytes(part: Part) -> int:
    return (part.state_bytes + WORD_BYTES - 1) & -WORD_BYTES


@inline
def _open_streams(flow: Flow, key: int) -> None:
    open_stream(flow.output.jitter_stream, key, 2)
    open_stream(flow.loss_streams.loss_stream, key, 3)
    open_stream(flow.loss_streams.ack_loss_stream, key, 4)
    open_stream(flow.loss_streams.reorder_stream, key, 5)
    open_stream(flow.data.app_stream, key, 6)
    open_stream(flow.stream, key, 7)


@inline
def open_stream(stream: Stream, owner_key: int, purpose: int) -> None:
    stream.key = mix(owner_key, purpose)
