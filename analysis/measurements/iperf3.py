"""iperf3's JSON, whole or from --json-stream."""

from collections.abc import Iterable, Iterator
from typing import Any

from analysis.measurements.model import (
    BULK,
    REVERSE,
    Flow,
    Measurement,
    Sample,
    variant_of,
)

Json = dict[str, Any]
SUFFIXES = {BULK: "", REVERSE: "_bidir_reverse"}
ONLY_OFFERED = "it says only what a UDP sender offered; use the receiver's log"
MEAN_ARRIVED = (
    "it is a UDP sender's log, whose intervals show only what it offered, so the mean rate that"
    " arrived holds throughout; the receiver's log shows its changes"
)


def is_its(first: Json) -> bool:
    return "intervals" in first or "start" in first or {"event", "data"} <= first.keys()


def read(values: Iterable[Json]) -> Iterator[Measurement]:
    for content in _runs(values):
        warnings = ["iperf3 ended with an error"] * ("error" in content)
        intervals = [each for each in content.get("intervals", ()) if _is_measured(each)]
        found = Measurement("iperf3's JSON", [], warnings)
        for group, suffix in SUFFIXES.items():
            if own := [each for each in intervals if f"sum{suffix}" in each]:
                _add_group(found, group, own, content)
        yield found


def _runs(values: Iterable[Json]) -> list[Json]:
    runs: list[Json] = []
    for value in values:
        if "event" not in value:
            runs.append(value)
        elif value["event"] == "start" or not runs:
            runs.append({"start": value.get("data", {}), "intervals": []})
        elif value["event"] == "interval":
            runs[-1]["intervals"].append(value.get("data", {}))
        else:
            runs[-1][value["event"]] = value.get("data")
    return runs


def _is_measured(interval: Json) -> bool:
    total = interval.get("sum") or {}
    return bool(total) and not total.get("omitted") and total["end"] > total["start"]


def _add_group(found: Measurement, group: str, intervals: list[Json], content: Json) -> None:
    suffix, start, end = SUFFIXES[group], content.get("start", {}), content.get("end") or {}
    is_udp = start.get("test_start", {}).get("protocol") == "UDP"
    mss_bytes = None if is_udp else start.get("tcp_mss") or start.get("tcp_mss_default")
    totals, streams, time_s = list[Sample](), dict[Any, list[tuple[float, Json]]](), 0.0
    for interval in intervals:  # After --omit, the file's own times start again.
        total = interval[f"sum{suffix}"]
        seconds = interval["sum"]["end"] - interval["sum"]["start"]
        time_s = round(time_s + seconds, 6)
        totals.append(Sample(time_s, seconds, total["bits_per_second"] * 1e-6))
        own = [x for x in interval.get("streams", ()) if x.get("sender") == total.get("sender")]
        for stream in own or [total]:
            streams.setdefault(stream.get("socket"), []).append((time_s, stream))
    lengths = {sample.time_s: sample.seconds for sample in totals}
    variant = None if is_udp else variant_of(end.get("sender_tcp_congestion"))
    flows = []
    for socket, rows in streams.items():
        samples = [_sample(time_s, lengths[time_s], row, mss_bytes) for time_s, row in rows]
        flows.append(Flow(group, variant, samples, mss_bytes=mss_bytes))
        ending = _ending(end, socket, suffix, len(streams))
        (_finish_udp if is_udp else _finish_tcp)(flows[-1], [row for _, row in rows], ending)
    first = intervals[0][f"sum{suffix}"]
    if is_udp and first.get("sender", "lost_percent" not in first):
        arrived_mbps = _arrived_mbps(end, suffix)
        totals = [sample._replace(goodput_mbps=arrived_mbps) for sample in totals]
        weights = [flow.sampled_bytes * (1 - (flow.loss_rate or 0)) or 1 for flow in flows]
        for flow, weight in zip(flows, weights, strict=True):
            flow.goodput_mbps = arrived_mbps * weight / sum(weights)
            flow.samples = [x._replace(goodput_mbps=flow.goodput_mbps) for x in flow.samples]
        found.warnings += [MEAN_ARRIVED] * (MEAN_ARRIVED not in found.warnings)
    found.flows += flows
    found.totals[group] = totals


def _sample(time_s: float, seconds: float, row: Json, mss_bytes: int | None) -> Sample:
    rtt_ms = row["rtt"] / 1000 if row.get("rtt") else None
    cwnd_segs = row["snd_cwnd"] / mss_bytes if mss_bytes and row.get("snd_cwnd") else None
    return Sample(time_s, seconds, row["bits_per_second"] * 1e-6, rtt_ms, cwnd_segs)


def _ending(end: Json, socket: Any, suffix: str, streams: int) -> Json:
    """Returns the closing figures of one stream, by the names sender, receiver and udp."""
    for each in end.get("streams", ()):
        if any(isinstance(x, dict) and x.get("socket") == socket for x in each.values()):
            return each
    names = {"sender": "sum_sent", "receiver": "sum_received", "udp": "sum"}
    return {key: end.get(name + suffix, {}) for key, name in names.items()} if streams == 1 else {}


def _finish_tcp(flow: Flow, rows: list[Json], ending: Json) -> None:
    """A sender's intervals count what it wrote to its socket, so the receiver's mean is better."""
    flow.goodput_mbps = ending.get("receiver", {}).get("bits_per_second", 0) * 1e-6 or None
    counts = [row["retransmits"] for row in rows if "retransmits" in row]
    flow.retransmits = sum(counts) if counts else ending.get("sender", {}).get("retransmits")
    if flow.retransmits is not None and flow.mss_bytes:
        flow.segments_sent = round(flow.sampled_bytes / flow.mss_bytes) + flow.retransmits


def _finish_udp(flow: Flow, rows: list[Json], ending: Json) -> None:
    flow.segments_sent = sum(row.get("packets", 0) for row in rows) or None
    if "lost_percent" in ending.get("udp", {}):
        flow.loss_rate = ending["udp"]["lost_percent"] / 100
    elif flow.segments_sent and "lost_packets" in rows[0]:
        flow.loss_rate = sum(row["lost_packets"] for row in rows) / flow.segments_sent


def _arrived_mbps(end: Json, suffix: str) -> float:
    if received_bps := end.get(f"sum_received{suffix}", {}).get("bits_per_second"):
        return received_bps * 1e-6
    if "lost_percent" in (sent := end.get(f"sum{suffix}", {})):
        return sent["bits_per_second"] * (1 - sent["lost_percent"] / 100) * 1e-6
    raise ValueError(ONLY_OFFERED)
