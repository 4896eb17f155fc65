"""A receiver gains by dividing or forging ACKs. Byte counting stops only the first."""

from collections.abc import Iterator

from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected, ratio
from analysis.studies.framework.study import Data

GAINS, GAINS_NOTHING = 0.6, 0.55


def claims(data: Data) -> Iterator[Claim]:
    def share(case: str, controller: str, **where: int) -> float:
        return data.mean("share.cheat", case, variant__controller=controller, **where)

    yield expected(
        "Share of a flow whose ACKs are cut in 8, counting ACKs",
        "RFC 3465, section 3.3",
        "more than half",
        share("divided", "reno", ack__pieces=8),
        low=GAINS,
    )
    yield expected(
        "The same, counting bytes",
        "RFC 3465, section 3.3",
        "no gain",
        share("divided", "abc", ack__pieces=8),
        high=GAINS_NOTHING,
    )
    for controller, counting in (("reno", "ACKs"), ("abc", "bytes")):
        yield expected(
            f"Share of a Reno flow with 128 forged duplicates for each ACK, counting {counting}",
            "RFC 2581, section 5",
            "more than half",
            share("forged", controller, ack__copies=128),
            low=GAINS,
            cause="Each forged fast retransmit resets the window to two segments plus the"
            " copies and resends a segment needlessly. Beside a rival that costs more than"
            " the inflation brings.",
        )
    yield expected(
        "The same for a SACK sender, to which a duplicate must bring news",
        "RFC 6675, section 2",
        "no gain",
        share("forged_sack", "reno", ack__copies=128),
        high=GAINS_NOTHING,
    )
    goodputs = [
        data.mean("goodput_mbps", "lossy", variant__controller="reno", ack__copies=n)
        for n in (128, 0)
    ]
    yield expected(
        "Goodput of a lone Reno flow on a lossy path, forging over honest",
        "RFC 2581, section 5",
        "more",
        ratio(*goodputs),
        low=1.2,
    )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(1, 3, sharey=True)
    for panel, case, x, title in (
        (canvas.grid[0, 0], "divided", "ack.pieces", "Divided ACKs, SACK sender"),
        (canvas.grid[0, 1], "forged", "ack.copies", "Forged duplicates, Reno sender"),
        (canvas.grid[0, 2], "forged_sack", "ack.copies", "Forged duplicates, SACK sender"),
    ):
        canvas.lines(panel, data.runs(case), x, "share.cheat", "variant.controller")
        panel.set(title=title, ylim=(0, 1.02))
        panel.label_outer()
    canvas.legend("Controller")
    yield canvas.plot("cheating", "The cheating flow's share, beside one honest flow.")
