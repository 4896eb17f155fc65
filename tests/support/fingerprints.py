"""Fingerprints of short runs of every part. Run as a module, it records them anew.

They do not say that a result is right, only that it is what its result versions have always given.
Each column has its own hash, so a new column needs no new version.
"""

import hashlib
import json
import sys
from collections import defaultdict
from pathlib import Path

from cc_core.runtime import result_versions
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides
from sweeps.config.reading.presets import built_in, self_contained
from sweeps.config.resolution import identity
from sweeps.execution.single_run import run_once

FILE = Path(__file__).parents[1] / "data/fingerprints.json"
BASE = {"count": 3, "rtt_ms": 30, "duration_s": 12, "warmup_s": 1, "start_spread_s": 1}
IMPAIRED = {"loss": 0.01, "ack_loss": 0.02, "reorder": 0.01}
NOT_RESULTS = ("measured_from_s", "measured_to_s", "suspect", "fluid_caveat")
RIVALS = {"flows": {"a": {"variant": "cubic"}, "b": {"variant": "prague", "rtt_ms": 50}}}


def cases():
    for name in (*self_contained("variant"), "nada"):
        yield f"variant={name}", {"variant": name}
        yield f"variant={name} impaired", {"variant": name} | IMPAIRED
    for family in ("aqm", "ack"):
        yield from ((f"{family}={name}", RIVALS | {family: name}) for name in built_in(family))
    for name in ("interactive", "on_off", "request_bulk", "bursts", "video"):
        yield f"app={name}", {"app": name, "variant": "cubic"}
    for name in ("periodic", "gilbert_elliott"):
        yield f"loss_model={name}", {"loss_model": name, "loss": 0.01}
    for name in ("sack", "cubic", "bbr"):
        yield f"fluid {name}", {"engine": "fluid", "variant": name, "count": 50}
    yield "arrivals", {"flows": {"a": {}, "b": {"arrivals_per_s": 20, "size_bytes": 20_000}}}
    yield "wifi", RIVALS | {"medium": "wifi", "rate_mbps": 26, "medium.frame_loss": 0.1}
    yield "events", {"events": [{"at_s": 3, "delay_ms": 20}, {"at_s": 6, "ack_loss": 0.3}]}
    yield "parking lot", {"topology": "parking_lot", "harm": True}
    yield "varying", {"rate_schedule": [[3, 2], [6, 20]], "burst_gap_ms": 4, "rtt_spread_ms": 20}


def take(keys):
    scenario = sweep_spec.build(BASE | keys, Overrides()).grid.scenario(0)
    result = run_once(scenario, 0, print)
    columns = defaultdict(list)
    for table, rows in (("", [result.summary]), ("flows.", result.flows.to_dicts())):
        for name, value in (cell for row in rows for cell in row.items()):
            if not isinstance(value, str) and name not in NOT_RESULTS:
                columns[table + name].append(f"{value:.6g}" if isinstance(value, float) else value)
    return {
        "run_id": identity.run_id(identity.digest(scenario), 0),
        "version": sum(result_versions.of(set(result_versions.names(scenario))).values()),
        "results": {
            name: hashlib.blake2b(repr(values).encode(), digest_size=2).hexdigest()
            for name, values in columns.items()
        },
    }


def recorded():
    """The file names the columns once, and then lists each case's hashes in that order."""
    stored = json.loads(FILE.read_text())
    columns = stored.pop("columns")
    return {
        name: each | {"results": dict(zip(columns, each["results"].split(), strict=True))}
        for name, each in stored.items()
    }


def undeclared(then, now):
    """Returns each case whose id or column has changed or gone, although its version has not."""
    return [
        f"{name}: {column}"
        for name in sorted(now.keys() & then.keys())
        if now[name]["version"] <= then[name]["version"]
        for column, old in (then[name]["results"] | {"run_id": then[name]["run_id"]}).items()
        if old != (now[name]["results"] | {"run_id": now[name]["run_id"]}).get(column)
    ]


def record(taken):
    columns = list(next(iter(taken.values()))["results"])
    stored = {"columns": columns} | {
        name: each | {"results": " ".join(each["results"][column] for column in columns)}
        for name, each in taken.items()
    }
    lines = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in stored.items()]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    taken = {name: take(keys) for name, keys in cases()}
    if changed := undeclared(recorded(), taken):
        sys.exit(f"First raise a number in result_versions.py, for: {', '.join(changed)}")
    record(taken)
