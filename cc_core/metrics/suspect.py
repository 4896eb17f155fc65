"""A run checks itself: why its result should not be believed as it stands."""

import math

import numpy as np

from cc_core import engines
from cc_core.metrics import _start_up
from cc_core.results.batch import Batch
from cc_core.scenario import Scenario

STALL = "a busy link delivers under half of what it carries: look at a trace"
DEAD_LINK = "the link is dead: its queue drops packets while it carries next to nothing"
IMPOSSIBLE = "the goodput is more than the links can carry"
HOST_BACKLOG = "data piles up at a host: raise access_rate_mbps, or lower variant.host_queue_ms"
UNSETTLED = "the run had not settled by max_duration_s: raise that"
UNFINISHED = "many transfers are unfinished, and completion times leave them out"
UNDELIVERED = "messages pile up undelivered, and message times leave those out"
ACK_TIMER = (
    "the delayed-ACK timer is much of the completion time: for a Linux receiver, set ack=linux"
)
UNJUDGED_LOSS = "under this much loss, our Copa and Vivace may do worse than their authors' own"

BUSY_UTILIZATION = 0.25
DEAD_UTILIZATION, DEAD_LOSS_RATE = 0.05, 0.1
BACKLOG_SHARE_OF_RTT, MIN_BACKLOG_MS = 0.25, 5.0
UNFINISHED_SHARE = 0.1
OVERDUE_SHARE, MIN_OVERDUE = 0.01, 3
TIMER_SHARE, SLOW_TIMER_MS = 1 / 3, 100
UNJUDGED, UNJUDGED_LOSS_RATE = ("copa", "vivace"), 0.025
LONGER = "raise warmup_s and duration_s"
EVIDENCE = ("arrived_mbps", "host_wait_ms", "ack_timer_s", "timed_messages", "overdue_messages")


def add(batch: Batch) -> None:
    tests = {
        STALL: _is_stalled,
        DEAD_LINK: _has_dead_link,
        IMPOSSIBLE: _exceeds_the_links,
        HOST_BACKLOG: _has_host_backlog,
        UNSETTLED: lambda batch: batch.is_unsettled,
        UNFINISHED: _has_many_unfinished,
        UNDELIVERED: _has_overdue_messages,
        ACK_TIMER: _waits_for_acks,
        UNJUDGED_LOSS: _is_unjudged_under_loss,
    }
    of_engine = {
        id(each): engines.find(each.engine).suspect_reason(each)
        for each in batch.distinct_scenarios
    }
    reasons = batch.texts["suspect"] = [of_engine[id(each)] for each in batch.scenarios]
    found = [(int(run), why) for why, test in tests.items() for run in np.flatnonzero(test(batch))]
    for run, reason in (*found, *_start_up.reasons(batch)):
        if batch.scenarios[run].engine == "linux":  # It cannot take steady=true.
            reason = reason.replace("set steady=true", LONGER)
        reasons[run] = f"{reasons[run]}; {reason}" if reasons[run] else reason
    for name in EVIDENCE:
        del batch.flows[name]


def _sum_by_run(batch: Batch, values: np.ndarray) -> np.ndarray:
    return np.bincount(batch.flows["run"], values, len(batch.scenarios))


def _is_stalled(batch: Batch) -> np.ndarray:
    arrived, delivered = (
        _sum_by_run(batch, batch.flows[x]) for x in ("arrived_mbps", "goodput_mbps")
    )
    return (delivered < arrived / 2) & (batch.runs["utilization"] > BUSY_UTILIZATION)


def _has_dead_link(batch: Batch) -> np.ndarray:
    is_dead = (batch.runs["utilization"] < DEAD_UTILIZATION) & (
        batch.runs["loss_rate"] > DEAD_LOSS_RATE
    )
    for run in np.flatnonzero(is_dead):
        is_dead[run] = _should_stay_busy(batch.scenarios[run])
    return is_dead


def _should_stay_busy(scenario: Scenario) -> bool:
    """Whether a long-lived flow crosses a queue that drops only when it is in use."""
    link = scenario.links[scenario.bottleneck]
    is_lossy = (
        link.loss or link.forward.schedule or link.aqm.name == "policer" or link.queue_pkts < 2
    )
    is_long_lived = any(
        g.is_bulk and not (g.size_bytes or g.stop_s or g.drop_segs) for g in scenario.groups
    )
    return is_long_lived and not is_lossy


def _is_unjudged_under_loss(batch: Batch) -> np.ndarray:
    is_lossy = batch.runs["loss_rate"] > UNJUDGED_LOSS_RATE
    for run in np.flatnonzero(is_lossy):
        groups = batch.scenarios[run].groups
        is_lossy[run] = any(group.variant.controller.name in UNJUDGED for group in groups)
    return is_lossy


def _exceeds_the_links(batch: Batch) -> np.ndarray:
    """Allows 5% extra, since packets in flight at the warm-up's end add to a short run."""
    limits_mbps = {id(each): _peak_mbps(each) for each in batch.distinct_scenarios}
    return batch.runs["goodput_mbps"] > 1.05 * np.array(
        [limits_mbps[id(each)] for each in batch.scenarios]
    )


def _peak_mbps(scenario: Scenario) -> float:
    return sum(
        [math.inf if k.forward.schedule or k.is_wifi else k.rate_mbps for k in scenario.links]
    )


def _has_host_backlog(batch: Batch) -> np.ndarray:
    """A sender with a short host queue may still have two segments there, however slow its link."""
    flows = batch.flows
    if not (flows["host_wait_ms"] > MIN_BACKLOG_MS).any():
        return np.zeros(0, bool)
    waits = batch.of_groups(
        lambda group, _: group.variant.options.get("host_queue_ms") < MIN_BACKLOG_MS
    )
    least_ms = np.fmax(BACKLOG_SHARE_OF_RTT * flows["rtt_mean_ms"], MIN_BACKLOG_MS)
    return _sum_by_run(batch, (flows["host_wait_ms"] > least_ms) & ~waits) > 0


def _has_many_unfinished(batch: Batch) -> np.ndarray:
    """Ignores transfers younger than the 95th percentile time, unless most are unfinished."""
    flows, runs = batch.flows, batch.runs
    if not runs["unfinished_flows"].any():
        return np.zeros(0, bool)
    age_s = batch.of_groups(lambda _, scenario: scenario.duration_s) - flows["start_s"]
    is_due = (flows["size_bytes"] > 0) & (
        age_s > np.nan_to_num(runs["completion_p95_s"])[flows["run"]]
    )
    is_due &= flows["start_s"] >= batch.of_groups(lambda _, scenario: scenario.warmup_s)
    overdue = _sum_by_run(batch, is_due & np.isnan(flows["completion_s"]))
    is_swamped = runs["unfinished_flows"] > runs["completed_flows"]
    return is_swamped | (overdue > UNFINISHED_SHARE * (overdue + runs["completed_flows"]))


def _has_overdue_messages(batch: Batch) -> np.ndarray:
    """A loss near the end holds up a few messages of a few flows, which is no backlog."""
    overdue, timed = batch.flows["overdue_messages"], batch.flows["timed_messages"]
    if not (overdue >= MIN_OVERDUE).any():
        return np.zeros(0, bool)
    piled_up = _sum_by_run(batch, np.where(overdue >= MIN_OVERDUE, overdue, 0))
    return piled_up > OVERDUE_SHARE * _sum_by_run(batch, np.nan_to_num(timed))


def _waits_for_acks(batch: Batch) -> np.ndarray:
    flows = batch.flows
    if not batch.runs["completed_flows"].any():
        return np.zeros(0, bool)
    took_s = np.nan_to_num(flows["completion_s"])
    is_slow = batch.of_groups(lambda group, _: group.ack.get("delay_ms") >= SLOW_TIMER_MS)
    waited_s = np.minimum(np.nan_to_num(flows["ack_timer_s"]), took_s) * is_slow
    return _sum_by_run(batch, waited_s) > TIMER_SHARE * _sum_by_run(batch, took_s)
