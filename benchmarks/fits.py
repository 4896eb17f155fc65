"""How well `ccsweep fit` recovers random networks from captures of Linux."""

import contextlib
import io
import math
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import polars as pl

from sweeps import cli

SCENARIOS = 20
TOLERANCES = {"rate_mbps": 0.05, "rtt_ms": 0.05, "queue_pkts": 0.2}


def draw(seed: int) -> dict[str, Any]:
    rng = random.Random(seed)

    def between(low: float, high: float) -> float:
        return round(math.exp(rng.uniform(math.log(low), math.log(high))), 2)

    keys: dict[str, Any] = {"rate_mbps": between(2, 60), "rtt_ms": between(8, 150)}
    bdp_pkts = keys["rate_mbps"] * keys["rtt_ms"] / 12
    keys |= {"queue_pkts": max(round(between(0.3, 4) * bdp_pkts), 6), "duration_s": 30}
    keys |= {"variant": rng.choice(["cubic", "linux_reno"]), "count": rng.choice([1, 1, 1, 2])}
    return keys | {"loss": rng.choice([0, 0, 0, 0.0002]), "ack": "linux", "seed": seed}


def fitted(truth: dict[str, Any], folder: str) -> tuple[dict[str, tuple[float, ...]], float]:
    """Returns each key's best value and range, and the seconds that the fit took."""
    words = [f"{key}={value}" for key, value in truth.items()]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        cli.main(["simulate", "engine=linux", *words, "pcap=true", f"out={folder}/linux"])
        cli.main(["import", f"{folder}/linux/trace.pcap", f"out={folder}/measured"])
        began = time.perf_counter()
        cli.main(["fit", f"{folder}/measured", f"out={folder}/fit"])
    rows = pl.read_csv(Path(folder, "fit/tables/fit.csv")).rows()
    return {key: tuple(figures) for key, *figures in rows}, time.perf_counter() - began


def main(first_seed: int = 100, count: int = SCENARIOS) -> None:
    recovered = covered = 0
    for seed in range(first_seed, first_seed + count):
        with tempfile.TemporaryDirectory() as folder:
            found, seconds = fitted(truth := draw(seed), folder)
        recovered += all(abs(found[k][0] / truth[k] - 1) <= x for k, x in TOLERANCES.items())
        covered += all(low <= truth[key] <= high for key, (_, low, high) in found.items())
        pairs = (f"{key} {truth[key]:g}: {figures}" for key, figures in found.items())
        print(f"{truth['count']} {truth['variant']:10} {seconds:3.0f} s", *pairs, flush=True)
    print(
        f"Of {count}: {recovered} within the tolerances; {covered} with every range over the truth"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
