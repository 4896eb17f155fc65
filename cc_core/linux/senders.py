"""A group's sender and receiver as Linux takes them: socket options, routes and sysctls."""

from typing import Any

from cc_core.agents.orders import POLICY, agents_of
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario
from cc_core.specs.receive_buffer import FIRST_BUFFER_BYTES, LARGE_BUFFER_BYTES, MAX_BUFFER_BYTES
from cc_core.units import BYTES_PER_MS_PER_MBPS

# Ours that Linux has, by its name for them. BBR's version is the kernel's to decide.
SAME_NAME = (
    *("cubic", "vegas", "dctcp", "bbr", "bbr3", "bic", "htcp", "highspeed", "hybla", "illinois"),
    *("scalable", "veno", "westwood", "ledbat", "copa", "vivace"),
)
NOT_IN_STOCK = ("bbr3", "ledbat", "copa", "vivace")  # A kernel of the user's may have them.
OURS = {"linux_reno": "reno", POLICY: "ccsweep_policy", **{name: name for name in SAME_NAME}}
OWN_CONTROLLERS = {
    "yeah": "YeAH",
    "cdg": "CAIA Delay-Gradient",
    "lp": "TCP Low Priority",
    "nv": "New Vegas",
}
OPTIONS = ("ecn", "pacing", "idle_restart", "tail_loss_probe")  # What each group may choose
# A parameter of the whole kernel: its name there, and what stands for 1.
MODULE_PARAMETERS = {
    "cubic": {
        "beta": ("tcp_cubic.beta", 1024),
        "hystart": ("tcp_cubic.hystart", 1),
        "fast_convergence": ("tcp_cubic.fast_convergence", 1),
        "reno_friendly": ("tcp_cubic.tcp_friendliness", 1),
    },
    "vegas": {f"{name}_segs": (f"tcp_vegas.{name}", 1) for name in ("alpha", "beta", "gamma")},
}
# Where these depart from Linux's defaults, it is to match a scenario: full segments, no memory
# of earlier flows, and no limit from a socket's buffers.
HOST_SYSCTLS = {
    "tcp_timestamps": "0",
    "tcp_no_metrics_save": "1",
    "tcp_rmem": f"4096 {FIRST_BUFFER_BYTES} {MAX_BUFFER_BYTES}",
    "tcp_wmem": "4096 67108864 1073741824",
    "tcp_notsent_lowat": "1048576",
    "tcp_retries2": "255",
    "tcp_syn_retries": "127",
    "ip_local_port_range": "32768 65535",
}
CORE_SYSCTLS = {"ipv4/tcp_mem": "1000000000 " * 3, "core/netdev_max_backlog": "10000000"}
UDP_HEADER_BYTES = 28
BULK_CHUNK_BYTES, MIN_CHUNK_SEGS, CHUNK_MS = 1 << 18, 2, 2


def controller(group: GroupSpec) -> str:
    name = group.variant.controller.name
    return OURS.get(name, name.removeprefix("linux:"))


def module_parameters(group: GroupSpec) -> dict[str, int | None]:
    """Returns the controller's module parameters, with None for those left at Linux's default."""
    chosen = group.variant.controller
    return {
        name: round(chosen.get(key) * unit) if key in group.variant.departures else None
        for key, (name, unit) in MODULE_PARAMETERS.get(chosen.name, {}).items()
    }


def sysctls(group: GroupSpec, scenario: Scenario) -> tuple[tuple[str, str], ...]:
    variant, values = group.variant, dict(HOST_SYSCTLS)
    if "idle_restart" in variant.departures:
        values["tcp_slow_start_after_idle"] = str(int(variant.options.get("idle_restart")))
    if "tail_loss_probe" in variant.departures:
        values["tcp_early_retrans"] = "0"
    if group.ack.get("large_buffer"):
        values["tcp_rmem"] = f"4096 {LARGE_BUFFER_BYTES} {MAX_BUFFER_BYTES}"
    if group.ack.name == "every":
        values["tcp_comp_sack_nr"] = "0"
    return tuple((f"ipv4/{name}", text) for name, text in (values | own_sysctls(scenario)).items())


def own_sysctls(scenario: Scenario) -> dict[str, str]:
    return {k.removeprefix("sysctl."): v for k, v in scenario.settings if k.startswith("sysctl.")}


def route_options(group: GroupSpec) -> str:
    options = [f"initcwnd {group.iw_segs}"]
    if group.min_rto_ms != 200:
        options.append(f"rto_min {max(round(group.min_rto_ms), 1)}ms")
    if group.variant.options.get("ecn"):
        options.append("features ecn")
    if group.ack.name == "every":
        options.append("quickack 1")
    return " ".join(options)


def socket_options(group: GroupSpec) -> dict[str, Any]:
    datagram_bytes = group.mss_bytes + HEADER_BYTES - UDP_HEADER_BYTES
    return {
        "controller": controller(group),
        "mss_bytes": group.mss_bytes,
        "window_bytes": (group.rwnd_segs or 0) * group.mss_bytes,
        "is_bulk": group.is_bulk,
        "large_buffer": bool(group.ack.get("large_buffer")),
        "pacing": bool(group.variant.options.get("pacing")),
        "ecn": bool(group.variant.options.get("ecn")),
        "datagram_bytes": datagram_bytes if group.sends_datagrams else 0,
    }


def policy_order(index: int, scenario: Scenario) -> dict[str, Any] | None:
    """Returns a group's policy and its flows' first state, in the plain types that a job holds."""
    if not (file := scenario.groups[index].variant.policy):
        return None
    agent = next(each for each in agents_of(scenario, POLICY) if each.group_index == index)
    state = {
        name: getattr(agent, name) for name in ("mss_bytes", "fair_mbps", "step_ps", "cwnd_segs")
    }
    return {"agent": state, "file": (file.digest, file.name, file.content)}


def chunk_bytes(group: GroupSpec, scenario: Scenario) -> int:
    """Returns the size of one write, small for on_off so that little is queued at a pause."""
    if group.app.name != "on_off":
        return BULK_CHUNK_BYTES
    mbps = min(scenario.links[index].max_mbps(group.reverse) for index in group.path)
    segments = max(int(mbps * BYTES_PER_MS_PER_MBPS * CHUNK_MS / group.mss_bytes), MIN_CHUNK_SEGS)
    return min(segments * group.mss_bytes, BULK_CHUNK_BYTES)
