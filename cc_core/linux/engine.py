"""Runs scenarios on a real Linux kernel, one boot for each."""

import socket
import time

from cc_core.engines import Engine, OwnPart, Progress, TraceSink, Unsupported
from cc_core.errors import RunError
from cc_core.jit.records import Logged
from cc_core.linux import kernels, queues, senders
from cc_core.linux.programs import planning
from cc_core.linux.support import SUPPORT, kernel_for, refusal, warnings
from cc_core.scenario import GroupSpec, Scenario, Settings

START_UP_S, SEGMENT_S, PROGRAM_FACTOR = 0.7, 1.5e-5, 10
OF_A_PROGRAM = ("queue_delay_ms", "drops", "marks")  # In the order of sampling.py


class LinuxEngine(Engine):
    support, writes_captures = SUPPORT, True
    refusal = staticmethod(refusal)
    warnings = staticmethod(warnings)

    @classmethod
    def own_parts(cls, kind: str) -> dict[str, OwnPart]:
        if kind == "aqm":
            return {name: OwnPart(*each) for name, each in queues.OWN_DISCIPLINES.items()}
        if kind != "controller":
            return {}
        titles = {
            name: f"From the kernel '{kernel.name}'"
            for kernel in kernels.built()
            for name in kernel.controllers
            if name not in senders.OURS.values()
        }
        return {
            name: OwnPart(title, {}) for name, title in (titles | senders.OWN_CONTROLLERS).items()
        }

    @classmethod
    def identify(cls, settings: Settings) -> Settings:
        name = dict(settings).get("kernel") or kernels.DEFAULT_NAME
        rest = [(key, value) for key, value in settings if key not in ("kernel", "built")]
        return (("kernel", name), ("built", kernel_for(name).identity), *rest)

    @classmethod
    def check_node(cls, settings: Settings) -> None:
        if (found := cls.identify(settings)) != settings:
            raise Unsupported(
                f"{socket.gethostname()} has built the kernel '{dict(found)['kernel']}' as"
                f" {dict(found)['built']}, and the driver as {dict(settings)['built']}; run"
                " `ccsweep linux build` from the same source on every node"
            )

    @classmethod
    def estimated_seconds(cls, scenario: Scenario) -> float:
        has_guests = any(group.program or group.variant.policy for group in scenario.groups)
        return (START_UP_S + SEGMENT_S * scenario.max_segments) * (
            PROGRAM_FACTOR if has_guests else 1
        )

    @classmethod
    def logged_fields(cls, group: GroupSpec) -> tuple[Logged, ...]:
        return tuple(map(Logged, OF_A_PROGRAM)) if group.program else ()

    @classmethod
    def prepare(cls) -> None:
        """Does nothing, since `ccsweep linux build` has done the slow work."""

    @classmethod
    def command(cls, args: list[str], options: dict[str, str], progress: Progress) -> str:
        from cc_core.linux import command

        return command.run(args, options, progress)

    def run(self, scenario: Scenario, seed: int, sink: TraceSink | None = None) -> None:
        from cc_core.linux import experiment, measure
        from cc_core.linux.job import SENDERS

        self.check_node(scenario.settings)
        self.outputs = {}
        try:
            planning.check_files(scenario)
        except Unsupported as error:
            raise RunError(str(error)) from None
        began, captures = (
            time.monotonic(),
            {SENDERS: self.capture_path} if self.capture_path else {},
        )
        job, readings = experiment.run(scenario, seed, captures, self.outputs)
        self.core_seconds += time.monotonic() - began
        if scenario.trace and sink:
            sink(measure.trace(job, readings))
        measure.add_run(self.results, job, readings)


ENGINE = LinuxEngine
