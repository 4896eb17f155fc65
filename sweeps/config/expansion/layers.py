"""Lays the keys of a file, a case, their axes and the command line over one another."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweeps.config.expansion import grid, references, sampling
from sweeps.config.expansion.grid import Block, Dimension
from sweeps.config.expansion.sections import Case, flat_axes, merged, zip_lists
from sweeps.config.reading import schema, settings
from sweeps.config.reading.overrides import Overrides
from sweeps.config.reading.presets import FAMILIES, PART_KEYS, Presets
from sweeps.config.reading.settings import Address, Settings
from sweeps.errors import InputError, refuse_unknown, repeated

SEED = Address("run", "", "seed")


class Layers:
    """Merges each case's settings, from weakest to strongest: file, case, axes, command line."""

    def __init__(
        self,
        presets: Presets,
        folder: Path,
        typed: Settings,
        overrides: Overrides,
        candidates: Mapping[str, list[Any]],
    ) -> None:
        self.presets, self.folder, self.typed = presets, folder, typed
        self.typed_axes = self._axes(overrides.axes, Path())
        self.appended = {settings.steps_of(key)[1] for key in overrides.appended if "." in key}
        self.candidates = candidates
        self._seed_lists: set[tuple[int, ...]] = set()
        _check_disjoint([typed, *map(_touched, self.typed_axes.values())])

    def block(self, base: Settings, shapes: dict[str, Any], case: Case) -> Block:
        name, own_shapes = case.name, case.sections.shapes
        own = settings.check(case.sections.keys, self.presets, self.folder)
        orphans = _orphans(base, [own])
        given = settings.merge(_without_parts(base, orphans), own)
        axes = self._axes(flat_axes(shapes.get("grid")), self.folder)
        axes = _displace(axes, [own], self._axes(flat_axes(own_shapes.get("grid")), self.folder))
        zipped = _zips(own_shapes.get("zip", shapes.get("zip")), {*axes, *self.typed_axes})
        sample = _sample_of(name, shapes.get("sample"), own_shapes.get("sample"))
        for drawn in filter(None, (sample and sampling.draw(sample), self.candidates)):
            sampled = self._axes(drawn, self.folder)
            _check_disjoint([*map(_touched, [*axes.values(), *sampled.values()])])
            axes, zipped = axes | sampled, [*zipped, list(sampled)]
        axes = _displace(axes, [self.typed], self.typed_axes)
        self._check_members(given, axes)
        renames = [self.typed, *(c for d in self.typed_axes.values() for c in d.choices)]
        orphans |= (renamed := _orphans(given, renames))
        given = settings.merge(_without_parts(given, renamed), self.typed)
        seed_axis = axes.pop("seed", None)
        first = (given.pop(SEED, 0),)
        self._seed_lists.add(tuple(seed_axis.labels["seed"]) if seed_axis else first)
        given, dimensions = references.expand(given, _dimensions(axes, zipped), self.presets)
        return Block(name, given, dimensions, orphans)

    def seeds(self, count: int) -> range | list[int]:
        if len(self._seed_lists) > 1:
            raise InputError("seed must be the same for every case")
        (listed,) = self._seed_lists
        if len(listed) > 1 and count > 1:
            raise InputError("seed is an axis and seeds is above 1; keep one")
        return sorted(set(listed)) if count == 1 else range(listed[0], listed[0] + count)

    def _axes(self, given: Mapping[str, Any], folder: Path) -> dict[str, Dimension]:
        found = [
            grid.axis(key, grid.axis_values(key, raw), self.presets, folder)
            for key, raw in given.items()
        ]
        _check_disjoint([*map(_touched, found)])
        return {next(iter(dimension.labels)): dimension for dimension in found}

    def _check_members(self, given: Settings, axes: dict[str, Dimension]) -> None:
        """Refuses an unknown group or link, since a misspelt name would silently add one."""
        dotted = (dimension for name, dimension in axes.items() if "." in name)
        for address in [*self.typed, *(a for dimension in dotted for a in dimension.choices[0])]:
            known = {each.member for each in given if each.section == address.section}
            is_ready_made = (given | self.typed).get(
                Address("run", "", "topology")
            ) == "parking_lot"
            is_new = address.member and known and address.member not in known | self.appended
            if is_new and not is_ready_made:
                raise InputError(
                    f"{address.section}.{address.member} is not one of {', '.join(sorted(known))};"
                    f" to add it, write +{address.section}.{address.member}.KEY=VALUE"
                )


def _touched(dimension: Dimension) -> Settings:
    return {address: None for choice in dimension.choices for address in choice}


def _slots(given: Settings) -> set[Address]:
    return {min([address, *settings.rivals(address)]) for address in given if address.key}


def _check_disjoint(layers: list[Settings]) -> None:
    taken: set[Address] = set()
    for layer in layers:
        if doubled := taken & _slots(layer):
            address = min(doubled)
            if rivals := settings.rivals(address):
                keys = {each for given in layers for each in given} & {address, *rivals}
                raise InputError(
                    f"{' and '.join(sorted(map(str, keys)))} set the queue twice; keep one"
                )
            raise InputError(f"{address} is set twice; keep one")
        taken |= _slots(layer)


def _displace(
    axes: dict[str, Dimension], fixed: list[Settings], stronger: dict[str, Dimension]
) -> dict[str, Dimension]:
    """Drops the axes whose keys a stronger layer sets, and adds that layer's axes."""
    taken = set().union(*map(_slots, [*fixed, *map(_touched, stronger.values())]))
    kept = {
        name: dimension
        for name, dimension in axes.items()
        if name in stronger
        or not any(str(a) == name for a in _touched(dimension) if _slots({a: None}) & taken)
    }
    return kept | stronger


def _without_parts(given: Settings, orphans: set[Address]) -> Settings:
    """Drops a replaced variant's parts, since the new one has its own, but keeps its parameters."""
    return {a: value for a, value in given.items() if not (a in orphans and a.key in PART_KEYS)}


def _orphans(given: Settings, stronger: list[Settings]) -> set[Address]:
    """Returns the keys under a variant, say, that the stronger layers always replace by another."""
    replaced = set()
    for address, name in given.items():
        names = [layer[address] for layer in stronger if address in layer]
        if address.key in FAMILIES and names and name not in names:
            replaced.add(address)
    return {
        address
        for address in given
        if "." in address.key and address._replace(key=address.key.partition(".")[0]) in replaced
    }


def _zips(given: Any, axes: set[str]) -> list[list[str]]:
    lists = zip_lists(given)
    names = [name for each in lists for name in each]
    refuse_unknown("axis in zip:", names, axes)
    if name := repeated(names):
        raise InputError(f"zip names {name} twice")
    return lists


def _dimensions(axes: dict[str, Dimension], zipped: list[list[str]]) -> list[Dimension]:
    partners = {name: tuple(n for n in names if n in axes) for names in zipped for name in names}
    bundles = dict.fromkeys(partners.get(name, (name,)) for name in axes)
    return [grid.together([axes[name] for name in bundle]) for bundle in bundles]


def _sample_of(case: str | None, top: Any, own: Any) -> Any:
    """Returns a case's sample. A top level without a space gives defaults and a seed per case."""
    if own is None or not isinstance(top, Mapping) or "space" in top:
        return top if own is None else own
    seed = schema.convert("sample.seed", sampling.KEYS["seed"], top.get("seed", 0))
    return merged({**top, "seed": zlib.crc32(f"{case} {seed}".encode())}, own)
