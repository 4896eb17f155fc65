"""Random scenarios against what any network must obey."""

import random
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

from benchmarks.workloads import Scenario
from cc_core.packet import registry
from sweeps import InputError, simulate
from sweeps.config.reading.presets import SENDER_PARTS, Presets, built_in, self_contained

SCENARIOS = 5000
# Senders that cannot slow down, and receivers that lie, are meant to collapse.
UNRESPONSIVE = ("rfc793", "slow_start", "cbr", "rate_aimd")
DATAGRAMS = ("cbr", "nada")
MESSAGES = {"name": "interactive", "write_bytes": 14_600, "interval_ms": 50}
# A parameter is drawn from within this factor of its default. Far outside, a sender may well be
# meant to collapse.
FACTOR = 1.5
SHARES: tuple[str, ...] = ("utilization", "loss_rate", "jain", "jain_short", "starved_share")
SHARES += ("late_frame_share", "stall_share")
MAX_RTO_S = 4
REFUSED = "refused"


@cache
def _nearby(family: str, name: str) -> dict[str, list[Any]]:
    """For every option and parameter of a variant or a queue, some values to try."""
    preset = Presets().option(family, name)
    if family == "variant":
        parts = [registry.find(kind, preset[kind]).parameters for kind in SENDER_PARTS]
        parts.append({k: p for k, p in registry.SENDER_OPTIONS.items() if k != "max_rto_ms"})
    else:
        parts = [registry.find(family, preset["discipline"]).parameters]
    values: dict[str, list[Any]] = {}
    for key, spec in (item for part in parts for item in part.items()):
        usual = preset.get(key, spec.default)
        scaled = [min(max(usual * each, spec.low), spec.high) for each in (1 / FACTOR, FACTOR)]
        if spec.type == "int":
            scaled = [round(each) for each in scaled]
        values[f"{family}.{key}"] = [True, False] if spec.type == "bool" else scaled
    return values


def draw(seed: int) -> Scenario:
    """Every sender, option, parameter, receiver, queue and impairment, each now and then."""
    rng = random.Random(seed)

    def some(chance: float, choices: dict[str, list[Any]]) -> Scenario:
        return {key: rng.choice(each) for key, each in choices.items() if rng.random() < chance}

    def group() -> Scenario:
        keys = {
            "variant": rng.choice([*self_contained("variant"), "nada"]),
            "ack": rng.choice(built_in("ack")),
        }
        keys |= some(0.15, _nearby("variant", keys["variant"]))
        keys |= some(0.15, {"rtt_spread_ms": [40]})
        keys |= some(0.1, {"tunnel": [True], "phy_mbps": [mbps / 2]})
        is_tcp = keys["variant"] not in DATAGRAMS
        if is_tcp and rng.random() < 0.1:
            return keys | {"size_bytes": rng.choice([5000, 500_000]), "start_s": 11.5}
        apps = ["on_off", "bursts", "video", MESSAGES] if is_tcp else ["on_off"]
        return keys | some(0.2, {"count": [2, 5], "rtt_ms": [2, 150], "app": apps})

    mbps = rng.choice([2, 5, 10, 20])
    impairments: dict[str, list[Any]] = {
        "loss": [0.001, 0.02],
        "ack_loss": [0.05, 0.3],
        "reorder": [0.001, 0.05],
        "burst_gap_ms": [2, 30],
        "delay_jitter_ms": [1, 20],
        "medium": ["wifi", {"name": "wifi", "frame_loss": 0.1, "airtime_fair": True}],
        "reverse_aqm": ["fq_codel", {"name": "cake", "ack_filter": True}],
        "clears_ecn": [True],
        "events": [
            [{"at_s": 12, "delay_ms": 60}, {"at_s": 20, "delay_ms": 0}],
            [{"at_s": 12, "ack_loss": 1}, {"at_s": 13, "ack_loss": 0}],
        ],
        "access_rate_mbps": [mbps / 2, 1000],
        "rate_schedule": [
            [[12, 0], [13, mbps]],
            [[12, mbps / 10], [15, mbps]],
            [[0, mbps / 50], [11, mbps]],
        ],
    }
    aqm = rng.choice(built_in("aqm"))
    network = some(0.15, impairments) | some(0.15, _nearby("aqm", aqm))
    return network | {
        "rate_mbps": mbps,
        "rtt_ms": rng.choice([5, 20, 80]),
        "queue_pkts": rng.choice([8, 30, 100, 300]),
        "aqm": aqm,
        "flows": {name: group() for name in "ab"[: rng.randint(1, 2)]},
        "variant.max_rto_ms": 1000 * MAX_RTO_S,
        "duration_s": 40,
        "warmup_s": 10,
        "seed": seed,
    }


def draw_fluid(seed: int) -> Scenario:
    rng = random.Random(seed)
    choices: dict[str, list[Any]] = {
        "variant": ["abc2", "sack", "linux_reno", "cubic", "dctcp", "bbr"],
        "count": [20, 1000],
        "rtt_ms": [1, 10, 80],
        "mss_bytes": [1460, 9000],
        "iw_segs": [2, 50],
        "start_s": [0, 3],
    }
    flows = {name: {key: rng.choice(each) for key, each in choices.items()} for name in "abc"}
    link = {"rate_mbps": 100, "queue_bytes": rng.choice([10**4, 10**6])}
    return link | {"engine": "fluid", "flows": flows, "duration_s": 5}


def broken_fluid_laws(scenario: Scenario) -> list[str]:
    with warnings.catch_warnings(action="ignore"):
        goodputs = simulate(scenario).flows["goodput_mbps"]
    groups = zip(goodputs, scenario["flows"].values(), strict=True)
    wire_mbps = sum(mbps * (1 + 40 / group.get("mss_bytes", 1460)) for mbps, group in groups)
    return (
        ["a fluid's goodput fits the link"]
        if wire_mbps > scenario["rate_mbps"] * (1 + 1e-6)
        else []
    )


def broken_laws(scenario: Scenario) -> list[str]:
    with warnings.catch_warnings(action="ignore"):
        result = simulate(scenario)
    run, flows, mbps = result.summary, result.flows, scenario["rate_mbps"]
    span_s, groups = scenario["duration_s"] - scenario["warmup_s"], scenario["flows"].values()
    # A call's packets are as small as its frames.
    mss_bytes = min(300 if group["variant"] == "nada" else 1460 for group in groups)
    carried_mbps = (run["segments_sent"] - run["drops"]) * mss_bytes * 8e-6 / span_s
    longest_wait_ms = (scenario["queue_pkts"] + 1) * 12 / mbps
    if "medium" in scenario:  # A station may have half the rate, and waits for its turn.
        longest_wait_ms = 4 * longest_wait_ms + 50
    longest_wait_ms += 3000 * ("rate_schedule" in scenario)
    is_fair_game = not any(
        group["variant"] in UNRESPONSIVE or group["ack"] in ("forged", "divided")
        for group in groups
    )
    is_flagged = run["suspect"] is not None
    laws = {
        "delivery keeps up with what the link carries": not is_fair_game
        or run["goodput_mbps"] >= 0.5 * carried_mbps - 0.01 * mbps
        or (is_flagged and "host" in run["suspect"]),
        "the link is not dead": not is_fair_game or "dead" not in (run["suspect"] or ""),
        "goodput fits the link": 0 <= run["goodput_mbps"] <= mbps,
        "shares lie from 0 to 1": all(0 <= (run[name] or 0) <= 1 for name in SHARES),
        "the queue fits its limit": 0 <= run["queue_mean_pkts"] <= scenario["queue_pkts"] + 1e-9,
        "no wait is longer than the queue allows": (run["queue_delay_ms"] or 0) <= longest_wait_ms,
        "no opportunity is negative": (run["lost_opportunity_bytes"] or 0) >= 0,
        "no transfer beats its least time": min(flows["slowdown"].drop_nulls(), default=1)
        >= 1 - 1e-9,
        "no frame or message beats the path": all(
            ms >= 0.49 * rtt_ms
            for column in (flows["frame_delay_p50_ms"], 1000 * flows["message_p50_s"])
            for ms, rtt_ms in zip(column, flows["rtt_ms"], strict=True)
            if ms is not None
        ),
        "no count is negative": min(flows["goodput_mbps"].to_list()) >= 0
        and run["retransmits"] <= run["segments_sent"],
    }
    return [law for law, holds in laws.items() if not holds]


def _check(seed: int) -> list[str]:
    try:
        return broken_laws(draw(seed)) + (
            broken_fluid_laws(draw_fluid(seed)) if seed % 20 == 0 else []
        )
    except InputError:  # Two parameters that were drawn contradict each other.
        return [REFUSED]


def main() -> None:
    tally = Counter[str]()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for seed, laws in enumerate(pool.map(_check, range(SCENARIOS), chunksize=500)):
            tally.update(laws)
            for law in laws:
                if law != REFUSED and tally[law] <= 5:
                    print(
                        f"Broken: {law}: {(draw_fluid if 'fluid' in law else draw)(seed)}",
                        flush=True,
                    )
    ran = SCENARIOS - tally.pop(REFUSED, 0)
    print(f"{ran:,} scenarios; broken laws: {dict(tally) or 'none'}")
