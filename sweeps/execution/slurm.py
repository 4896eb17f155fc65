"""The SLURM job that this process runs in: its nodes, its cores, and the step that reaches them."""

import os
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sweeps.errors import RunError

FIRST_SPECIAL_STEP = 0xFFFFFFF0  # The batch script and the shell of salloc have ids above this.
NODES_STOP_WITHIN_S = 20


def _is_in_a_task() -> bool:
    """Returns whether srun started this process, which then has only part of the allocation."""
    step = os.environ.get("SLURM_STEP_ID", "")
    return step.isdecimal() and int(step) < FIRST_SPECIAL_STEP


def cores_here() -> int | None:
    of_task, of_node = (os.environ.get(f"SLURM_CPUS_{name}") for name in ("PER_TASK", "ON_NODE"))
    count = (of_task or of_node if _is_in_a_task() else of_node or of_task) or ""
    return int(count) if count.isdecimal() else None


def spans_nodes() -> bool:
    """Returns whether this process runs in a job of several nodes, and may use them all."""
    has_several = os.environ.get("SLURM_JOB_NUM_NODES", "1") != "1"
    return has_several and "SLURMD_NODENAME" in os.environ and not _is_in_a_task()


def cores_of_job() -> int:
    """Counts the job's cores. SLURM writes two nodes of 16 cores and one of 8 as 16(x2),8."""
    counts = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_JOB_CPUS_PER_NODE", "1"))
    return sum(int(cores) * int(nodes or 1) for cores, nodes in counts)


def own_address(towards: str) -> str:
    """Returns this node's address on the route to another; its host name may give loopback."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((towards, 1))  # This only chooses a route, and sends nothing.
        return probe.getsockname()[0]


def address_in_job() -> str:
    nodes = f"--nodes={os.environ['SLURM_JOB_NODELIST']}"
    listed = _output("sinfo", "--all", "--noheader", "--Node", nodes, "--format=%N %o")
    addresses = dict(line.split() for line in listed.splitlines())
    other = next(at for name, at in addresses.items() if name != os.environ["SLURMD_NODENAME"])
    try:
        return own_address(other)
    except OSError as error:
        raise RunError(f"cannot reach the job's node {other}: {error.strerror}") from None


@contextmanager
def other_nodes_joining(head: str, token: str) -> Iterator[None]:
    """Runs slurm_node.py on the other nodes. Each reads the token from stdin, and stops at EOF."""
    count = int(os.environ["SLURM_JOB_NUM_NODES"]) - 1
    srun = ["srun", f"--nodes={count}", f"--ntasks={count}", "--ntasks-per-node=1", "--whole"]
    srun += [f"--exclude={os.environ['SLURMD_NODENAME']}", "--cpu-bind=none", "--export=ALL"]
    srun += ["--kill-on-bad-exit=0", "--wait=0", "--job-name=ccsweep-ray", "--quiet"]
    node = [sys.executable, "-P", "-m", "sweeps.execution.slurm_node", head]
    # The script's cores for each task would be those of our one task too.
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_PER_TASK")}
    step = subprocess.Popen(
        [*srun, *node], stdin=subprocess.PIPE, env=environment, text=True, start_new_session=True
    )
    try:
        with suppress(BrokenPipeError):  # srun has said why it ended.
            print(token, file=step.stdin, flush=True)
        yield
    finally:
        try:
            step.communicate(timeout=NODES_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            step.terminate()


def job_id() -> str | None:
    """One task of an array has the array's own id, which to SLURM means all of its tasks."""
    array, task = (os.environ.get(f"SLURM_ARRAY_{name}_ID") for name in ("JOB", "TASK"))
    return f"{array}_{task}" if array and task else os.environ.get("SLURM_JOB_ID")


def requeue() -> None:
    _output("scontrol", "requeue", str(job_id()))


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        reason = error.strerror if isinstance(error, OSError) else error.stderr.strip()
        raise RunError(f"SLURM's {command[0]} failed: {reason}") from None
