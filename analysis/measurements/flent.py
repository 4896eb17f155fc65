"""Flent's data files: their transfers, pings and socket statistics."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from analysis.measurements.model import BULK, PING, REVERSE, Flow, Measurement, Sample, variant_of

Json = dict[str, Any]
DERIVED = re.compile(r"\b(sum|avg|totals?|fairness)$|::(?!\d+$)")


def is_its(first: Json) -> bool:
    return "metadata" in first and bool({"x_values", "results", "raw_values"} & first.keys())


def read(values: Iterable[Json]) -> Iterator[Measurement]:
    for content in values:
        names = [name for name in content.get("results", ()) if not DERIVED.search(name)]
        about = content["metadata"].get("SERIES_META") or {}
        units = {name: about.get(name, {}).get("UNITS") for name in names}
        rates = [name for name in names if units[name] == "Mbits/s"]
        has_upload = any("download" not in name for name in rates)
        flows = [_transfer(content, name, about[name], has_upload) for name in rates]
        flows += [_ping(content, name) for name in names if name.startswith("Ping")]
        yield Measurement("a Flent file", flows)


def _samples(content: Json, **names: str) -> list[Sample]:
    """Takes each of Sample's named fields from a series. Only the first must have a value."""
    step_s, times_s = content["metadata"]["STEP_SIZE"], content.get("x_values", ())
    columns = [content["results"].get(name) or [None] * len(times_s) for name in names.values()]
    return [
        Sample(round(time_s + step_s, 6), step_s, **dict(zip(names, row, strict=True)))
        for time_s, *row in zip(times_s, *columns, strict=False)
        if row[0] is not None
    ]


def _transfer(content: Json, name: str, about: Json, has_upload: bool) -> Flow:
    of_socket = {"rtt_ms": f"{name}::tcp_rtt", "cwnd_segs": f"{name}::tcp_cwnd"}
    group = REVERSE if has_upload and "download" in name else BULK
    samples = _samples(content, goodput_mbps=name, **of_socket)
    flow = Flow(group, variant_of(about.get("CONG_CONTROL")), samples)
    if (mss_bytes := int(about.get("TCP_MSS") or 0)) > 0:  # netperf gives -1 for what it lacks.
        flow.mss_bytes = mss_bytes
        if (retransmits := int(about.get("TCP_RETRANSMIT", -1))) >= 0:
            flow.retransmits = retransmits
            flow.segments_sent = round(flow.sampled_bytes / mss_bytes) + retransmits
    return flow


def _ping(content: Json, name: str) -> Flow:
    """The results are interpolated over lost probes, so any raw values are preferred."""
    flow = Flow(PING, samples=_samples(content, rtt_ms=name))
    raw = [x for x in content.get("raw_values", {}).get(name, ()) if x.get("val") is not None]
    if rtts_ms := [x["val"] for x in raw]:
        flow.rtt_mean_ms = sum(rtts_ms) / len(rtts_ms)
        flow.rtt_min_ms, flow.rtt_max_ms = min(rtts_ms), max(rtts_ms)
    if numbers := {int(x["seq"]) for x in raw if "seq" in x}:
        flow.segments_sent = max(numbers) - min(numbers) + 1
        flow.loss_rate = 1 - len(numbers) / flow.segments_sent
    return flow
