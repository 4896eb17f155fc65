"""What a fit compares: figures that do not depend on when each loss happens to fall."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from analysis.data.series import by_group
from analysis.data.sweep import StoredSweep
from analysis.measurements.model import PING
from cc_core.scenario import HEADER_BYTES
from sweeps.errors import InputError
from sweeps.execution.single_run import Result

MAX_SEGMENTS, MIN_SAMPLES = 600_000, 3  # A longer measurement is fitted by its start.
MAX_ROWS, FINE_S, PEAK_PKTS = 10_000, 0.11, 150
HANDSHAKE_BYTES = 104  # A SYN and its answer, with their options
LEAST_SHARE = 0.02  # Of the goodput; a smaller flow is left out.
RTT_PERCENTILES = {"low RTT": 15, "median RTT": 50, "high RTT": 90}
# How far each figure may be off, as a share, in a fit that is still good. These are about what the
# packet engine differs from Linux by, and a run from one with another seed.
MEAN_SLACK, PEAK_SLACK, LEAST_RTT_SLACK, TOP_WAIT_SLACK, WAIT_SLACK = 0.05, 0.015, 0.012, 0.05, 0.2
LOSS_SLACK, FEW_LOSSES, LUCK_SLACK = 0.5, 5, 0.3


@dataclass
class Course:
    """A run over time, from its first data. NaN stands for what is not known."""

    times_s: np.ndarray  # The end of each interval
    goodputs_mbps: np.ndarray
    rtts_ms: np.ndarray
    mean_mbps: float
    loss_rate: float
    least_rtt_ms: float
    most_rtt_ms: float

    def megabits(self, times_s: np.ndarray) -> np.ndarray:
        totals = np.cumsum(self.goodputs_mbps * np.diff(self.times_s, prepend=0))
        return np.interp(times_s, [0, *self.times_s], [0, *totals])


@dataclass
class Target:
    course: Course
    keys: dict[str, Any]  # What the measurement tells of the scenario
    notes: list[str]

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.course.times_s, prepend=0)))

    @cached_property
    def packet_bits(self) -> float:
        return 8 * (self.keys["mss_bytes"] + HEADER_BYTES)

    @cached_property
    def traits(self) -> dict[str, float]:
        return {k: x for k, x in self._traits(self.course).items() if math.isfinite(x)}

    @cached_property
    def rate_mbps(self) -> float:
        """The least that the link can have."""
        peak_mbps = max(self.traits["peak goodput"], self.course.mean_mbps)
        return peak_mbps * self.packet_bits / 8 / self.keys["mss_bytes"]

    @cached_property
    def rtts_ms(self) -> tuple[float, float]:
        """The least and the greatest that were seen; NaN without any."""
        seen = [self.course.least_rtt_ms, self.course.most_rtt_ms, *self.course.rtts_ms]
        return float(np.fmin.reduce(seen)), float(np.fmax.reduce(seen))

    def fine_step_s(self, rtt_ms: float) -> float:
        """A queue that overflows stays full for an RTT, which a run's series must not miss."""
        return max(min(self.step_s, rtt_ms / 2000), self.keys["duration_s"] / MAX_ROWS)

    def simulated(self, result: Result, keys: dict[str, Any]) -> Course:
        """Returns a run as this measurement's tool would have seen it."""
        assert result.series is not None
        own = result.series.filter(pl.col("group").is_not_null())
        columns = ("time_s", "goodput_mbps", "rtt_ms", "queue_pkts")
        times_s, mbps, rtts_ms, queues = (own[x].cast(pl.Float64).to_numpy() for x in columns)
        packet_ms = self.packet_bits / 1000 / keys.get("rate_mbps", self.rate_mbps)
        run = Course(
            *(times_s, mbps, rtts_ms, result.summary["goodput_mbps"]),
            result.summary["retransmits"] / max(result.summary["segments_sent"], 1),
            keys["rtt_ms"] + packet_ms * 8 * HANDSHAKE_BYTES / self.packet_bits,
            keys["rtt_ms"] + (np.nanmax(queues) + 1.5) * packet_ms,
        )
        ends_s = self.course.times_s
        run.goodputs_mbps = np.diff(run.megabits(ends_s), prepend=0) / np.diff(ends_s, prepend=0)
        is_known = np.isfinite(self.course.rtts_ms)
        run.times_s, run.rtts_ms = (
            ends_s,
            np.where(is_known, np.interp(ends_s, times_s, rtts_ms), np.nan),
        )
        return run

    def misfits(self, run: Course) -> dict[str, float]:
        """Returns how far each of a run's figures is from the measured one, in slacks."""
        own = self._traits(run)
        return {
            name: np.nan_to_num((own[name] - value) / self._slack(name, own[name]), nan=100)
            for name, value in self.traits.items()
        }

    def _slack(self, name: str, other: float) -> float:
        value, least_ms = self.traits[name], self.rtts_ms[0]
        packet_ms = self.packet_bits / 1000 / self.rate_mbps
        if name == "loss rate":
            packets = self.course.mean_mbps * 1e6 * self.keys["duration_s"] / self.packet_bits
            return LOSS_SLACK * math.sqrt(value * other) + FEW_LOSSES / packets + 0.1 * value
        if name.endswith("goodput"):
            # Where the link is often idle, the goodput depends on the luck of single losses.
            idle_share = 1 - self.course.mean_mbps / max(self.traits["peak goodput"], value)
            is_sharp = name == "peak goodput" and self.step_s < FINE_S
            share = PEAK_SLACK if is_sharp else MEAN_SLACK + LUCK_SLACK * max(idle_share, 0)
            return share * value or self.rate_mbps
        if name == "least RTT":
            return LEAST_RTT_SLACK * value + 0.1 * packet_ms
        if name == "greatest RTT":
            return TOP_WAIT_SLACK * (value - least_ms) + packet_ms
        return WAIT_SLACK * (value - least_ms) + 2 * LEAST_RTT_SLACK * value + 2 * packet_ms

    def _traits(self, run: Course) -> dict[str, float]:
        """Tools that sample slowly count a socket's writes or its ACKs, which come in bunches."""
        span_s = max(self.step_s, PEAK_PKTS * self.packet_bits / 1e6 / self.course.mean_mbps)
        span_s = min(span_s, run.times_s[-1])
        ends_s = run.times_s[run.times_s >= span_s]
        rates_mbps = (run.megabits(ends_s) - run.megabits(ends_s - span_s)) / span_s
        found = {
            "mean goodput": run.mean_mbps,
            "peak goodput": np.percentile(rates_mbps, 97 if self.step_s < FINE_S else 70),
            "loss rate": run.loss_rate,
            "least RTT": run.least_rtt_ms,
            "greatest RTT": run.most_rtt_ms,
        }
        if len(rtts_ms := run.rtts_ms[np.isfinite(run.rtts_ms)]):
            found |= {name: np.percentile(rtts_ms, x) for name, x in RTT_PERCENTILES.items()}
        return {name: float(value) for name, value in found.items()}


def target(results: StoredSweep, run_id: str) -> Target:
    flows = results.flows.filter(run_id=run_id).collect()
    series = by_group(results.series.filter(run_id=run_id)).sort("time_s").collect()
    forward = flows.filter(direction="forward").drop_nulls("goodput_mbps")
    if not (mean_mbps := float(forward["goodput_mbps"].sum())):
        raise InputError("fit needs a transfer of data, and this measurement has none")
    senders = forward.filter(pl.col("goodput_mbps") >= LEAST_SHARE * mean_mbps)
    senders = senders if senders.height else forward
    own = series.filter(pl.col("group").is_in(senders["group"].implode())).group_by("time_s")
    rows = own.agg(pl.sum("goodput_mbps"), pl.mean("rtt_ms")).sort("time_s")
    if rows.height < MIN_SAMPLES:
        raise InputError(f"fit needs {MIN_SAMPLES} samples; measure for longer, or lower series_s")
    times_s, mbps, rtts_ms = (rows[x].cast(pl.Float64).to_numpy() for x in rows.columns)
    probes = series.filter(group=PING).drop_nulls("rtt_ms")
    if probes.height and not np.isfinite(rtts_ms).any():
        rtts_ms = np.interp(times_s, probes["time_s"], probes["rtt_ms"])
    timed = pl.concat([senders, flows.filter(group=PING)])
    starts_s = senders["start_s"].to_numpy()
    times_s, notes = times_s - starts_s.min(), list[str]()
    mss_bytes = round(_known(senders, "mss_bytes", pl.col("mss_bytes").median(), 1460))
    affordable = int(np.searchsorted(times_s, MAX_SEGMENTS * mss_bytes * 8e-6 / mean_mbps))
    kept = max(affordable, MIN_SAMPLES)
    course = Course(
        *(times_s[:kept], mbps[:kept], rtts_ms[:kept], mean_mbps),
        _known(senders, "loss_rate", pl.col("loss_rate").mean()),
        _known(timed, "rtt_min_ms", pl.col("rtt_min_ms").min()),
        _known(timed, "rtt_max_ms", pl.col("rtt_max_ms").max()),
    )
    if math.isnan(course.least_rtt_ms):  # A handshake would have been quicker by its smaller size.
        data_rtt_ms = _known(timed, "data_rtt_min_ms", pl.col("data_rtt_min_ms").min())
        link_mbps = max(float(np.nanpercentile(mbps, 90)), mean_mbps)
        course.least_rtt_ms = data_rtt_ms - 8e-3 * (mss_bytes - HEADER_BYTES) / link_mbps
    if kept < len(times_s):
        notes.append(f"Only the first {course.times_s[-1]:.3g} s are fitted, to save time.")
        course.mean_mbps = float(course.megabits(course.times_s[-1:])[0] / course.times_s[-1])
    if flows.filter(direction="reverse").height:
        notes.append("The measurement also has flows the other way, which the scenario lacks.")
    keys: dict[str, Any] = {"ack": "linux", "count": senders.height, "mss_bytes": mss_bytes}
    if senders.height > 1:
        keys["start_spread_s"] = max(round(float(np.ptp(starts_s)), 3), 0.001)
    if senders["variant"].n_unique() == 1 and senders["variant"][0]:
        keys["variant"] = senders["variant"][0]
    return Target(course, keys | {"duration_s": round(float(course.times_s[-1]), 3)}, notes)


def _known(flows: pl.DataFrame, name: str, value: pl.Expr, otherwise: float = math.nan) -> float:
    found = flows.select(value).item() if name in flows.columns else None
    return otherwise if found is None else float(found)
