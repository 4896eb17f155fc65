"""One BBR flow against CUBIC. The expected figures for version 1 are ours, from Linux 6.18."""

from collections.abc import Iterator

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected, ratio
from analysis.studies.framework.study import Data

LINUX_BY_DEPTH = {0.25: 0.96, 1: 0.82, 2: 0.64, 4: 0.53, 16: 0.24}
LINUX_AGAINST_EIGHT = 0.40
MARGIN = 0.12


def claims(data: Data) -> Iterator[Claim]:
    for depth, share in LINUX_BY_DEPTH.items():
        measured = data.mean("share.bbr", "depth", variant="bbr", queue_bdp=depth)
        yield expected(
            f"BBR's share with {depth:g} BDP of buffer",
            "Linux 6.18",
            share,
            measured,
            share - MARGIN,
            share + MARGIN,
        )
    share, measured = (
        LINUX_AGAINST_EIGHT,
        data.mean("share.bbr", "crowd", variant="bbr", flows__cubic__count=8),
    )
    yield expected(
        "BBR's share against eight CUBIC flows",
        "Linux 6.18",
        share,
        measured,
        share - MARGIN,
        share + MARGIN,
    )
    losses = [
        data.mean("loss_rate", "depth", variant=name, queue_bdp=0.25) for name in ("bbr3", "bbr")
    ]
    yield expected(
        "Version 3's loss rate with 0.25 BDP",
        "the draft's BBR.LossThresh",
        "under 0.02",
        losses[0],
        high=0.02,
    )
    shares = [
        data.mean("share.bbr", "depth", variant=name, queue_bdp=0.25) for name in ("bbr3", "bbr")
    ]
    yield expected(
        "Version 3's share over version 1's there",
        "the draft's aim of coexistence",
        "less",
        ratio(*shares),
        high=1,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 2, sharey=True)
    canvas.lines(canvas.grid[0, 0], data.runs("depth"), "queue_bdp", "share.bbr", "variant")
    canvas.lines(canvas.grid[0, 1], data.runs("crowd"), "flows.cubic.count", "share.bbr", "variant")
    canvas.grid[0, 0].plot(
        list(LINUX_BY_DEPTH), list(LINUX_BY_DEPTH.values()), "kx", label=" Linux (bbr)"
    )
    canvas.grid[0, 1].plot([8], [LINUX_AGAINST_EIGHT], "kx")
    canvas.grid[0, 0].set(title="Against one CUBIC flow", ylim=(0, 1))
    canvas.grid[0, 1].set(title="With 8 BDP of buffer", xlabel="CUBIC flows", ylabel=None)
    canvas.legend()
    yield canvas.plot("shares", "The share of one BBR flow.")
