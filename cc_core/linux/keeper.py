"""A process between a run and its guest. It confines the guest, and outlives a killed driver to
end the guest and remove its files. It runs under `python -S`, so it imports nothing of ccsweep.

    keeper.py SCRATCH MEMORY_FOLDER basic|extended PROGRAM ARGUMENT ...
"""

import ctypes
import fcntl
import os
import select
import struct
import sys
from contextlib import suppress

PR_SET_PDEATHSIG, PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_FILTER, SIGKILL = 1, 22, 38, 2, 9
SOCKET, GETRANDOM, LANDLOCK_CREATE, LANDLOCK_ADD, LANDLOCK_RESTRICT = 41, 318, 444, 445, 446
PTRACE, PTRACE_GETREGSET, FIRST_ARGUMENT_AT = 101, 0x4204, 16
EVERY_KIND_OF_WRITE = 0b1_1111_1111_0010
LOAD, JUMP_IF_EQUAL, RETURN, ALLOW, NO_SUCH_CALL = 0x20, 0x15, 0x06, 0x7FFF0000, 0x50000 | 38

libc = ctypes.CDLL(None, use_errno=True)


def forbid_calls(registers: str) -> None:
    """Forbids sockets, and the host's random numbers, so that the guest's follow from the seed.

    It may also refuse the extended registers; the guest then uses the basic ones.
    """
    steps = [(LOAD, 0, 0, 0), (JUMP_IF_EQUAL, 5, 0, SOCKET), (JUMP_IF_EQUAL, 4, 0, GETRANDOM)]
    steps += [(JUMP_IF_EQUAL, 0, 2, PTRACE), (LOAD, 0, 0, FIRST_ARGUMENT_AT)]
    steps += [(JUMP_IF_EQUAL, registers == "basic", 0, PTRACE_GETREGSET)]
    steps += [(RETURN, 0, 0, ALLOW), (RETURN, 0, 0, NO_SUCH_CALL)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    if libc.prctl(PR_SET_SECCOMP, SECCOMP_FILTER, program, 0, 0):
        raise OSError(ctypes.get_errno(), "the host refuses a seccomp filter")


def confine_writes(*folders: str) -> None:
    """Uses Landlock if the host has it. Otherwise only the guest's read-only root protects."""
    rules = libc.syscall(LANDLOCK_CREATE, struct.pack("Q", EVERY_KIND_OF_WRITE), 8, 0)
    if rules < 0:
        return
    for folder in folders:
        rule = struct.pack("=Qi", EVERY_KIND_OF_WRITE, os.open(folder, os.O_PATH))
        libc.syscall(LANDLOCK_ADD, rules, 1, rule, 0)
    libc.syscall(LANDLOCK_RESTRICT, rules, 0)


def keep_to_one_core() -> None:
    """The kernel and its processes take turns, which is several times slower across cores.

    A lock on the core's folder, held until the guest ends, keeps other guests off it.
    """
    here = libc.sched_getcpu()
    for core in sorted(os.sched_getaffinity(0), key=lambda core: core != here):
        try:
            claim = os.open(f"/sys/devices/system/cpu/cpu{core}", os.O_RDONLY)
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            continue
        os.set_inheritable(claim, True)
        os.sched_setaffinity(0, {core})
        return


def become_guest(scratch: str, memory_folder: str, registers: str, words: list[str]) -> None:
    os.setsid()  # On its way out, the kernel signals its whole process group.
    os.chdir(scratch)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open("console", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 1)
    os.dup2(1, 2)
    libc.prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0)
    libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    keep_to_one_core()
    confine_writes(scratch, memory_folder)
    forbid_calls(registers)
    # Linux 6.12's helper processes crash if glibc has registered rseq.
    environment = {"GLIBC_TUNABLES": "glibc.pthread.rseq=0", "TMPDIR": memory_folder, "HOME": "."}
    os.execve(words[0], words, environment)


def remove(folder: str) -> None:
    """Removes a tree, which a run that is being stopped may be removing too."""
    for parent, _, files in os.walk(folder, topdown=False):
        for name in files:
            with suppress(FileNotFoundError):
                os.unlink(f"{parent}/{name}")
        with suppress(FileNotFoundError):
            os.rmdir(parent)


def main(scratch: str, memory_folder: str, registers: str, *words: str) -> None:
    """Closes its output when the guest has ended, and cleans up when its input is closed."""
    os.makedirs(memory_folder, 0o700)
    ended, running = os.pipe()
    if (guest := os.fork()) == 0:
        try:
            os.set_inheritable(running, True)
            become_guest(scratch, memory_folder, registers, list(words))
        except OSError as error:
            print(error, file=sys.stderr, flush=True)
        os._exit(1)
    os.close(running)
    while not (ready := select.select([0, ended], [], [], 0.5)[0]):
        if os.waitid(os.P_PID, guest, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            break  # It has crashed, and left helpers that hold the pipe.
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError):
            kill(guest, SIGKILL)
    os.waitpid(guest, 0)
    remove(memory_folder)
    os.close(1)
    if 0 not in ready:
        os.read(0, 1)
    remove(scratch)


def become_a_grandchild() -> None:
    """Forks, and the parent only waits: a Ray worker kills its own children as it exits."""
    if keeper := os.fork():
        os.close(0)
        os.close(1)
        os.waitpid(keeper, 0)
        os._exit(0)


if __name__ == "__main__":
    become_a_grandchild()
    main(*sys.argv[1:])
