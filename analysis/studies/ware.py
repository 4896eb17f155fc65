"""BBR flows against one CUBIC flow. Version 1 keeps a share that depends little on the buffer."""

from collections.abc import Iterator
from functools import partial

from analysis.plotting.canvas import Plot
from analysis.studies.framework.study import Data
from analysis.studies.framework.testbeds import Testbed

TESTBED = Testbed(
    "ware",
    "Sarpkaya et al. 2025",
    "Our BBR version 3 takes too much in buffers of 16 BDP and more, a fault of ours.",
)
claims = partial(TESTBED.claims, what="shares")


def plots(data: Data) -> Iterator[Plot]:
    words = {"x": "flows.bbr.count", "hue": "queue_bdp", "col": "flows.bbr.variant"}
    points = TESTBED.published(data, "share.bbr")
    yield from TESTBED.figure(data, "shares", points, y="share.bbr", **words)
    yield TESTBED.errors(data)
