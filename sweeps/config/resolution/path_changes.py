"""Turns a link's events and its rate_schedule into the steps that a rate log would give."""

from typing import Any

import numpy as np

from cc_core.frozen_numbers import FrozenNumbers
from cc_core.scenario import Varying
from sweeps.errors import InputError

Steps = tuple[tuple[float, float], ...]  # From each time on, a value


def steps(link: dict[str, Any], key: str) -> Steps:
    events = link.get("events") or ()
    found = tuple([(e.at_s, value) for e in events if (value := getattr(e, key)) is not None])
    return found or (key == "rate_mbps" and link.get("rate_schedule")) or ()


def changes_the_way_back(link: dict[str, Any]) -> bool:
    return bool(steps(link, "reverse_rate_mbps") or steps(link, "ack_loss"))


def check(link: dict[str, Any]) -> None:
    if link.get("rate_schedule") and link.get("rate_trace"):
        raise InputError("rate_schedule and rate_trace both set the rate; keep one")
    if link["medium"] == "wifi":
        own = ("reverse_rate_mbps", "reverse_rate_trace")
        if any(link.get(key) for key in own) or steps(link, own[0]):
            raise InputError(
                "medium=wifi has one rate for both directions; leave out reverse_rate_mbps and"
                " reverse_rate_trace, and give a station its own with phy_mbps"
            )
    if not (events := link.get("events")):
        return
    if link.get("rate_trace") or link.get("reverse_rate_trace"):
        raise InputError("events cannot change a link that follows a rate log; edit the log")
    if link.get("rate_schedule") and any(event.rate_mbps is not None for event in events):
        raise InputError("rate_schedule and events both set the rate; keep one")
    if steps(link, "loss") and link["loss_model"] != "random":
        raise InputError("the loss of events is random; leave out loss_model")


def varying(link: dict[str, Any], is_reverse: bool, usual_mbps: float) -> Varying:
    """Before its first event, each quantity has the value of the link's own key."""
    rates = steps(link, "reverse_rate_mbps" if is_reverse else "rate_mbps")
    delays = () if is_reverse else steps(link, "delay_ms")
    losses = steps(link, loss_key := "ack_loss" if is_reverse else "loss")
    if not (rates or delays or losses):
        return Varying()
    times_s = sorted({0.0, *(at_s for at_s, _ in (*rates, *delays, *losses))})

    def held(changes: Steps, first: float) -> list[float]:
        places = np.searchsorted([at_s for at_s, _ in changes], times_s, side="right")
        return [changes[place - 1][1] if place else first for place in places.tolist()]

    return Varying(
        schedule=tuple(zip(times_s, held(rates, usual_mbps), strict=True)),
        delays_ms=FrozenNumbers(held(delays, 0.0)) if delays else (),
        losses=FrozenNumbers(held(losses, link[loss_key])) if losses else (),
    )
