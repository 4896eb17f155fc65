"""Reno as today's stacks grow it: by data delivered, and only while the window is in use.

Beyond what a plugin may use, it needs _window.py.
"""

from cc_core.packet.sender.controllers._window import (
    grow_by_bytes,
    is_repeated_timeout,
    is_window_in_use,
)
from cc_core.plugin import Ack, Flow, State, param

ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True


class LinuxReno(State):
    decrease: float = param(0.5, 0.01, 1, "The share of the window that congestion leaves")


def on_ack(flow: Flow, cc: LinuxReno, ack: Ack) -> None:
    if is_window_in_use(flow, ack):
        grow_by_bytes(flow, ack.delivered_bytes)


def on_congestion(flow: Flow, cc: LinuxReno, ack: Ack) -> None:
    if not is_repeated_timeout(flow, ack):
        flow.ssthresh = max(flow.cwnd * cc.decrease, 2.0 * flow.mss_bytes)
