"""Measurements of ns-2, ns-3 and Linux, as data."""

import pytest

from benchmarks.references import cases, measure, outside

# docs/validation.md describes these. Each case's other metrics must pass.
KNOWN_MISSES = {
    "linux/bbr-vs-cubic-16bdp": {"loss_rate"},
    "everyday/incast-1": {"round_completion_s"},
    "everyday/incast-4": {"round_completion_s", "completion_p50_s"},
    "everyday/two_way-1": {"loss_rate", "queue_mean_pkts"},
    "linux_virtual/aqm-8": {"queue_mean_pkts"},
    "linux_virtual/impaired-8": {"loss_rate"},
    "linux_virtual/impaired-13": {"loss_rate"},
    "linux_virtual/impaired-15": {"goodput_mbps"},
}
CASES = [
    case
    for name in ("ns2", "ns3", "linux", "linux_virtual", "everyday", "fluid", "wifi")
    for case in cases(name)
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_inside_the_band(case):
    ours = measure(case)
    assert outside(case, ours) == KNOWN_MISSES.get(case["name"], set()), ours
