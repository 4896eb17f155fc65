"""The share of the nearer of two BBRv3 flows, by buffer."""

from collections.abc import Iterator
from functools import partial

from analysis.plotting.canvas import Plot
from analysis.studies.framework.study import Data
from analysis.studies.framework.testbeds import Testbed

TESTBED = Testbed("gomez", "Gomez et al.", "The cause has not been found.")
claims = partial(TESTBED.claims, what="shares")


def plots(data: Data) -> Iterator[Plot]:
    words = {"y": "share.near", "x": "queue_pkts"}
    yield from TESTBED.figure(data, "shares", TESTBED.published(data, "share.near"), **words)
    yield TESTBED.errors(data)
