"""What the guest brought back, as arrays."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cc_core.linux.guest.traffic import INFO_BYTES
from cc_core.linux.job import Job
from cc_core.linux.network import Stage, datagrams_at_once
from cc_core.linux.programs.passages import Passage
from cc_core.scenario import HEADER_BYTES

# struct tcp_info, as tcp(7) and <linux/tcp.h> lay it out, and then a datagram flow's two counts.
FIELDS = {
    "rto_us": ("u4", 8),
    "mss_bytes": ("u4", 16),
    "unacked": ("u4", 24),
    "sacked": ("u4", 28),
    "lost": ("u4", 32),
    "resent": ("u4", 36),
    "srtt_us": ("u4", 68),
    "ssthresh": ("u4", 76),
    "cwnd": ("u4", 80),
    "acked_bytes": ("u8", 120),
    "segments_sent": ("u4", 156),
    "retransmitted_bytes": ("u8", 208),
    "retransmits": ("u4", 100),
    "needless": ("u4", 216),
    "timeouts": ("u2", 240),
    "datagrams_sent": ("u8", 0),
    "datagrams_arrived": ("u8", 8),
}
READING = np.dtype(
    {
        "names": list(FIELDS),
        "formats": [form for form, _ in FIELDS.values()],
        "offsets": [offset for _, offset in FIELDS.values()],
        "itemsize": INFO_BYTES,
    }
)
MARKS = ("ecn_mark", "ce_mark", "marked")


class Readings:
    def __init__(self, job: Job, result: dict[str, Any], scratch: Path) -> None:
        self._job, self.completions = job, result["completions"]
        listed = [(-1, 0, bytes(INFO_BYTES)), *sorted(result["readings"])]
        self._flows = np.array([flow for flow, _, _ in listed])
        self._keys = self._flows * len(job.moments_s) + [moment for _, moment, _ in listed]
        self._raw = np.frombuffer(b"".join(raw for _, _, raw in listed), READING)
        groups = [job.scenario.groups[flow.group] for flow in job.flows]
        self.is_datagram = np.array([datagrams_at_once(group) > 0 for group in groups], bool)
        self.mss_bytes = np.array([group.mss_bytes for group in groups], int)
        # Each row is a time, a gauge, the packets sent so far, and the packets and bytes waiting.
        self.queues = np.array(result["queues"])
        has_parked_frame = np.array([job.has_red(stage) for stage in job.gauged])
        self.queues[:, 3:] -= has_parked_frame[self.queues[:, 1].astype(int), None]
        self._timings, self.origin_s = result["timings"], result["origin_s"]
        self.notes, self.first_writes_s = result["notes"], result["first_writes_s"]
        self.passages = {
            number: Passage(job.network, lane.index, scratch, self.origin_s)
            for number, lane in zip(job.program_flows, job.lanes, strict=True)
        }
        shown = list(_json_values((scratch / "counters").read_text()))
        self._counters = dict(
            zip(job.counted, zip(shown, shown[len(job.counted) :], strict=False), strict=True)
        )

    def _places(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the index of each flow's latest reading at each time, and whether it is fresh."""
        flows, moments_s = np.arange(len(self._job.flows)), self._job.moments_s
        wanted = flows * len(moments_s) + np.searchsorted(moments_s, times_s)[:, None]
        indices = np.searchsorted(self._keys, wanted, side="right") - 1
        return np.where(self._flows[indices] == flows, indices, 0), self._keys[indices] == wanted

    def at(self, times_s: np.ndarray, field: str) -> np.ndarray:
        return self._raw[field][self._places(times_s)[0]].astype(np.int64)

    def is_live(self, times_s: np.ndarray) -> np.ndarray:
        return self._places(times_s)[1] & ~self.is_datagram

    def delivered_bytes(self, times_s: np.ndarray) -> np.ndarray:
        """Returns the bytes delivered in order, less the SYN, which Linux counts as a byte."""
        acked = np.maximum(self.at(times_s, "acked_bytes") - 1, 0)
        arrived = self.at(times_s, "datagrams_arrived") * self.mss_bytes
        delivered = np.where(self.is_datagram, arrived, acked)
        # A program is charged the headers of a TCP flow that takes as much of the link.
        for number, passage in self.passages.items():
            payload_share = self.mss_bytes[number] / (self.mss_bytes[number] + HEADER_BYTES)
            delivered[:, number] = passage.arrived_bytes(times_s) * payload_share
        return delivered

    def held_bytes(self, times_s: np.ndarray) -> np.ndarray:
        return self.at(times_s, "sacked") * self.at(times_s, "mss_bytes")

    def sent_and_lost(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Counts each needed retransmission as a loss, since Linux counts no drops by flow."""
        datagrams = self.at(times_s, "datagrams_sent")
        missing = datagrams - self.at(times_s, "datagrams_arrived")
        resent = self.at(times_s, "retransmits") - self.at(times_s, "needless")
        sent = np.where(self.is_datagram, datagrams, self.at(times_s, "segments_sent"))
        lost = np.where(self.is_datagram, missing, resent)
        for number, passage in self.passages.items():
            sent[:, number], lost[:, number] = passage.sent(times_s), passage.lost(times_s)
        return sent, lost

    def waits_ms(self, group: int) -> np.ndarray:
        """Returns a program's or a timed group's waits at the bottleneck, after the warm-up."""
        network, scenario, found = self._job.network, self._job.scenario, [np.zeros(0)]
        if scenario.groups[group].program:
            own = (x for n, x in self.passages.items() if self._job.flows[n].group == group)
            return np.concatenate([x.waits_ms(scenario.warmup_s, scenario.duration_s) for x in own])
        for port in network.ports[group]:
            if self._timings[port]:
                came_s, took_s = np.array(self._timings[port]).T
                own_s = network.unqueued_delay_s(group) + network.extra_rtts_ms[port] / 1000
                found.append((took_s - own_s)[came_s - self.origin_s > self._job.scenario.warmup_s])
        return 1000 * np.concatenate(found)

    def counted(self, stage: Stage, name: str) -> int:
        """Returns the growth of "bytes", "packets", "drops" or "marks" in the measured time."""
        if stage not in self._counters:
            return 0
        before, after = (
            _marks(shown) if name == "marks" else shown[0][name] for shown in self._counters[stage]
        )
        return after - before


def _json_values(text: str) -> Iterator[Any]:
    decoder, text = json.JSONDecoder(), text.lstrip()
    while text:
        value, end = decoder.raw_decode(text)
        text = text[end:].lstrip()
        yield value


def _marks(shown: Any) -> int:
    """Sums the ECN marks, which each discipline reports under its own name and depth."""
    if isinstance(shown, dict):
        return sum(x if key in MARKS else _marks(x) for key, x in shown.items() if key != "options")
    return sum(map(_marks, shown)) if isinstance(shown, list) else 0
