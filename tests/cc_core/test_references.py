"""Measurements of ns-2, ns-3 and Linux, as data."""

import json
from statistics import mean

import pytest

from sweeps import simulate
from tests.support.commands import ROOT

# docs/validation.md gives the size and cause of each. The other metrics of these cases must pass.
KNOWN_MISSES = {("fluid/sack-droptail-ack", "share.a")}
CASES = [
    json.loads(line)
    for path in sorted((ROOT / "tests/data").glob("*.jsonl"))
    for line in path.read_text().splitlines()
]


def measure(scenario):
    result = simulate(scenario)
    share = result.flows.filter(group="a")["goodput_mbps"].sum() / result.summary["goodput_mbps"]
    return result.summary | {"share.a": share, "completion_s": result.flows["completion_s"][0]}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_inside_the_band(case):
    runs = [measure(case["scenario"] | {"seed": seed}) for seed in range(case["seeds"])]
    means = {name: mean(run[name] for run in runs) for name in case["accept"]}
    outside = {
        name for name, (low, high) in case["accept"].items() if not low <= means[name] <= high
    }
    assert outside == {metric for name, metric in KNOWN_MISSES if name == case["name"]}, means
