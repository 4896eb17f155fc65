"""Boots a guest, gives it a job, and brings back what it leaves."""

import marshal
import os
import platform
import re
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any, cast

from cc_core.errors import RunError
from cc_core.runtime import watchdog

HERE = Path(__file__).parent
MIN_MEMORY_MB = 96
SILENCE_S = 120.0  # Of real time without a pulse from the guest, after which it has hung
CONSOLE_LINES = 12
# The kernel stirs its command line into its random numbers, so no path there may vary.
SCRATCH_ON_THE_HOST = "/proc/self/cwd"
AVX = "-AVX,-AVX2,-AVX512F,-AVX512VL,-AVX512BW,-FMA,-FMA4,-AVX_Fast_Unaligned_Load"
WITHOUT_AVX = f"GLIBC_TUNABLES=glibc.cpu.hwcaps={AVX}"
START = f"""import ctypes, os, sys
ctypes.CDLL(None).mount(b"none", b"/dev", b"devtmpfs", 0, None)
for _ in range(3):
    os.set_inheritable(os.open("/dev/null", os.O_RDWR), True)
sys.stderr = open("/dev/kmsg", "w", buffering=1)
scratch = os.readlink("{SCRATCH_ON_THE_HOST}")
sys.path.insert(0, scratch)
from guest.main import main
main(scratch)
"""


def unfit_platform() -> str | None:
    system, machine = platform.system(), platform.machine()
    if (system, machine) == ("Linux", "x86_64"):
        return None
    return f"engine=linux needs Linux on x86-64, and this is {system} on {machine}"


def tools() -> dict[str, str | None]:
    folders = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin:/usr/bin:/bin"
    return {name: shutil.which(name, path=folders) for name in ("ip", "tc")}


def missing_tool() -> str | None:
    return next((name for name, path in tools().items() if path is None), None)


def run(program: Path, job: dict[str, Any]) -> dict[str, Any]:
    with booted(program, job) as (result, _):
        return result


@contextmanager
def booted(
    program: Path,
    job: dict[str, Any],
    memory_mb: int = MIN_MEMORY_MB,
    options: Sequence[str] = (),
    provide: Callable[[Path], None] | None = None,
    blame: Callable[[int], str] | None = None,
) -> Iterator[tuple[dict[str, Any], Path]]:
    """Yields the guest's result and its scratch folder, once it has powered off.

    provide adds files to that folder. blame explains a hang, given the keeper's process id.
    """
    python = Path(getattr(sys, "_base_executable", sys.executable)).resolve()
    with tempfile.TemporaryDirectory(prefix="ccsweep-guest-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        (scratch / "job").write_bytes(marshal.dumps(job | {"tools": tools()}))
        (scratch / "start.py").write_text(START)
        (scratch / "python").symlink_to(python)
        shutil.copytree(HERE / "guest", scratch / "guest", ignore=shutil.ignore_patterns("__*__"))
        if provide:
            provide(scratch)
        words: list[Any] = [
            python,
            "-IS",
            HERE / "keeper.py",
            scratch,
            _memory_folder(scratch, memory_mb),
        ]
        is_basic = _lacks_room_for_registers(program)
        options = [*options, WITHOUT_AVX] if is_basic else options
        words += ["basic" if is_basic else "extended"]
        words += [program, f"mem={memory_mb}M", *options, *_command_line()]
        # Ray's processes are known by their HOME, and are killed with the driver. This one must
        # outlive them, to clean up.
        environment = {name: value for name, value in os.environ.items() if name != "HOME"}
        with subprocess.Popen(
            words,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        ) as keeper:
            if not _ends_in_time(cast(IO[bytes], keeper.stdout), scratch):
                hang = f"the guest kernel hung for {SILENCE_S:g} s{_last_words(scratch)}"
                raise RunError(blame(keeper.pid) if blame else hang)
            yield _result(scratch), scratch


def _lacks_room_for_registers(program: Path) -> bool:
    """Before Linux 6.13, a guest crashes when it saves the registers of a processor with AMX."""
    return _has_amx() and _version(program) < (6, 13)


@cache
def _has_amx() -> bool:
    return " amx_tile" in Path("/proc/cpuinfo").read_text()


def _version(program: Path) -> tuple[int, ...]:
    try:
        shown = subprocess.run(
            [program, "--version"],
            capture_output=True,
            text=True,
            start_new_session=True,
            timeout=SILENCE_S,
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"the kernel cannot be started: {error}") from None
    if not (found := re.match(r"(\d+)\.(\d+)\.", shown)):
        raise RunError(f"{program} is damaged; run `ccsweep linux build` again")
    return tuple(map(int, found.groups()))


def _command_line() -> list[str]:
    return [
        *(
            "time-travel=inf-cpu",
            "time-travel-start=0",
            "root=/dev/root",
            "rootfstype=hostfs",
            "ro",
        ),
        *(
            "con=null",
            "con0=null,fd:2",
            "quiet",
            "printk.devkmsg=on",
            "noreboot",
            "uml_dir=.",
            "umid=id",
        ),
        "ipv6.disable_ipv6=1",  # Its sockets carry IPv4, and no device sends anything of its own.
        *("PYTHONHASHSEED=0", "PYTHONUTF8=1", f"init={SCRATCH_ON_THE_HOST}/python", "--"),
        *("-SBP", f"{SCRATCH_ON_THE_HOST}/start.py"),
    ]


def _memory_folder(scratch: Path, memory_mb: int) -> Path:
    """Picks a place for the guest's memory file: fast, with room, and allowing execution."""
    shared = Path("/dev/shm")
    if os.access(shared, os.W_OK):
        state = os.statvfs(shared)
        has_room = state.f_bavail * state.f_frsize > 2 * memory_mb << 20
        if has_room and not state.f_flag & os.ST_NOEXEC:
            return shared / scratch.name
    return scratch / "memory"


def _ends_in_time(keeper_output: IO[bytes], scratch: Path) -> bool:
    pulse, pulses, heard_at = scratch / "pulse", 0, time.monotonic()
    while not select.select([keeper_output], [], [], 0.2)[0]:
        watchdog.check()
        if pulse.exists() and pulse.stat().st_size > pulses:
            pulses, heard_at = pulse.stat().st_size, time.monotonic()
        elif time.monotonic() - heard_at > SILENCE_S:
            return False
    return True


def _result(scratch: Path) -> dict[str, Any]:
    try:
        result = marshal.loads((scratch / "result").read_bytes())
    except (OSError, EOFError, ValueError):
        raise RunError(f"the guest kernel crashed{_last_words(scratch)}") from None
    if "error" in result:
        raise RunError(result["error"])
    return result


def _last_words(scratch: Path) -> str:
    """Returns the console's last lines up to any panic, whose dump would hide the cause."""
    console = scratch / "console"
    lines = console.read_text(errors="replace").splitlines() if console.exists() else []
    end = next((index + 1 for index, line in enumerate(lines) if "panic" in line), len(lines))
    shown = [line for line in lines[:end] if not re.match(r"<[567]>", line)]  # Routine news
    return "; its console ends:\n" + "\n".join(shown[-CONSOLE_LINES:])
