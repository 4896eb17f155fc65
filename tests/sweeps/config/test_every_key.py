"""On every engine, a changed key or part changes the run, is refused, or is said to be idle."""

import json
import re
import warnings
from functools import cache
from pathlib import Path

import pytest

from cc_core import engines, parts
from sweeps import InputError, simulate
from sweeps.config.reading import schema
from sweeps.config.reading.presets import SENDER_PARTS, built_in, composed

BASE = {"variant": "cubic", "ack": "linux", "count": 2, "rtt_ms": 20, "duration_s": 6}
BASE |= {"rate_mbps": 4, "queue_pkts": 40}
ARRIVALS = {"arrivals_per_s": 8, "size_bytes": 30_000}
TWO_LINKS = {"links.a.rate_mbps": 4, "links.b.rate_mbps": 3}
FILES = {
    "rates.csv": "time_s,rate_mbps,other\n0,2,3\n1,5,1\n",
    "bare.txt": "2.5\n4.5\n",
    "sizes.txt": "10 0\n50 0.5\n90 1\n",
}
# A key that is not here is set to three times its default, or to 3. Each entry is the value to
# try, and then the other keys without which that would have nothing to act on.
CHANGES = {
    "max_duration_s": (12, {"steady": True}),
    "duration_s": (7, {}),
    "hops": (2, {"topology": "parking_lot"}),
    "bottleneck": ("a", TWO_LINKS),
    "series_by": ("flow", {"series_s": 1}),
    "kernel": ("missing", {}),
    "sysctl": ({"tcp_sack": 0}, {}),
    "queue_bytes": (9000, {}),
    "reverse_rate_mbps": (0.05, {}),
    "reverse_queue_pkts": (2, {"reverse_rate_mbps": 0.05}),
    **dict.fromkeys(("loss", "ack_loss", "reorder"), (0.05, {})),
    "reorder_ms": (30, {"reorder": 0.05}),
    "rate_schedule": ([[1, 2]], {}),
    **dict.fromkeys(("rate_trace", "reverse_rate_trace"), ("rates.csv", {})),
    "trace_step_s": (2, {"rate_trace": "bare.txt", "trace_step_s": 1}),
    "trace_columns": ({"rate_mbps": "other"}, {"rate_trace": "rates.csv"}),
    "events": ([{"at_s": 1, "delay_ms": 30}], {}),
    "clears_ecn": (True, {"aqm": "codel", "variant.ecn": True}),
    "phy_mbps": (13, {"medium": "wifi"}),
    "tunnel": (True, {"aqm": "fq_codel"}),
    "mss_bytes": (500, {}),
    "min_rto_ms": (900, {"loss": 0.1}),
    "rwnd_segs": (5, {}),
    "size_bytes": (50_000, {}),
    "jitter_ms": (9, {}),
    "drop_segs": ([5], {}),
    "path": (["a"], TWO_LINKS),
    **dict.fromkeys(("arrivals_per_s", "repeat_s"), (2, {"size_bytes": 30_000})),
    "offered_load": (0.5, {"size_bytes": 30_000}),
    "size_cdf": ("sizes.txt", ARRIVALS),
    "size_cdf_unit": ("packets", ARRIVALS | {"size_cdf": "sizes.txt"}),
    "size_dist": ("pareto", ARRIVALS),
    "size_shape": (3, ARRIVALS | {"size_dist": "pareto"}),
}
# What the parts of a kind need, for their parameters to matter
SURROUNDINGS = {
    "aqm": {"queue_pkts": 200, "variant.ecn": True, "count": 6},
    "loss_model": {"loss": 0.05},
    "ack": {"ack": "every", "loss": 0.02, "rwnd_segs": 40},
    "app": {},
    "medium": {"rate_mbps": 26, "flows.a.phy_mbps": 13, "flows.b.count": 1, "queue_pkts": 200},
}
# A change must matter in one of these: slow Reno waits for ACKs, and a fast link fills no queue.
TRIALS = (
    {},
    {"variant": "reno", "iw_segs": 1},
    {"rate_mbps": 40, "count": 1, "flows.a.mss_bytes": 500, "flows.b.count": 1},
)
FOR_PARTS = {
    "red": {"aqm.weight": 0.125},
    "linux": {"rwnd_segs": None},
    "dualpi2": {"flows.a.variant": "prague", "flows.b.variant": "cubic"},
    "cake": {"flows.a.count": 1, "flows.b.count": 3, "aqm.shaper_mbps": 3},
    "wifi": {"medium.frame_loss": 0.5, "medium.max_aggregate_bytes": 8000},
    "video": {"app.buffer_s": 8},
    "interactive": {"app.writes": 4},
    "on_off": {"app.on_s": 0.5, "app.off_s": 0.5},
}


def key_changes():
    for name, key in schema.entries().items():
        if key.section == "sweep" or key.type == "part" or name == "engine":
            continue
        if name in CHANGES:
            value, others = CHANGES[name]
        elif key.type == "bool" or key.of:
            value, others = key.of[-1] if key.of else not key.default, {}
        else:
            value, others = 3 * (key.default or 1), {}
        yield f"links.a.{name}" if key.only_in else name, value, others


def other_value(parameter, value):
    if parameter.type == "bool":
        return not value
    if parameter.type == "floats":
        return [each / 2 for each in value]
    changed = value / 2 if value else min(50, parameter.high / 100)
    return max(round(changed), 1) + (value == 1) if parameter.type == "int" else changed


def part_changes():
    for kind in SENDER_PARTS:
        usual = composed("variant/cubic")["variant"][kind]
        for name in set(parts.names(kind)) - {usual}:
            yield f"variant.{kind}", name, {"loss": 0.05}
    yield "reverse_aqm", "codel", {"reverse_rate_mbps": 0.05}
    for family, around in SURROUNDINGS.items():
        for name in (*built_in(family), *parts.engines_own(family)):
            others = around | FOR_PARTS.get(name, {})
            if name not in ("every", "droptail", "bulk", "random", "wire"):
                yield family, name, around
            if family == "ack":
                values = composed(f"ack/{name}")["ack"]
                specs = {k: x for k, x in parts.ACK_PARAMETERS.items() if k in values}
            else:
                values = {k.partition(".")[2]: x for k, x in others.items() if family in k}
                specs = parts.find(family, parts.engines_own(family).get(name, name)).parameters
            for key, parameter in specs.items():
                value = other_value(parameter, values.get(key, parameter.default))
                yield f"{family}.{key}", value, others | {family: name}


@cache
def outcome(text):
    """Returns what a run gave, or None if it was refused, and what the user was told."""
    for name, content in FILES.items():
        Path(name).write_text(content)
    keys = json.loads(text)
    if keys.keys() & {"queue_bytes", "queue_bdp"}:
        del keys["queue_pkts"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = simulate(keys)
        except InputError as error:
            return None, str(error)
    tables = [x.rows() for x in (result.flows, result.series, result.trace) if x is not None]
    return (result.summary, tables), " ".join(str(each.message) for each in caught)


def is_silently_ignored(engine, key, value, others):
    for trial in TRIALS:
        keys = BASE | {"engine": engine} | others | trial
        (before, _), (after, said) = (outcome(json.dumps(x)) for x in (keys, keys | {key: value}))
        if before is None and not trial:
            return False  # The engine lacks what this key needs.
        if before is not None and after is None:
            assert key.partition(".")[0] in said or key.rpartition(".")[2] in said, said
        if after != before or re.search(rf"{key}\S* has no effect|takes {key}=", said):
            return False
    return True


@pytest.mark.parametrize("changes", [key_changes, part_changes])
@pytest.mark.parametrize(
    "engine",
    [pytest.param(e, marks=pytest.mark.slow) if e == "linux" else e for e in engines.names()],
)
def test_nothing_is_ignored_in_silence(engine, changes, request):
    if engine == "linux":
        request.getfixturevalue("kernel")
    assert [each for each in changes() if is_silently_ignored(engine, *each)] == []
