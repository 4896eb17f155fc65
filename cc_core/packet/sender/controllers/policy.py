"""A learned policy, from variant.file, sets the window or the rate at even intervals."""

from cc_core.plugin import Ack, Flow, State, param

BASE = "policy"
OWNS_WINDOW = True


class Learned(State):
    step_s: float = param(0.05, 1e-5, 1e3, "The time between decisions, as in training")


def on_ack(flow: Flow, cc: Learned, ack: Ack) -> None:
    """An ACK changes nothing; sender/steering.py does."""
