"""What every reader returns. None stands for whatever a format does not record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

BULK, REVERSE, PING = "main", "reverse", "ping"  # The first is a scenario's only group too.
MBPS_PER_BYTE_PER_S = 8e-6
SMALL_BYTES, SMALL_SHARE = 20_000, 0.01


class Options(NamedTuple):
    series_s: float = 0.1  # The interval for formats that record single packets
    step_s: float | None = None  # Between the samples of a log that has no times
    on_progress: Callable[[float], None] = lambda share: None


class Sample(NamedTuple):
    time_s: float  # The end of the interval
    seconds: float
    goodput_mbps: float | None = None
    rtt_ms: float | None = None
    cwnd_segs: float | None = None


@dataclass
class Flow:
    group: str = BULK
    variant: str | None = None
    samples: list[Sample] = field(default_factory=list)
    goodput_mbps: float | None = None  # Over the whole measurement
    rtt_mean_ms: float | None = None
    rtt_min_ms: float | None = None  # These two are of single packets, and never smoothed.
    rtt_max_ms: float | None = None
    data_rtt_min_ms: float | None = None  # In place of rtt_min_ms, if no handshake was timed
    loss_rate: float | None = None
    retransmits: int | None = None
    segments_sent: int | None = None
    mss_bytes: int | None = None

    @property
    def sampled_bytes(self) -> float:
        return sum((x.goodput_mbps or 0) * x.seconds for x in self.samples) / MBPS_PER_BYTE_PER_S


@dataclass
class Measurement:
    format: str
    flows: list[Flow]
    warnings: list[str] = field(default_factory=list)
    totals: dict[str, list[Sample]] = field(default_factory=dict)  # By group, if the file has them

    @property
    def duration_s(self) -> float:
        return max(flow.samples[-1].time_s for flow in self.flows)

    def completed(self) -> "Measurement":
        """Leaves out idle flows, and works out the means that the file does not state."""
        flows = [flow for flow in self.flows if flow.samples]
        sizes = [flow.sampled_bytes for flow in flows]
        least_bytes = min(SMALL_BYTES, SMALL_SHARE * max(sizes, default=0))
        pairs = zip(flows, sizes, strict=True)
        self.flows = [flow for flow, size in pairs if flow.group == PING or size >= least_bytes]
        if small := len(flows) - len(self.flows):
            self.warnings.append(
                f"{small:,} flow(s) of under {least_bytes:,.0f} bytes are left out"
            )
        rated = [x for flow in self.flows for x in flow.samples if x.goodput_mbps is not None]
        span_s = max([x.time_s for x in rated], default=0)
        span_s -= min([x.time_s - x.seconds for x in rated], default=0)
        for flow in self.flows:
            if flow.goodput_mbps is None and flow.group != PING and span_s > 0:
                flow.goodput_mbps = flow.sampled_bytes * MBPS_PER_BYTE_PER_S / span_s
            if flow.rtt_mean_ms is None:
                flow.rtt_mean_ms = mean(sample.rtt_ms for sample in flow.samples)
            if flow.loss_rate is None and flow.retransmits is not None and flow.segments_sent:
                flow.loss_rate = flow.retransmits / flow.segments_sent
        return self

    def of_group(self, group: str) -> list[Sample]:
        """Returns the sum of a group's goodputs, and the means of its RTTs and windows."""
        by_time: dict[float, list[Sample]] = {}
        for flow in (flow for flow in self.flows if flow.group == group):
            for sample in flow.samples:
                by_time.setdefault(sample.time_s, []).append(sample)
        stated = {sample.time_s: sample.goodput_mbps for sample in self.totals.get(group, ())}
        found = []
        for time_s, own in sorted(by_time.items()):
            rates = [x.goodput_mbps for x in own if x.goodput_mbps is not None]
            total_mbps = stated.get(time_s, sum(rates) if rates else None)
            means = mean(x.rtt_ms for x in own), mean(x.cwnd_segs for x in own)
            found.append(Sample(time_s, own[0].seconds, total_mbps, *means))
        return found


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def variant_of(controller: object) -> str | None:
    """Returns our name for one of Linux's controllers."""
    if not (isinstance(controller, str) and controller.isidentifier()):
        return None
    return "linux_reno" if controller == "reno" else controller


def busiest_way_forward(flows: list[Flow], sources: list[object]) -> None:
    """Makes the flows from the source that sent most the forward ones."""
    sent: dict[object, float] = {}
    for flow, source in zip(flows, sources, strict=True):
        sent[source] = sent.get(source, 0) + flow.sampled_bytes
    for flow, source in zip(flows, sources, strict=True):
        flow.group = BULK if source == max(sent, key=sent.__getitem__) else REVERSE


class Intervals:
    """Gathers a flow's single packets into intervals of equal length."""

    MAX_COUNT = 2_000_000

    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.bytes: dict[int, float] = {}
        self.rtts_ms: dict[int, float] = {}  # The last in each interval, as is the window
        self.windows_segs: dict[int, float] = {}

    def samples(self, end_s: float) -> list[Sample]:
        """The measurement's last interval is cut short, and joins the one before if very short."""
        last = max(round(end_s / self.step_s) - 1, 0)
        if last > self.MAX_COUNT:
            raise ValueError(f"it lasts {end_s:,.0f} s; raise series_s, or keep a part of it")
        if not self.bytes or end_s <= 0:
            return []
        first = min(min(self.bytes), last)
        sizes = np.zeros(min(max(self.bytes), last) - first + 1)
        np.add.at(sizes, np.minimum(list(self.bytes), last) - first, list(self.bytes.values()))
        found = []
        for index, size in enumerate(sizes.tolist(), first):
            time_s = end_s if index == last else round((index + 1) * self.step_s, 9)
            seconds = time_s - index * self.step_s
            state = self.rtts_ms.get(index), self.windows_segs.get(index)
            found.append(Sample(time_s, seconds, size * MBPS_PER_BYTE_PER_S / seconds, *state))
        return found
