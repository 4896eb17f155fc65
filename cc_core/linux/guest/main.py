"""Does the job in the scratch folder, leaves the result there, and powers off."""

import _heapq
import marshal
import os
import time

from . import policies, programs, system, traffic, watching

ORDERS_PER_TC = 1000  # It keeps some memory for each, so a long trace needs new ones.


def survey(job: dict) -> dict:
    with open("/proc/sys/net/ipv4/tcp_available_congestion_control") as file:
        controllers = file.read().split()
    system.new_namespace()  # A host's sysctls are those that a namespace has for itself.
    names = sorted(name for name in os.listdir("/proc/sys/net/ipv4") if name.startswith("tcp_"))
    sysctls = [name for name in names if os.stat(f"/proc/sys/net/ipv4/{name}").st_mode & 0o200]
    return {"version": os.uname().release, "controllers": controllers, "sysctls": sysctls}


def build_network(job: dict) -> dict[str, int]:
    spaces = {"core": system.namespace()}
    system.set_sysctls(job["sysctls"]["core"])
    for host in job["hosts"]:
        spaces[host] = system.new_namespace()
        system.set_sysctls(job["sysctls"][host])
    paths = {host: f"/proc/1/fd/{space}" for host, space in spaces.items()}
    for host, tool, lines in job["commands"]:
        system.enter(spaces[host])
        running = system.Tool([job["tools"][tool]])
        running.tell(lines.format_map(paths))
        running.finish()
    for host in job["hosts"]:
        system.enter(spaces[host])
        system.segment_in_software("eth")
    for program in job["programs"]:
        system.enter(spaces[program["host"]])
        system.segment_udp_in_software("eth")
    system.enter(spaces["core"])
    for device in job["red_queues"]:
        system.park_a_frame(device)
    return spaces


class Experiment:
    """Each step of the job's timeline names one of these methods."""

    def __init__(self, job: dict) -> None:
        self._job, self._spaces, self._events = job, build_network(job), traffic.Events()
        self._start_tc()
        self._gauges = [watching.QueueGauge(device) for device in job["gauged"]]
        self._captures = [
            watching.Capture(self._events, hosts, file) for file, hosts in job["captures"].items()
        ]
        self._taps = [watching.Tap(device, job["tap_frames"]) for device in job["tapped"]]
        self._programs = programs.Programs(job, self._spaces)
        self._steerings: dict[int, policies.Steering] = {}
        self._timeline: list = job["timeline"]
        self._flows: dict = {}
        self._unread: dict = {}
        self._ports: dict = {}
        self._readings: list = []
        self._queues: list = []
        self._pulse = os.open("pulse", os.O_WRONLY | os.O_CREAT)
        for group in job["groups"]:
            system.enter(self._spaces[group["receiving_host"]])
            for port in range(*group["ports"]):
                self._ports[port] = (
                    traffic.DatagramSink(self._events, group, port)
                    if group["datagram_bytes"]
                    else traffic.Listener(self._events, group, port)
                )

    def run(self) -> dict:
        # The same origin in every run, however long the set-up took.
        origin = float(int(time.monotonic() - self._timeline[0][0]) + 2)
        while True:
            self._now_s, _, action, *arguments = _heapq.heappop(self._timeline)
            self._events.serve_until(origin + self._now_s)
            if action == "end":
                break
            getattr(self, action)(*arguments)
        self._tc.finish()
        last_words = self._programs.finish() if self._taps else {}
        for capture in self._captures:
            capture.close()
        for tap in self._taps:
            tap.close()
        completions = {number: flow.completion_s for number, flow in self._flows.items()}
        viewed = {number: flow for number, flow in self._flows.items() if flow.viewer}
        return {
            "notes": {number: flow.viewer.notes for number, flow in viewed.items()},
            "first_writes_s": {number: flow.began for number, flow in viewed.items()},
            "readings": self._readings,
            "queues": self._queues,
            "completions": completions,
            "origin_s": origin,
            "last_words": last_words,
            "udp_overflows": self._udp_overflows(),
            "timings": {port: getattr(end, "timings", []) for port, end in self._ports.items()},
        }

    def start(self, number: int, index: int, port: int, size: int | None) -> None:
        group = self._job["groups"][index]
        system.enter(self._spaces[group["sending_host"]])
        flow: traffic.Transfer | traffic.Datagrams
        if group["datagram_bytes"]:
            flow = traffic.Datagrams(self._ports[port], group, port, size or 0)
        else:
            flow = traffic.Transfer(self._events, group, port, size)
            if order := group["policy"]:
                self._steerings[number] = policies.Steering(order, self._job["import_paths"], flow)
        self._flows[number] = self._unread[number] = flow

    def decide(self, number: int, step_s: float) -> None:
        if self._steerings[number].step(self._now_s):
            _heapq.heappush(
                self._timeline, (self._now_s + step_s, number, "decide", number, step_s)
            )

    def program(self, verb: str, number: int) -> None:
        getattr(self._programs, verb)(number)

    def watch_programs(self) -> None:
        self._programs.check()
        self.pulse()
        for tap in self._taps:
            tap.drain()

    def _udp_overflows(self) -> int:
        total = 0
        for order in self._job["programs"]:
            system.enter(self._spaces[order["host"]])
            with open("/proc/self/net/snmp") as file:
                names, counts = (line.split() for line in file if line.startswith("Udp:"))
            total += int(counts[names.index("RcvbufErrors")])
        return total

    def send(self, number: int, count: int, gap_s: float) -> None:
        if self._flows[number].send(count):
            _heapq.heappush(
                self._timeline, (self._now_s + gap_s, number, "send", number, count, gap_s)
            )

    def write(self, number: int, size_bytes: int) -> None:
        self._flows[number].offer(size_bytes)

    def stop(self, number: int) -> None:
        self._flows[number].stop()

    def read_flows(self, moment: int) -> None:
        self._readings += [
            (number, moment, flow.reading()) for number, flow in self._unread.items()
        ]
        self._unread = {number: flow for number, flow in self._unread.items() if not flow.is_over}

    def read_queues(self, count: int) -> None:
        self._queues += [
            (self._now_s, k, *each.read()) for k, each in enumerate(self._gauges[:count])
        ]

    def tell_tc(self, lines: str) -> None:
        if self._orders == ORDERS_PER_TC:
            self._tc.finish()
            self._start_tc()
        self._orders += 1
        self._tc.tell(lines)

    def _start_tc(self) -> None:
        system.enter(self._spaces["core"])
        self._tc = system.Tool([self._job["tools"]["tc"], "-statistics", "-json"], "counters")
        self._orders = 0

    def pulse(self) -> None:
        os.write(self._pulse, b".")


def main(scratch: str) -> None:
    system.mount("proc", "/proc")
    system.mount("hostfs", scratch, scratch)  # The root is read-only.
    os.chdir(scratch)
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))  # Its timers then have no slack.
    with open("job", "rb") as file:
        job = marshal.loads(file.read())
    system.seed_random_numbers(job.get("seed", 0))
    try:
        if job.get("programs"):
            programs.prepare(scratch)
        result = survey(job) if job["task"] == "survey" else Experiment(job).run()
    except (OSError, ValueError, RuntimeError) as error:
        result = {"error": str(error)}
    with open("result", "wb") as output:
        output.write(marshal.dumps(result))
    system.power_off()
