"""What a controller of your own may import. docs/your-algorithm.md shows how to write one."""

from cc_core.jit.records import Record as State
from cc_core.jit.records import array, logged, param
from cc_core.jit.streams import uniform
from cc_core.jit.windowed import WindowedMax, WindowedMin, update
from cc_core.packet.plugin_inputs import data
from cc_core.packet.sender.state import ECN, LOSS, TIMEOUT, Ack, Flow

__all__ = [
    "ECN",
    "LOSS",
    "TIMEOUT",
    "Ack",
    "Flow",
    "State",
    "WindowedMax",
    "WindowedMin",
    "array",
    "data",
    "logged",
    "param",
    "uniform",
    "update",
]
