"""A scenario's network as `ip` and `tc` commands. No name of the user's goes into them.

Hosts are namespaces. Between them a packet crosses stages, each a veth pair with one qdisc, and
filters hand it from one to the next:

    sender - access (rate, jitter, delay) - [loss - queue - sending - burst - delays]s
           - last hop - receiver

Delay that no link claims lies in the access stage for both directions, which halves the timers
that a packet needs. A flow starts that much earlier, so that links see it at the right time.
A shaper lets a packet go as its sending begins, so the next stage holds it until that ends. Where a
link can never be busy, as for most ACKs, its sending time is added to the access stage too.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

from cc_core.linux import queues
from cc_core.linux.queues import UNSHAPED
from cc_core.scenario import (
    ETHERNET_BYTES,
    HEADER_BYTES,
    Choice,
    GroupSpec,
    LinkSpec,
    Scenario,
    Varying,
)
from cc_core.units import BYTES_PER_MS_PER_MBPS, BYTES_PER_S_PER_MBPS

HOST_ADDRESS = "02:00:00:00:00:01"  # Every host has it, and so needs no ARP.
FIRST_PORT = 0x4000
PORTS_FOR_ARRIVALS = 64  # Transfers take turns at this many access links.
MAX_DELAYING_PORTS = 64  # The access stage visits each busy port in turn.
NEVER_FULL = "limit 100000000"
IS_SYN = "match ip protocol 6 0xff match u8 0x02 0x02 at 33"
BUNCHING = ("burst", "logged_delay")  # Packets may leave these faster than a host can take them.
SYN_BYTES = 52
SLOW_HOST_RATIO = 2
MAX_TIMED_DATAGRAMS = 200_000  # Of a group


class Stage(NamedTuple):
    kind: str
    link_index: int = 0  # Of its link, or its group
    is_reverse: bool = False


def sender_address(index: int) -> str:
    return f"198.18.{index // 250}.{index % 250 + 1}"  # RFC 2544's range for benchmarks


def receiver_address(index: int) -> str:
    return sender_address(index).replace("198.18.", "198.19.")


def shaper(verb: str, device: str, mbps: float) -> str:
    """Returns an HTB class whose burst just makes up for a timer that is 2 microseconds late."""
    burst_bytes = max(round(mbps / 4), 1)
    shape = f"rate {round(mbps * 1e6)}bit burst {burst_bytes} cburst {burst_bytes} quantum 1514"
    return f"class {verb} dev {device} parent 1: classid 1:1 htb {shape}"


class Network:
    """hosts gives each group's sending and receiving host."""

    def __init__(self, scenario: Scenario, hosts: list[tuple[str, str]]) -> None:
        self._scenario, self.hosts = scenario, hosts
        self.packet_bytes = max(group.mss_bytes for group in scenario.groups) + HEADER_BYTES
        counts = [PORTS_FOR_ARRIVALS if g.arrivals_per_s else g.count for g in scenario.groups]
        edges = list(itertools.accumulate(counts, initial=FIRST_PORT))
        self.ports = [range(*pair) for pair in itertools.pairwise(edges)]
        self.extra_rtts_ms: dict[int, float] = {}  # By port
        self._delays_apart = sum(counts) > MAX_DELAYING_PORTS
        self._has_short_writes = not all(group.is_bulk for group in scenario.groups)
        self._carrying = {(k, group.reverse) for group in scenario.groups for k in group.path}
        self._data_routes = [self._data_route(*each) for each in enumerate(scenario.groups)]
        self._ack_routes = [self._ack_route(group) for group in scenario.groups]
        measured = Stage("queue", scenario.bottleneck)
        stages = dict.fromkeys(itertools.chain([measured], *self._data_routes, *self._ack_routes))
        self.devices = {stage: f"in{number}" for number, stage in enumerate(stages)}

    def _data_route(self, position: int, group: GroupSpec) -> list[Stage]:
        # A program may use any port, so it has stages of its own in place of those shared by port.
        route = [Stage("own_access", position) if group.program else Stage("access")]
        if self._delays_apart:
            route.append(Stage("delay", position))
        for index in reversed(group.path) if group.reverse else group.path:
            link = self._scenario.links[index]
            logged = link.varying(group.reverse)
            kinds = {
                "logged_loss": logged.max_loss,
                "loss": link.loss,
                "queue": True,
                "sending": True,
                "burst": link.burst_gap_ms,
                "logged_delay": logged.delays_ms and logged.delays_ms.largest,
                "hold": link.reorder,
                "jitter": link.setting("delay_jitter_ms"),
                "wire": link.delay_ms,
            }
            route += [Stage(kind, index, group.reverse) for kind, used in kinds.items() if used]
        is_bunched = any(stage.kind in BUNCHING for stage in route)
        if is_bunched or self._has_slow_hosts() or self._has_short_writes:
            route.append(Stage("own_last_hop", position) if group.program else Stage("last_hop"))
        return route

    def _ack_route(self, group: GroupSpec) -> list[Stage]:
        """ACKs skip a queue that could never hold them up."""
        route, is_reverse = [], not group.reverse
        for index in group.path if group.reverse else reversed(group.path):
            link = self._scenario.links[index]
            is_slow = link.reverse_rate_mbps < link.rate_mbps or group.reverse or link.back.schedule
            logged = link.varying(is_reverse)
            may_fill = is_slow or group.program or (index, is_reverse) in self._carrying
            has_queue = may_fill or link.reverse_aqm
            kinds = {
                "logged_loss": logged.max_loss,
                "ack_loss": link.ack_loss,
                "queue": has_queue,
                "sending": has_queue,
                "burst": link.burst_gap_ms,
                "logged_delay": logged.delays_ms and logged.delays_ms.largest,
            }
            route += [Stage(kind, index, is_reverse) for kind, used in kinds.items() if used]
        return route

    def early_s(self, group: GroupSpec) -> float:
        """Returns how much sooner a group's senders act than in the scenario."""
        return group.rtt_ms / 2000

    def commands(self, routes: list[str]) -> list[tuple[str, str, str]]:
        """Returns (host, tool, batch) triples. routes has the options of each group's route."""
        mtu = f"mtu {max(self.packet_bytes, 1500)}"
        batches: dict[tuple[str, str], list[str]] = defaultdict(list)
        core = batches["core", "ip"]
        # Queues count packets without their Ethernet header, so their idea of a full one must too.
        bare_mtu = f"mtu {self.packet_bytes - ETHERNET_BYTES}"
        for device in self.devices.values():
            core += [f"link add {device} {bare_mtu} up type veth peer name {_exit(device)} {mtu}"]
            core += [f"link set {_exit(device)} up"]
        for host in dict.fromkeys(itertools.chain(*self.hosts)):
            peer = f"name eth {mtu} address {HOST_ADDRESS} netns {{{host}}}"
            core += [f"link add {host} {mtu} up type veth peer {peer}"]
            batches[host, "ip"] += ["link set eth arp off up"]
        for index, ends in enumerate(self.hosts):
            addresses = sender_address(index), receiver_address(index)
            for host, (near, far) in zip(ends, (addresses, addresses[::-1]), strict=True):
                batches[host, "ip"] += [f"address add {near} dev eth"]
                batches[host, "ip"] += [f"route add {far} dev eth src {near} {routes[index]}"]
        qdiscs = itertools.chain(*map(self._qdiscs, self.devices))
        batches["core", "tc"] = [*qdiscs, *self._filters()]
        for host in (
            dict.fromkeys(sending for sending, _ in self.hosts) if self._has_slow_hosts() else ()
        ):
            batches[host, "tc"] = self._host_queues()
        return [(*where, "\n".join(lines) + "\n") for where, lines in batches.items()]

    def _qdiscs(self, stage: Stage) -> list[str]:
        device = self.devices[stage]
        if stage.kind == "access":
            return self._access_links(device)
        if stage.kind == "last_hop":
            effect = sending_effect(self._scenario.access_rate_mbps)
            return _netem_for_each_port(device, dict.fromkeys(itertools.chain(*self.ports), effect))
        if stage.kind == "own_access":
            effect = self._access_effect(stage.link_index, self.ports[stage.link_index][0])
        elif stage.kind == "own_last_hop":
            effect = sending_effect(self._scenario.access_rate_mbps)
        elif stage.kind == "delay":
            effect = f"delay {self._delay_us(stage.link_index):.0f}us"
        elif stage.kind == "sending":
            effect = sending_effect(self._rate_mbps(stage))
        elif stage.kind == "queue":
            return self._queue(device, stage)
        elif stage.kind.startswith("logged"):
            effect = logged_effect(stage.kind, self._varying(stage), 0)
        else:
            effect = _impairment(stage.kind, self._scenario.links[stage.link_index])
        return [f"qdisc add dev {device} root netem {NEVER_FULL} {effect}"]

    def _varying(self, stage: Stage) -> Varying:
        return self._scenario.links[stage.link_index].varying(stage.is_reverse)

    def _rate_mbps(self, stage: Stage) -> float:
        link = self._scenario.links[stage.link_index]
        return link.reverse_rate_mbps if stage.is_reverse else link.rate_mbps

    def new_rate(self, queue: Stage, mbps: float) -> str:
        """Returns the batch that changes a link's rate."""
        lines = [shaper("change", self.devices[queue], mbps)]
        if device := self.devices.get(queue._replace(kind="sending")):
            lines += [f"qdisc change dev {device} root netem {NEVER_FULL} {sending_effect(mbps)}"]
        return "\n".join(lines) + "\n"

    def aqm_at(self, stage: Stage) -> Choice:
        carries_data = (stage.link_index, True) in self._carrying
        return self._scenario.links[stage.link_index].aqm_of(stage.is_reverse, carries_data)

    def carries_acks(self, stage: Stage) -> bool:
        return any(stage in route for route in self._ack_routes)

    def unqueued_delay_s(self, index: int) -> float:
        """Returns the mean time that a timed group's packets take one way, besides their wait."""
        group = self._scenario.groups[index]
        wires_ms = sum(self._scenario.links[k].delay_ms for k in group.path)
        staged = [
            s for s in self._data_routes[index] if s.kind in ("access", "sending", "last_hop")
        ]
        access_mbps = self._scenario.access_rate_mbps
        rates = [self._rate_mbps(s) if s.kind == "sending" else access_mbps for s in staged]
        sending_us = sum((group.mss_bytes + HEADER_BYTES) * 8 / mbps for mbps in rates)
        return (self._delay_us(index) + sending_us) / 1e6 + (wires_ms + group.jitter_ms / 2) / 1000

    def _queue(self, device: str, stage: Stage) -> list[str]:
        link, mbps = self._scenario.links[stage.link_index], self._rate_mbps(stage)
        limit_pkts = link.reverse_queue_pkts if stage.is_reverse else link.queue_pkts
        aqm = self.aqm_at(stage)
        limit_bytes = link.reverse_queue_bytes if stage.is_reverse else link.queue_bytes
        limit_pkts = min(limit_pkts, queues.MAX_LIMIT)
        queue = queues.Queue(device, aqm, limit_pkts, limit_bytes, mbps, self.packet_bytes)
        return [
            f"qdisc add dev {device} root handle 1: stab overhead -{ETHERNET_BYTES} htb default 1",
            shaper("add", device, mbps),
            *queues.LINES[aqm.name](queue),
        ]

    def _delay_us(self, index: int) -> float:
        """Includes each sending time that has no stage of its own."""
        group, access_mbps = self._scenario.groups[index], self._scenario.access_rate_mbps
        delay_us = 1000 * (group.rtt_ms - sum(self._scenario.links[k].delay_ms for k in group.path))
        ways = [(self._data_routes[index], group.reverse, group.mss_bytes + HEADER_BYTES)]
        if not group.sends_datagrams:
            ways.append((self._ack_routes[index], not group.reverse, HEADER_BYTES))
        for route, is_reverse, size_bytes in ways:
            stages = [Stage("sending", k, is_reverse) for k in group.path]
            rates = [self._rate_mbps(stage) for stage in stages if stage not in route]
            kinds = [stage.kind.removeprefix("own_") for stage in route]
            rates += [access_mbps for kind in ("access", "last_hop") if kind not in kinds]
            delay_us += sum(size_bytes * 8 / mbps for mbps in rates)
        return delay_us

    def idle_rtt_s(self, index: int) -> float:
        """Returns how long a handshake takes on a group's idle path, less its logged delays."""
        group = self._scenario.groups[index]
        links = [self._scenario.links[k] for k in group.path]
        waits_ms = group.jitter_ms / 2 + sum(2 * k.burst_gap_ms + k.delay_ms for k in links)
        routes = (*self._data_routes[index], *self._ack_routes[index])
        rates = [self._rate_mbps(stage) for stage in routes if stage.kind == "sending"]
        sending_us = sum(SYN_BYTES * 8 / mbps for mbps in rates)
        return (self._delay_us(index) + sending_us) / 1e6 + waits_ms / 1000

    def taps(self, index: int) -> list[str]:
        """Returns the devices that send a group's data first and last, and into and out of the
        bottleneck's queue if it crosses that."""
        route = self._data_routes[index]
        devices = [self.devices[route[0]], self.hosts[index][1]]
        queue = Stage("queue", self._scenario.bottleneck, self._scenario.groups[index].reverse)
        if queue in route:
            devices += [self.devices[route[route.index(queue) - 1]], self.devices[queue]]
        return devices

    def _access_links(self, device: str) -> list[str]:
        numbered = ((index, port) for index, ports in enumerate(self.ports) for port in ports)
        return _netem_for_each_port(
            device, {port: self._access_effect(n, port) for n, port in numbered}
        )

    def _access_effect(self, index: int, port: int) -> str:
        group, mbps = self._scenario.groups[index], self._scenario.access_rate_mbps
        half_jitter_us = 500 * group.jitter_ms
        delay_us = half_jitter_us + (0 if self._delays_apart else self._delay_us(index))
        delay_us += 1000 * self.extra_rtts_ms.get(port, 0)
        if datagrams_at_once(group) > 1:  # The link then spaces them.
            mbps = min(mbps, group.variant.controller.get("rate_mbps"))
        # The rate also keeps the order.
        return f"delay {delay_us:.0f}us {half_jitter_us:.0f}us {sending_effect(mbps)}"

    def _has_slow_hosts(self) -> bool:
        links = self._scenario.links
        fastest_mbps = max(max(link.rate_mbps, link.reverse_rate_mbps) for link in links)
        return self._scenario.access_rate_mbps <= SLOW_HOST_RATIO * fastest_mbps

    def _host_queues(self) -> list[str]:
        """Puts the access queues in the sender's host, since only there do they make it wait."""
        bits = round(
            self._scenario.access_rate_mbps * 1e6 * (1 + ETHERNET_BYTES / self.packet_bytes)
        )
        shape = f"rate {bits}bit burst {self.packet_bytes} cburst {self.packet_bytes} quantum 1514"
        return _class_for_each_port("eth") + [
            f"class add dev eth parent 1: classid {_class(port)} htb {shape}"
            for port in itertools.chain(*self.ports)
        ]

    def _filters(self) -> list[str]:
        turns: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
        for index, (sending, receiving) in enumerate(self.hosts):
            for route, first, last, address in (
                (self._data_routes[index], sending, receiving, receiver_address(index)),
                (self._ack_routes[index], receiving, sending, sender_address(index)),
            ):
                targets = [*(self.devices[stage] for stage in route), last]
                # The scenario has no handshake, so random loss spares it.
                is_safe = [not stage.kind.endswith("loss") for stage in route] + [True]
                for hop, source in enumerate([first, *map(_exit, targets[:-1])]):
                    turns[source].append((address, targets[hop], targets[is_safe.index(True, hop)]))
        return [line for source, each in turns.items() for line in _redirections(source, each)]


def datagrams_at_once(group: GroupSpec) -> int:
    """Returns about a millisecond's worth, or 0 for TCP."""
    if not group.sends_datagrams:
        return 0
    mbps = group.variant.controller.get("rate_mbps")
    return max(int(mbps * BYTES_PER_MS_PER_MBPS / (group.mss_bytes + HEADER_BYTES)), 1)


def is_timed(group: GroupSpec, scenario: Scenario) -> bool:
    """Tells whether only the bottleneck's queue varies a group's delay, and the guest notes it."""
    link = scenario.links[scenario.bottleneck]
    if datagrams_at_once(group) != 1 or group.path != (scenario.bottleneck,):
        return False
    logged = link.varying(group.reverse)
    logged_ms = logged.delays_ms and logged.delays_ms.largest
    if link.burst_gap_ms or link.reorder or link.setting("delay_jitter_ms") or logged_ms:
        return False
    per_s = group.variant.controller.get("rate_mbps") * BYTES_PER_S_PER_MBPS / group.mss_bytes
    return group.count * per_s * scenario.duration_s <= MAX_TIMED_DATAGRAMS


def _exit(device: str) -> str:
    return f"out{device.removeprefix('in')}"


def _class(port: int) -> str:
    return f"1:{port - FIRST_PORT + 1:x}"


def _class_for_each_port(device: str) -> list[str]:
    return [
        f"qdisc add dev {device} root handle 1: htb",
        f"filter add dev {device} parent 1: handle 1 flow map key proto-dst"
        f" and {FIRST_PORT - 1} baseclass 1:1",
    ]


def _netem_for_each_port(device: str, effects: dict[int, str]) -> list[str]:
    lines = _class_for_each_port(device)
    for port, effect in effects.items():
        lines += [f"class add dev {device} parent 1: classid {_class(port)} htb {UNSHAPED}"]
        lines += [f"qdisc add dev {device} parent {_class(port)} netem {NEVER_FULL} {effect}"]
    return lines


def _redirections(source: str, turns: list[tuple[str, str, str]]) -> list[str]:
    """Each turn is (address, device for its packets, device for its SYNs)."""
    if len({turn[1:] for turn in turns}) == 1:
        turns = [("0.0.0.0/0", *turns[0][1:])]
    lines = [f"qdisc add dev {source} ingress"]
    for address, target, syn_target in turns:
        rules = [("", target)] if syn_target == target else [(IS_SYN, syn_target), ("", target)]
        for test, to in rules:
            lines.append(
                f"filter add dev {source} ingress prio 1 protocol ip u32 match ip dst {address}"
                f" {test} action mirred egress redirect dev {to}"
            )
    return lines


def sending_effect(mbps: float) -> str:
    """Returns netem's options that hold each packet for as long as it takes to send."""
    return f"rate {round(mbps * 1e6)}bit -{ETHERNET_BYTES}"


def logged_effect(kind: str, link: Varying, step: int) -> str:
    """Returns netem's options for one step of a log. The rate keeps delayed packets in order."""
    if kind == "logged_delay":
        return f"delay {1000 * link.delays_ms[step]:.0f}us rate 1tbit"
    return f"loss random {100 * link.losses[step]:.8f}%"


def _impairment(kind: str, link: LinkSpec) -> str:
    if kind == "jitter":
        half_us = 500 * link.setting("delay_jitter_ms")
        return f"delay {half_us:.0f}us {half_us:.0f}us"
    if kind == "wire":
        return f"delay {1000 * link.delay_ms:.0f}us"
    if kind == "burst":
        return f"slot {max(1000 * link.burst_gap_ms, 1):.0f}us"
    if kind == "hold":  # What netem calls reordered is what it does not delay.
        delay = f"delay {max(1000 * link.reorder_ms, 1):.0f}us"
        return f"{delay} reorder {100 * (1 - link.reorder):.8f}%" if link.reorder < 1 else delay
    if kind == "ack_loss" or link.loss_model.name == "random":
        return f"loss random {100 * getattr(link, kind):.8f}%"
    good, bad, stay = map(link.loss_model.get, ("good_loss", "bad_loss", "burst_pkts"))
    chances = ((link.loss - good) / (bad - link.loss) / stay, 1 / stay, bad, good)
    return "loss gemodel " + " ".join(f"{100 * chance:.8f}%" for chance in chances)
