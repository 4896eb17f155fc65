"""TCP-Illinois (Liu, Basar and Srikant 2008): loss sets the direction, and delay the step.

While the queue is short it grows fast and cuts little. As the queue fills, growth falls along a
hyperbola, and the cut rises along a line.
"""

from cc_core.plugin import TIMEOUT, Ack, Flow, State, logged, param

ONE_CUT_PER_WINDOW = True
ALWAYS_REDUCES = True
EVERY_ACK = True
IGNORES = {"grows_on_exit": "it grows on every ACK outside a recovery"}
# The paper's eta 1 to 3: delays, as shares of the largest queueing delay seen
FASTEST_BELOW, GENTLEST_BELOW, DEEPEST_ABOVE = 0.01, 0.1, 0.8


class Illinois(State):
    alpha_max: float = param(10, 1, 1e4, "Segments added in a round trip with an empty queue")
    alpha_min: float = param(0.3, 1e-3, 0.99, "The same with a full queue")
    beta_min: float = param(0.125, 1e-3, 0.5, "The cut with a short queue")
    beta_max: float = param(0.5, 0.5, 0.99, "The cut with a full queue")
    threshold_segs: float = param(15, 0, 1e9, "Below this window, it is Reno")
    calm_rounds: int = param(5, 0, 10**6, "Theta: rounds of an empty queue before alpha_max")
    increase_segs: float = logged()  # alpha
    decrease: float = logged()  # beta
    max_rtt_s: float
    rtt_sum_s: float
    rtt_samples: int
    round_end_seq: int
    rounds_to_wait: int


def on_start(flow: Flow, cc: Illinois, ack: Ack) -> None:
    cc.increase_segs, cc.decrease = 1.0, 0.5


def on_ack(flow: Flow, cc: Illinois, ack: Ack) -> None:
    if ack.rtt_s > 0:
        cc.max_rtt_s = max(cc.max_rtt_s, ack.rtt_s)
        cc.rtt_sum_s, cc.rtt_samples = cc.rtt_sum_s + ack.rtt_s, cc.rtt_samples + 1
    if flow.in_recovery or ack.acked_bytes == 0:
        return
    if flow.snd_una > cc.round_end_seq and cc.rtt_samples > 0:
        _adapt(flow, cc, cc.rtt_sum_s / cc.rtt_samples)
        cc.round_end_seq, cc.rtt_sum_s, cc.rtt_samples = flow.snd_max, 0.0, 0
    if flow.window_limited and flow.cwnd < flow.ssthresh:
        flow.cwnd = min(flow.cwnd + ack.delivered_bytes, flow.ssthresh)
    elif flow.window_limited:
        flow.cwnd += cc.increase_segs * ack.delivered_bytes * flow.mss_bytes / flow.cwnd


def _adapt(flow: Flow, cc: Illinois, mean_rtt_s: float) -> None:
    if flow.cwnd < cc.threshold_segs * flow.mss_bytes:
        cc.increase_segs, cc.decrease = 1.0, 0.5
        return
    fullness = (mean_rtt_s - flow.min_rtt_s) / max(cc.max_rtt_s - flow.min_rtt_s, 1e-9)
    if fullness > FASTEST_BELOW:
        along = (fullness - FASTEST_BELOW) / (1 - FASTEST_BELOW)
        cc.increase_segs = 1 / ((1 - along) / cc.alpha_max + along / cc.alpha_min)
        cc.rounds_to_wait = cc.calm_rounds
    else:
        cc.rounds_to_wait -= 1
        if cc.rounds_to_wait <= 0:
            cc.increase_segs = cc.alpha_max
    along = min(max((fullness - GENTLEST_BELOW) / (DEEPEST_ABOVE - GENTLEST_BELOW), 0.0), 1.0)
    cc.decrease = cc.beta_min + along * (cc.beta_max - cc.beta_min)


def on_congestion(flow: Flow, cc: Illinois, ack: Ack) -> None:
    segs = flow.cwnd / flow.mss_bytes
    flow.ssthresh = max(segs - int(segs * cc.decrease), 2.0) * flow.mss_bytes
    if ack.cause == TIMEOUT:
        cc.increase_segs, cc.decrease, cc.rounds_to_wait = 1.0, 0.5, 0
