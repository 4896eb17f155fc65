"""What share of a link QUIC stacks take from the kernel's CUBIC, and what they lose doing so."""

from collections.abc import Iterator

import polars as pl

from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, expected
from analysis.studies.framework.study import Data, number

BASIS = "RFC 9743, section 5.2"
FAIR_SHARES = (0.25, 0.75)  # Neither flow gets three times what the other does.


def points(data: Data) -> pl.DataFrame:
    flows = data.flows().with_columns(
        share=pl.col("goodput_mbps") / pl.sum("goodput_mbps").over("run_id")
    )
    keys = [key for key in ("rtt_ms", "queue_bdp") if key in flows.columns]
    own = flows.filter(group="quic").group_by("variant", *keys)
    least, most = pl.min("share").alias("least"), pl.max("share").alias("most")
    return own.agg(pl.mean("share", "loss_rate"), least, most).sort("variant", *keys)


def claims(data: Data) -> Iterator[Claim]:
    for (stack,), own in points(data).group_by("variant", maintain_order=True):
        furthest = own.sort((pl.col("share") - 0.5).abs())["share"][-1]
        text = f"{stack}: its share beside CUBIC, at the least even point"
        yield expected(text, BASIS, "near a half", number(furthest), *FAIR_SHARES)


def plots(data: Data) -> Iterator[Plot]:
    table = points(data)
    if not {"rtt_ms", "queue_bdp"} <= set(table.columns) or table.is_empty():
        return
    rtts_ms, stacks = table["rtt_ms"].unique().sort(), table["variant"].unique().sort()
    buffers = table["queue_bdp"].unique().sort().to_list()
    canvas = Canvas(2, len(rtts_ms), (3.6, 2.6), sharex=True, sharey="row")
    for (above, below), rtt_ms in zip(canvas.grid.T, rtts_ms, strict=True):
        for stack, colour in zip(stacks, style.colours(len(stacks)), strict=True):
            own = table.filter(variant=stack, rtt_ms=rtt_ms)
            look = {"color": colour, "marker": "o", "label": stack}
            above.plot(own["queue_bdp"], own["share"], **look)
            above.vlines(own["queue_bdp"], own["least"], own["most"], color=colour, alpha=0.4)
            below.plot(own["queue_bdp"], 100 * own["loss_rate"], **look)
        above.axhline(0.5, color="grey", linestyle=":")
        above.set(title=f"RTT {rtt_ms:g} ms", ylim=(0, 1))
        below.set(xscale="log", xlabel="Buffer (BDP)")
        below.set_xticks(buffers, [f"{each:g}" for each in buffers])
        below.minorticks_off()
    canvas.grid[0, 0].set_ylabel("QUIC's share")
    canvas.grid[1, 0].set_ylabel("QUIC's packets lost (%)")
    canvas.legend()
    caption = (
        "One QUIC flow beside one flow of the kernel's CUBIC. Upright lines span the seeds. Shares"
        " are of the bytes that crossed the link, with each protocol's headers."
    )
    yield canvas.plot("quic_fairness", caption)
