"""The guest's readings as rows. What Linux does not count is left undefined."""

from __future__ import annotations

import numpy as np

from cc_core.jit.memory import as_array, lend
from cc_core.jit.records import Record, Ring, record
from cc_core.linux import app_measures, sampling
from cc_core.linux.job import COUNTED, Job
from cc_core.linux.network import Stage
from cc_core.linux.readings import Readings
from cc_core.results import fairness_windows
from cc_core.results.fairness_windows import Window
from cc_core.results.jain import jain_index
from cc_core.results.rows import (
    MAX_EARLY_SHARE,
    UNDEFINED,
    Results,
    RunRow,
    add_row,
    ratio,
    total_flows,
)
from cc_core.results.trace_rows import QUEUE, STATE, empty_rows
from cc_core.scenario import HEADER_BYTES
from cc_core.specs.capacity import Capacity
from cc_core.units import BYTES_PER_S_PER_MBPS, ENDLESS, SECOND

NOT_COUNTED = 0xFFFF  # Kernels before 6.7 have no count of timeouts.
UNLIMITED_SSTHRESH = 2**31 - 1
IN_ORDER = ("droptail", "red", "step", "pie", "codel", "policer")


def add_run(results: Results, job: Job, readings: Readings) -> None:
    scenario, first_flow = job.scenario, results.flows.tail
    columns = _flow_columns(job, readings) | app_measures.columns(job, readings)
    columns["marks"] = np.full(len(job.flows), UNDEFINED)
    for number, passage in readings.passages.items():
        columns["marks"][number] = np.ptp(passage.marked(job.quarters_s[[0, -1]]))
        for name in ("retransmits", "needless_retransmits", "timeouts"):  # These are hidden in it.
            columns[name][number] = UNDEFINED
    if scenario.series_s:
        sampling.add_series(results, job, readings)
    sampling.add_history(results, job, readings)
    for _ in job.flows:
        add_row(results.flows)
    rows = as_array(results.flows)[first_flow:]
    for name, values in (columns | {"run": results.runs.tail}).items():
        rows[name] = values
    row = add_row(results.runs)
    total_flows(results, row, first_flow)
    row.recoveries = UNDEFINED  # Even in a run without a flow
    row.drops = _data_drops(job, readings, columns["drops"])
    _measure_link(row, job, readings)
    link = scenario.links[scenario.bottleneck]
    if len(scenario.links) == 1 and not link.rate_schedule:
        ends_s = job.quarters_s[[0, -1]]
        arrived = readings.delivered_bytes(ends_s) + readings.held_bytes(ends_s)
        arrived_bytes = np.diff(arrived, axis=0)[0, ~columns["is_reverse"]].sum()
        possible_bytes = _possible_bytes(job) * _payload_share(job)
        row.lost_opportunity_bytes = max(possible_bytes - arrived_bytes, 0)
    _measure_windows(row, job, readings)


def _data_drops(job: Job, readings: Readings, by_flow: np.ndarray) -> int:
    """Sums the queues' drops or, if those may include ACKs, the flows' less exact counts."""
    counts = {stage: readings.counted(stage, "drops") for stage in job.counted}
    if any(count and job.network.carries_acks(stage) for stage, count in counts.items()):
        return int(by_flow.sum())
    return sum(counts.values())


def _group_delays_ms(job: Job, readings: Readings) -> np.ndarray:
    """Returns, per flow, the mean and 99th percentile of its group's wait, or NaN if untimed."""
    found = np.full((len(job.scenario.groups), 2), np.nan)
    for index in range(len(found)):
        if len(waits_ms := readings.waits_ms(index)):
            found[index] = np.maximum([waits_ms.mean(), np.quantile(waits_ms, 0.99)], 0)
    return found[np.array([flow.group for flow in job.flows], int)]


def _payload_share(job: Job) -> float:
    return 1 - HEADER_BYTES / job.network.packet_bytes


def _possible_bytes(job: Job) -> float:
    scenario = job.scenario
    link = scenario.links[scenario.bottleneck]
    if not link.rate_schedule:
        return link.rate_mbps * BYTES_PER_S_PER_MBPS * (scenario.duration_s - scenario.warmup_s)
    capacity = Capacity(link.forward, scenario.duration_s)
    return capacity.bytes_by(scenario.duration_s) - capacity.bytes_by(scenario.warmup_s)


def _flow_columns(job: Job, readings: Readings) -> dict[str, np.ndarray]:
    scenario, ends_s = job.scenario, job.quarters_s[[0, -1]]
    groups, mbps_per_byte = [scenario.groups[f.group] for f in job.flows], 8e-6 / np.ptp(ends_s)

    def gained(field: str) -> np.ndarray:
        return np.diff(readings.at(ends_s, field), axis=0)[0]

    delivered, held = readings.delivered_bytes(job.quarters_s), readings.held_bytes(job.quarters_s)
    gained_bytes, early_bytes = delivered[-1] - delivered[0], held[0] - held[-1]
    crosses = np.array([scenario.bottleneck in g.path and not g.reverse for g in groups], bool)
    is_impossible = gained_bytes[crosses].sum() > _possible_bytes(job) * _payload_share(job)
    if is_impossible or early_bytes.sum() > MAX_EARLY_SHARE * gained_bytes.sum():
        gained_bytes = np.maximum(gained_bytes - np.maximum(early_bytes, 0), 0)
    sent, missing = (np.diff(counts, axis=0)[0] for counts in readings.sent_and_lost(ends_s))
    drops, quarter_bytes = np.maximum(missing, 0), np.diff(delivered + held, axis=0).T
    is_counted = readings.at(ends_s, "timeouts")[1] != NOT_COUNTED
    unknown, delays_ms = np.full(len(groups), np.nan), _group_delays_ms(job, readings)
    return {
        "flow": np.arange(len(groups)),
        "group": np.array([flow.group for flow in job.flows], int),
        "count": np.ones(len(groups)),
        "is_reverse": np.array([group.reverse for group in groups], bool),
        "goodput_mbps": gained_bytes * mbps_per_byte,
        "loss_rate": np.divide(np.minimum(drops, sent), sent, out=unknown, where=sent > 0),
        "segments_sent": sent,
        "retransmits": gained("retransmits"),
        "needless_retransmits": gained("needless"),
        "drops": drops,
        "timeouts": np.where(is_counted, gained("timeouts"), UNDEFINED),
        "rtt_mean_ms": _mean_rtt_ms(job, readings),
        "completion_s": np.array([readings.completions.get(n, np.nan) for n in range(len(groups))]),
        "start_s": np.array([flow.start_s for flow in job.flows]),
        "size_bytes": np.array([flow.size_bytes or UNDEFINED for flow in job.flows]),
        "arrived_mbps": (quarter_bytes.sum(1) + gained("needless") * readings.mss_bytes)
        * mbps_per_byte,
        "rtt_ms": np.array(
            [g.rtt_ms + f.extra_rtt_ms for g, f in zip(groups, job.flows, strict=True)]
        ),
        "group_queue_delay_ms": delays_ms[:, 0],
        "group_queue_delay_p99_ms": delays_ms[:, 1],
    }


def _mean_rtt_ms(job: Job, readings: Readings) -> np.ndarray:
    """Averages the smoothed RTT, weighting each reading by the bytes ACKed since the last."""
    times_s = np.concatenate([job.quarters_s[:1], job.rtt_samples_s, job.quarters_s[-1:]])
    weights = np.diff(readings.at(times_s, "acked_bytes"), axis=0)
    with np.errstate(invalid="ignore"):
        return (readings.at(times_s[1:], "srtt_us") * weights).sum(0) / weights.sum(0) / 1000


def _measure_link(row: RunRow, job: Job, readings: Readings) -> None:
    scenario = job.scenario
    link, queue = scenario.links[scenario.bottleneck], Stage("queue", scenario.bottleneck)
    drops = sum(readings.counted(queue._replace(kind=kind), "drops") for kind in COUNTED)
    packets, possible_bytes = readings.counted(queue, "packets"), _possible_bytes(job)
    row.utilization = ratio(min(readings.counted(queue, "bytes"), possible_bytes), possible_bytes)
    row.loss_rate = ratio(drops, drops + packets)
    row.marks = readings.counted(queue, "marks")
    is_sample = np.isin(readings.queues[:, 0], job.queue_samples_s) & (readings.queues[:, 1] == 0)
    _, _, sent, waiting_pkts, waiting_bytes = readings.queues[is_sample].T
    row.queue_mean_pkts = waiting_pkts.mean()
    span_ms = 1000 * (scenario.duration_s - scenario.warmup_s)
    row.queue_delay_ms = min(ratio(row.queue_mean_pkts * span_ms, packets), span_ms)  # Little's law
    if link.aqm.name in IN_ORDER and not link.rate_schedule and sent[-1] > sent[0]:
        weights = np.gradient(sent)
        backlogs = np.quantile(waiting_bytes, (0.95, 0.99), method="inverted_cdf", weights=weights)
        row.queue_delay_p95_ms, row.queue_delay_p99_ms = backlogs * 8e-3 / link.rate_mbps


@record
class _Windows(Record):
    ring: Ring[Window]


def _measure_windows(row: RunRow, job: Job, readings: Readings) -> None:
    scenario, times_s = job.scenario, job.windows_s
    groups = [scenario.groups[flow.group] for flow in job.flows]
    starts_s = np.array([flow.start_s for flow in job.flows])
    took_s = np.array([readings.completions.get(n, np.nan) for n in range(len(groups))])
    stops_s = np.fmin(
        starts_s + took_s, [(not g.arrivals_per_s and g.stop_s) or np.inf for g in groups]
    )
    is_forward = np.array([not group.reverse for group in groups], bool)
    gains = np.diff(readings.delivered_bytes(times_s) + readings.held_bytes(times_s), axis=0)
    windows = (Window * len(gains))()
    for window, gained, from_s, until_s in zip(windows, gains, times_s, times_s[1:], strict=False):
        each = gained[is_forward & (starts_s <= from_s) & (stops_s >= until_s)].astype(float)
        window.flows, total = len(each), each.sum()
        window.jain = jain_index(len(each), total, (each**2).sum())
        window.starved = sum(
            fairness_windows.is_starved(x, total, len(each)) for x in each.tolist()
        )
    has_joined = is_forward & (starts_s < scenario.duration_s)
    has_joined &= np.array([not g.arrivals_per_s for g in groups], bool)
    holder = _Windows()
    times = scenario.window_s, scenario.warmup_s, starts_s[has_joined].max(initial=0)
    lend(holder.ring, windows)
    fairness_windows.summarise(holder.ring, row, *(round(time_s * SECOND) for time_s in times))


def trace(job: Job, readings: Readings) -> np.ndarray:
    times_s = job.trace_s
    moments, flows = np.nonzero(readings.is_live(times_s) | readings.is_datagram)

    def of(field: str) -> np.ndarray:
        return readings.at(times_s, field)[moments, flows]

    states = empty_rows(len(flows))
    mss, is_tcp = readings.mss_bytes[flows], ~readings.is_datagram[flows]
    states["time_ps"], states["event"], states["flow"] = times_s[moments] * SECOND, STATE, flows
    states["seq"], states["mss_bytes"] = readings.delivered_bytes(times_s)[moments, flows], mss
    states["cwnd"] = np.where(is_tcp, of("cwnd") * mss, ENDLESS)
    is_limited = is_tcp & (of("ssthresh") < UNLIMITED_SSTHRESH)
    states["ssthresh"] = np.where(is_limited, of("ssthresh") * mss, ENDLESS)
    states["in_flight_bytes"] = (of("unacked") - of("sacked") - of("lost") + of("resent")) * mss
    states["rtt_ps"], states["rto_ps"] = of("srtt_us") * 10**6, of("rto_us") * is_tcp * 10**6
    sampled = readings.queues[np.isin(readings.queues[:, 0], times_s)]
    links = np.array([2 * stage.link_index + stage.is_reverse for stage in job.gauged])
    queues = empty_rows(len(sampled))
    queues["time_ps"], queues["event"] = sampled[:, 0] * SECOND, QUEUE
    queues["link"], queues["queue_pkts"] = links[sampled[:, 1].astype(int)], sampled[:, 3]
    rows = np.concatenate([states, queues])
    return rows[np.argsort(rows["time_ps"], kind="stable")]
