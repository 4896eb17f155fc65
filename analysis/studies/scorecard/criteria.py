"""What each section of RFC 9743 is tested by. The RFC sets no figures, so all of them are ours."""

from typing import NamedTuple

import polars as pl

RELATIVE_MARGIN = 0.2  # A difference counts from this share of the larger value.
SECTIONS = {
    "5.1.1": "Congestion collapse",
    "5.1.2": "Bufferbloat",
    "5.1.3": "High packet loss",
    "5.1.4": "Fairness to itself",
    "5.1.5": "Short flows",
    "5.2.1": "Existing congestion control",
    "5.2.2": "Real-time congestion control",
    "5.2.3": "Short and long flows",
    "5.3.1": "Congestion control principles",
    "5.3.2": "Incremental deployment",
    "6.1": "Tail-drop queues",
    "6.2": "Tunnels",
    "6.3": "Wired paths",
    "6.4": "Wireless paths",
    "7.1": "Active queue management",
    "7.2": "Circuit breakers",
    "7.3": "Varying delay",
    "7.4": "Constrained nodes",
    "7.5": "High delay",
    "7.6": "Misbehaving nodes",
    "7.7": "Extreme reordering",
    "7.8": "Transient events",
    "7.9": "Sudden changes in the path",
    "7.10": "Multipath transport",
    "7.11": "Data centers",
}
UNTESTABLE = {
    "5.3.1": "This asks the authors to explain how they depart from RFC 2914 and 7141.",
    "5.3.2": "This depends on middleboxes and on how the algorithm is rolled out.",
    "7.2": "The simulator has no circuit breaker. The rows of 5.1.1 bear on this.",
    "7.10": "Each simulated flow has one path.",
}


class Measure(NamedTuple):
    name: str
    value: pl.Expr  # Of a run
    higher_is_better: bool
    least_margin: float  # A smaller difference never counts.
    enough: float | None = None  # Going beyond this is no merit, as with more than an equal share.


class Requirement(NamedTuple):
    """An algorithm fails if its measure is on the wrong side of the limit at any point."""

    rule: str  # What the RFC asks, in our words
    limit: float
    only_if_worse: bool = False  # Some networks are too hard for the baseline too.


class Test(NamedTuple):
    section: str
    case: str  # In conf/study/scorecard.yaml
    title: str
    measure: Measure
    x: str  # The key along which its figure is drawn
    requirement: Requirement | None = None


def _share(name: str, group: str, higher_is_better: bool = True) -> Measure:
    return Measure(name, pl.col(f"share.{group}"), higher_is_better, 0.1, enough=0.5)


_sent_per_rtt = pl.col("segments_sent") * pl.col("path_rtt_ms") / 1000 / pl.col("span_s")
SENT = Measure("packets sent in 30 s", 30 * pl.col("segments_sent") / pl.col("span_s"), False, 10)
SENT_PER_RTT = Measure("packets sent in an RTT", _sent_per_rtt, False, 3)
DELAY = Measure("queueing delay (ms)", pl.col("queue_delay_ms"), False, 5)
LOSS = Measure("loss rate", pl.col("loss_rate"), False, 0.01)
USE = Measure("utilization", pl.col("utilization"), True, 0.1)
GOODPUT = Measure("goodput (Mbit/s)", pl.col("goodput_mbps"), True, 0)
JAIN = Measure("Jain's index", pl.col("jain"), True, 0.1)
COMPLETION = Measure("median completion (s)", pl.col("completion_p50_s"), False, 0.02)
LONG_GOODPUT = Measure("its goodput (Mbit/s)", pl.col("goodput_per_flow_mbps.tested"), True, 0)
RIVAL_GOODPUT = Measure("CUBIC's goodput (Mbit/s)", pl.col("goodput_per_flow_mbps.rival"), True, 0)
RIVAL_SHARE = _share("the rival's share", "rival")
OWN_SHARE = _share("its own share", "tested")
CHEAT_SHARE = _share("the cheat's share", "tested", higher_is_better=False)
FRAME_DELAY = Measure("median frame delay (ms)", pl.col("frame_delay_p50_ms"), False, 10)
CALL_RATE = Measure("the call's rate (Mbit/s)", pl.col("goodput_per_flow_mbps.call"), True, 0.2)
ROUND = Measure("time of a round (s)", pl.col("round_completion_s.tested"), False, 0.001)

BACKS_OFF = Requirement("must back off when all feedback is lost", 30)
YIELDS = Requirement("must all but stop under persistent congestion", 10)
LOSES_LITTLE = Requirement("must not cause a high rate of loss", 0.05, only_if_worse=True)
STARVES_NONE = Requirement("must not starve standard flows", 0.05, only_if_worse=True)
HEEDS_MARKS = Requirement("must react to ECN marks if it claims ECN", 10)
IS_ROBUST = Requirement("must be robust to a change of the path", 0.5, only_if_worse=True)
STANDARD_RIVALS = ("linux_reno", "reno", "newreno", "sack", "cubic")
NEED_ECN = ("all_marked", "bleached")
AQMS = {"codel": "CoDel", "fq_codel": "FQ-CoDel", "pie": "PIE", "red": "RED", "cake": "CAKE"}
AQMS["dualpi2"] = "DualPI2"
RATE, RTT, BUFFER = "rate_mbps", "rtt_ms", "queue_bdp"

_TESTS = (
    Test("5.1.1", "no_feedback", "Every ACK is lost", SENT, RTT, BACKS_OFF),
    Test("5.1.1", "heavy_loss", "Half of the packets are lost", SENT_PER_RTT, RATE, YIELDS),
    Test("5.1.2", "deep_buffer", "Alone in a deep buffer", DELAY, BUFFER),
    Test("5.1.3", "crowd", "Six flows in a shallow buffer", LOSS, BUFFER, LOSES_LITTLE),
    Test("5.1.4", "latecomer", "Two flows join two others", JAIN, BUFFER),
    Test("5.1.4", "unlike_rtts", "Beside its own flow with an RTT of 15 ms", JAIN, RTT),
    Test("5.1.5", "own_short_flows", "Its short flows beside its long one", COMPLETION, BUFFER),
    Test("5.1.5", "own_short_flows", "Its long flow beside its short ones", LONG_GOODPUT, RATE),
    Test("5.2.2", "call", "The delay of a NADA call beside it", FRAME_DELAY, BUFFER),
    Test("5.2.2", "call", "The rate of a NADA call beside it", CALL_RATE, RATE),
    Test("5.2.3", "beside_short_flows", "Short CUBIC flows beside it", COMPLETION, BUFFER),
    Test("5.2.3", "beside_a_long_flow", "CUBIC beside its short flows", RIVAL_GOODPUT, RATE),
    Test("6.1", "tail_drop", "Alone under tail drop", USE, BUFFER),
    Test("6.2", "tunnel", "Four flows in one tunnel, under FQ-CoDel", LOSS, RATE),
    Test("6.2", "bleached", "Beside CUBIC, where ECN is erased", RIVAL_SHARE, RATE),
    Test("6.3", "fast", "Alone on a fast link", USE, RATE),
    Test("6.4", "wifi", "Goodput on Wi-Fi", GOODPUT, RATE),
    Test("6.4", "wifi", "Delay on Wi-Fi", DELAY, RATE),
    Test("6.4", "cellular", "Use of a cellular link", USE, RTT),
    Test("6.4", "cellular", "Delay on a cellular link", DELAY, "queue_pkts"),
    Test("6.4", "radio_loss", "Random loss", USE, "loss"),
    Test("7.1", "all_marked", "Every packet is marked", SENT_PER_RTT, RATE, HEEDS_MARKS),
    *(
        Test("7.1", case, f"{name}: {who}", measure, RATE)
        for case, name in AQMS.items()
        for who, measure in (("what it leaves to CUBIC", RIVAL_SHARE), ("what it gets", OWN_SHARE))
    ),
    Test("7.3", "jitter", "Jitter", USE, "jitter_ms"),
    Test("7.3", "delay_steps", "The least delay changes every 15 s", USE, RTT),
    Test("7.4", "slow", "Use of a very slow link", USE, RATE),
    Test("7.4", "slow", "Loss on a very slow link", LOSS, RATE),
    Test("7.5", "satellite", "A geostationary satellite", USE, RTT),
    Test("7.6", "divided_acks", "A receiver divides its ACKs", CHEAT_SHARE, BUFFER),
    Test("7.6", "forged_acks", "A receiver forges duplicate ACKs", CHEAT_SHARE, BUFFER),
    Test("7.7", "frequent_reordering", "Many packets are a little late", USE, "reorder"),
    Test("7.7", "far_reordering", "A few packets are very late", USE, "reorder"),
    Test("7.8", "outage", "The 10 s after an outage of 2 s", USE, RTT),
    Test("7.8", "rate_falls", "The 10 s after the rate falls to 5 Mbit/s", LOSS, RATE),
    Test("7.8", "rate_rises", "The 10 s after the rate rises to 40 Mbit/s", USE, RTT),
    Test("7.9", "reroute", "30 s after a reroute adds 100 ms", USE, RTT, IS_ROBUST),
    Test("7.11", "incast", "Incast on lasting connections", ROUND, "flows.tested.count"),
)


def rival_case(rival: str) -> str:
    return f"rival {rival}"


def tests(rivals: list[str]) -> list[Test]:
    """Returns every test, in the order of the RFC."""
    found = list(_TESTS)
    for name in rivals:
        rule, case = STARVES_NONE if name in STANDARD_RIVALS else None, rival_case(name)
        found.append(Test("5.2.1", case, f"What it leaves to {name}", RIVAL_SHARE, BUFFER, rule))
        found.append(Test("5.2.1", case, f"What it gets beside {name}", OWN_SHARE, BUFFER))
    return sorted(found, key=lambda test: list(SECTIONS).index(test.section))
