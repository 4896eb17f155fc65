"""The time of steady=true, as a multiple of an ordinary run's over the span that it reports."""

from functools import partial

from benchmarks.workloads import MIXED, Scenario, best_rounds
from cc_core.runner import Runner
from cc_core.scenario import Scenario as Resolved
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides

ROUNDS = 15
DUEL = {"flows": {"a": {"variant": "bbr"}, "b": {"variant": "cubic"}}}
SCENARIOS: dict[str, Scenario] = {
    "four_reno": {"variant": "reno", "ack": "every", "count": 4, "rtt_ms": 160, "queue_pkts": 160},
    "four_cubic": {"variant": "cubic", "count": 4},
    "duel": DUEL,
    "duel_in_series": DUEL | {"series_s": 1},
    **{name: MIXED[name] for name in ("bbr_and_cubic", "under_fq_codel", "50_rtts", "1000_rtts")},
}


def _measured(scenario: Resolved) -> Resolved:
    with Runner() as runner:
        runner.run(scenario, 0)
        return runner.batch().scenarios[0]


def _run(scenario: Resolved) -> float:
    with Runner() as runner:
        runner.run(scenario, 0)
        return runner.flow_rows


def main() -> None:
    for name, keys in SCENARIOS.items():
        steady = sweep_spec.build(keys | {"steady": True}, Overrides()).grid.scenario(0)
        runs = {"steady": partial(_run, steady), "plain": partial(_run, _measured(steady))}
        (steady_s, _), (plain_s, _) = best_rounds(runs, ROUNDS).values()
        print(f"{name:15} {1000 * plain_s:6.1f} ms {steady_s / plain_s:5.2f}x", flush=True)
