"""Fairness over short windows of time."""

from cc_core.jit.memory import append
from cc_core.jit.primitives import inline, outline
from cc_core.packet.measure.flow_rows import arrived_bytes
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.results.fairness_windows import is_starved, summarise
from cc_core.results.jain import jain_index
from cc_core.results.rows import RunRow


@outline
def close_window(net: Network) -> None:
    began_ps = net.progress.window_due_ps - net.window_ps
    flows, total, squares = 0, 0.0, 0.0
    for index in range(net.groups.tail):
        members = net.groups[index].members.flows
        for position in range(members.tail):
            if _took_part(members[position].flow, began_ps):
                gained = _gained_bytes(members[position].flow)
                flows, total, squares = flows + 1, total + gained, squares + gained * gained
    window = append(net.progress.windows)
    window.flows = flows
    window.jain = jain_index(flows, total, squares)
    window.starved = 0
    for index in range(net.groups.tail):
        members = net.groups[index].members.flows
        for position in range(members.tail):
            flow = members[position].flow
            if _took_part(flow, began_ps):
                window.starved += is_starved(_gained_bytes(flow), total, flows)
            flow.readings.window_start_bytes = arrived_bytes(flow)
    net.progress.window_due_ps += net.window_ps


@outline
def report_windows(net: Network, row: RunRow) -> None:
    joined_ps = net.progress.sums[0].joined_ps
    summarise(net.progress.windows, row, net.window_ps, net.warmup_ps, joined_ps)


@inline
def _took_part(flow: Flow, began_ps: int) -> bool:
    return flow.data.start_ps <= began_ps and not (flow.data.has_stopped or flow.is_reverse)


@inline
def _gained_bytes(flow: Flow) -> float:
    """Data held out of order counts too, or one hole would look like starvation."""
    return float(arrived_bytes(flow) - flow.readings.window_start_bytes)
