"""Tells a group's record what its application does, so that it can be measured."""

from cc_core.packet.sender.state import Call
from cc_core.packet.setup.state import Group
from cc_core.scenario import GroupSpec
from cc_core.units import BYTES_PER_S_PER_MBPS, ENDLESS, MILLISECOND, NEVER, SECOND

REPORT_MEMORY_PS = 30 * SECOND  # Beyond the RTT


def describe(group: Group, spec: GroupSpec) -> Call:
    """Returns the call that its flows start from. It is blank if they are none."""
    group.has_app_measures, group.is_call = spec.has_app_measures, spec.is_call
    group.streams_video, group.writes_in_rounds = spec.app.name == "video", spec.writes_in_rounds
    if spec.writes_messages:
        group.most_messages = spec.app.get("writes") or ENDLESS
        group.write_bytes = spec.app.get("write_bytes")
    group.write_interval_ps = int(min(spec.app.get("interval_ms") / 1000 * SECOND, NEVER))
    if not spec.is_call:
        return Call()
    given = spec.variant.detection.get
    group.feedback_ps = round(given("feedback_ms") * MILLISECOND)
    group.report_memory_ps = REPORT_MEMORY_PS + round(2 * spec.mean_rtt_ms * MILLISECOND)
    group.frame_deadline_ps = round((group.rtt_ms / 2 + given("late_ms")) * MILLISECOND)
    return Call(
        min_rate=given("min_mbps") * BYTES_PER_S_PER_MBPS,
        max_rate=given("max_mbps") * BYTES_PER_S_PER_MBPS,
        frames_per_s=given("frames_per_s"),
    )
