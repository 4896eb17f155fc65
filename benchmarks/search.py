"""A search beside a Sobol sample with three times its runs, on three problems."""

import contextlib
import io
import json
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import polars as pl

from analysis import Results
from analysis import search as search_report
from analysis.data.run_table import by_run
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides
from sweeps.execution.driver import Job, Session
from sweeps.search.driver import Search

RUNS, REPEATS, JUDGING_SEEDS = 200, 5, range(1000, 1020)
COMMON = {"duration_s": 20, "warmup_s": 5, "executor": "inline", "mlflow": {"enabled": False}}


def log(low: float, high: float) -> dict[str, Any]:
    return {"low": low, "high": high, "log": True}


# The fixed keys, the metric to minimise, and the space
PROBLEMS: dict[str, tuple[dict[str, Any], str, dict[str, Any]]] = {
    "BBR starves CUBIC": (
        {"ack": "linux", "flows": {"a": {"variant": "bbr"}, "b": {"variant": "cubic"}}},
        "share.b",
        {"rate_mbps": log(2, 30), "rtt_ms": log(5, 200), "queue_bdp": log(0.1, 16)},
    ),
    "RED's least delay": (
        {"aqm": "red", "count": 8, "queue_pkts": 200, "rtt_ms": 40, "start_spread_s": 1},
        "queue_delay_p99_ms",
        {
            "aqm.min_pkts": log(2, 20),
            "aqm.max_pkts": log(21, 150),
            "aqm.max_p": log(0.01, 0.5),
            "aqm.weight": log(0.0005, 0.1),
        },
    ),
    "A schedule that BBR wastes": (
        {
            "variant": "bbr",
            "ack": "linux",
            "rtt_ms": 80,
            "queue_pkts": 50,
            "access_rate_mbps": 1000,
        },
        "utilization",
        {"rate_schedule": log(1, 20) | {"steps": 8, "step_s": 2.5}},
    ),
}


def _best_first(content: dict[str, Any], metric: str, out: Path) -> pl.DataFrame:
    job = Job(sweep_spec.build(content | {"out": out}, Overrides()), has_report=False)
    with Session() as session:
        session.run(job)
    return by_run(Results(out)).sort(metric)


def _judged(fixed: dict[str, Any], values: dict[str, Any], metric: str, out: Path) -> float:
    """Both winners are run on the same seeds, which neither has seen."""
    values = {k: json.loads(v) if k == "rate_schedule" else v for k, v in values.items()}
    seeds = {"seed": JUDGING_SEEDS[0], "seeds": len(JUDGING_SEEDS)}
    return statistics.fmean(_best_first(fixed | values | seeds, metric, out)[metric])


def _once(name: str, seed: int, folder: Path) -> tuple[float, float, float]:
    keys, metric, space = PROBLEMS[name]
    fixed = COMMON | keys
    section = {"minimize": metric, "runs": RUNS, "seed": seed, "space": space, "suspect": "allow"}
    search = Search(fixed | {"search": section, "out": folder / "a"}, Overrides(), Path(), "a")
    began = time.perf_counter()
    with Session() as session:
        search.run(session, has_report=False)
    share = search.optimiser_seconds / (time.perf_counter() - began)
    found = search_report.stored(folder / "a")
    assert found
    ours = found.facts["tried"][found.facts["winner"] - 1]["values"]
    sample = {"points": 3 * RUNS, "seed": seed, "space": space}
    sampled = (
        _best_first(fixed | {"sample": sample}, metric, folder / "b").select(*space).to_dicts()[0]
    )
    judged = [_judged(fixed, x, metric, folder / str(n)) for n, x in enumerate((ours, sampled))]
    return judged[0], judged[1], share


def main() -> None:
    print(f"Medians of {REPEATS}; less is better. The search has {RUNS} runs, Sobol {3 * RUNS}.")
    for name, (_, metric, _) in PROBLEMS.items():
        rows = []
        for seed in range(REPEATS):
            with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
                rows.append(_once(name, seed, Path(folder)))
        ours, sobol, share = map(statistics.median, zip(*rows, strict=True))
        wins = sum(row[0] <= row[1] for row in rows)
        print(
            f"{name}: {metric} {ours:.4g} against {sobol:.4g}, as good in {wins} of {REPEATS};"
            f" the optimiser took {share:.1%} of the time",
            flush=True,
        )
