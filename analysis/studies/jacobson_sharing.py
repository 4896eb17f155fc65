"""Four transfers share a slow link, with and without congestion avoidance."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.plotting import style
from analysis.plotting.canvas import Canvas, Plot
from analysis.studies.framework.claims import Claim, between, near, ratio
from analysis.studies.framework.study import Data, number

KB = 1024
LINK_KB_PER_S = 25
ALL_ACTIVE_S = (30, 110)  # After the start-up transient, and before the first transfer ends
WINDOW_SEGS = 8
NEW_RECEIVERS, OLD_RECEIVERS = [0, 2], [1, 3]


def _bandwidths(
    trace: pl.DataFrame, edges_s: np.ndarray, flows: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the offered and delivered rates in each interval, as shares of the link."""
    offered = delivered = np.zeros(len(edges_s) - 1)
    for flow in flows:
        sent, received = (trace.filter(event=event, flow=flow) for event in ("send", "receive"))
        offered = offered + np.histogram(sent["time_s"], edges_s, weights=sent["payload_bytes"])[0]
        totals = np.append(0, received["seq"])[np.searchsorted(received["time_s"], edges_s)]
        delivered = delivered + np.diff(totals)
    capacity = LINK_KB_PER_S * KB * np.diff(edges_s)
    return offered / capacity, delivered / capacity


def _steady(data: Data, case: str, flows: list[int]) -> tuple[float, float]:
    traces = [data.trace(case, seed=seed) for seed in data.runs(case)["seed"].unique()]
    pairs = [_bandwidths(trace, np.array(ALL_ACTIVE_S), flows) for trace in traces]
    offered, delivered = np.mean(pairs, axis=0).ravel() if pairs else (np.nan, np.nan)
    return offered, delivered


def _resent_share(data: Data, case: str) -> float:
    return ratio(data.mean("retransmits", case), data.mean("segments_sent", case))


def _damage(data: Data) -> pl.DataFrame:
    clean = data.mean("goodput_mbps", "damage", loss=0)
    return data.runs("damage").with_columns(kept=pl.col("goodput_mbps") / clean)


def claims(data: Data) -> Iterator[Claim]:
    everyone = NEW_RECEIVERS + OLD_RECEIVERS
    yield near(
        "Share resent without congestion avoidance (4,000 of 11,000)",
        "figure 8",
        4000 / 11000,
        _resent_share(data, "old"),
        0.25,
    )
    yield near(
        "Share resent with it (89 of 8,281)",
        "figure 9",
        89 / 8281,
        _resent_share(data, "new"),
        0.5,
        cause="Losses follow the rate of growth, and ours is the paper's 1/cwnd. RFC 2581"
        " notes that older stacks added a constant; three times the growth gives the"
        " published share.",
    )
    offered, delivered = _steady(data, "old", everyone)
    yield near(
        "Offered bandwidth without it, over the link's",
        "figure 10",
        1.25,
        offered,
        0.15,
        cause="Without Karn's rule we time a resent segment from its first copy, which"
        " inflates the RTO and idles the link. With variant.karn=true the senders"
        " offer 1.5.",
    )
    yield near(
        "Delivered bandwidth without it",
        "figure 11",
        0.75,
        delivered,
        0.15,
        cause="Without Karn's rule we time a resent segment from its first copy, which"
        " inflates the RTO and idles the link. With variant.karn=true they deliver"
        " 0.74.",
    )
    offered, delivered = _steady(data, "new", everyone)
    yield near("Offered bandwidth with it", "figure 10", 1, offered, 0.05)
    yield near("Delivered bandwidth with it", "figure 11", 1, delivered, 0.05)
    goodputs = [_steady(data, "new", flows)[1] for flows in (OLD_RECEIVERS, NEW_RECEIVERS)]
    yield near(
        "Goodput to 4.3BSD receivers over that to new ones (4.5 and 8 KB/s)",
        "figure 9",
        4.5 / 8,
        ratio(*goodputs),
        0.25,
        cause="A sender that counts ACKs grows slowest towards the receiver that sends"
        " fewest, so here those flows seldom overflow the queue and keep their"
        " windows. The paper blames their bursts; we did not find what made bursts so"
        " costly on its gateway.",
    )
    for name, flows, published in (("4.3BSD", OLD_RECEIVERS, 0.018), ("new", NEW_RECEIVERS, 0.005)):
        loss_rate = data.flow_mean("loss_rate", "new", flow=flows)
        yield near(
            f"Loss rate to {name} receivers",
            "figure 9",
            published,
            loss_rate,
            0.5,
            cause="As for the goodput: these flows grow so slowly that they seldom cause a loss.",
        )
    yield between(
        "Delivered bandwidth of the rate-based sender",
        "footnote 13",
        "performs well",
        _steady(data, "rate_based", everyone)[1],
        low=0.8,
    )
    for loss in (0.01, 0.05):
        kept = number(_damage(data).filter(loss=loss)["kept"].mean())
        yield near(
            f"Throughput kept at a loss of {loss:g}: 1 / (1 + 2pw)",
            "footnote 6",
            1 / (1 + 2 * loss * WINDOW_SEGS),
            kept,
            0.1,
            cause="Without Karn's rule we time a resent segment from its first copy, which"
            " inflates the RTO and idles the link. With variant.karn=true 0.53 is kept at"
            " a loss of 0.05.",
        )


def plots(data: Data) -> Iterator[Plot]:
    canvas = Canvas(2, 3, sharex=True, sharey="row")
    titles = {
        "old": "No congestion avoidance",
        "new": "Congestion avoidance",
        "rate_based": "Rate-based",
    }
    edges_s = np.arange(0, 201, 5)
    for (above, below), (case, title) in zip(canvas.grid.T, titles.items(), strict=True):
        trace = data.trace(case)
        for flow, colour in enumerate(style.colours(4)):
            sent = trace.filter(event="send", flow=flow)
            above.plot(sent["time_s"], sent["seq"] / KB, ".", markersize=1, color=colour)
        offered, delivered = _bandwidths(trace, edges_s, NEW_RECEIVERS + OLD_RECEIVERS)
        below.stairs(offered, edges_s, baseline=None, color="0.55", label="offered")
        below.stairs(
            delivered, edges_s, baseline=None, color="black", linewidth=1.4, label="delivered"
        )
        above.set(title=title, ylabel="Sequence number (KB)")
        below.set(xlabel="Time (s)", ylabel="Bandwidth / link's")
    for panel in canvas.grid.flat:
        panel.label_outer()
    canvas.legend()
    yield canvas.plot(
        "sharing", "Figures 8 to 11: four transfers, and their total bandwidth over 5 s."
    )
    canvas = Canvas()
    edges_s, trace = np.arange(0, 81, 3), data.trace("new")
    delivered = _bandwidths(trace, edges_s, NEW_RECEIVERS + OLD_RECEIVERS)[1]
    canvas.grid[0, 0].plot(edges_s[1:], delivered, marker=".")
    canvas.grid[0, 0].set(xlabel="Time (s)", ylabel="Delivered bandwidth / link's")
    yield canvas.plot(
        "detail", "Figure 12: delivered bandwidth over 3 s, with congestion avoidance."
    )
    canvas = Canvas()
    canvas.lines(canvas.grid[0, 0], _damage(data), "loss", "kept")
    losses = np.linspace(0, 0.05, 50)
    canvas.grid[0, 0].plot(
        losses, 1 / (1 + 2 * losses * WINDOW_SEGS), "--", color="0.4", label="1 / (1 + 2pw)"
    )
    canvas.grid[0, 0].set(ylabel="Share of throughput kept")
    canvas.legend()
    yield canvas.plot("damage", "Footnote 6: throughput under random loss, with a window of 8.")
