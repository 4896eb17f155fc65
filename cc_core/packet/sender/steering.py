"""Lets agents see their flows at the end of a step, and carries out their orders at the next."""

from cc_core.agents.agent import FAIR_PERIODS, Agent, act, observe
from cc_core.jit.primitives import inline, outline
from cc_core.jit.records import Ring
from cc_core.packet.events.timer_tree import schedule_by
from cc_core.packet.network.varying_rate import capacity_bytes
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.scenario import HEADER_BYTES
from cc_core.units import BYTES_PER_S_PER_MBPS, MILLISECOND, NEVER, SECOND


@outline
def is_waiting(agents: Ring[Agent]) -> bool:
    for index in range(agents.tail):  # noqa: SIM110  numba has no generators here.
        if agents[index].is_due:
            return True
    return False


@outline
def obey(net: Network, agents: Ring[Agent], now_ps: int) -> int:
    """Begins the next step of those whose last has just ended. Returns when the first step ends."""
    pause_ps = NEVER
    for index in range(agents.tail):
        agent = agents[index]
        if agent.due_ps == now_ps:
            is_over = now_ps == net.duration_ps
            agent.due_ps = NEVER if is_over else min(now_ps + agent.step_ps, net.duration_ps)
            act(agent)
            flow = _flow_of(net, agent)
            if flow:
                _steer(net, flow, agent, now_ps)
        pause_ps = min(pause_ps, agent.due_ps)
    return pause_ps


@inline
def _flow_of(net: Network, agent: Agent) -> Flow:
    return net.flows[net.groups[agent.group_index].first_flow + agent.member].flow


@inline
def _steer(net: Network, flow: Flow, agent: Agent, now_ps: int) -> None:
    """Orders that change nothing do not wake the sender, so that steps leave no mark."""
    cwnd, output = agent.cwnd_segs * flow.mss_bytes, flow.output
    rate = agent.rate_mbps * BYTES_PER_S_PER_MBPS * flow.mss_bytes / (flow.mss_bytes + HEADER_BYTES)
    is_new_rate = rate > 0 and rate != flow.pacing_rate
    if is_new_rate and flow.pacing_rate > 0 and output.next_send_ps > now_ps:
        wait_ps = (output.next_send_ps - now_ps) * flow.pacing_rate / rate
        output.next_send_ps = now_ps + int(min(wait_ps, NEVER / 4))
    if flow.data.has_started and (is_new_rate or cwnd > flow.cwnd):
        output.pace_due_ps = flow.timer.due_ps = now_ps
        schedule_by(net.sender_timers, flow.index, now_ps)
    flow.cwnd = cwnd
    if is_new_rate:
        flow.pacing_rate = rate


@outline
def look(net: Network, agents: Ring[Agent], now_ps: int) -> None:
    for index in range(agents.tail):
        agent = agents[index]
        if agent.due_ps == now_ps:
            flow, srtt_ms = _flow_of(net, agent), agent.srtt_ms
            agent.has_finished = True  # If so, its record has gone.
            if flow:
                _read(flow, agent)
                srtt_ms = flow.clock.srtt_ps / MILLISECOND
            agent.is_active &= not agent.has_finished
            _find_fair_share(net, agent, now_ps)
            observe(agent, now_ps / SECOND, srtt_ms)


@inline
def _find_fair_share(net: Network, agent: Agent, now_ps: int) -> None:
    period, link, from_ps = 0, net.links[agent.link_index], int(agent.time_s * SECOND)
    while period + 1 < FAIR_PERIODS and agent.fair_from_s[period + 1] * SECOND < now_ps:
        period += 1
    agent.fair_mbps = agent.nominal_fair_mbps[period]
    if link.rate_steps.tail > 0 and from_ps < now_ps:
        bytes_per_s = capacity_bytes(link, from_ps, now_ps) * SECOND / (now_ps - from_ps)
        agent.fair_mbps *= bytes_per_s / BYTES_PER_S_PER_MBPS / agent.link_mbps


@inline
def _read(flow: Flow, agent: Agent) -> None:
    counts = agent.counts
    counts.delivered_bytes, counts.sent_bytes = flow.delivered_bytes, flow.total_sent_bytes
    counts.resent_bytes, counts.marked_bytes = flow.output.resent_bytes, flow.episode.marked_bytes
    counts.rtt_sum_ms = flow.tally.rtt_sum_ps / MILLISECOND
    counts.rtt_samples = flow.tally.rtt_samples
    least_ps = min(flow.clock.min_rtt_ps, flow.clock.handshake_rtt_ps)  # As Linux counts it
    agent.min_rtt_ms = least_ps / MILLISECOND if least_ps < NEVER else 0.0
    agent.in_flight_segs = flow.in_flight_bytes / flow.mss_bytes
    agent.is_active, agent.has_finished = flow.data.has_started, flow.data.has_stopped


@outline
def forget_rtts(agents: Ring[Agent]) -> None:
    """The end of the warm-up has cleared the flows' tallies."""
    for index in range(agents.tail):
        agents[index].earlier.rtt_sum_ms, agents[index].earlier.rtt_samples = 0.0, 0
