"""Gives each flow that is a program its own hosts, its commands and its part of the timeline."""

import math
import os
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cc_core.engines import Unsupported
from cc_core.linux.guest.programs import GRACE_S, HOME, folder
from cc_core.linux.network import Network, receiver_address, sender_address
from cc_core.linux.programs import certificates
from cc_core.runtime import file_digests
from cc_core.scenario import Scenario
from cc_core.specs.programs import SIDES, filled
from cc_core.units import BYTES_PER_S_PER_MBPS

MAX_FLOWS, MAX_PACKETS = 32, 1e7
OUTPUT_BYTES, PROCESS_MB = 128 * 2**20, 256  # For each server and each client
WATCH_S, SERVER_LEAD_S, SMALL_PACKET_BYTES = 0.05, 1.0, 100
MARKER = "CCSWEEP_PROGRAM"
SOCKET_SYSCTLS = dict.fromkeys(("core/rmem_max", "core/wmem_max"), str(2**26))
SOCKET_SYSCTLS["core/rmem_default"] = str(2**22)


class Lane(NamedTuple):
    """One such flow. The network takes it for a group of its own, with this index."""

    index: int  # type: ignore[assignment]
    group: int
    member: int


def lanes_of(scenario: Scenario) -> tuple[Scenario, list[Lane]]:
    """Returns the scenario as the network sees it. A group's first flow keeps the group's index."""
    groups, lanes = list(scenario.groups), []
    for index, group in enumerate(scenario.groups):
        for member in range(group.count) if group.program else ():
            lanes.append(Lane(len(groups) if member else index, index, member))
            groups[lanes[-1].index : lanes[-1].index + 1] = [group._replace(count=1)]
    return scenario._replace(groups=tuple(groups)), lanes


def check_files(scenario: Scenario) -> None:
    for group in scenario.groups:
        for path, digest in group.program.file_digests if group.program else ():
            if not Path(path).exists() or file_digests.of(Path(path)) != digest:
                raise Unsupported(
                    f"on {socket.gethostname()}, {path} is missing or is not the file that the"
                    " sweep began with; put the same files at the same paths on every node"
                )


def title(scenario: Scenario, lane: Lane, side: str) -> str:
    group = scenario.groups[lane.group]
    assert group.program
    return f"the {side} of {group.name} ({Path(getattr(group.program, side)[0]).name})"


def orders(
    scenario: Scenario, lanes: list[Lane], network: Network, seed: int
) -> Iterator[dict[str, Any]]:
    """Yields each lane's server, and then its client."""
    for place, lane in enumerate(lanes):
        program = scenario.groups[lane.group].program
        assert program
        ends = (program.sender, next(side for side in SIDES if side != program.sender))
        addresses = dict(
            zip(ends, (sender_address(lane.index), receiver_address(lane.index)), strict=True)
        )
        values: dict[str, object] = addresses | {"port": network.ports[lane.index][0], "seed": seed}
        values |= {"key": f"{HOME}/data/key.pem", "cert": f"{HOME}/data/cert{place}.pem"}
        values |= {"data": f"{HOME}/data", "duration_s": math.ceil(scenario.duration_s)}
        for number, side in enumerate(SIDES, 2 * place):
            values["out"] = out = folder(number)
            env = {"HOME": out, "TMPDIR": out, "PATH": f"{os.defpath}:/usr/sbin"}
            env |= {name: filled(text, values) for name, text in program.env}
            yield {
                "title": title(scenario, lane, side),
                "words": [filled(word, values) for word in getattr(program, side)],
                "env": env | {"PYTHONDONTWRITEBYTECODE": "1", MARKER: f"{number};"},
                "host": network.hosts[lane.index][ends.index(side)],
                "address": addresses[side],
            }


def steps(
    scenario: Scenario, lanes: list[Lane], starts_s: list[float]
) -> Iterator[tuple[Any, ...]]:
    """`starts_s` says when each lane's client starts."""
    for place, (lane, start_s) in enumerate(zip(lanes, starts_s, strict=True)):
        group = scenario.groups[lane.group]
        stop_s = min(group.stop_s or math.inf, scenario.duration_s)
        for number, at_s in enumerate((start_s - SERVER_LEAD_S, start_s), 2 * place):
            if start_s < stop_s:
                yield at_s, "program", "start", number
            if start_s < stop_s < scenario.duration_s:
                yield stop_s, "program", "interrupt", number
                yield stop_s + GRACE_S, "program", "kill", number
    if lanes:
        first_s = min(starts_s) - SERVER_LEAD_S
        yield from (
            (at_s, "watch_programs") for at_s in np.arange(first_s, scenario.duration_s, WATCH_S)
        )


def tap_frames(scenario: Scenario) -> int:
    """Returns room for all that an access link can send between two looks, up to 32 MB."""
    packets = scenario.access_rate_mbps * BYTES_PER_S_PER_MBPS * WATCH_S / SMALL_PACKET_BYTES
    return min(max(2 ** math.ceil(math.log2(max(packets, 1))), 2**12), 2**18)


def provide_data(scratch: Path, scenario: Scenario, programs: list[dict[str, Any]]) -> None:
    """Writes the key, each server's certificate, and a sparse file that outlasts the run."""
    data = scratch / "data"
    data.mkdir()
    (data / "key.pem").write_bytes(certificates.key())
    for place, server in enumerate(programs[::2]):
        (data / f"cert{place}.pem").write_bytes(certificates.certificate(server["address"]))
    mbps = max(max(k.rate_mbps, k.reverse_rate_mbps, k.forward.peak_mbps) for k in scenario.links)
    with (data / "big").open("wb") as big:
        big.truncate(math.ceil(2 * mbps * BYTES_PER_S_PER_MBPS * (scenario.duration_s + 10)))
