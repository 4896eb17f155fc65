"""How columns and grid points are written for people."""

from collections.abc import Sequence
from typing import Any

UNITS = {
    "mbps": "Mbit/s",
    "ms": "ms",
    "s": "s",
    "pkts": "packets",
    "segs": "segments",
    "bytes": "bytes",
    "bdp": "BDPs",
}
TITLES = {
    "jain": "Jain's index",
    "jain_long_lived": "Jain's index of long-lived flows",
    "jain_short": "Jain's index among active flows",
    "jain_max_min": "Jain's index over max-min shares",
    "completion_s": "Completion time (s)",
    "rtt_mean_ms": "Mean RTT (ms)",
    "size_bytes": "Flow size (bytes)",
    "min_max_ratio": "Least / greatest flow",
    "min_max_ratio_long_lived": "Least / greatest endless flow",
    "loss_rate": "Loss rate",
    "loss": "Loss probability",
    "rtt_ms": "RTT (ms)",
    "count": "Flows",
    "ack": "ACK mode",
    "aqm": "Queue discipline",
    "queue_delay_ms": "Queueing delay (ms)",
    "queue_delay_p99_ms": "99th-percentile queueing delay (ms)",
    "time_s": "Time (s)",
    "cwnd_segs": "cwnd (segments)",
    "completion_p50_s": "Median completion time (s)",
    "completion_p99_s": "99th-percentile completion (s)",
    "round_completion_s": "Time for a round (s)",
    "message_p50_s": "Median message time (s)",
    "message_p99_s": "99th-percentile message time (s)",
    "frame_delay_p50_ms": "Median frame delay (ms)",
    "frame_delay_p99_ms": "99th-percentile frame delay (ms)",
    "late_frame_share": "Share of frames late or lost",
    "video_mbps": "Video bit rate (Mbit/s)",
    "stall_share": "Share of time stalled",
    "startup_s": "Start-up time (s)",
}
SHARES_AND_INDICES = (
    *("jain", "jain_long_lived", "jain_short", "jain_max_min", "jain_within"),
    *("share", "share_by_variant", "utilization"),
)
OF_A_GROUP = {
    "share": "Share of goodput: {}",
    "share_by_variant": "Share of goodput: {}",
    "goodput_per_flow_mbps": "Goodput of each flow of {} (Mbit/s)",
    "queue_delay_ms": "Queueing delay of {} (ms)",
    "queue_delay_p99_ms": "99th-percentile queueing delay of {} (ms)",
    "jain_within": "Jain's index within {}",
    "share_ratio": "{}: share / equal share",
    "share_ratio_long_lived": "{}: share / equal share of long-lived flows",
    "harm_goodput": "Harm to goodput: {}",
    "harm_delay": "Harm to delay: {}",
}


def title(column: str) -> str:
    """Returns an axis label, with the unit that the column's name carries."""
    if column in TITLES:
        return TITLES[column]
    kind, _, group = column.partition(".")
    if kind == "cc":  # A controller's own name for it
        return column
    if kind in OF_A_GROUP and group:
        return OF_A_GROUP[kind].format(group)
    if kind in TITLES and group and kind not in ("ack", "aqm"):
        return f"{TITLES[kind]}, {group}"
    if kind in ("flows", "links") and group.count(".") == 1:
        member, _, key = group.partition(".")
        return f"{title(key)}, {'group' if kind == 'flows' else 'link'} {member}"
    stem, _, suffix = column.rpartition("_")
    has_unit = suffix in UNITS and not stem.endswith("_per")
    words = stem if has_unit else column
    words = words if "." in words else (words[:1].upper() + words[1:]).replace("_", " ")
    return f"{words} ({UNITS[suffix]})" if has_unit else words


def in_a_sentence(column: str) -> str:
    """Returns a column's name for use in a sentence. An axis keeps the name that is typed."""
    return "time" if column == "time_s" else column


def decade_of_bytes(power: int) -> str:
    def size(power: int) -> str:
        return f"{10 ** (power % 3)} {('B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power // 3]}"

    return f"{size(power)} to {size(power + 1)}"


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return (
        "default" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    )


def number(value: Any) -> str:
    """Formats a measurement to about four significant figures."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) and not isinstance(value, bool) else str(value)


def brief(value: float) -> str:
    """Formats a measurement for a sentence, to about two significant figures."""
    if abs(value) >= 10:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


def listing(texts: Sequence[str], last_word: str) -> str:
    return f" {last_word} ".join(filter(None, (", ".join(texts[:-1]), *texts[-1:])))


def shortened(text: str, longest: int) -> str:
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def point_name(labels: dict[str, Any]) -> str:
    return " ".join(f"{axis}={cell(value)}" for axis, value in labels.items())
