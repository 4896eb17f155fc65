"""What an agent sees and orders, and the default observation, action and reward.

The packet engine runs these functions compiled, and the Linux engine's guest as they stand.
"""

from __future__ import annotations

import math
from typing import Annotated

from cc_core.jit.primitives import inline
from cc_core.jit.records import Record, record

SEEN = (
    *("time_s", "goodput_mbps", "sent_mbps", "rtt_mean_ms", "srtt_ms", "min_rtt_ms", "loss_rate"),
    *("mark_rate", "cwnd_segs", "in_flight_segs", "peak_mbps", "fair_mbps", "is_active"),
)
OBSERVED, OBSERVED_BOUND = 6, 5.0
PEAK_MEMORY_S, FAIR_PERIODS = 10.0, 16
MIN_CWND_SEGS, MAX_CWND_BDPS, UNLIMITED_SEGS = 2.0, 32.0, 1e12
DELAY_PENALTY, LOSS_PENALTY = 0.25, 2.0


@record
class Counts(Record):
    """A flow's totals."""

    delivered_bytes: int
    sent_bytes: int
    resent_bytes: int
    marked_bytes: int
    rtt_sum_ms: float
    rtt_samples: int


@record
class Agent(Record):
    group_index: int
    member: int
    mss_bytes: int
    fair_mbps: float  # Its max-min fair goodput in the last step
    # That is each of these from its time on, at the nominal rate of the narrowest link.
    fair_from_s: Annotated[list[float], 16]
    nominal_fair_mbps: Annotated[list[float], 16]
    link_index: int
    link_mbps: float
    # Its orders. is_due is set after each step, and cleared once they are given.
    is_due: bool
    step_ps: int
    due_ps: int
    action: float  # The default action; 0 changes nothing.
    cwnd_segs: float
    rate_mbps: float  # With headers; 0 for no pacing
    was_given_a_window: bool
    # What it saw in the last step
    time_s: float
    is_active: bool
    has_finished: bool
    goodput_mbps: float
    sent_mbps: float
    rtt_mean_ms: float  # That of the step before, if no ACK came
    srtt_ms: float
    min_rtt_ms: float
    loss_rate: float
    mark_rate: float
    in_flight_segs: float
    peak_mbps: float
    observation: Annotated[list[float], 6]
    reward: float
    counts: Counts
    earlier: Counts


@inline
def observe(agent: Agent, time_s: float, srtt_ms: float) -> None:
    """The engine has filled in counts, min_rtt_ms, in_flight_segs and is_active."""
    now, then, span_s = agent.counts, agent.earlier, max(time_s - agent.time_s, 1e-12)
    delivered, sent = now.delivered_bytes - then.delivered_bytes, now.sent_bytes - then.sent_bytes
    agent.goodput_mbps, agent.sent_mbps = delivered * 8e-6 / span_s, sent * 8e-6 / span_s
    agent.loss_rate = (now.resent_bytes - then.resent_bytes) / max(sent, 1)
    agent.mark_rate = min((now.marked_bytes - then.marked_bytes) / max(delivered, 1), 1.0)
    if now.rtt_samples > then.rtt_samples:
        agent.rtt_mean_ms = (now.rtt_sum_ms - then.rtt_sum_ms) / (
            now.rtt_samples - then.rtt_samples
        )
    agent.peak_mbps = max(agent.goodput_mbps, agent.peak_mbps * math.exp(-span_s / PEAK_MEMORY_S))
    if agent.min_rtt_ms > 0 and agent.peak_mbps > 0:
        _fill_defaults(agent, srtt_ms)
    agent.time_s, agent.srtt_ms, agent.is_due = time_s, srtt_ms, True
    then.delivered_bytes, then.sent_bytes = now.delivered_bytes, now.sent_bytes
    then.resent_bytes, then.marked_bytes = now.resent_bytes, now.marked_bytes
    then.rtt_sum_ms, then.rtt_samples = now.rtt_sum_ms, now.rtt_samples


@inline
def _fill_defaults(agent: Agent, srtt_ms: float) -> None:
    """Each figure is a ratio, so that none depends on the link's scale."""
    observed, inflation = agent.observation, math.log2(max(srtt_ms / agent.min_rtt_ms, 1.0))
    observed[0] = _bounded(inflation)
    observed[1] = _bounded((srtt_ms - (agent.srtt_ms or srtt_ms)) / agent.min_rtt_ms)
    observed[2], observed[3] = agent.loss_rate, agent.mark_rate
    observed[4] = agent.goodput_mbps / agent.peak_mbps
    observed[5] = _bounded(math.log2(agent.cwnd_segs / _bdp_segs(agent)))
    penalty = DELAY_PENALTY * inflation + LOSS_PENALTY * agent.loss_rate
    use = min(agent.goodput_mbps / max(agent.fair_mbps, 1e-9), 1.0)
    agent.reward = use - penalty if agent.is_active else 0.0


@inline
def act(agent: Agent) -> None:
    """An action of 1 doubles the window in a round trip, or in a step if that is longer."""
    if agent.action != 0 and agent.is_active and agent.peak_mbps > 0:
        rounds = min(agent.step_ps * 1e-9 / agent.srtt_ms, 1.0)
        wanted_segs = agent.cwnd_segs * 2.0 ** (min(max(agent.action, -1.0), 1.0) * rounds)
        most_segs = MAX_CWND_BDPS * max(_bdp_segs(agent), 1.0)
        agent.cwnd_segs = max(min(wanted_segs, most_segs), MIN_CWND_SEGS)
    agent.action = 0.0


@inline
def _bdp_segs(agent: Agent) -> float:
    return agent.peak_mbps * agent.min_rtt_ms * 125 / agent.mss_bytes


@inline
def _bounded(value: float) -> float:
    return min(max(value, -OBSERVED_BOUND), OBSERVED_BOUND)
