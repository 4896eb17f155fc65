"""Runs scenarios on a real Linux kernel, one boot for each."""

import socket
import time

from cc_core.engines import Engine, OwnPart, Progress, TraceSink, Unsupported
from cc_core.linux import kernels, queues, senders
from cc_core.linux.support import SUPPORT, kernel_for, refusal, warnings
from cc_core.scenario import Scenario, Settings

START_UP_S, SEGMENT_S = 0.7, 1.5e-5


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
        return START_UP_S + SEGMENT_S * scenario.max_segments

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
        began, captures = (
            time.monotonic(),
            {SENDERS: self.capture_path} if self.capture_path else {},
        )
        job, readings = experiment.run(scenario, seed, captures)
        self.core_seconds += time.monotonic() - began
        if scenario.trace and sink:
            sink(measure.trace(job, readings))
        measure.add_run(self.results, job, readings)


ENGINE = LinuxEngine
