"""QUIC's qlog, as JSON or JSON-SEQ, in the layouts of the early drafts and of the later ones."""

from collections.abc import Iterable, Iterator
from typing import Any

from analysis.measurements.model import (
    Flow,
    Intervals,
    Measurement,
    Options,
    busiest_way_forward,
    mean,
)

Json = dict[str, Any]
Event = tuple[float, str, Json]  # Its time in seconds, its name without the category, and its data
DATAGRAM_BYTES = 1200  # If the log shows no larger packet
OTHER_WAY_SHARE = 0.1  # Less than this is taken for requests and acknowledgements.
ABSOLUTE_S = 1e5  # A time beyond this does not count from the connection's start.
WITH_HEADERS = "it logs no stream data, so its goodput counts whole packets"


def is_its(first: Json) -> bool:
    return bool({"qlog_version", "qlog_format", "file_schema", "traces", "trace"} & first.keys())


def read(values: Iterable[Json], options: Options) -> Iterator[Measurement]:
    values = iter(values)
    header = next(values)
    for trace in header.get("traces") or [header.get("trace", {}) | {"events": values}]:
        yield _measurement(_events(trace), options.series_s)


def _events(trace: Json) -> Iterator[Event]:
    fields, time_s = [name.lower() for name in trace.get("event_fields", ())], 0.0
    unit_s = 1e-6 if trace.get("configuration", {}).get("time_units") == "us" else 1e-3
    time_format = trace.get("common_fields", {}).get("time_format")
    is_delta = time_format in ("delta", "relative_to_previous_event") or "delta_time" in fields
    for each in trace.get("events", ()):
        event = dict(zip(fields, each, strict=False)) if isinstance(each, list) else each
        times = [event[key] for key in ("time", "relative_time", "delta_time") if key in event]
        name = (
            event.get("name") or event.get("event") or event.get("event_type") or event.get("type")
        )
        if times and name and isinstance(event.get("data"), dict):
            time_s = float(times[0]) * unit_s + (time_s if is_delta else 0)
            yield time_s, name.lower().rpartition(":")[2], event["data"]


class Direction:
    def __init__(self, step_s: float) -> None:
        self.whole, self.of_streams = Intervals(step_s), Intervals(step_s)
        self.ends: dict[Any, int] = {}  # By stream
        self.packets, self.largest_bytes = 0, 0

    def add(self, index: int, data: Json) -> None:
        size = int(
            data.get("raw", {}).get("length") or data.get("header", {}).get("packet_size", 0)
        )
        self.packets, self.largest_bytes = self.packets + 1, max(self.largest_bytes, size)
        self.whole.bytes[index] = self.whole.bytes.get(index, 0) + size
        for frame in data.get("frames") or ():
            if str(frame.get("frame_type")).lower() == "stream":
                length = frame.get("length", frame.get("raw", {}).get("payload_length", 0))
                name, end = frame.get("stream_id", frame.get("id")), int(frame.get("offset", 0))
                new_bytes = max(end + int(length) - self.ends.get(name, 0), 0)
                self.ends[name] = self.ends.get(name, 0) + new_bytes
                self.of_streams.bytes[index] = self.of_streams.bytes.get(index, 0) + new_bytes


def _measurement(events: Iterator[Event], step_s: float) -> Measurement:
    ways = {"packet_sent": Direction(step_s), "packet_received": Direction(step_s)}
    state, rtts_ms, origin_s, end_s, lost = Intervals(step_s), list[float](), None, 0.0, 0
    for time_s, name, data in events:
        if origin_s is None:
            origin_s = time_s if time_s > ABSOLUTE_S else 0.0
        index = max(int((time_s - origin_s) / step_s), 0)
        lost += name == "packet_lost"
        if name in ways:
            ways[name].add(index, data)
            end_s = max(end_s, time_s - origin_s)
        elif name.endswith(("metrics_updated", "metric_update")):
            rtts_ms += [float(data["latest_rtt"])] if data.get("latest_rtt") else []
            if data.get("smoothed_rtt"):
                state.rtts_ms[index] = float(data["smoothed_rtt"])
            if window_bytes := data.get("congestion_window", data.get("cwnd")):
                state.windows_segs[index] = float(window_bytes)
    has_streams = any(sum(way.of_streams.bytes.values()) for way in ways.values())
    sent, received = (way.of_streams if has_streams else way.whole for way in ways.values())
    mss_bytes = max(ways["packet_sent"].largest_bytes, DATAGRAM_BYTES)
    sent.rtts_ms = received.rtts_ms = state.rtts_ms
    sent.windows_segs = {index: size / mss_bytes for index, size in state.windows_segs.items()}
    flows = [
        Flow(samples=each.samples(end_s), rtt_mean_ms=mean(rtts_ms)) for each in (sent, received)
    ]
    for flow in flows:
        flow.rtt_min_ms, flow.rtt_max_ms = min(rtts_ms, default=None), max(rtts_ms, default=None)
    flows[0].segments_sent, flows[0].mss_bytes = ways["packet_sent"].packets, mss_bytes
    if state.windows_segs or lost:  # Or else this log does not record recovery.
        flows[0].retransmits = lost
    busiest_way_forward(flows, list(ways))
    most_bytes = max(flow.sampled_bytes for flow in flows)
    flows = [flow for flow in flows if flow.sampled_bytes >= OTHER_WAY_SHARE * most_bytes]
    return Measurement("a qlog", flows, [] if has_streams else [WITH_HEADERS])
