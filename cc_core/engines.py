"""What an engine is to the rest of ccsweep. A folder here with an engine.py is one."""

import importlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cc_core.jit.records import Logged, Parameter
from cc_core.results.history import Pilot
from cc_core.results.rows import Results
from cc_core.scenario import GroupSpec, Scenario, Settings

TraceSink = Callable[[np.ndarray], None]  # Gets trace_rows.TraceRow, some at a time.
Progress = Callable[[str, float], None]  # What is being done, and the share of the whole that is
Outputs = dict[tuple[int, int, str, str], bytes]  # By group, member, side and file name
# Every engine takes these. The resolver or the runner does the work of most of them.
BASIC_KEYS = (
    *("engine", "duration_s", "warmup_s", "steady", "max_duration_s", "access_rate_mbps"),
    *("topology", "hops", "bottleneck", "harm", "trace", "series_s", "rate_mbps", "queue_pkts"),
    *("queue_bytes", "queue_bdp", "loss", "count", "rtt_ms", "mss_bytes", "iw_segs"),
    *("min_rto_ms", "rwnd_segs", "start_s", "start_spread_s", "stop_s", "path"),
)


class Support(NamedTuple):
    """What an engine takes besides BASIC_KEYS. Any other key that is in use is refused.

    "aqm.*" stands for every parameter of every queue.
    """

    keys: Collection[str] = ()  # It acts on these, whatever their values.
    choices: Mapping[str, Collection[str]] = {}  # It has only these values of a key.
    ignored: Collection[str] = ()  # It accepts these with a warning, unless they are listed above.
    refusal: str = "cannot take"

    def acts_on(self, key: str) -> bool:
        return key in BASIC_KEYS or key in self.choices or _is_among(key, self.keys)

    def ignores(self, key: str) -> bool:
        return _is_among(key, self.ignored) and not self.acts_on(key)

    def accepts(self, key: str, value: str) -> bool:
        if key in self.choices:
            return value in self.choices[key]
        return self.acts_on(key) or self.ignores(key)


def _is_among(key: str, patterns: Collection[str]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)


class OwnPart(NamedTuple):
    summary: str
    parameters: dict[str, Parameter]


class Engine(ABC):
    """Runs scenarios into one set of rows. Its class attributes say what it supports."""

    support: Support
    has_packets = True  # Whether it can make a capture, and can show phase effects
    has_pilot = False  # Whether it has run_pilot, which steady=true needs
    writes_captures = False  # Whether it writes capture_path itself, rather than a trace for one
    capture_path: Path | None = None
    may_specialise = True  # Whether it may take seconds to compile faster code for busy runs

    def __init__(self, results: Results) -> None:
        self.results, self.core_seconds = results, 0.0
        self.outputs: Outputs = {}  # What users' programs wrote in the latest run

    @classmethod
    def own_parts(cls, kind: str) -> dict[str, OwnPart]:
        """Returns the controllers or AQMs that no other engine has."""
        return {}

    @classmethod
    def identify(cls, settings: Settings) -> Settings:
        """Adds whatever else on this machine its results depend on, or raises Unsupported."""
        return settings

    @classmethod
    def check_node(cls, settings: Settings) -> None:
        """Raises Unsupported unless this machine matches the one that identified the settings."""
        return

    @staticmethod
    def refusal(scenario: Scenario) -> str | None:
        """Says which values or combinations of its keys it cannot run, and what to do instead."""
        return None

    @staticmethod
    def warnings(scenario: Scenario) -> Iterable[str]:
        """Returns warnings about settings that this engine interprets in its own way."""
        return ()

    @staticmethod
    def suspect_reason(scenario: Scenario) -> str | None:
        """Returns the reason, if any, why this scenario's results are known to be off."""
        return None

    @classmethod
    def logged_fields(cls, group: GroupSpec) -> tuple[Logged, ...]:
        """Returns what the field `logged` holds in a group's rows of a series or a trace."""
        return ()

    @staticmethod
    def is_random(scenario: Scenario) -> bool:
        return True

    @classmethod
    def flow_rows(cls, scenario: Scenario) -> float:
        return sum([expected_flows(group, scenario) for group in scenario.groups])

    @classmethod
    @abstractmethod
    def estimated_seconds(cls, scenario: Scenario) -> float:
        """Returns a rough cost to order and batch runs by. A sweep rescales it by measurement."""

    @classmethod
    def is_prepared(cls) -> bool:
        return True

    @classmethod
    @abstractmethod
    def prepare(cls) -> None:
        """Does what is slow and needed once on a machine, such as compiling."""

    @classmethod
    def command(cls, args: list[str], options: dict[str, str], progress: Progress) -> str:
        """Does `ccsweep ENGINE WORD ... KEY=VALUE ...`, and returns what to print."""
        raise Unsupported("this engine has no commands")

    @abstractmethod
    def run(self, scenario: Scenario, seed: int, sink: TraceSink | None = None) -> None:
        """Adds one run to the results, or raises RunError and adds nothing."""

    def run_pilot(self, scenario: Scenario, seed: int, pilot: Pilot) -> None:
        """Runs until the pilot has seen enough of the history, or to the end."""
        raise NotImplementedError

    @staticmethod
    def is_steady_in_one_pass(scenario: Scenario) -> bool:
        return False

    def run_steady(self, scenario: Scenario, seed: int, pilot: Pilot) -> None:
        """Does what run_pilot does, and adds the run over the span that the pilot chooses."""
        raise NotImplementedError


class Unsupported(ValueError):
    """An engine cannot run a scenario. The message names the key and the fix."""


@cache
def names() -> tuple[str, ...]:
    return tuple(sorted(path.parent.name for path in Path(__file__).parent.glob("*/engine.py")))


@cache
def find(name: str) -> type[Engine]:
    return importlib.import_module(f"{__package__}.{name}.engine").ENGINE


def expected_flows(group: GroupSpec, scenario: Scenario) -> float:
    if not group.arrivals_per_s:
        return group.count
    end_s = min(scenario.duration_s, group.stop_s or math.inf)
    return max(group.arrivals_per_s * max(end_s - group.start_s, 0), group.round_flows)
