"""When each application writes, as steps of the guest's timeline."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cc_core.scenario import Choice
from cc_core.specs.streaming import RESERVOIR_SHARE, TOP_SHARE
from cc_core.units import BYTES_PER_S_PER_MBPS

EVERYTHING = 1 << 62
PARAMETERS = (
    *("write_bytes", "interval_ms", "writes", "burst_bytes", "bursts_per_s"),
    *("on_s", "off_s", "random", "ladder_mbps", "chunk_s", "buffer_s"),
)
Turn = tuple[int | None, float]  # The bytes to write, if any, and the pause that follows


def writes_per_s(app: Choice) -> float:
    if app.name == "interactive":
        return 1000 / app.get("interval_ms")
    if app.name == "on_off":
        return 2 / (app.get("on_s") + app.get("off_s"))
    if app.name == "video":
        return 1 / app.get("chunk_s")
    return app.get("bursts_per_s")


def for_the_receiver(app: Choice) -> dict[str, Any]:
    """Returns what guest/viewers.py needs to know."""
    known = dict(app.parameters)
    if app.name == "video":
        known["chunk_bytes"] = {mbps: _chunk_bytes(app, mbps) for mbps in app.get("ladder_mbps")}
        known["levels"] = RESERVOIR_SHARE, TOP_SHARE
    return known


def _chunk_bytes(app: Choice, mbps: float) -> int:
    return max(round(mbps * BYTES_PER_S_PER_MBPS * app.get("chunk_s")), 1)


def writes(app: Choice, span_s: float, random: np.random.Generator) -> Iterator[tuple[float, int]]:
    """Yields (time since the flow's start, bytes to write). 0 bytes cancels unwritten data."""
    time_s = 0.0
    for turn in range(EVERYTHING):
        if time_s >= span_s:
            return
        size_bytes, pause_s = TURNS[app.name](app, turn, random)
        if size_bytes is not None:
            yield time_s, size_bytes
        time_s += pause_s


def _bulk(app: Choice, turn: int, random: np.random.Generator) -> Turn:
    return EVERYTHING, math.inf


def _interactive(app: Choice, turn: int, random: np.random.Generator) -> Turn:
    if 0 < app.get("writes") == turn:
        return _bulk(app, turn, random)
    return int(app.get("write_bytes")), app.get("interval_ms") / 1000


def _bursts(app: Choice, turn: int, random: np.random.Generator) -> Turn:
    size_bytes = int(app.get("burst_bytes")) if turn else 0
    return size_bytes or None, random.exponential(1 / app.get("bursts_per_s"))


def _on_off(app: Choice, turn: int, random: np.random.Generator) -> Turn:
    size_bytes, mean_s = (0, app.get("off_s")) if turn % 2 else (EVERYTHING, app.get("on_s"))
    return size_bytes, random.exponential(mean_s) if app.get("random") else mean_s


def _video(app: Choice, turn: int, random: np.random.Generator) -> Turn:
    """The player asks for each chunk but the first."""
    return _chunk_bytes(app, app.get("ladder_mbps")[0]), math.inf


TURNS = {"bulk": _bulk, "interactive": _interactive, "bursts": _bursts, "on_off": _on_off}
TURNS["video"] = _video
