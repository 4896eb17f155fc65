"""Slow start alone, with no threshold (Jacobson 1988, section 1)."""

from cc_core.plugin import Ack, Flow, State


def on_ack(flow: Flow, cc: State, ack: Ack) -> None:
    flow.cwnd += flow.mss_bytes
