"""Runs that Python advances a step at a time, alone or many in one compiled call."""

import weakref
from contextlib import ExitStack
from typing import Any, cast

import numpy as np

from cc_core.agents import orders
from cc_core.agents.agent import Agent
from cc_core.engines import TraceSink
from cc_core.jit import compiler
from cc_core.jit.memory import dtype_of, lend
from cc_core.packet.engine import PacketEngine, compiled_core
from cc_core.packet.setup.state import Network, NetworkRef
from cc_core.results.batch import Batch
from cc_core.runner import Runner
from cc_core.scenario import Scenario


def table(count: int) -> np.ndarray:
    return np.zeros(count, dtype_of(Agent))


class SteppedRun:
    """`rows` and `agents` are two views of the same memory, which a fleet may provide."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        sink: TraceSink | None = None,
        rows: np.ndarray | None = None,
    ) -> None:
        made = orders.agents_of(scenario, orders.AGENT)
        self.scenario, self._sink = scenario, sink
        self.rows = table(len(made)) if rows is None else rows
        self.agents: Any = (Agent * len(made)).from_buffer(self.rows.data)
        self.agents[:] = made
        stack = ExitStack()
        self.close = weakref.finalize(self, stack.close)
        self._runner = stack.enter_context(Runner())
        self._engine = cast(PacketEngine, self._runner.engine("packet"))
        self.net = stack.enter_context(self._engine.opened(scenario, seed))
        lend(self.net.agents, self.agents)

    @property
    def is_at_the_end(self) -> bool:
        return self.net.paused_ps == self.net.duration_ps

    def step(self) -> None:
        for agent in self.agents:
            agent.is_due = False
        self.go_on()

    def go_on(self) -> None:
        self._engine.run_to_a_step(self._sink)

    def finish(self) -> Batch:
        """Runs any time that is left under the orders as they stand, and frees the run."""
        self.rows["step_ps"], self.rows["action"] = self.net.duration_ps, 0
        while not self.is_at_the_end:
            self.step()
        self.step()
        self._runner.note_run(self.scenario, 0)
        batch = self._runner.batch()
        self.close()
        return batch


class Fleet:
    """Runs with one agent each. Those whose row is not due take a step."""

    def __init__(self, size: int) -> None:
        self.rows, self._runs = table(size), dict[int, SteppedRun]()
        self._head, self._advance = Network(), compiled_core(compiler.jit_enabled())
        self._members: Any = lend(self._head.fleet, (NetworkRef * size)())

    def restart(self, index: int, scenario: Scenario, seed: int) -> int:
        """Returns the new run's length in picoseconds."""
        if index in self._runs:
            self._runs[index].close()
        run = self._runs[index] = SteppedRun(scenario, seed, None, self.rows[index : index + 1])
        self._members[index].net = run.net
        return run.net.duration_ps

    def step(self) -> None:
        self._advance(self._head)
        if not (is_due := self.rows["is_due"]).all():  # A long step, or a rival with a policy
            for index in np.flatnonzero(~is_due):
                self._runs[int(index)].go_on()

    def close(self) -> None:
        for run in self._runs.values():
            run.close()
