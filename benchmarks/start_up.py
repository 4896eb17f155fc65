"""How often a sweep without steady=true misses an effect of start-up, or warns of none."""

import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean, stdev

from analysis import load
from analysis.data.run_table import by_run
from analysis.summary import trust
from benchmarks.workloads import Scenario, quiet_sweep
from sweeps.execution import cross_checks

SCENARIOS, FIRST_SEED = 200, 5000
VARIANTS = ["reno", "sack", "abc2", "linux_reno", "cubic", "cubic", "bbr", "bbr"]
SPANS_S = [(0, 60), (0, 60), (10, 30), (20, 120), (100, 300)]
LONG = {"warmup_s": 1000, "duration_s": 3000, "seeds": 3}
# A share of the long runs' figure, or an amount, whichever is more
TOLERANCES = {"share.a": (0, 0.04), "loss_rate": (0.25, 5e-4), "jain": (0, 0.05)}


def draw(seed: int) -> Scenario:
    rng = random.Random(seed)
    warmup_s, duration_s = rng.choice(SPANS_S)
    groups = {
        name: {"variant": rng.choice(VARIANTS), "count": rng.choice([1, 2, 4])}
        for name in rng.choice(["a", "ab", "ab", "ab"])
    }
    return {
        "rate_mbps": rng.choice([5, 10, 20]),
        "rtt_ms": rng.choice([20, 40, 80, 160]),
        "queue_bdp": rng.choice([0.5, 1, 2, 8, 16, 32]),
        "ack": rng.choice(["every", "delayed", "linux"]),
        "flows": groups,
        "start_spread_s": 1,
        "warmup_s": warmup_s,
        "duration_s": duration_s,
        "seeds": 4,
    }


def _judge(seed: int) -> tuple[str, bool]:
    """A sweep is off if a mean is beyond its tolerance plus the long runs' standard deviation."""
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        job = quiet_sweep(draw(seed), short)
        cross_checks.write(job.plan, job.path)
        quiet_sweep(draw(seed) | LONG, long)
        ours, truth = by_run(load(short)), by_run(load(long))
        said = trust.caveats(trust.without_chance(ours, load(short).axes), load(short))
        has_warned = any(trust.STEADY in text for text in said)
    kinds = set()
    for metric, (relative, least) in TOLERANCES.items():
        error = abs(mean(ours[metric]) - mean(truth[metric]))
        excess = error - max(relative * mean(truth[metric]), least)
        kinds.add("off" if excess > stdev(truth[metric]) else "borderline" if excess > 0 else "")
    return max(kinds) or "sound", has_warned


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        tally = Counter(pool.map(_judge, range(FIRST_SEED, FIRST_SEED + SCENARIOS)))
    for kind in ("off", "borderline", "sound"):
        print(
            f"{kind}: a warning in {tally[kind, True]} of {tally[kind, True] + tally[kind, False]}"
        )
