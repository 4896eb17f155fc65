"""What to type instead of a key, a name or a value that is written as other tools take it."""

import re
from collections.abc import Iterable
from typing import Any

from sweeps.errors import InputError, unknown

OTHERS_KEYS = {
    "rate_mbps": "bw bandwidth rate capacity datarate bitrate speed linkrate bottleneckrate",
    "queue_pkts": "buffer queue buffersize queuesize queuelength maxsize limit qlen buf",
    "variant": "cc cca tcp algorithm algo congestion congestioncontrol sockettype",
    "variant.ecn": "ecn useecn",
    "variant.pacing": "pacing",
    "rtt_ms": "rtt delay latency",
    "aqm": "qdisc queuedisc",
    "duration_s": "time duration simtime runtime",
    "count": "n nflows numflows parallel",
    "mss_bytes": "mss mtu segmentsize",
    "iw_segs": "iw initcwnd initialcwnd",
    "loss": "lossrate plr errorrate",
    "offered_load": "load",
    "size_cdf": "cdf workload",
}
KEY_FOR = {theirs: ours for ours, names in OTHERS_KEYS.items() for theirs in names.split()}
NAME_FOR = {"bbr1": "bbr", "bbrv1": "bbr", "bbrv3": "bbr3", "udp": "cbr", "sack1": "sack"}
NAME_FOR |= dict.fromkeys(("fifo", "pfifo", "bfifo", "taildrop", "pfifofast"), "droptail")
NAME_FOR |= {"dualq": "dualpi2", "police": "policer", "westwoodplus": "westwood"}
# For each end of a key's name: the units that it can be given in, and their size in its own.
_TIMES_S = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60}
_TIMES_S |= {"msec": 1e-3, "sec": 1}
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
UNITS: dict[str, dict[str, float]] = {
    "s": _TIMES_S,
    "ms": {unit: 1000 * size for unit, size in _TIMES_S.items()},
    "mbps": {
        prefix + unit: size / 1e6
        for prefix, size in _PREFIXES.items()
        for unit in ("bps", "bit", "bit/s", "bits/s", "b/s", "")
        if prefix or unit
    },
    "bytes": {
        prefix + unit: size
        for prefix, size in _PREFIXES.items()
        for unit in ("b", "byte", "bytes", "")
        if prefix or unit
    },
    "pkts": dict.fromkeys(("p", "pkt", "pkts", "packets"), 1),
    "segs": dict.fromkeys(("p", "seg", "segs", "mss", "packets"), 1),
    "bdp": dict.fromkeys(("bdp", "xbdp", "x"), 1),
}
QUEUE_ENDS = ("pkts", "bytes", "bdp")
QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-zµ/]+|%)")


def _squashed(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def unknown_name(family: str, name: str, known: Iterable[str]) -> InputError:
    """Returns an error that suggests our name for one like ns3::TcpBbr or FqCoDelQueueDisc."""
    names = {_squashed(each): each for each in known}
    bare = re.sub(r"^(ns3|agent|queue)?(tcp)?|(queue)?(disc)?$", "", _squashed(name))
    if meant := names.get(bare) or names.get(NAME_FOR.get(bare, "")):
        return InputError(f"unknown {family} '{name}'; did you mean {meant}?")
    if family == "variant" and bare.startswith("bbr"):
        return InputError(f"unknown variant '{name}'; did you mean bbr or bbr3?")
    error = unknown(family, bare or name, names.values())
    return InputError(str(error).replace(f"'{bare}'", f"'{name}'", 1))


def for_key(typed: str, raw: Any, prefix: str = "") -> str | None:
    if (key := KEY_FOR.get(_squashed(typed))) is None:
        return None
    if _squashed(typed) in ("delay", "latency"):
        return f"did you mean {prefix}rtt_ms? It is the delay both ways together"
    if _squashed(typed) == "mtu":
        return f"did you mean {prefix}mss_bytes? It is 40 less than the MTU"
    exact = for_value(prefix + key, str(raw))
    others = " (or queue_bytes, queue_bdp)" if key == "queue_pkts" and not exact else ""
    return f"did you mean {exact or prefix + key}?{others}"


def for_value(key: str, text: str) -> str | None:
    """Suggests KEY=NUMBER for a value with a unit: queue_bytes=64000 for queue_pkts=64KB."""
    if not (match := QUANTITY.fullmatch(text.strip())):
        return None
    number, unit, (stem, _, end) = float(match[1]), match[2], key.rpartition("_")
    if unit == "%":
        return None if end in UNITS and end != "bdp" else f"{key}={number / 100:.12g}"
    for each in (end, *QUEUE_ENDS) if stem.rpartition(".")[2] == "queue" else (end,):
        if size := UNITS.get(each, {}).get(unit.lower()):
            is_in_bytes = each == "mbps" and re.search("B(ps|/s)", unit)
            return f"{stem}_{each}={number * size * (8 if is_in_bytes else 1):.12g}"
    return None
