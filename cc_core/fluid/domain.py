"""What the fluid engine can represent, and its time step."""

from collections.abc import Iterator

from cc_core.engines import Support
from cc_core.scenario import HEADER_BYTES, GroupSpec, Scenario

DISCIPLINES = ("droptail", "red", "step", "pie")
SUPPORT = Support(
    keys=(
        *("variant.ecn", "variant.rate_mbps", "variant.decrease", "variant.increase_segs"),
        *("variant.limit_segs", "variant.c", "variant.beta", "variant.reno_friendly"),
        *("variant.gain", "variant.cwnd_gain", "variant.pacing_margin", "variant.offload"),
        *("variant.whole_segments", "ack.every_segs", "ack.window_share", "ssthresh_segs"),
        *("aqm.ecn", "aqm.min_pkts", "aqm.max_pkts", "aqm.max_p", "aqm.weight", "aqm.gentle"),
        *("aqm.mark_pkts", "aqm.max_mark_p", "aqm.target_ms", "aqm.update_ms", "aqm.alpha"),
        "aqm.beta",
    ),
    choices={
        "variant.controller": (
            *("reno", "abc", "linux_reno", "cubic"),
            *("dctcp", "bbr", "constant_rate"),
        ),
        "variant.detection": (
            *("timeout", "dupacks", "newreno", "reno_sack"),
            *("rfc6675", "fack", "rack"),
        ),
        "variant.reduction": ("none", "collapse", "inflate", "at_once", "rampdown", "prr"),
        "app": ("bulk",),
        "aqm": DISCIPLINES,
        "loss_model": ("random",),
    },
    ignored=(
        *("variant.*", "ack.delay_ms", "ack.quick_acks", "ack.sack_delay_ms", "ack.opening_segs"),
        *("aqm.max_burst_ms", "aqm.derandomize", "jitter_ms", "window_s", "reverse_rate_mbps"),
        *("reverse_queue_pkts", "seed", "delay_ms", "ack.tunes_window", "ack.large_buffer"),
    ),
    refusal="cannot represent",
)
# Apart from a collapse, the equations know one way to reduce: the usual one for each detection.
USUAL_REDUCTIONS = {"dupacks": "inflate", "newreno": "inflate", "rack": "prr"}
STEPS_PER_RTT = 64
MAX_STEPS = 2e9


def base_rtt_s(group: GroupSpec, scenario: Scenario) -> float:
    """Returns the propagation delay plus the time to send a segment and its ACK on each link."""
    rates_mbps = [scenario.access_rate_mbps] * 2 + [scenario.links[k].rate_mbps for k in group.path]
    bits = 8 * (group.mss_bytes + 2 * HEADER_BYTES)
    return group.rtt_ms / 1000 + sum([bits / (mbps * 1e6) for mbps in rates_mbps])


def step_s(scenario: Scenario) -> float:
    """Returns a fraction of the shortest RTT, since nothing in the equations moves faster."""
    shortest_s = min([base_rtt_s(group, scenario) for group in scenario.groups])
    return shortest_s / STEPS_PER_RTT * scenario.setting("step_scale")


def warnings(scenario: Scenario) -> Iterator[str]:
    for variant in [group.variant for group in scenario.groups]:
        usual = USUAL_REDUCTIONS.get(variant.detection.name, "at_once")
        has_window = variant.controller.name not in ("bbr", "constant_rate")
        if has_window and (name := variant.reduction.name) not in (usual, "collapse"):
            yield f"variant.reduction={name} has no effect on engine=fluid, which cuts at once"


def refusal(scenario: Scenario) -> str | None:
    if any(link.reverse_rate_mbps < link.rate_mbps for link in scenario.links):
        return (
            "engine=fluid cannot represent a reverse_rate_mbps below rate_mbps; remove it, or use"
            " engine=packet"
        )
    if scenario.duration_s / step_s(scenario) > MAX_STEPS:
        return f"engine=fluid would need over {MAX_STEPS:g} steps; raise rtt_ms or lower duration_s"
    return None
