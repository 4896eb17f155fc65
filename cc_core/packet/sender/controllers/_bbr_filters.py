"""The two filters of BBR version 1 as they behave on Linux. Neither is an exact maximum."""

from __future__ import annotations

from cc_core.jit.primitives import choose, inline, outline, unlikely
from cc_core.jit.records import record
from cc_core.plugin import Ack, Flow, State
from cc_core.specs.bbr import FILTER_ROUNDS
from cc_core.units import SECONDS_PER_PS

BLOCK_ROUNDS = FILTER_ROUNDS // 2


@record
class Sample(State):
    rate: float
    round: int


@record
class BestThree(State):
    """Nichols's filter: the best sample, and the best of those after it, twice over."""

    first: Sample
    second: Sample
    third: Sample


@record
class ExtraAcked(State):
    """How far ACKs have run ahead of the estimate, in this block of rounds and the last."""

    best_segs: int
    block_segs: int
    block_rounds: int
    since_ps: int
    delivered_bytes: int


@inline
def update_best(best: BestThree, rate: float, now: int) -> float:
    """Returns the top rate. It can fall below the true one, which it may have forgotten."""
    is_outdated = now - best.third.round > FILTER_ROUNDS
    if unlikely(rate >= best.third.rate or is_outdated):
        if rate >= best.first.rate or is_outdated:
            _set(best.first, rate, now)
        if rate >= best.second.rate or is_outdated:
            _set(best.second, rate, now)
        _set(best.third, rate, now)
    age = now - best.first.round
    if age > FILTER_ROUNDS // 4:
        if age > FILTER_ROUNDS:
            _retire_old(best, rate, now)
        elif unlikely(best.second.round == best.first.round):
            _set(best.second, rate, now)
            _set(best.third, rate, now)
        elif unlikely(best.third.round == best.second.round) and age > FILTER_ROUNDS // 2:
            _set(best.third, rate, now)
    return best.first.rate


@outline
def _retire_old(best: BestThree, rate: float, now: int) -> None:
    while now - best.first.round > FILTER_ROUNDS:
        _set(best.first, best.second.rate, best.second.round)
        _set(best.second, best.third.rate, best.third.round)
        _set(best.third, rate, now)


@inline
def _set(sample: Sample, rate: float, now: int) -> None:
    sample.rate, sample.round = rate, now


@inline
def update_extra(flow: Flow, extra: ExtraAcked, ack: Ack, rate: float, is_new_round: bool) -> bool:
    """Returns whether this ACK has set a record for its block."""
    if unlikely(is_new_round):
        extra.block_rounds += 1
        if extra.block_rounds == BLOCK_ROUNDS:
            extra.best_segs, extra.block_segs, extra.block_rounds = extra.block_segs, 0, 0
    mss = flow.mss_bytes
    expected_bytes = int(rate * (ack.now_ps - extra.since_ps) * SECONDS_PER_PS / mss) * mss
    ahead_bytes = max(extra.delivered_bytes - expected_bytes, 0)
    is_ahead = ahead_bytes > 0  # Or else a new interval starts.
    extra.since_ps = choose(is_ahead, extra.since_ps, ack.now_ps)
    extra.delivered_bytes = choose(is_ahead, extra.delivered_bytes, 0) + ack.delivered_bytes
    ahead_bytes += ack.delivered_bytes
    if not unlikely(ahead_bytes >= (extra.block_segs + 1) * mss):
        return False
    ahead_segs = min(ahead_bytes, int(flow.cwnd)) // mss
    if ahead_segs <= extra.block_segs:
        return False
    extra.block_segs = ahead_segs
    extra.best_segs = max(extra.best_segs, extra.block_segs)
    return True
