"""A process that outlives a killed driver, to end its private Ray and remove that Ray's folder.

It is run as a script, with the folder, and a pipe from the driver as its input. Ray's processes
are those whose HOME is that folder, which no others have. Its agents write their titles over their
environments, and are known by those titles and by working in the folder.
"""

import os
import select
import shutil
import sys
from contextlib import suppress

import psutil

LOOK_EVERY_S = 0.2
STARTED, STOPPING = b"+", b"."  # What the driver writes to the pipe
RAYLET_HAS_DIED = (
    b"ccsweep: Ray's raylet has died, perhaps killed for its memory. What was stored is safe; run"
    b" the same command again to resume.\n"
)


def processes(home: str) -> dict[psutil.Process, str]:
    found = {}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            is_titled = "".join(process.cmdline()).startswith("ray::")
            works_there = is_titled and os.path.samefile(process.cwd(), home)  # noqa: PTH121
            if works_there or process.environ().get("HOME") == home:
                found[process] = process.name()
    return found


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def end_ray(home: str) -> None:
    for process in processes(home):
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(home, ignore_errors=True)


def main(home: str) -> None:
    raylets: list[psutil.Process] = []
    while True:
        is_told = select.select([0], [], [], LOOK_EVERY_S)[0]
        message = os.read(0, 1) if is_told else None
        if message == STOPPING:
            raylets = []
        elif message == STARTED:
            raylets = [process for process, name in processes(home).items() if name == "raylet"]
        if not all(map(_is_running, raylets)):
            raylets = []
            os.write(2, RAYLET_HAS_DIED)
        if message == b"":
            break
    end_ray(home)


if __name__ == "__main__":
    main(sys.argv[1])
