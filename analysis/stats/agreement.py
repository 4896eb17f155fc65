"""When two engines agree: the 90% interval of their difference lies within a tolerance.

Linux judges the packet engine, and the packet engine judges the fluid engine.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import polars as pl

from analysis.data.filtering import column
from analysis.stats.aggregate import expand, summarise
from analysis.stats.intervals import SUFFIX

LINUX, PACKET = JUDGES = ("linux", "packet")
# A share of Linux's figure, or an absolute amount, whichever is more.
TOLERANCES = {
    "goodput_mbps": (0.05, 0.0),
    "loss_rate": (0.25, 0.0005),
    "queue_mean_pkts": (0.15, 2.0),
    "share.": (0.0, 0.06),
    "jain": (0.0, 0.1),
    "completion_p50_s": (0.1, 0.0),
    "completion_p95_s": (0.2, 0.0),
    "message_p50_s.": (0.1, 0.0),
    "video_mbps.": (0.15, 0.0),
}
# What `verify` judges besides. `make bench NAMES=verdicts` shows how far Linux is from itself.
FURTHER_TOLERANCES = {
    "jain_long_lived": (0.0, 0.1),
    "jain_short": (0.0, 0.1),
    "jain_max_min": (0.0, 0.1),
    "queue_delay_ms": (0.15, 1.0),
    "queue_delay_p99_ms": (0.2, 2.0),
    "queue_delay_ms.": (0.2, 1.0),
    "queue_delay_p99_ms.": (0.25, 2.0),
    "completion_p99_s": (0.3, 0.0),
    "round_completion_s": (0.2, 0.0),
    "message_p99_s.": (0.3, 0.0),
    "stall_share.": (0.25, 0.02),
    "startup_s.": (0.2, 0.0),
    "slowdown_mean": (0.15, 0.0),
    "slowdown_p99": (0.3, 0.0),
    "timeouts": (0.5, 3.0),
}
FLUID_TOLERANCES = {
    "share.": (0.0, 0.08),
    "utilization": (0.0, 0.08),
    "goodput_mbps": (0.08, 0.0),
    "loss_rate": (0.5, 0.0005),
    "queue_mean_pkts": (0.3, 0.0),
    "queue_delay_ms": (0.3, 0.0),
}
ONLY_IF_SHOWN = ("jain_long_lived", "jain_short", "jain_max_min")  # In the sweep's summary
OTHER_TOLERANCE = (0.15, 0.0)
AGREES, UNCLEAR, DIFFERS = VERDICTS = ("agrees", "unclear", "differs")
MAX_GROUPS = 4


def usual_metrics(judge: str) -> list[str]:
    if judge == PACKET:
        return list(FLUID_TOLERANCES)
    return [name for name in TOLERANCES | FURTHER_TOLERANCES if name not in ONLY_IF_SHOWN]


def tolerance(metric: str, judge: str = LINUX) -> tuple[float, float]:
    family, dot, _ = metric.partition(".")
    known = TOLERANCES | FURTHER_TOLERANCES | (FLUID_TOLERANCES if judge == PACKET else {})
    return known.get(family + dot) or known.get(f"{family}.") or OTHER_TOLERANCE


def is_material(metric: str, one: float, other: float, judge: str = LINUX) -> bool:
    share, least = tolerance(metric, judge)
    return abs(one - other) > max(share * max(abs(one), abs(other)), least)


def judged_metrics(names: Iterable[str], columns: list[str]) -> list[str]:
    """Expands each name that ends in a dot into that metric of the first few groups."""
    found = (expand([name], columns)[:MAX_GROUPS] for name in names)
    return list(dict.fromkeys(itertools.chain(*found)))


def compare(
    runs: pl.DataFrame, keys: list[str], names: Iterable[str] = TOLERANCES, judge: str = LINUX
) -> pl.DataFrame:
    """Returns a row for each point and metric, with its verdict by two one-sided tests."""
    metrics = judged_metrics(names, runs.columns)
    runs = runs.with_columns(column(metric).cast(pl.Float64) for metric in metrics)
    judged = runs.with_columns(is_judge=pl.col("engine") == judge)
    sides = [*keys, "is_judge"]
    spreads = judged.group_by(sides).agg(
        *(column(m).std().alias(f"{m}_sd") for m in metrics),
        *(column(m).count().alias(f"{m}_n") for m in metrics),
    )
    means = summarise(judged.lazy(), sides, metrics).join(spreads, on=sides, nulls_equal=True)
    both = means.filter(~pl.col("is_judge")).join(
        means.filter("is_judge"), on=keys, suffix="_judge", nulls_equal=True
    )
    rows = pl.concat([_rows(both, keys, metric, judge) for metric in metrics])
    is_trivial = pl.col("metric").str.contains(r"^(jain|share\.)") & (pl.col("ours") == 1)
    rows = rows.drop_nulls(["ours", judge]).filter(~(is_trivial & (pl.col(judge) == 1)))
    gap, margin = (pl.col("ours") - pl.col(judge)).abs(), pl.col("difference_ci90")
    verdict = (
        pl.when(gap + margin <= pl.col("band"))
        .then(pl.lit(AGREES))
        .when(gap - margin > pl.col("band"))
        .then(pl.lit(DIFFERS))
    )
    rows = rows.with_columns(verdict=verdict.otherwise(pl.lit(UNCLEAR)))
    return rows.with_columns(point_verdict=worst("verdict", keys)).sort(keys, maintain_order=True)


def worst(verdicts: str, keys: list[str]) -> pl.Expr:
    return pl.col(verdicts).cast(pl.Enum(VERDICTS)).max().over(keys).cast(pl.String)


def _rows(both: pl.DataFrame, keys: list[str], metric: str, judge: str) -> pl.DataFrame:
    share, least = tolerance(metric, judge)
    theirs = column(f"{metric}_judge")
    sds, counts = (
        both.select(column(f"{metric}_{x}"), column(f"{metric}_{x}_judge")).cast(pl.Float64)
        for x in ("sd", "n")
    )
    columns: dict[str, pl.Expr | pl.Series] = {
        "metric": pl.lit(metric),
        "ours": column(metric),
        f"ours{SUFFIX}": column(metric + SUFFIX),
        judge: theirs,
        f"{judge}{SUFFIX}": column(f"{metric}{SUFFIX}_judge"),
        "band": pl.max_horizontal(share * theirs.abs(), least),
        "difference_ci90": pl.Series(_welch(sds.to_numpy(), counts.to_numpy()), nan_to_null=True),
        "judge_sd": column(f"{metric}_sd_judge"),
    }
    return both.select(*keys, **columns)


def _welch(sds: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Returns the 90% half-width of the difference of each row's two means. One seed gives NaN."""
    from scipy.special import stdtrit

    with np.errstate(invalid="ignore", divide="ignore"):
        variances = sds**2 / counts
        total = variances.sum(axis=1)
        freedom = total**2 / (variances**2 / (counts - 1)).sum(axis=1)
        return np.where(total == 0, 0.0, stdtrit(freedom, 0.95) * np.sqrt(total))
