"""The more flows switch to BBR, the less each gains, until CUBIC's do better."""

from collections.abc import Iterator
from functools import partial

from analysis.plotting.canvas import Plot
from analysis.studies.framework.study import Data
from analysis.studies.framework.testbeds import Testbed

CAUSE = "A few BBR flows among many get too little in deep buffers; we do not know why."
TESTBED = Testbed("mishra", "Srivastava and others", cause=CAUSE)
claims = partial(TESTBED.claims, what="shares")


def plots(data: Data) -> Iterator[Plot]:
    words = {"y": "share.bbr", "x": "flows.bbr.count", "hue": "queue_bdp", "xscale": "linear"}
    yield from TESTBED.figure(data, "shares", TESTBED.published(data, "share.bbr"), **words)
    yield TESTBED.errors(data)
