"""Instructions per data segment, counted by valgrind, which a noisy machine does not disturb."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.workloads import EIGHT_FLOWS, FEATURES, MIXED, WORKLOADS
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides

# valgrind lacks the newest instructions, so the core is compiled for an older processor.
PLAIN_CPU = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
# valgrind writes out its count at each getppid(). The brief run before loads the specialised loops.
COUNTED = """
import os, pickle, sys
from cc_core.packet import specialising
from cc_core.runner import Runner
specialising.WORTH_SEGMENTS = 0
for scenario in pickle.load(open(sys.argv[1], "rb")):
    with Runner() as runner:
        runner.run(scenario._replace(duration_s=1e-3), 0)
        os.getppid(); runner.run(scenario, 0); os.getppid()
        print(runner.batch().runs["segments_sent"][1])
"""


def main() -> None:
    if not shutil.which("valgrind"):
        print("valgrind is not installed")
        return
    named = WORKLOADS | MIXED | {name: EIGHT_FLOWS | keys for name, keys in FEATURES.items()}
    scenarios = [sweep_spec.build(keys, Overrides()).grid.scenario(0) for keys in named.values()]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenarios").write_bytes(pickle.dumps(scenarios))
        command = [sys.executable, "-c", COUNTED, f"{folder}/scenarios"]
        environment = os.environ | PLAIN_CPU | {"CCSWEEP_CACHE_DIR": folder}
        subprocess.run(command, env=environment, check=True, capture_output=True)  # Compiles.
        counter = [
            "valgrind",
            "-q",
            "--tool=callgrind",
            "--dump-before=getppid",
            f"--callgrind-out-file={folder}/count",
        ]
        sent = subprocess.check_output([*counter, *command], env=environment, text=True).split()
        dumps = sorted(Path(folder).glob("count.*"), key=lambda path: int(path.suffix[1:]))
        for name, segments, dump in zip(named, sent, dumps[-2 * len(sent) + 1 :: 2], strict=True):
            (total,) = re.findall(r"^summary: (\d+)", dump.read_text(), re.MULTILINE)
            print(f"{name:14} {int(total) / int(segments):6.0f} instructions per segment")
