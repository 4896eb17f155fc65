"""Makes a scenario's agents, and carries what Python sees and orders."""

from collections.abc import Mapping
from typing import Any

from cc_core.agents import fair_shares
from cc_core.agents.agent import SEEN, UNLIMITED_SEGS, Agent
from cc_core.scenario import Scenario
from cc_core.units import SECOND

AGENT, POLICY = DRIVEN = ("agent", "policy")
MAX_CWND_SEGS, MAX_RATE_MBPS = 1e9, 1e7
Seen = dict[str, Any]


def agents_of(scenario: Scenario, kind: str) -> list[Agent]:
    found = []
    for index, group in enumerate(scenario.groups):
        if group.variant.controller.name != kind:
            continue
        narrowest = min(group.path, key=lambda k: group.mbps_on(scenario.links[k]))
        periods = fair_shares.periods(scenario, index)
        shared = {
            "mss_bytes": group.mss_bytes,
            "fair_mbps": periods[0][1],
            "fair_from_s": tuple(from_s for from_s, _ in periods),
            "nominal_fair_mbps": tuple(mbps for _, mbps in periods),
            "link_index": 2 * narrowest + group.reverse,
            "link_mbps": group.mbps_on(scenario.links[narrowest]),
            "step_ps": round(group.variant.controller.get("step_s") * SECOND),
            "cwnd_segs": group.iw_segs,
            "is_due": kind == AGENT,
        }
        found += [Agent(group_index=index, member=n, **shared) for n in range(group.count)]
    return found


def seen_by(agent: Agent) -> Seen:
    return {name: getattr(agent, name) for name in SEEN}


def has_seen(agent: Agent) -> bool:
    """Before its first ACK an agent has seen nothing, and a user's ratios would divide by zero."""
    return agent.is_active and agent.min_rtt_ms > 0 and agent.peak_mbps > 0


def give(agent: Agent, orders: Any) -> None:
    if not isinstance(orders, Mapping) or orders.keys() - {"cwnd_segs", "rate_mbps"}:
        raise ValueError(f"orders are a dict with cwnd_segs, rate_mbps or both, not {orders!r}")
    cwnd_segs = _positive("cwnd_segs", orders.get("cwnd_segs"), MAX_CWND_SEGS)
    rate_mbps = _positive("rate_mbps", orders.get("rate_mbps"), MAX_RATE_MBPS)
    agent.rate_mbps = rate_mbps or agent.rate_mbps
    agent.was_given_a_window |= bool(cwnd_segs)
    if cwnd_segs or (rate_mbps and not agent.was_given_a_window):  # Then only the rate limits it.
        agent.cwnd_segs = cwnd_segs or UNLIMITED_SEGS


def _positive(name: str, value: Any, most: float) -> float:
    """Returns 0 for None."""
    if value is None:
        return 0.0
    try:
        number = 0.0 if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError):
        number = 0.0
    if not 0 < number <= most:
        raise ValueError(f"{name} must be a positive number of at most {most:g}, not {value!r}")
    return number
