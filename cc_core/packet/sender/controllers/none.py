"""No congestion window: only the receiver's window limits the sender (RFC 793).

Beyond what a plugin may use, it needs HAS_WINDOW.
"""

from cc_core.plugin import Ack, Flow, State

BASE = "rfc793"
HAS_WINDOW = False
IGNORES = {"ecn": "it cannot answer a mark", "loose_pacing": "it is never paced"}
IGNORES |= dict.fromkeys(("dsack_undo", "frto"), "it has no window to take back")


def on_ack(flow: Flow, cc: State, ack: Ack) -> None:
    """An ACK changes nothing."""
