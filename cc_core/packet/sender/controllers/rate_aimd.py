"""The rate-based sender of Jacobson 1988, footnote 13: it sets the interval between packets.

Beyond what a plugin may use, it needs HAS_WINDOW, and the count of all bytes sent.
"""

from cc_core.plugin import Ack, Flow, State, param

BASE = "rate_aimd"
ONE_CUT_PER_WINDOW = True
HAS_WINDOW = False
EVERY_ACK = True
IGNORES = {"pacing": "it sets its own pace"}


class RateAimd(State):
    alpha_s: float = param(10, 1e-9, 1e9, "Each packet sent adds 1 / alpha_s packets a second")
    first_interval_s: float = param(0.5, 1e-9, 1e3, "The interval at the start")
    decrease: float = param(0.5, 0.01, 1, "The share of the rate that congestion leaves")
    counted_bytes: int


def on_start(flow: Flow, cc: RateAimd, ack: Ack) -> None:
    flow.pacing_rate = flow.mss_bytes / cc.first_interval_s


def on_ack(flow: Flow, cc: RateAimd, ack: Ack) -> None:
    """Applies I <- alpha I / (alpha + I), or 1/I += 1/alpha, per packet since the last ACK."""
    flow.pacing_rate += (flow.total_sent_bytes - cc.counted_bytes) / cc.alpha_s
    cc.counted_bytes = flow.total_sent_bytes


def on_congestion(flow: Flow, cc: RateAimd, ack: Ack) -> None:
    flow.pacing_rate *= cc.decrease
    cc.counted_bytes = flow.total_sent_bytes
