"""The output of Linux's ping, with or without -D, and of macOS's."""

import re
from collections.abc import Iterator

from analysis.measurements.model import PING, Flow, Measurement, Options, Sample

REPLY = re.compile(
    r"^(?:\[(?P<stamp>[\d.]+)\] )?.*?bytes from .*?\b(?:icmp_)?[sr]eq=(?P<seq>\d+)"
    r".*? time[=<](?P<ms>[\d.,]+) ?ms(?! \(DUP)",
    re.MULTILINE,
)
NEW_RUN = re.compile(r"^(?=PING6?[ (])", re.MULTILINE)
SUMMARY = re.compile(r"(\d+) packets transmitted(?:.*time (\d+)ms)?")
NUMBERS = 1 << 16


def is_its(head: str) -> bool:
    return bool(REPLY.search(head))


def read(text: str, options: Options) -> Iterator[Measurement]:
    for part in NEW_RUN.split(text):
        if replies := list(REPLY.finditer(part)):
            yield _run(part, replies, options.step_s)


def _run(text: str, replies: list[re.Match[str]], step_s: float | None) -> Measurement:
    rtts_ms, stamps_s, number = dict[int, float](), dict[int, float](), int(replies[0]["seq"])
    for reply in replies:
        number += (int(reply["seq"]) - number + NUMBERS // 2) % NUMBERS - NUMBERS // 2
        rtts_ms.setdefault(number, float(reply["ms"].replace(",", ".")))
        if reply["stamp"]:
            stamps_s[number] = float(reply["stamp"]) - rtts_ms[number] / 1000
    first = min(rtts_ms)
    if NEW_RUN.match(text):  # Linux counts from 1, and macOS from 0.
        first = min(first, 0 if re.match(r"PING6|PING .*: \d+ data bytes", text) else 1)
    summary, warnings = SUMMARY.search(text), []
    sent = max(int(summary[1]) if summary else 0, max(rtts_ms) - first + 1)
    if len(stamps_s) > 1:
        early, late = min(stamps_s), max(stamps_s)
        step_s = (stamps_s[late] - stamps_s[early]) / (late - early)
    elif not step_s and summary and summary[2] and sent > 1:
        step_s = int(summary[2]) / 1000 / (sent - 1)
    if not step_s or step_s <= 0:
        step_s = 1.0
        warnings.append("it has no times, so a probe a second is assumed; or set trace_step_s")
    samples = [
        Sample(round((number - first + 1) * step_s, 6), step_s, rtt_ms=rtt_ms)
        for number, rtt_ms in sorted(rtts_ms.items())
    ]
    flow = Flow(PING, None, samples, segments_sent=sent, loss_rate=1 - len(samples) / sent)
    flow.rtt_min_ms, flow.rtt_max_ms = min(rtts_ms.values()), max(rtts_ms.values())
    return Measurement("ping's output", [flow], warnings)
