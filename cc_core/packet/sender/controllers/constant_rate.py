"""Unresponsive traffic at a constant rate, like UDP: no ACKs and no retransmissions.

Beyond what a plugin may use, it needs HAS_WINDOW and SENDS_DATAGRAMS.
"""

from cc_core.plugin import Ack, Flow, State, param
from cc_core.scenario import HEADER_BYTES

HAS_WINDOW = False
SENDS_DATAGRAMS = True


class ConstantRate(State):
    rate_mbps: float = param(1, 1e-6, 1e7, "Each flow's rate, headers included")


def on_start(flow: Flow, cc: ConstantRate, ack: Ack) -> None:
    flow.pacing_rate = cc.rate_mbps * 1e6 / 8 * flow.mss_bytes / (flow.mss_bytes + HEADER_BYTES)
