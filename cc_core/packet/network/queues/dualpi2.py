"""DualPI2 (RFC 9332, appendix A): a short queue for L4S, coupled to one for Classic traffic.

Figures and lines are those of the appendix.
"""

from __future__ import annotations

from cc_core.jit.records import NULL, Ref, record
from cc_core.packet.network.link import drop_held, is_overfull, mark
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State, param
from cc_core.results.flags import CE, ECT_1
from cc_core.scenario import HEADER_BYTES
from cc_core.units import MILLISECOND, SECONDS_PER_PS


@record
class Queue(State):
    first: Ref[Packet]
    last: Ref[Packet]
    packets: int
    count: float  # Of recur()


class DualPi2(State):
    target_ms: float = param(15, 1e-3, 1e6, "The Classic queue's delay to hold")
    max_rtt_ms: float = param(100, 1e-3, 1e6, "The longest RTT to be stable for; it sets the gains")
    coupling: float = param(2, 0.01, 100, "k: L4S is marked at k times the root of Classic's rate")
    ramp_from_ms: float = param(0.8, 0, 1e6, "minTh: the L4S delay at which its own marks begin")
    ramp_ms: float = param(0.4, 0, 1e6, "range: how much later they reach 100%; 0 is a step")
    classic_share: float = param(1 / 16, 1e-3, 1, "Classic's turn while both queues have packets")
    ecn: bool = param(True, doc="Mark ECN-capable Classic packets instead of dropping them")
    min_pkts: int = param(
        1, 0, 1e6, "Th_len: its own marks need more than this many packets behind"
    )
    l4s: Queue
    classic: Queue
    base_p: float
    old_delay_s: float
    update_due_ps: int
    classic_credit_bytes: float


def enqueue(link: Link, dual: DualPi2, packet: Packet) -> None:  # Figure 3
    _catch_up(link, dual)
    if is_overfull(link):
        drop_held(link, packet)
        return
    queue = dual.l4s if packet.flags & (ECT_1 | CE) else dual.classic
    if queue.first:
        queue.last.next = packet
    else:
        queue.first = packet
    queue.last, queue.packets = packet, queue.packets + 1


def dequeue(link: Link, dual: DualPi2, unused: Packet) -> None:  # Figure 7
    _catch_up(link, dual)
    while dual.l4s.first or dual.classic.first:
        is_l4s = _is_turn_of_l4s(dual)
        queue = dual.l4s if is_l4s else dual.classic
        packet = queue.first
        queue.first, queue.packets, packet.next = packet.next, queue.packets - 1, NULL
        if _passes_l4s(link, dual, packet) if is_l4s else _passes_classic(link, dual, packet):
            link.outgoing = packet
            return
        drop_held(link, packet)


def _is_turn_of_l4s(dual: DualPi2) -> bool:
    """Schedules by weighted round robin on bytes, with L4S first."""
    if not (dual.l4s.first and dual.classic.first):
        if not dual.l4s.first:
            dual.classic_credit_bytes = 0.0
        return bool(dual.l4s.first)
    needed_bytes = (dual.classic.first.payload_bytes + HEADER_BYTES) * (1 - dual.classic_share)
    if dual.classic_credit_bytes >= needed_bytes:
        dual.classic_credit_bytes -= needed_bytes
        return False
    dual.classic_credit_bytes += (dual.l4s.first.payload_bytes + HEADER_BYTES) * dual.classic_share
    return True


def _passes_l4s(link: Link, dual: DualPi2, packet: Packet) -> bool:
    p = dual.coupling * dual.base_p
    if p >= 1:  # Lines 8b to 8i: marks have failed.
        if _recur(dual.l4s, dual.base_p**2):
            return False
        mark(link, packet)
        return True
    if dual.l4s.packets > dual.min_pkts:  # Line 5a: on a slow link, a packet or two are no queue.
        p = max(p, _ramp(dual, (link.now_ps - packet.stamp) / MILLISECOND))
    if _recur(dual.l4s, p):
        mark(link, packet)
    return True


def _passes_classic(link: Link, dual: DualPi2, packet: Packet) -> bool:
    if not _recur(dual.classic, dual.base_p**2):
        return True
    is_overloaded = max(dual.coupling, 1.0) * dual.base_p >= 1
    return dual.ecn and not is_overloaded and mark(link, packet)


def _ramp(dual: DualPi2, delay_ms: float) -> float:  # Figure 5
    if delay_ms >= dual.ramp_from_ms + dual.ramp_ms:
        return 1.0
    return (delay_ms - dual.ramp_from_ms) / dual.ramp_ms if delay_ms > dual.ramp_from_ms else 0.0


def _recur(queue: Queue, likelihood: float) -> bool:  # Figure 4
    queue.count += likelihood
    if queue.count <= 1:
        return False
    queue.count -= 1
    return True


def _catch_up(link: Link, dual: DualPi2) -> None:
    """Runs overdue updates (figures 2 and 8). No packet moves between calls, so no timer is set."""
    while dual.update_due_ps <= link.now_ps:
        update_s, rtt_s = min(dual.target_ms, dual.max_rtt_ms / 3) / 1000, dual.max_rtt_ms / 1000
        alpha, beta, at_ps = 0.1 * update_s / rtt_s**2, 0.3 / rtt_s, dual.update_due_ps
        delay_s = max(_waited_s(dual.classic, at_ps), _waited_s(dual.l4s, at_ps))
        change = alpha * (delay_s - dual.target_ms / 1000) + beta * (delay_s - dual.old_delay_s)
        dual.base_p, dual.old_delay_s = min(max(dual.base_p + change, 0.0), 1.0), delay_s
        dual.update_due_ps += int(update_s / SECONDS_PER_PS)


def _waited_s(queue: Queue, now_ps: int) -> float:
    return max(now_ps - queue.first.stamp, 0) * SECONDS_PER_PS if queue.first else 0.0
