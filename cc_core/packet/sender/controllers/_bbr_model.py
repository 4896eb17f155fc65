"""What both versions of BBR keep: round counting, a windowed maximum, and ACK aggregation."""

from __future__ import annotations

from typing import Annotated

from cc_core.jit.primitives import choose, inline, unlikely
from cc_core.jit.records import record
from cc_core.packet.sender.state import OPEN
from cc_core.plugin import Ack, Flow, State
from cc_core.specs.bbr import FILTER_ROUNDS
from cc_core.units import SECONDS_PER_PS

IGNORES = {
    "pacing": "it sets its own pace",
    "validate_cwnd": "its window comes from its model",
    "timeout_keeps_ssthresh": "it has no ssthresh",
    "second_reduction": "it has no ssthresh",
    "grows_on_exit": "its window comes from its model",
    "whole_segments": "it has no ssthresh",
    "ssthresh_segs": "it has no ssthresh",
}

SLOT_MASK = 15


@record
class SlottedMax(State):
    best: float
    time: int
    slots: Annotated[list[float], 16]


@record
class Rounds(State):
    """Packet-timed round trips."""

    count: int
    next_delivered_bytes: int
    is_start: bool


@record
class Aggregation(State):
    since_ps: int
    delivered_bytes: float
    extra_acked: SlottedMax


@inline
def update_max(window: SlottedMax, value: float, time: int, length: int) -> None:
    """Keeps the greatest value of the last length units of time."""
    if time != window.time:
        for passed in range(max(window.time + 1, time - FILTER_ROUNDS + 1), time + 1):
            window.slots[passed & SLOT_MASK] = 0.0
        window.time, window.best = time, 0.0
        for recent in range(time - length + 1, time):
            window.best = max(window.best, window.slots[recent & SLOT_MASK])
    window.slots[time & SLOT_MASK] = max(window.slots[time & SLOT_MASK], value)
    if unlikely(value > window.best):
        window.best = value


@inline
def update_round(flow: Flow, rounds: Rounds, ack: Ack) -> None:
    has_sample = ack.sample_bytes > 0
    rounds.is_start = has_sample and ack.sample.delivered_bytes >= rounds.next_delivered_bytes
    if unlikely(rounds.is_start):
        start_round(flow, rounds)
        rounds.count += 1


@inline
def start_round(flow: Flow, rounds: Rounds) -> None:
    rounds.next_delivered_bytes = flow.delivered_bytes


@inline
def update_aggregation(
    flow: Flow, model: Aggregation, ack: Ack, rate: float, time: int, length: int
) -> None:
    """Updates BBR.extra_acked: how far ACKs have lately run ahead of the estimated rate."""
    expected_bytes = rate * (ack.now_ps - model.since_ps) * SECONDS_PER_PS
    is_ahead = model.delivered_bytes > expected_bytes  # Or else a new interval starts.
    model.since_ps = choose(is_ahead, model.since_ps, ack.now_ps)
    model.delivered_bytes = model.delivered_bytes * is_ahead + ack.delivered_bytes
    extra_bytes = min(model.delivered_bytes - expected_bytes * is_ahead, flow.cwnd)
    update_max(model.extra_acked, extra_bytes, time, length)


@inline
def saved_cwnd(flow: Flow, prior_cwnd: float, in_probe_rtt: bool) -> float:
    """Returns the last window that neither loss recovery nor ProbeRTT had cut."""
    return (
        flow.cwnd if flow.episode.phase == OPEN and not in_probe_rtt else max(prior_cwnd, flow.cwnd)
    )


@inline
def first_pacing_rate(flow: Flow, gain: float) -> float:
    """Returns gain times the initial window per SRTT, or per 1 ms before there is an SRTT."""
    return gain * flow.group.iw_bytes / (flow.srtt_s if flow.clock.srtt_ps else 1e-3)
