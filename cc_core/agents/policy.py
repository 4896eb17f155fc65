"""Loads a learned policy, and lets it give one agent's orders."""

import linecache
import math
import traceback
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from cc_core.agents import orders
from cc_core.agents.agent import OBSERVED, Agent
from cc_core.errors import RunError
from cc_core.scenario import PolicyFile

Functions = dict[str, Any]


class Decider:
    """A Python file is run afresh for each flow, so its globals are that flow's own memory."""

    def __init__(self, file: PolicyFile) -> None:
        self._file = file
        loading = _of_python if file.is_python else _of_onnx
        functions = self._guarded(loading, file)
        self._act: Callable[[Any], Any] = functions["act"]
        self._observe, self._apply = functions.get("observe"), functions.get("apply")

    def decide(self, agent: Agent) -> None:
        if orders.has_seen(agent):
            self._guarded(self._decide, agent)
        agent.is_due = False

    def _decide(self, agent: Agent) -> None:
        seen = orders.seen_by(agent) if self._observe or self._apply else {}
        observed = self._observe(seen) if self._observe else agent.observation[:]
        action = self._act(np.array(observed, np.float32))
        if self._apply:
            orders.give(agent, self._apply(action, seen))
        elif isinstance(action, dict):
            orders.give(agent, action)
        else:
            agent.action = one_number(action)

    def _guarded(self, function: Callable[[Any], Any], argument: Any) -> Any:
        try:
            return function(argument)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {x.lineno}" for x in frames if x.filename == self._file.name]
            problem = f"{type(error).__name__}: {error}".partition("\n")[0]
            raise RunError(
                f"the policy {self._file.name}{''.join(lines[-1:])}: {problem}"
            ) from None


def one_number(action: Any) -> float:
    numbers = np.asarray(action, float).ravel()
    if numbers.size != 1 or not math.isfinite(numbers[0]):
        raise ValueError(f"an action is one finite number from -1 to 1, not {action!r}")
    return float(numbers[0])


@lru_cache(maxsize=64)
def check(file: PolicyFile) -> None:
    """Raises RunError unless the policy can take a step."""
    ones: dict[str, Any] = dict.fromkeys(orders.SEEN, 1)
    Decider(file).decide(Agent(**ones))


def _of_python(file: PolicyFile) -> Functions:
    source, functions = file.content.decode("utf-8-sig"), {"__name__": "policy"}
    linecache.cache[file.name] = (len(source), None, source.splitlines(keepends=True), file.name)
    exec(compile(source, file.name, "exec", dont_inherit=True), functions)
    if not callable(functions.get("act")):
        raise TypeError("it needs a function act(observation)")
    return functions


@lru_cache(maxsize=8)
def _of_onnx(file: PolicyFile) -> Functions:
    try:
        import onnxruntime
    except ImportError:
        raise ImportError("an ONNX model needs the extra learn: pip install '.[learn]'") from None
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(file.content, options, ["CPUExecutionProvider"])
    first, *others = session.get_inputs()
    if others or not first.shape or (isinstance(size := first.shape[-1], int) and size != OBSERVED):
        raise ValueError(f"it must have one input of {OBSERVED} numbers, the default observation")
    shape = (1,) * (len(first.shape) - 1) + (OBSERVED,)
    kind = np.float64 if "double" in first.type else np.float32
    return {"act": lambda x: session.run(None, {first.name: x.astype(kind).reshape(shape)})[0]}
