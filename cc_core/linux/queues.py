"""Each queue discipline as Linux's `tc` takes it. Only numbers go into these lines."""

import math
from collections.abc import Callable
from typing import NamedTuple

from cc_core.jit.records import Parameter
from cc_core.scenario import ETHERNET_BYTES, Choice

_TARGET = Parameter(15, 1e-3, 1e6, "The delay to hold")
OWN_DISCIPLINES = {
    "fq_pie": (
        "Linux's FQ-PIE",
        {
            "target_ms": _TARGET,
            "update_ms": Parameter(15, 1, 1e6, "The time between updates"),
            "ecn": Parameter(True, doc="Mark ECN-capable packets instead", type="bool"),
        },
    ),
}
PARAMETERS = (
    *("ecn", "min_pkts", "max_pkts", "max_p", "weight", "mark_pkts", "target_ms", "interval_ms"),
    *("update_ms", "alpha", "beta", "quantum_bytes", "ce_threshold_ms", "rate_mbps", "burst_bytes"),
    *("shaper_mbps", "host_isolation", "ack_filter"),
)
IN_BYTES_TOO = ("droptail", "red", "policer")
MAX_LIMIT, MAX_BURST_S = 2**31 - 1, 250
PIE_STEPS = 16  # alpha and beta come in sixteenths, up to 2.
UNSHAPED = "rate 1tbit burst 1m cburst 1m quantum 1514"
ROOMY = "memory_limit 2000000000"
RED_EXPONENTS, RED_BITS = range(1, 25), 32  # Its weight is 2 ** -exponent, and it counts in a word.
BUFFER_OVERHEAD_BYTES = 640  # CAKE's limit is in the memory that packets take.


def unfit_parameter(aqm: Choice, packet_bytes: int) -> str | None:
    if aqm.name == "red":
        return _unfit_red(aqm, packet_bytes)
    if aqm.name == "policer" and aqm.get("burst_bytes") * 8e-6 > MAX_BURST_S * aqm.get("rate_mbps"):
        return f"an aqm.burst_bytes that takes over {MAX_BURST_S} s to fill"
    for name in ("alpha", "beta"):
        if aqm.get(name) > 2 or (aqm.get(name) * PIE_STEPS) % 1:
            return f"aqm.{name} other than sixteenths up to 2"
    return None


def _unfit_red(aqm: Choice, packet_bytes: int) -> str | None:
    exponent = red_exponent(aqm)
    if exponent not in RED_EXPONENTS:
        return "this aqm.weight; its RED takes a power of two, of at most 0.5"
    if aqm.get("min_pkts") < 1:
        return "aqm.min_pkts below 1"
    most_pkts = (2 ** (RED_BITS - 1 - exponent) - 1) // packet_bytes
    if aqm.get("max_pkts") > most_pkts:
        return f"aqm.max_pkts above {most_pkts:,} at this aqm.weight; raise the weight"
    return None


def red_exponent(aqm: Choice) -> int:
    return round(-math.log2(aqm.get("weight")))


class Queue(NamedTuple):
    """A queue beneath the class 1:1 of a device's shaper."""

    device: str
    aqm: Choice
    limit_pkts: int
    limit_bytes: int | None
    mbps: float
    packet_bytes: int

    def root(self, discipline: str) -> list[str]:
        return [f"qdisc add dev {self.device} parent 1:1 handle 2: {discipline}"]

    def time(self, name: str) -> str:
        return f"{round(1000 * self.aqm.get(f'{name}_ms'))}us"

    @property
    def fifo(self) -> str:
        if self.limit_bytes is None:
            return f"pfifo limit {self.limit_pkts}"
        return f"bfifo limit {min(self.limit_bytes, MAX_LIMIT)}"

    @property
    def delay_target(self) -> str:
        """The words that every kind of CoDel and PIE takes."""
        words = f"limit {self.limit_pkts} target {self.time('target')}"
        words += " ecn" if self.aqm.get("ecn") else " noecn"
        if self.aqm.get("ce_threshold_ms"):
            words += f" ce_threshold {self.time('ce_threshold')}"
        return words


def _policer(queue: Queue) -> list[str]:
    aqm = queue.aqm
    bucket = f"rate {round(aqm.get('rate_mbps') * 1e6)}bit burst {int(aqm.get('burst_bytes'))}"
    every = f"filter add dev {queue.device} parent 1: protocol ip u32 match u32 0 0 flowid 1:1"
    police = f"action police {bucket} mtu {queue.packet_bytes + 100} drop"
    return [*queue.root(queue.fifo), f"{every} {police}"]


def _never_empty(device: str, fifo: str) -> list[str]:
    """Puts the FIFO beneath RED beside a class in which the guest parks one tiny frame for good.

    RED lets its average decay only once it has been asked for a packet in vain, and the shaper
    never asks an empty queue. Without that frame, a high average would block the link for good.
    """
    return [
        f"qdisc add dev {device} parent 2:1 handle 3: htb default 1",
        *(
            f"class add dev {device} parent 3: classid 3:{n} htb {UNSHAPED} prio {n}"
            for n in (1, 2)
        ),
        f"qdisc add dev {device} parent 3:1 {fifo}",
        f"qdisc add dev {device} parent 3:2 netem rate 8bit 2000000000",
    ]


def _step(queue: Queue) -> list[str]:
    """Marks by CoDel's ce_threshold, with CoDel's own law disabled. Without ECN it is a FIFO."""
    mark_pkts = queue.aqm.get("mark_pkts")
    if not queue.aqm.get("ecn"):
        return queue.root(f"pfifo limit {min(queue.limit_pkts, int(mark_pkts))}")
    wait_us = round(mark_pkts * queue.packet_bytes * 8 / queue.mbps)
    law = "target 100s interval 1000s"
    return queue.root(f"codel limit {queue.limit_pkts} {law} ecn ce_threshold {wait_us}us")


def _cake(queue: Queue) -> list[str]:
    memory_bytes = min(queue.limit_pkts * (queue.packet_bytes + BUFFER_OVERHEAD_BYTES), 2**31)
    sizes = f"rtt {queue.time('interval')} memlimit {memory_bytes}"
    bits = round(queue.aqm.get("shaper_mbps") * 1e6)
    shaper = f"bandwidth {bits}bit" if bits else "unlimited"
    isolation = "triple-isolate" if queue.aqm.get("host_isolation") else "flows"
    acks = "ack-filter" if queue.aqm.get("ack_filter") else "no-ack-filter"
    return queue.root(f"cake {shaper} besteffort {isolation} {acks} {sizes}")


def _fq_codel(queue: Queue) -> list[str]:
    quantum_bytes = queue.aqm.get("quantum_bytes") - ETHERNET_BYTES
    own = f"interval {queue.time('interval')} quantum {quantum_bytes} {ROOMY}"
    return queue.root(f"fq_codel {queue.delay_target} {own}")


def _pie(queue: Queue) -> list[str]:
    alpha, beta = (round(queue.aqm.get(name) * PIE_STEPS) for name in ("alpha", "beta"))
    own = f"tupdate {queue.time('update')} alpha {alpha} beta {beta}"
    return queue.root(f"pie {queue.delay_target} {own}")


def _red(aqm: Choice, mbps: float, packet_bytes: int) -> str:
    low, high = (max(round(aqm.get(f"{end}_pkts") * packet_bytes), 1) for end in ("min", "max"))
    return (
        f"red limit {2**31 - 1} min {low} max {high} avpkt {packet_bytes}"
        f" burst {_burst_pkts(low / packet_bytes, 2.0 ** -red_exponent(aqm))}"
        f" probability {min(max(aqm.get('max_p'), 1e-6), 0.999999):f}"
        f" bandwidth {round(mbps * 1e6)}bit" + (" ecn harddrop" if aqm.get("ecn") else "")
    )


def _burst_pkts(min_pkts: float, weight: float) -> int:
    """tc takes the weight as the longest burst that leaves the average below the threshold."""
    burst = math.ceil(min_pkts)
    while burst + 2 - (1 - (1 - weight) ** (burst + 1)) / weight <= min_pkts:
        burst += 1
    return burst


LINES: dict[str, Callable[[Queue], list[str]]] = {
    "droptail": lambda q: q.root(q.fifo),
    "policer": _policer,
    "red": lambda q: q.root(_red(q.aqm, q.mbps, q.packet_bytes)) + _never_empty(q.device, q.fifo),
    "step": _step,
    "codel": lambda q: q.root(f"codel {q.delay_target} interval {q.time('interval')}"),
    "fq_codel": _fq_codel,
    "pie": _pie,
    "cake": _cake,
    "linux:fq_pie": lambda q: q.root(f"fq_pie {q.delay_target} tupdate {q.time('update')} {ROOMY}"),
}
