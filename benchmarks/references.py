"""Our figures beside those measured on ns-2, ns-3 and Linux, as in docs/validation.md."""

import json
import warnings
from collections import defaultdict
from pathlib import Path
from statistics import mean, median
from typing import Any

from sweeps import simulate

DATA = Path(__file__).parents[1] / "tests/data"
COLUMNS = ("utilization", "loss_rate", "queue_mean_pkts", "share.a")

Case = dict[str, Any]


def cases(name: str) -> list[Case]:
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_text().splitlines()]


def measure(case: Case) -> dict[str, float]:
    """The mean over the case's seeds of each metric that has a band."""
    runs, scenario = [], case["scenario"]
    if case.get("large_buffer"):
        scenario = scenario | {"ack": {"name": "linux", "large_buffer": True}}
    for seed in range(case["seeds"]):
        with warnings.catch_warnings(action="ignore"):  # The cases spell out keys for their peers.
            result = simulate(scenario | {"seed": seed})
        goodput = float(result.flows.filter(group="a")["goodput_mbps"].sum())
        both_ways_mbps = float(result.flows["goodput_mbps"].sum())
        whole_mbps = both_ways_mbps if "medium" in scenario else result.summary["goodput_mbps"]
        more = {"share.a": goodput / whole_mbps, "goodput_both_ways_mbps": both_ways_mbps}
        runs.append(result.summary | more | {"completion_s": result.flows["completion_s"][0]})
    return {name: mean(run[name] for run in runs) for name in case["accept"]}


def outside(case: Case, ours: dict[str, float]) -> set[str]:
    return {name for name, (low, high) in case["accept"].items() if not low <= ours[name] <= high}


def _side_by_side(listed: list[Case]) -> None:
    print(f"\n| Case | {' | '.join(COLUMNS)} |\n|---{'|---' * len(COLUMNS)}|")
    for case in listed:
        ours = measure(case)
        cells = {name: f"{x:.3g} / {case['measured'][name]:.3g}" for name, x in ours.items()}
        cells |= {name: f"**{cells[name]}**" for name in outside(case, ours)}
        row = " | ".join(cells.get(name, "") for name in COLUMNS)
        print(f"| {case['name'].partition('/')[2]} | {row} |")


def _differences(listed: list[Case]) -> None:
    gaps, misses = defaultdict(list), 0
    for case in listed:
        ours = measure(case)
        misses += bool(outside(case, ours))
        for name, theirs in case["measured"].items():
            gap = abs(ours[name] - theirs) / (theirs or 1)
            gaps[case["name"].partition("/")[0], name].append(gap)
    print("| Family | Metric | Cases | Median difference | Largest |\n|---|---|---|---|---|")
    for (family, name), each in gaps.items():
        print(f"| {family} | {name} | {len(each)} | {median(each):.1%} | {max(each):.1%} |")
    print(f"\n{len(listed) - misses} of {len(listed)} inside every band")


def _misses(listed: list[Case]) -> None:
    missed = 0
    print("\n| Case | Outside its band |\n|---|---|")
    for case in listed:
        ours = measure(case)
        if names := sorted(outside(case, ours)):
            pairs = (f"{name} {ours[name]:.3g} / {case['measured'][name]:.3g}" for name in names)
            print(f"| {case['name'].partition('/')[2]} | {', '.join(pairs)} |")
            missed += 1
    print(f"\n{len(listed) - missed} of {len(listed)} inside every band")


def main() -> None:
    _misses(cases("linux_virtual"))
    _misses(cases("everyday"))
    _differences(cases("ns2"))
    _differences(cases("wifi"))
    _side_by_side([case for case in cases("ns2") if case["name"].startswith("sharing")])
    for name in ("linux", "ns3", "fluid"):
        _side_by_side(cases(name))
