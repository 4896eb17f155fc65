"""Which results a release has changed, so that a sweep knows whether it can go on under it."""

from cc_core.scenario import Scenario

# Raise a name's number when its results change; one that is not here is at 1. The narrowest name
# will do, such as "controller=bbr". A test notices a change without one.
RESULT_VERSIONS: dict[str, int] = {
    "Linux's receiver": 2,
    "aqm=dualpi2": 2,
    "controller=bbr": 2,
    "controller=bbr3": 3,
    "controller=bic": 2,
    "controller=copa": 2,
    "controller=cubic": 2,
    "controller=highspeed": 2,
    "controller=htcp": 2,
    "controller=hybla": 2,
    "controller=ledbat": 2,
    "controller=prague": 2,
    "controller=vegas": 2,
    "controller=vivace": 2,
    "controller=westwood": 2,
    "detection=rack": 2,
    "engine=fluid": 2,
    "engine=linux": 3,
    "fluid with several groups": 2,
    "links with the same impairment": 2,
    "plugins": 2,
    "offload or a handshake": 2,
    "reduction=prr": 3,
    "timer=linux": 3,
    "transfers on a varying link": 2,
    "undoing a timeout": 3,
}
# The names that a release's folders do not record, although their runs may have used them
NAMED_AFTER: dict[str, tuple[str, ...]] = {
    "0.3.0": (
        *("fluid with several groups", "transfers on a varying link"),
        *("Linux's receiver", "offload or a handshake"),
    ),
    "0.2.0": ("undoing a timeout", "links with the same impairment", "plugins"),
}
NAMED_AFTER["0.2.0"] += NAMED_AFTER["0.3.0"]


def names(scenario: Scenario) -> list[str]:
    found = ["metrics", f"engine={scenario.engine}"]
    for link in scenario.links:
        found += [f"aqm={link.aqm.name}", f"loss_model={link.loss_model.name}"]
        found += ["medium=wifi"] * link.is_wifi
        found += [f"aqm={link.reverse_aqm.name}"] if link.reverse_aqm else []
    for group in scenario.groups:
        variant = group.variant
        found += [f"controller={variant.controller.name}", f"detection={variant.detection.name}"]
        found += [f"reduction={variant.reduction.name}", f"timer={variant.timer.name}"]
        found += [f"app={group.app.name}"]
        if variant.controller.plugin:
            found.append("plugins")
        if variant.options.get("frto") or variant.options.get("dsack_undo"):
            found.append("undoing a timeout")
        if variant.options.get("offload") or variant.options.get("handshake_rtt"):
            found.append("offload or a handshake")
        if group.ack.get("quick_acks") or group.ack.get("sack_delay_ms"):
            found.append("Linux's receiver")
    if scenario.links_that_repeat_an_impairment():
        found.append("links with the same impairment")
    if scenario.engine == "fluid" and len(scenario.groups) > 1:
        found.append("fluid with several groups")
    is_varying = any(link.forward.schedule or link.back.schedule for link in scenario.links)
    if is_varying and any(group.size_bytes for group in scenario.groups):
        found.append("transfers on a varying link")
    if scenario.steady:
        found.append("steady")
    return found


def of(used: set[str]) -> dict[str, int]:
    return {name: RESULT_VERSIONS.get(name, 1) for name in sorted(used)}
