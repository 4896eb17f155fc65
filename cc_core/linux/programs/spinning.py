"""Finds the program that has stopped the guest's clock. Each is a process of the host too."""

import re
from contextlib import suppress
from pathlib import Path

import psutil

from cc_core.linux.programs.planning import MARKER

STACK_TOP_BYTES, LAST_REGIONS = 1 << 14, 12


def culprit(keeper_pid: int, titles: list[str]) -> str:
    numbers = set()
    with suppress(psutil.Error):
        processes = psutil.Process(keeper_pid).children(recursive=True)
        for process in processes:
            process.cpu_percent()
        psutil.cpu_percent(0.3)
        busiest = sorted(processes, key=lambda each: -each.cpu_percent())[:2]  # One is the kernel.
        numbers = {number for process in busiest for number in _markers(process.pid)}
    named = [titles[number] for number in numbers if number < len(titles)]
    return (
        f"{' or '.join(named[:1] if len(named) == 1 else titles)} spins without sleeping, which"
        " freezes the virtual clock; it must wait in a call such as poll() or nanosleep()"
    )


def _markers(pid: int) -> set[int]:
    """A guest's process has its environment at the top of its stack, as any other does."""
    found: set[int] = set()
    with suppress(OSError), Path(f"/proc/{pid}/mem").open("rb", buffering=0) as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines()[-LAST_REGIONS:]:
            first, end = (int(address, 16) for address in line.split()[0].split("-"))
            with suppress(OSError, OverflowError, ValueError):
                size = end - memory.seek(max(first, end - STACK_TOP_BYTES))
                found.update(map(int, re.findall(rf"{MARKER}=(\d+);".encode(), memory.read(size))))
    return found
