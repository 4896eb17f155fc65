"""Streaming: fetches chunks, each at a bit rate that follows the player's buffer (BBA-0).

The rule is that of Huang and others, SIGCOMM 2014. The player runs here, at the sender. Its request
for a chunk travels as the last ACK of the one before does, so all that it sees is that much later.
"""

from typing import Annotated, Any

from cc_core.packet.sender.apps._socket import sleep, write
from cc_core.plugin import Ack, Flow, State, param
from cc_core.specs.streaming import MAX_RUNGS, RESERVOIR_SHARE, TOP_SHARE
from cc_core.units import BYTES_PER_S_PER_MBPS, SECOND

LADDER_MBPS: Any = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)


class Video(State):
    ladder_mbps: "Annotated[list[float], 32]" = param(
        LADDER_MBPS, 1e-3, 1e5, "The bit rates to choose from, as a list"
    )
    chunk_s: float = param(2, 0.01, 1e3, "How long a chunk plays")
    buffer_s: float = param(30, 0.02, 1e5, "The most video that the player holds")
    rung: int


def check(parameters: dict[str, Any]) -> str | None:
    if not 0 < len(parameters["ladder_mbps"]) <= MAX_RUNGS:
        return f"ladder_mbps needs from 1 to {MAX_RUNGS} bit rates"
    if parameters["buffer_s"] < 2 * parameters["chunk_s"]:
        return f"buffer_s must hold two chunks; raise it to {2 * parameters['chunk_s']:g}"
    return None


def on_timer(flow: Flow, app: Video, ack: Ack) -> None:
    """Asks for a chunk. That happens only while the buffer has room for it."""
    level = _buffered_s(flow, ack) / (app.buffer_s - app.chunk_s)
    app.rung = _next_rung(app, (level - RESERVOIR_SHARE) / (TOP_SHARE - RESERVOIR_SHARE))
    write(flow, max(int(app.ladder_mbps[app.rung] * BYTES_PER_S_PER_MBPS * app.chunk_s + 0.5), 1))


def on_ack(flow: Flow, app: Video, ack: Ack) -> None:
    """Runs once the whole chunk has come. Playing starts, or resumes, with it."""
    tally, warmup_ps = flow.app_tally, flow.group.net.warmup_ps
    if tally.playing_ps == 0:
        tally.playing_ps = tally.dry_ps = ack.now_ps
    tally.stalled_ps += max(ack.now_ps - max(tally.dry_ps, warmup_ps), 0)
    tally.dry_ps = max(tally.dry_ps, ack.now_ps) + int(app.chunk_s * SECOND)
    if ack.now_ps >= warmup_ps:
        tally.chunks += 1
        tally.chunks_mbps += app.ladder_mbps[app.rung]
    sleep(flow, ack, _buffered_s(flow, ack) + app.chunk_s - app.buffer_s)


def _buffered_s(flow: Flow, ack: Ack) -> float:
    return max(flow.app_tally.dry_ps - ack.now_ps, 0) / SECOND


def _next_rung(app: Video, cushion: float) -> int:
    """The rate map is a line across the cushion. The rung stays until that passes a neighbour."""
    ladder, rung, top = app.ladder_mbps, app.rung, 0
    while top + 1 < MAX_RUNGS and ladder[top + 1] > 0:
        top += 1
    if not 0 < cushion < 1:
        return top if cushion >= 1 else 0
    mapped_mbps = ladder[0] + cushion * (ladder[top] - ladder[0])
    while rung < top and ladder[rung + 1] <= mapped_mbps:
        rung += 1
    while rung > 0 and ladder[rung - 1] >= mapped_mbps:
        rung -= 1
    return rung
