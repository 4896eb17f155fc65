"""Runs users' programs, each as a user of its own who can read all and write one folder."""

import _signal
import os
import time

from . import system

HOME = "/dev/programs"  # The only place outside the host's files where a folder can be made
FIRST_USER, DATE_S, LAST_LINES, CHUNK_BYTES = 10_000, 1_750_000_000, 8, 1 << 20
GRACE_S = 0.5  # Of virtual time, in which a program may finish its logs


def prepare(scratch: str) -> None:
    """Provides what programs expect of a machine."""
    time.clock_settime(time.CLOCK_REALTIME, DATE_S + time.monotonic())
    for folder in (HOME, f"{HOME}/data", "/dev/shm"):
        os.mkdir(folder)
    system.mount("hostfs", f"{HOME}/data", f"{scratch}/data")
    system.mount("tmpfs", "/dev/shm", "size=16m")
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        os.symlink(f"/proc/self/fd/{number}", f"/dev/{name}")
    os.symlink("/proc/self/fd", "/dev/fd")
    for name in ("null", "zero", "random", "urandom"):
        os.chmod(f"/dev/{name}", 0o666)
    with open("/proc/sys/net/ipv4/tcp_available_congestion_control") as file:
        system.set_sysctls({"ipv4/tcp_allowed_congestion_control": file.read()})


def folder(number: int) -> str:
    return f"{HOME}/{number}"


class Process:
    def __init__(self, number: int, order: dict, most_bytes: int) -> None:
        self._number, self._order, self._folder = number, order, folder(number)
        os.mkdir(self._folder)
        options = f"size={most_bytes},nr_inodes=1000,mode=700,uid={FIRST_USER + number}"
        system.mount("tmpfs", self._folder, options)
        self._pid, self._is_judged = os.fork(), True
        if self._pid == 0:
            try:
                self._become_it()
            except OSError as error:
                os.write(2, f"{error}\n".encode())
            os._exit(127)

    def _become_it(self) -> None:
        os.setsid()
        os.chdir(self._folder)
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        for number in (_signal.SIGPIPE, _signal.SIGXFSZ, _signal.SIGINT):
            _signal.signal(number, _signal.SIG_DFL)
        system.become_a_reader(FIRST_USER + self._number)
        log = os.open("output.log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(log, 1)
        os.dup2(log, 2)
        words = self._order["words"]
        os.execve(words[0], words, dict(os.environ) | self._order["env"])

    def check(self) -> None:
        if self._is_judged and (status := os.waitpid(self._pid, os.WNOHANG))[0]:
            self._is_judged, code = False, os.waitstatus_to_exitcode(status[1])
            if code:
                how = f"exited with status {code}" if code > 0 else f"was killed by signal {-code}"
                room = os.statvfs(self._folder)
                full = "" if room.f_bavail and room.f_favail else ", and its folder is full"
                raise ValueError(f"{self._order['title']} {how}{full}{self.last_words()}")

    def last_words(self) -> str:
        with open(f"{self._folder}/output.log", "rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 2000, 0))
            lines = file.read().decode(errors="replace").splitlines()[-LAST_LINES:]
        return "; its output ends:\n" + "\n".join(lines) if lines else ", without any output"

    def interrupt(self) -> None:
        """From now on its status is no failure."""
        self.check()
        self._is_judged = False
        self._signal(_signal.SIGINT)

    def kill(self) -> None:
        self._signal(_signal.SIGKILL)

    def _signal(self, number: int) -> None:
        try:
            os.killpg(self._pid, number)
        except ProcessLookupError:
            return

    def keep_files(self) -> None:
        for parent, _, names in os.walk(self._folder):
            kept = f"outputs/{self._number}{parent.removeprefix(self._folder)}"
            os.makedirs(kept)
            for path, name in ((f"{parent}/{name}", name) for name in names):
                if os.path.isfile(path) and not os.path.islink(path):
                    with open(path, "rb") as source, open(f"{kept}/{name}", "wb") as copy:
                        # A sparse file may claim any length, so only its true size is copied.
                        for _ in range(os.stat(path).st_blocks * 512 // CHUNK_BYTES + 1):
                            copy.write(source.read(CHUNK_BYTES))


class Programs:
    def __init__(self, job: dict, spaces: dict[str, int]) -> None:
        self._job, self._spaces = job, spaces
        self._started: dict[int, Process] = {}

    def start(self, number: int) -> None:
        order = self._job["programs"][number]
        system.enter(self._spaces[order["host"]])
        self._started[number] = Process(number, order, self._job["output_bytes"])

    def check(self) -> None:
        for process in self._started.values():
            process.check()

    def interrupt(self, number: int) -> None:
        self._started[number].interrupt()

    def kill(self, number: int) -> None:
        self._started[number].kill()

    def finish(self) -> dict[int, str]:
        """Returns how each program's output ends."""
        self.check()
        for process in self._started.values():
            process.interrupt()
        time.sleep(GRACE_S)
        for process in self._started.values():
            process.kill()
            process.keep_files()
        return {number: process.last_words() for number, process in self._started.items()}
