"""Prague's share beside CUBIC and BBR, under seven kinds of queue."""

from collections.abc import Iterator
from functools import partial

from analysis.plotting.canvas import Plot
from analysis.studies.framework.study import Data
from analysis.studies.framework.testbeds import Testbed

TESTBED = Testbed("sarpkaya_l4s", "Sarpkaya et al., PAM 2025", "The cause has not been found.")
claims = partial(TESTBED.claims, what="shares")


def plots(data: Data) -> Iterator[Plot]:
    yield TESTBED.errors(data)
