"""A whole sweep, from a file's or a caller's mapping and the command line's overrides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.expansion import exclusion, grid, options, references, sections
from sweeps.config.expansion.grid import Grid
from sweeps.config.expansion.layers import Layers
from sweeps.config.expansion.sections import Case
from sweeps.config.reading import schema, settings
from sweeps.config.reading.overrides import Overrides
from sweeps.config.reading.presets import Presets
from sweeps.config.resolution import limits
from sweeps.config.resolution.resolver import defaults
from sweeps.errors import InputError


@dataclass
class SweepSpec:
    options: dict[str, Any]  # The schema's sweep keys
    presets: Presets
    grid: Grid
    points: pl.DataFrame  # Without those excluded
    seeds: list[int]
    given_options: set[str]
    figures: Any  # As given
    folder: Path  # That the files which they name are relative to
    is_a_part: bool = False  # Of a search, so a key may have no effect at any of these points

    @property
    def axes(self) -> list[str]:
        return self.points.columns[1:]


def build(
    content: Mapping[str, Any],
    overrides: Overrides,
    folder: Path = Path(),
    candidates: Mapping[str, list[Any]] | None = None,
) -> SweepSpec:
    """Builds a sweep. Paths in content are relative to folder, and in overrides to the working one.

    `candidates` are further axes that move together, in every case.
    """
    of_file, typed = sections.split(content), sections.split(overrides.fixed)
    if swept := overrides.axes.keys() & schema.section("sweep").keys():
        raise InputError(
            f"{min(swept)} cannot be an axis; give it one value, or a list in [brackets]"
        )
    chosen = options.layered(of_file.options, typed.options, folder)
    given_options = {*of_file.options, *typed.options}
    shapes = of_file.shapes | typed.shapes
    for name in typed.shapes.keys() & {"grid", "sample"}:
        shapes[name] = sections.merged(of_file.shapes.get(name), typed.shapes[name])
    presets = Presets([folder, folder / "conf"], chosen["plugins"])
    cases = sections.cases(shapes.get("cases"))
    for case in cases:
        _refuse_over_the_limit(
            _least_size(shapes, case, overrides), "the grid makes {:,} runs or more"
        )

    typed_keys = settings.check(typed.keys, presets)
    layers = Layers(presets, folder, typed_keys, overrides, candidates or {})
    base = settings.check(of_file.keys, presets, folder)
    whole = Grid([layers.block(base, shapes, case) for case in cases], presets)
    for key in ("out", "name"):
        if "${" in str(chosen[key]):
            chosen[key] = str(references.evaluate(key, str(chosen[key]), _fixed_throughout(whole)))
        if key == "out" and "${" in str(chosen[key]):
            whole.resolver.effects.warn(
                f"out is taken as it stands, since {chosen[key]} names no key"
            )
    seeds = layers.seeds(chosen["seeds"])
    _refuse_over_the_limit(whole.size * len(seeds), "the grid and seeds make {:,} runs")
    points = exclusion.exclude(whole.points(), shapes.get("exclude"))
    for name, reason in options.idle(chosen, given_options).items():
        whole.resolver.effects.warn(f"{name} has no effect: {reason}")
    return SweepSpec(
        chosen, presets, whole, points, list(seeds), given_options, shapes.get("figures"), folder
    )


def _fixed_throughout(whole: Grid) -> settings.Settings:
    swept = {a for block in whole.blocks for d in block.dimensions for c in d.choices for a in c}
    first, *others = (settings.merge(defaults(), block.given) for block in whole.blocks)
    return {a: v for a, v in first.items() if a not in swept and all(o.get(a) == v for o in others)}


def _least_size(shapes: dict[str, Any], case: Case, overrides: Overrides) -> int:
    """Counts the axes' values before any is checked, so that a huge grid is refused at once.

    Axes that are zipped, or that a fixed key replaces, are left for the exact count.
    """
    own = case.sections
    axes = sections.flat_axes(shapes.get("grid")) | sections.flat_axes(own.shapes.get("grid"))
    fixed = {*overrides.fixed, *own.keys}
    axes = {key: raw for key, raw in axes.items() if key not in fixed}
    zipped = set().union(*sections.zip_lists(own.shapes.get("zip", shapes.get("zip"))))
    axes |= overrides.axes
    return math.prod(grid.count(key, raw) for key, raw in axes.items() if key not in zipped)


def _refuse_over_the_limit(runs: int, problem: str) -> None:
    if runs > limits.MAX_RUNS:
        raise InputError(
            f"{problem.format(runs)}, and a sweep may have {limits.MAX_RUNS:,};"
            " shorten an axis, or use sample"
        )
