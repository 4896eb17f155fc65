"""The tool that shows where the packet engine and Linux part."""

import re

import pytest

from benchmarks import parting

KEYS = ["variant=cubic", "rate_mbps=10", "rtt_ms=40", "queue_pkts=500"]


@pytest.mark.slow
def test_it_lays_a_difference_at_the_end_that_causes_it(kernel, capsys):
    """Linux has no such receiver, and takes its own in the place of ack=delayed."""
    counts = []
    for ack in ("ack=linux", "ack=delayed"):
        parting.main([*KEYS, ack, "duration_s=0.3"])
        counts.append([int(x) for x in re.findall(r": (\d+) of", capsys.readouterr().out)])
    (_, same_sender, same_receiver), (whole, sender, receiver) = counts
    assert same_sender == same_receiver == sender == 0 and whole > 0 and receiver > 0
