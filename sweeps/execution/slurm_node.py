"""Joins one node of a SLURM job to the sweep's Ray, until this process's input ends.

`ray symmetric-run` would do this too, but it ends with `ray stop`, which also kills the Ray of any
other job that the user has on the node.
"""

import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from sweeps.execution import guardian, quiet_ray, slurm
from sweeps.execution.machine import allowed_cores

LOOK_EVERY_S = 1.0
# Ray's fixed ports would clash with another job on the same node.
ANY_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


def main(head: str) -> None:
    token, home = sys.stdin.readline().strip(), tempfile.mkdtemp(prefix="ccsweep-ray-")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        with Path(home, "start.log").open("w+") as log:
            environment = os.environ | quiet_ray.private_settings(Path(home), True, token)
            ray = subprocess.Popen(_start(head), env=environment, cwd=home, stdout=log, stderr=log)
            while not select.select([sys.stdin], [], [], LOOK_EVERY_S)[0]:
                if ray.poll() is not None:
                    log.seek(0)
                    reason = log.read().strip().rpartition("\n")[2]
                    sys.exit(f"ccsweep: the sweep goes on without {socket.gethostname()}: {reason}")
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        guardian.end_ray(home)


def _start(head: str) -> list[str]:
    """Returns the `ray start` command. --block keeps its processes where SLURM can find them."""
    return [
        *(sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block", *ANY_PORTS),
        f"--address={head}",
        f"--node-ip-address={slurm.own_address(head.rpartition(':')[0])}",
        f"--num-cpus={allowed_cores()}",
        f"--object-store-memory={quiet_ray.STORE_BYTES}",
    ]


if __name__ == "__main__":
    main(sys.argv[1])
