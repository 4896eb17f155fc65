"""What an application can do to its connection."""

from cc_core.native.primitives import inline
from cc_core.packet.units import NEVER, SECOND
from cc_core.plugin import Ack, Flow


@inline
def write(flow: Flow, size_bytes: int) -> None:
    """The data leaves as soon as the window allows; there is no Nagle algorithm."""
    flow.written_bytes = min(flow.written_bytes + size_bytes, flow.size_bytes)


@inline
def write_all(flow: Flow) -> None:
    flow.written_bytes = flow.size_bytes


@inline
def sleep(flow: Flow, ack: Ack, time_s: float) -> None:
    flow.app_due_ps = min(ack.now_ps + max(int(min(time_s * SECOND, NEVER)), 1), NEVER)
