"""A finished flow's row is written at once, so that it costs no more time or memory."""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, outline
from cc_core.jit.records import NULL
from cc_core.packet.measure import flow_rows
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group, Network
from cc_core.units import ENDLESS, NEVER


@outline
def retire_finished(net: Network) -> None:
    for index in range(net.groups.tail):
        if net.groups[index].draws.mean_bytes < ENDLESS:
            _retire_from(net, net.groups[index])


@inline
def retire_if_many(net: Network, group: Group) -> None:
    """Waiting for the list to grow by half keeps the cost of each flow constant."""
    if 2 * group.members.flows.tail > 3 * group.members.survivors:
        _retire_from(net, group)


@outline
def _retire_from(net: Network, group: Group) -> None:
    if net.sampler.by_flow and group.draws.gap_ps == 0:  # The series finds each by its place.
        return
    members, kept = group.members, 0
    for index in range(members.flows.tail):
        flow = members.flows[index].flow
        if _is_finished(flow):
            _retire(net, flow)
        else:
            members.flows[kept].flow = flow
            kept += 1
    members.flows.tail = members.survivors = kept


@inline
def _is_finished(flow: Flow) -> bool:
    """A flow that held data at the warm-up's end stays open: its goodput depends on the rest."""
    if flow.data.completed_ps == NEVER or flow.tally.packets + flow.receiver.packets > 0:
        return False
    is_settled = flow.readings.warmup_held_bytes == 0 and flow.cwnd >= 0
    return is_settled and flow.receiver.ack_due_ps == NEVER


@inline
def _retire(net: Network, flow: Flow) -> None:
    """Takes the flow's remaining readings now, as it will not change, and frees its record."""
    if not net.progress.is_warm:
        flow_rows.end_warmup(flow)
    flow_rows.end_run(flow)
    flow_rows.add_up(net, flow)
    flow_rows.write(net, flow, False)
    flow.group.members.retired_bytes += flow_rows.arrived_bytes(flow)
    net.flows[flow.index].flow, append(flow.group.members.spares).flow = NULL, flow
