"""The fluid engine's cost by scale, and its speed and error beside the packet engine."""

import time

from benchmarks.workloads import Scenario
from sweeps import simulate

COMMON = {"duration_s": 100, "warmup_s": 40, "start_spread_s": 2}
COMPARED = ("utilization", "loss_rate", "queue_mean_pkts", "goodput_mbps")


def _best(scenario: Scenario, rounds: int) -> tuple[float, dict[str, float]]:
    simulate(scenario | {"duration_s": 0.01, "warmup_s": 0})
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        summary = simulate(scenario).summary
        times.append(time.perf_counter() - began)
    return min(times), summary


def main() -> None:
    fluid = COMMON | {"engine": "fluid"}
    small_s = _best(fluid | {"count": 100, "rate_mbps": 100}, 9)[0]
    large_s = _best(fluid | {"count": 10**6, "rate_mbps": 10**6}, 9)[0]
    print(
        f"100 flows at 100 Mbit/s: {1e3 * small_s:.1f} ms; a million at 1 Tbit/s:"
        f" {1e3 * large_s:.1f} ms ({large_s / small_s:.2f}x)"
    )
    case = COMMON | {"count": 1000, "rate_mbps": 10_000}
    (packet_s, exact), (fluid_s, model) = _best(case, 1), _best(case | fluid, 9)
    print(
        f"1,000 flows at 10 Gbit/s: packet {packet_s:.1f} s,"
        f" fluid {1e3 * fluid_s:.1f} ms ({packet_s / fluid_s:,.0f}x)"
    )
    for name in COMPARED:
        print(
            f"  {name:16} packet {exact[name]:.5g},"
            f" fluid {model[name]:.5g} ({model[name] / exact[name] - 1:+.1%})"
        )
