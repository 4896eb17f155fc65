"""Runs scenarios on the packet engine's compiled core."""

import resource
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from cc_core.agents import orders
from cc_core.agents.agent import Agent
from cc_core.agents.policy import Decider
from cc_core.engines import Engine, TraceSink
from cc_core.errors import RunError
from cc_core.jit import compiler
from cc_core.jit.memory import as_array, keep_memory_between_runs, lend, release
from cc_core.jit.records import Logged
from cc_core.packet import known_gaps, loop, registry, specialising
from cc_core.packet.setup import keys, limits, patterns
from cc_core.packet.setup.state import Network
from cc_core.results import history
from cc_core.results.history import Pilot
from cc_core.results.rows import Results
from cc_core.runtime import watchdog
from cc_core.scenario import MEMORY_LIMIT_BYTES, GroupSpec, Scenario
from cc_core.units import NEVER


@cache
def compiled_core(jit: bool) -> Callable[[Network], int]:
    if not jit:
        return loop.advance
    keep_memory_between_runs()
    return compiler.engine_entry_point("packet", loop.advance, Network)


def _memory_limit() -> str:
    """Describes our memory limit, or the process's if that is tighter."""
    for kind, flag in ((resource.RLIMIT_AS, "v"), (resource.RLIMIT_DATA, "d")):
        if 0 <= (limit_bytes := resource.getrlimit(kind)[0]) < 2 * MEMORY_LIMIT_BYTES:
            return f"is left of the {limit_bytes >> 20:,} MiB that `ulimit -{flag}` allows"
    return f"{MEMORY_LIMIT_BYTES >> 30} GiB"


class PacketEngine(Engine):
    support, has_pilot = keys.SUPPORT, True
    refusal = staticmethod(limits.refusal)
    is_random = staticmethod(limits.is_random)
    is_steady_in_one_pass = staticmethod(limits.is_steady_in_one_pass)
    suspect_reason = staticmethod(known_gaps.reasons)

    @classmethod
    def logged_fields(cls, group: GroupSpec) -> tuple[Logged, ...]:
        return registry.find("controller", group.variant.controller.name).state.logged_fields

    @classmethod
    def estimated_seconds(cls, scenario: Scenario) -> float:
        segment_s = 2e-6 if scenario.trace else 4e-8
        learned = [group for group in scenario.groups if group.variant.policy]
        per_s = sum([group.count / group.variant.controller.get("step_s") for group in learned])
        deciding_s = 3e-5 * per_s * scenario.duration_s
        return scenario.max_segments * segment_s + 3e-6 * cls.flow_rows(scenario) + deciding_s

    @classmethod
    def is_prepared(cls) -> bool:
        return compiler.is_compiled(loop.advance)

    @classmethod
    def prepare(cls) -> None:
        compiled_core(compiler.jit_enabled())

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._jit = compiler.jit_enabled()
        self._advance = compiled_core(self._jit)
        self._net = Network(results=results)
        self._net.arena.limit_bytes = MEMORY_LIMIT_BYTES
        self._scenario: Scenario | None = None
        self._patterns = patterns.Configured([], [])
        self._plugins: set[str] = set()
        self._has_policies = False
        self._deciders: list[tuple[Decider, Agent]] = []

    def run(self, scenario: Scenario, seed: int, sink: TraceSink | None = None) -> None:
        self._open(scenario, seed)
        try:
            self.run_to_a_step(sink)
        finally:
            if self._net.arena.used_bytes:  # A run that ends untraced has freed its own.
                release(self._net.arena)

    def run_to_a_step(self, sink: TraceSink | None) -> bool:
        """Runs until the caller's agents are due, or to the end. Says whether the run is over."""
        net = self._net
        while True:
            is_over = self._run_on()
            if net.trace.tail:
                if sink:
                    rows = as_array(net.trace)
                    sink(rows[rows["time_ps"].argsort(kind="stable")])
                net.trace.tail = 0
            if is_over or (net.agents.tail and net.agents[0].is_due):
                return is_over

    def run_pilot(self, scenario: Scenario, seed: int, pilot: Pilot) -> None:
        with self.opened(scenario, seed, pilot):
            self._run_until_steady(pilot)

    def run_steady(self, scenario: Scenario, seed: int, pilot: Pilot) -> None:
        with self.opened(scenario, seed, pilot) as net:
            moments_ps = patterns.moments(pilot.possible_limits_s)
            lend(net.bookmarks.moments_ps, moments_ps)
            try:
                self._run_until_steady(pilot)
                now_ps = min(net.history.samples_taken * net.history.interval_ps, net.duration_ps)
                patterns.configure_span(net, pilot.span.from_s, pilot.span.to_s)
                net.progress.boundary_ps, net.history.due_ps = max(now_ps, net.duration_ps), NEVER
                self.run_to_a_step(None)
            finally:
                net.bookmarks.moments_ps.tail = 0

    def _run_until_steady(self, pilot: Pilot) -> None:
        own, first = self._net.history, self.results.history.tail
        own.pause_after = pilot.next_check
        while not self._run_on():
            if own.samples_taken == pilot.next_check:
                if pilot.has_seen_enough(as_array(self.results.history)["value"][first:]):
                    return
                self._expect((pilot.next_check - own.pause_after) / pilot.sampling.samples)
                own.pause_after = pilot.next_check

    @contextmanager
    def opened(
        self, scenario: Scenario, seed: int, pilot: Pilot | None = None
    ) -> Iterator[Network]:
        self._open(scenario, seed, pilot)
        try:
            yield self._net
        finally:
            release(self._net.arena)

    def _open(self, scenario: Scenario, seed: int, pilot: Pilot | None = None) -> None:
        net = self._net
        if scenario is not self._scenario or pilot:
            self._scenario = None
            self._patterns = patterns.configure(net, scenario, self._jit)
            sampling = pilot.sampling if pilot else history.usual_sampling(scenario)
            patterns.configure_history(net, sampling)
            self._plugins = {group.variant.controller.plugin for group in scenario.groups} - {""}
            self._has_policies = any(group.variant.policy for group in scenario.groups)
            self._scenario = None if pilot else scenario
        self._expect(pilot.next_check / pilot.sampling.samples if pilot else 1)
        net.seed, net.is_open = seed, False
        if self._has_policies or net.policies.tail:
            self._seat_policies(scenario)

    def _expect(self, share: float) -> None:
        """Notes that this share of the scenario's length is about to be run."""
        for kind, segments in self._patterns.work:
            specialising.expect(kind, share * segments, self.may_specialise)

    def _seat_policies(self, scenario: Scenario) -> None:
        made = orders.agents_of(scenario, orders.POLICY)
        agents = lend(self._net.policies, (Agent * len(made))(*made))
        files = [scenario.groups[agent.group_index].variant.policy for agent in agents]
        self._deciders = [(Decider(x), each) for x, each in zip(files, agents, strict=True) if x]

    def _run_on(self) -> bool:
        """Runs to the next pause. Says whether the run is over."""
        began = time.thread_time()
        try:
            status = self._advance_or_explain()
        except MemoryError:
            status = loop.OUT_OF_MEMORY
        self.core_seconds += time.thread_time() - began
        if status == loop.OUT_OF_MEMORY:
            also = ", or the arrays of the plugin's State" if self._plugins else ""
            raise RunError(
                f"the run needs more than {_memory_limit()} for its packets in flight and its"
                f" flows; lower the queue, the rate or rwnd_segs{also}"
            )
        if status == loop.BAD_WINDOW:
            raise RunError("the controller set cwnd to NaN or below zero")
        if status == loop.AT_STEP and self._deciders:
            for decider, agent in self._deciders:
                if agent.is_due:
                    decider.decide(agent)
            watchdog.check()
        elif status == loop.PAUSED:
            watchdog.check()
        return status == loop.DONE

    def _advance_or_explain(self) -> int:
        """Compiled code raises without a traceback, so this says how to get one."""
        if not self._plugins:
            return self._advance(self._net)
        try:
            with watchdog.deferring_interrupts():
                return self._advance(self._net)
        except Exception as error:
            watchdog.raise_pending()
            if isinstance(error, MemoryError | RunError) or not self._jit:
                raise
            names = " or ".join(sorted(self._plugins))
            raise RunError(
                f"the controller {names} raised {error!r}; NUMBA_DISABLE_JIT=1 shows its line"
            ) from None


ENGINE = PacketEngine
