"""A stop-and-wait negotiation and then bulk data, like SMTP (Jacobson 1988, appendix C)."""

from cc_core.packet.sender.apps._socket import sleep, write, write_all
from cc_core.plugin import Ack, Flow, State, param


class RequestBulk(State):
    requests: int = param(8, 0, 1e12, "Exchanges before the bulk data")
    request_bytes: int = param(40, 1, 1e12, "The size of each request")
    think_ms: float = param(0, 0, 1e9, "The pause after each request has been acknowledged")
    written: int


def on_timer(flow: Flow, app: RequestBulk, ack: Ack) -> None:
    if app.written < app.requests:
        app.written += 1
        write(flow, app.request_bytes)
    else:
        write_all(flow)


def on_ack(flow: Flow, app: RequestBulk, ack: Ack) -> None:
    """Runs once all that was written has been acknowledged."""
    sleep(flow, ack, app.think_ms / 1000)
