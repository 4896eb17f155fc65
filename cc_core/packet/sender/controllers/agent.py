"""The caller of sweeps.start(), or a learning environment, sets the window or the rate."""

from cc_core.plugin import Ack, Flow, State, param

BASE = "agent"
OWNS_WINDOW = True


class Steered(State):
    step_s: float = param(0.05, 1e-5, 1e3, "The length of a step in a learning environment")


def on_ack(flow: Flow, cc: Steered, ack: Ack) -> None:
    """An ACK changes nothing; sender/steering.py does."""
