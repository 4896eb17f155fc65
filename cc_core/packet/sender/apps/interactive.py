"""Messages at a steady pace, like typing, and then optionally bulk (RFC 3465, section 3.1)."""

from cc_core.packet.sender.apps._socket import write, write_all
from cc_core.plugin import Ack, Flow, State, param
from cc_core.units import NEVER


class Interactive(State):
    write_bytes: int = param(1, 1, 1e12, "The size of each write")
    interval_ms: float = param(250, 1e-3, 1e9, "The time between writes")
    writes: int = param(0, 0, 1e12, "Bulk data follows this many writes; 0: never")
    written: int


def on_timer(flow: Flow, app: Interactive, ack: Ack) -> None:
    if 0 < app.writes == app.written:
        write_all(flow)
    else:
        app.written += 1
        write(flow, app.write_bytes)
        # A handshake that had to queue delays only the writes that were due before its end.
        due_ps = flow.data.start_ps + app.written * flow.group.write_interval_ps
        flow.data.app_due_ps = min(max(due_ps, ack.now_ps + 1), NEVER)
