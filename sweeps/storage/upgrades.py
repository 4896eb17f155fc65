"""Whether this release may add to results that another has stored."""

import math
import time
from typing import Any

import polars as pl

from cc_core.runner import Runner
from cc_core.runtime import result_versions
from sweeps import frames
from sweeps.config.reading import settings
from sweeps.config.resolution.resolver import defaults
from sweeps.errors import RunError
from sweeps.planning.plan import Plan
from sweeps.storage import manifest

MAX_REPEATED, MAX_REPEATING_S, DEAREST_REPEATED_S = 16, 10, 30
ROUNDING = 1e-9


def declared_change(old: dict[str, Any], plan: Plan) -> str | None:
    """Returns why the stored results cannot be continued, if the manifests alone show it."""
    if old["code"] == plan.code:
        return None
    if old["code"].partition("+")[2] != plan.code.partition("+")[2]:
        return "results made by other plugin code"
    if old.get("editions") is None:
        return _made_by(old, "results differ, as docs/upgrading.md lists")
    changed = changed_parts(old, plan.parts)
    return _made_by(old, f"{', '.join(changed)} gives other results") if changed else None


def changed_parts(old: dict[str, Any], parts: set[str]) -> list[str]:
    """Returns the parts whose results changed since the folder was made, or all if unknown."""
    if old.get("editions") is None:
        return sorted(parts)
    now = result_versions.of(parts)
    return [name for name in now if _version_then(name, now[name], old) != now[name]]


def _version_then(name: str, now: int, old: dict[str, Any]) -> int:
    """Returns a part's version in the old folder: 1 if its name is newer, and `now` if unused."""
    is_newer_name = name in result_versions.NAMED_AFTER.get(
        old.get("versions", {}).get("ccsweep"), ()
    )
    return old["editions"].get(name, 1 if is_newer_name else now)


def observed_change(old: dict[str, Any], plan: Plan, stored: pl.LazyFrame | None) -> str | None:
    """Repeats a few stored runs, in case the code has changed without saying so."""
    if old["code"] == plan.code or stored is None:
        return None
    if _has_other_ids(old, plan, stored):
        return _made_by(old, "a grid point has another scenario")
    rows = plan.rows.join(stored.select("run_id").collect(), on="run_id", how="semi")
    rows = rows.join(plan.points, on="point").filter(pl.col("cost_s") < DEAREST_REPEATED_S)
    rows = rows.sort("point", "seed").sample(fraction=1, shuffle=True, seed=0)
    names = [axis for axis in plan.spec.axes if not rows[axis].dtype.is_numeric()]
    is_new = pl.any_horizontal(False, *(rows[axis].is_first_distinct() for axis in names))
    rows = rows.with_columns(_is_new=is_new).sort("_is_new", descending=True, maintain_order=True)
    rows = rows.head(MAX_REPEATED)
    known = stored.filter(pl.col("run_id").is_in(rows["run_id"].implode())).collect()
    began = time.monotonic()
    for point, seed, run_id in rows.select("point", "seed", "run_id").iter_rows():
        then, now = known.filter(run_id=run_id).row(0, named=True), _repeat(plan, point, seed)
        now.pop("suspect", None)  # A new check changes no result.
        if (then.get("lost_opportunity_bytes") or 0) < 0:  # Up to 0.3.0 it could be negative.
            then["lost_opportunity_bytes"] = 0.0
        # A column that the stored run lacks, or has as null, is new, and changes no old result.
        compared = [name for name in now if then.get(name) is not None]
        if unlike := [name for name in compared if _differ(then[name], now[name])]:
            return _made_by(old, f"the run {run_id} has another {unlike[0]}")
        if time.monotonic() - began > MAX_REPEATING_S:
            break
    return None


def _has_other_ids(old: dict[str, Any], plan: Plan, stored: pl.LazyFrame) -> bool:
    if not is_same_grid(old, {"config": manifest.config(plan), "axes": plan.spec.axes}):
        return False
    keys = [*plan.spec.axes, "seed"]
    planned = plan.rows.join(plan.points, on="point").select(*keys, "run_id").lazy()
    pairs = planned.join(stored.select(*keys, "run_id"), on=keys, nulls_equal=True)
    return pairs.select((pl.col("run_id") != pl.col("run_id_right")).any()).collect().item()


def is_same_grid(old: dict[str, Any], new: dict[str, Any]) -> bool:
    then, now = (without_defaults(each["config"]) for each in (old, new))
    return then == now and set(old["axes"]) == set(new["axes"])


def _repeat(plan: Plan, point: int, seed: int) -> dict[str, Any]:
    with Runner() as runner:
        try:
            runner.run(plan.spec.grid.scenario(point), seed)
        except RunError:
            return {"goodput_mbps": None}
        return frames.runs(runner.batch()).row(0, named=True)


def _differ(then: Any, now: Any) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return not math.isclose(then, now, rel_tol=ROUNDING)
    return not (then == now or (isinstance(then, str) and isinstance(now, str)))


def _made_by(old: dict[str, Any], difference: str) -> str:
    version = old.get("versions", {}).get("ccsweep", "?")
    made = f"ccsweep {version} (engine code {old['code'].partition('+')[0]})"
    return (
        f"results of {made}, which would continue them; under this other engine code, {difference}"
    )


def without_defaults(config: dict[str, Any]) -> dict[str, Any]:
    """Drops keys at their defaults, so that a release that adds a key describes a sweep alike."""
    usual = settings.as_mapping(defaults())
    if "cases" in config:
        return {"cases": {name: without_defaults(case) for name, case in config["cases"].items()}}
    return {key: value for key, value in config.items() if key not in usual or value != usual[key]}
