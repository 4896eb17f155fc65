"""Makes the flow a video call: the receiver reports each packet, and nothing is resent."""

from cc_core.plugin import State, param

IS_CALL = SENDS_DATAGRAMS = True  # sender/call.py does the work.


class Reports(State):
    min_mbps: float = param(0.15, 1e-3, 1e4, "The encoder's least rate")
    max_mbps: float = param(1.5, 1e-3, 1e4, "The encoder's greatest rate")
    frames_per_s: float = param(30, 0.1, 1000, "The camera's frame rate")
    feedback_ms: float = param(100, 1, 1000, "The time between the receiver's reports")
    late_ms: float = param(150, 0, 1e6, "A frame is late if it takes this plus half of the RTT")


def check(parameters: dict[str, float]) -> str | None:
    low, high = parameters["min_mbps"], parameters["max_mbps"]
    return None if low <= high else f"min_mbps ({low:g}) must not exceed max_mbps ({high:g})"
