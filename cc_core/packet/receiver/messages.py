"""Times the writes of app=interactive. They follow a schedule, so none needs to be remembered."""

from cc_core.jit.primitives import inline, outline
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group
from cc_core.results import histogram


@outline
def note_delivered(flow: Flow, now_ps: int) -> None:
    group, own, data = flow.group, flow.app_tally, flow.data
    while own.messages < group.most_messages and own.messages * group.write_bytes < data.size_bytes:
        if min((own.messages + 1) * group.write_bytes, data.size_bytes) > flow.receiver.next_seq:
            return
        written_ps = data.start_ps + own.messages * group.write_interval_ps
        is_measured = written_ps >= group.net.warmup_ps
        if is_measured:
            histogram.add(own.delays, now_ps - written_ps)
            histogram.add(group.app_tally.delays, now_ps - written_ps)
        own.messages += 1
        if group.writes_in_rounds and own.messages - 1 == group.app_tally.messages:
            _count_for_the_round(group, now_ps - written_ps, is_measured)


@inline
def _count_for_the_round(group: Group, took_ps: int, is_measured: bool) -> None:
    """A round is over once every flow has delivered that message."""
    shared, flows = group.app_tally, group.members.flows
    if shared.messages == 0 and shared.awaited_flows == 0:
        shared.awaited_flows = group.draws.count
    shared.awaited_flows -= 1
    if shared.awaited_flows > 0:
        return
    shared.messages += 1
    if is_measured:
        shared.rounds, shared.rounds_ps = shared.rounds + 1, shared.rounds_ps + took_ps
    for index in range(flows.tail):
        shared.awaited_flows += flows[index].flow.app_tally.messages == shared.messages
