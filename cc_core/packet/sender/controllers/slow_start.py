"""Slow start alone, with no threshold (Jacobson 1988, section 1)."""

from cc_core.plugin import Ack, Flow, State

BASE = "slow_start"
ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True
IGNORES = {"ecn": "it cannot answer a mark"}
IGNORES |= dict.fromkeys(("ssthresh_segs", "timeout_keeps_ssthresh"), "it has no ssthresh")


def on_ack(flow: Flow, cc: State, ack: Ack) -> None:
    flow.cwnd += flow.mss_bytes
