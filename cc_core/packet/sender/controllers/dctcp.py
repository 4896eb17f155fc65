"""DCTCP (RFC 8257): cut the window in proportion to the share of data that was marked.

Beyond what a plugin may use, it needs _window.py, counts of marked bytes, the sender's options, and
ECHOES_EACH_MARK.
"""

from cc_core.packet.sender.controllers._window import (
    grow_by_bytes,
    is_repeated_timeout,
    is_window_in_use,
)
from cc_core.plugin import ECN, Ack, Flow, State, logged, param

BASE = "dctcp"
ALWAYS_REDUCES = True
EVERY_ACK = True
ECHOES_EACH_MARK = True  # The receiver of section 3.2


class Dctcp(State):
    gain: float = param(1 / 16, 1e-6, 1, "g, the weight of the latest window in alpha")
    alpha: float = logged()
    window_end_seq: int
    bytes_acked: int
    bytes_marked: int


def on_start(flow: Flow, cc: Dctcp, ack: Ack) -> None:
    cc.alpha = 1.0


def on_ack(flow: Flow, cc: Dctcp, ack: Ack) -> None:
    cc.bytes_acked += ack.acked_bytes  # Section 3.3, steps 1 to 8
    cc.bytes_marked += ack.marked_bytes if flow.group.counts_marks else ack.acked_bytes * ack.ece
    if flow.snd_una > cc.window_end_seq:
        cc.alpha += cc.gain * (min(cc.bytes_marked / cc.bytes_acked, 1.0) - cc.alpha)
        cc.window_end_seq = flow.snd_max
        cc.bytes_acked = cc.bytes_marked = 0
    may_grow = ack.acked_bytes > 0 and not (flow.in_recovery or ack.ends_growth)
    if may_grow and is_window_in_use(flow, ack):  # Section 3.4
        grow_by_bytes(flow, ack.delivered_bytes)


def on_congestion(flow: Flow, cc: Dctcp, ack: Ack) -> None:
    if not is_repeated_timeout(flow, ack):
        share = cc.alpha / 2 if ack.cause == ECN else 0.5  # Step 9, and section 3.5
        cut_bytes = flow.cwnd * share
        if ack.cause == ECN and flow.group.options.whole_segments:
            cut_bytes -= cut_bytes % flow.mss_bytes  # So a small window may get no cut at all.
        flow.ssthresh = max(flow.cwnd - cut_bytes, 2.0 * flow.mss_bytes)
