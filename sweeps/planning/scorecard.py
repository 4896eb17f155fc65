"""Turns the scorecard's cases into one sweep, with each case for each algorithm."""

import itertools
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from analysis.data.run_settings import fixed_keys
from analysis.formats import labels
from analysis.studies.scorecard import criteria, judging
from cc_core import engines
from cc_core.scenario import Scenario
from sweeps.config.expansion import sampling, sections, sweep_spec
from sweeps.config.expansion.sweep_spec import SweepSpec
from sweeps.config.reading import settings
from sweeps.config.reading.overrides import Computed, Overrides
from sweeps.errors import InputError, refuse_unknown
from sweeps.planning.plan import Plan

Keys = dict[str, Any]
RIVAL, DEFAULT = "flows.rival.variant", "cubic"
OF_A_SENDER = ("variant", "iw_segs", "min_rto_ms")  # These reach only the algorithm's own flows.
UNPILOTED = {"steady": False, "duration_s": 120, "warmup_s": 40}  # In place of steady=true
NO_ECN = "The algorithm does not use ECN. If it should, add variant.ecn=true."


class Planner:
    def __init__(self, content: Keys, typed: Overrides) -> None:
        given = {key: [value] for key, value in typed.fixed.items()}
        given |= {key: list(values) for key, values in typed.axes.items()}
        self._algorithms = _programs(given) or _senders(given, "variant", OF_A_SENDER)
        baselines = _senders(given, "baseline", ("baseline",))
        if len(baselines) > 1:
            raise InputError("baseline takes one variant")
        ((self._baseline, self._baseline_keys),) = baselines.items()
        self._sections = _chosen_sections(given.pop("sections", None))
        self._rivals = given.pop(RIVAL, content["cases"]["rival"]["flows"]["rival"]["variant"])
        of_file = sections.split(content)
        own = sections.split({key: values[0] for key, values in given.items()})
        self._sample = of_file.shapes["sample"] | own.shapes.pop("sample", {})
        refuse_unknown("key of a scorecard:", [*own.shapes, *self._sample], sampling.KEYS)
        self._typed = {key: given[key] for key in own.keys}
        self._common, self._options = of_file.keys, of_file.options
        self._own_options = Overrides(
            own.options, {k: typed.axes[k] for k in own.options.keys() & typed.axes}
        )
        names = self._typed.get("engine", ["packet"])
        refuse_unknown("engine", names, engines.names())
        self._has_pilot = all(engines.find(name).has_pilot for name in names)
        self._templates = content["cases"]
        self._cases: dict[str, dict[str, Keys]] = {}

    def spec(self) -> SweepSpec:
        """Returns the sweep of all the cases that the engine and the algorithms can run."""
        runnable = {}
        for case, template in self._wanted():
            own = self._cases[case] = {}
            for name, sender in self._algorithms.items():
                own[name] = self._described(case, template, sender)
            if any("skipped" not in each for each in own.values()):
                sender = self._baseline_keys
                if case in criteria.NEED_ECN:
                    sender = sender | {"variant.ecn": True}
                own.setdefault(self._baseline, self._described(case, template, sender))
            for name, each in own.items() if "skipped" not in own.get(self._baseline, {}) else ():
                if "skipped" not in each:
                    runnable[judging.case_name(case, name)] = _as_case(each)
        if not runnable:
            reasons = (x.get("skipped") for own in self._cases.values() for x in own.values())
            raise InputError(next(filter(None, reasons), "none of these sections can be simulated"))
        spec = self._built({"cases": runnable})
        spec.is_a_part = True
        return spec

    def store(self, plan: Plan, folder: Path) -> None:
        """Writes what the report needs to know besides the runs."""
        rows = plan.rows.join(plan.points.select("point", "case"), on="point")
        rows = rows.with_columns(pl.col("point") - pl.col("point").min().over("case"))
        for case, own in self._cases.items():
            for name, each in own.items():
                runs = rows.filter(case=judging.case_name(case, name))
                each["runs"] = runs.select("point", "seed", "run_id").rows()
        options: Keys = {"seeds": len(plan.spec.seeds)}
        if plugins := plan.spec.options["plugins"]:
            options["plugins"] = list(map(str, plugins))
        facts = {
            "algorithms": list(self._algorithms),
            "baseline": self._baseline,
            "rivals": self._rivals,
            "sections": self._sections,
            "engine": min(plan.engines),
            "points": self._sample["points"],
            "options": options,
            "cases": self._cases,
        }
        (folder / judging.PLAN).write_text(json.dumps(facts), encoding="utf-8")

    def _wanted(self) -> Iterator[tuple[str, Keys]]:
        templates = dict(self._templates)
        for name in self._rivals:
            flows = {"tested": {}, "rival": {"variant": name}}
            templates[criteria.rival_case(name)] = templates["rival"] | {"flows": flows}
        tests = (test for test in criteria.tests(self._rivals) if test.section in self._sections)
        return ((case, templates[case]) for case in dict.fromkeys(test.case for test in tests))

    def _described(self, case: str, template: Keys, sender: Keys) -> Keys:
        """Returns a case's fixed keys and its points, or why it cannot be run."""
        flows = template.get("flows", {"tested": {}})
        keys = fixed_keys(self._common | {k: v for k, v in template.items() if k != "space"})
        for group in (name for name, own in flows.items() if "variant" not in own):
            keys |= {f"flows.{group}.{key}": value for key, value in sender.items()}
        space = dict(template["space"])
        if keys.get("steady") and not self._has_pilot:
            keys |= UNPILOTED
        for key, values in self._typed.items():
            if key.startswith("flows.") and key.split(".")[1] not in flows:
                continue
            for each in settings.QUEUE_KEYS if key in settings.QUEUE_KEYS else (key,):
                space.pop(each, None)
                keys.pop(each, None)
            (space if len(values) > 1 else keys)[key] = values if len(values) > 1 else values[0]
        if not keys.get("steady"):
            keys.pop("max_duration_s", None)
        described = {"keys": keys, "points": self._drawn(case, space), "networks": _ranges(space)}
        try:
            scenario = self._built(_as_case(described)).grid.scenario(0)
        except InputError as error:
            return {"skipped": str(error)}
        return {"skipped": NO_ECN} if _lacks_ecn(case, scenario) else described

    def _drawn(self, case: str, space: Keys) -> list[Keys]:
        if not space:
            return [{}]
        seed = zlib.crc32(f"{case} {self._sample['seed']}".encode())
        columns = sampling.draw(self._sample | {"space": space, "seed": seed}, digits=3)
        points = (
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )
        rounded = ({key: _rounded(key, x) for key, x in point.items()} for point in points)
        return list({json.dumps(point): point for point in rounded}.values())

    def _built(self, content: Keys) -> SweepSpec:
        return sweep_spec.build(self._options | content, self._own_options)


def _senders(given: dict[str, list[Any]], head: str, heads: tuple[str, ...]) -> dict[str, Keys]:
    """Takes a sender's keys out of `given`, and names each combination of their values."""
    own = {key: given.pop(key) for key in list(given) if key.partition(".")[0] in heads}
    own = {head: [DEFAULT]} | {key.removesuffix(".name"): values for key, values in own.items()}
    senders = {}
    for values in itertools.product(*own.values()):
        keys = {key.replace(head, "variant", 1): x for key, x in zip(own, values, strict=True)}
        keys = fixed_keys(keys)
        changes = (f"{k.removeprefix('variant.')}={labels.cell(x)}" for k, x in keys.items())
        senders[" ".join(changes).removeprefix("variant=")] = keys
    return senders


def _programs(given: dict[str, list[Any]]) -> dict[str, Keys]:
    """As _senders(), for a program. Its name says only what varies, since commands are long."""
    own = {key: given.pop(key) for key in list(given) if key.partition(".")[0] == "program"}
    named = [k for k, values in own.items() if k in ("program", "program.cc") or len(values) > 1]
    senders = (dict(zip(own, values, strict=True)) for values in itertools.product(*own.values()))
    return {" ".join(str(x[key]) for key in named) or "program": x for x in senders if x}


def _chosen_sections(given: list[Any] | None) -> list[str]:
    """A number stands for all the sections below it."""
    if given is None:
        return list(criteria.SECTIONS)
    wanted = given[0].strip("[]").replace(" ", "").split(",")
    found = {x: [s for s in criteria.SECTIONS if f"{s}.".startswith(f"{x}.")] for x in wanted}
    refuse_unknown("section", [x for x in wanted if not found[x]], criteria.SECTIONS)
    return [name for name in criteria.SECTIONS if any(name in each for each in found.values())]


def _as_case(described: Keys) -> Keys:
    axes = {key: [point[key] for point in described["points"]] for key in described["points"][0]}
    return described["keys"] | ({"grid": axes, "zip": list(axes)} if axes else {})


def _rounded(key: str, value: Any) -> Any:
    return round(value) if isinstance(value, Computed) and key == "queue_pkts" else value


def _lacks_ecn(case: str, scenario: Scenario) -> bool:
    tested = next(group for group in scenario.groups if group.name == "tested")
    return case in criteria.NEED_ECN and not (tested.variant.options.get("ecn") or tested.program)


def _ranges(space: Keys) -> str:
    def text(extent: Any) -> str:
        if isinstance(extent, list):
            return labels.listing([labels.cell(each) for each in extent], "or")
        return f"{extent['low']:g} to {extent['high']:g}"

    listed = ", ".join(f"{key.rpartition('.')[2]} {text(each)}" for key, each in space.items())
    return f"{listed}." if listed else ""
