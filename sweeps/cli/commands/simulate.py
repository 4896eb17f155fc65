"""ccsweep simulate"""

import json
from pathlib import Path
from typing import Any

import polars as pl

from analysis.formats.labels import number
from analysis.formats.text_table import TextTable
from cc_core import engines
from cc_core.scenario import Scenario
from sweeps import console, frames
from sweeps.cli.arguments import file_and_overrides
from sweeps.config.expansion import sweep_spec
from sweeps.config.resolution.identity import digest, run_id
from sweeps.errors import InputError, RunError
from sweeps.execution.single_run import Result, run_once

FLOW_LABELS = ("flow", "group", "variant")
FLOW_COLUMNS = (*FLOW_LABELS, "goodput_mbps", "loss_rate", "retransmits", "timeouts", "rtt_mean_ms")
OPTIONAL_COLUMNS = ("completion_s", "slowdown", "harm_goodput", "harm_delay")
MAX_FLOWS_SHOWN = 20
# The sweep keys that one run looks at
OPTIONS = ("out", "plugins", "pcap", "seeds", "dry_run", "timeout_s")


def main(args: list[str]) -> None:
    path, content, typed = file_and_overrides(args)
    if {"pcap"} & {*content, *typed.fixed} and "trace" not in typed.fixed:
        content = {"trace": typed.fixed.get("pcap", content.get("pcap"))} | content
    spec = sweep_spec.build(content, typed, path.parent if path else Path())
    varied = [axis for axis in spec.axes if spec.points[axis].n_unique() > 1]
    if varied or len(spec.seeds) > 1 or spec.options["dry_run"]:
        key = varied[0] if varied else "seeds" if len(spec.seeds) > 1 else "dry_run"
        raise InputError(f"simulate does one run, but {key} asks for a sweep; use `ccsweep run`")
    scenario, seed = spec.grid.scenario(spec.points["point"][0]), spec.seeds[0]
    warnings = spec.grid.review()
    idle = sorted(spec.given_options - set(OPTIONS))
    if spec.figures:
        idle.append("figures")
    for name in idle:
        warnings.append(f"{name} has no effect: it is for `ccsweep run`")
    if spec.options["pcap"] and not (engines.find(scenario.engine).has_packets and scenario.trace):
        raise InputError("pcap needs trace=true, and an engine that has packets")
    console.warn(spec.grid.resolver.effects.readings, warnings)
    out = spec.options["out"] or (
        (scenario.trace or scenario.series_s)
        and f"results/trace-{run_id(digest(scenario), seed)[:6]}"
    )
    if not out:
        _show(run_once(scenario, seed, print, timeout_s=spec.options["timeout_s"]))
        return
    try:
        _run_and_store(scenario, seed, Path(out).expanduser(), spec.options)
    except OSError as error:
        raise RunError(f"cannot write to {out}: {error.strerror or error}") from None


def _run_and_store(scenario: Scenario, seed: int, folder: Path, options: dict[str, Any]) -> None:
    wants_pcap = options["pcap"]
    if (folder / "sweep.yaml").exists() or folder.is_file():
        raise InputError(f"out: {folder} is a file, or holds a sweep; choose another")
    folder.mkdir(parents=True, exist_ok=True)
    is_real = wants_pcap and engines.find(scenario.engine).writes_captures
    with frames.TraceWriter(folder / "trace.parquet") as writer:
        capture_path = folder / "trace.pcap" if is_real else None
        limit_s, kept = options["timeout_s"], folder / "programs"
        result = run_once(scenario, seed, writer.add, capture_path, limit_s, kept)
    _show(result)
    result.flows.write_parquet(folder / "flows.parquet")
    (folder / "summary.json").write_text(json.dumps(result.summary, indent=1))
    print(f"\nResults: {folder}")
    if not (scenario.trace or scenario.series_s):
        return
    from analysis.formats import pcap
    from analysis.plotting import style, traces
    from analysis.report import build

    trace = pl.scan_parquet(folder / "trace.parquet", glob=False)
    with style.applied():
        if result.series is not None:
            result.series.write_parquet(folder / "series.parquet")
            build.save([traces.of_series(result.series)], folder / "figures")
            print(f"Series:  {folder / 'series.parquet'}")
        if scenario.trace:
            build.save(traces.choose(trace, result.flows), folder / "figures")
            print(f"Trace:   {folder / 'trace.parquet'}")
    print(f"Figures: {folder / 'figures'}")
    if wants_pcap:
        if not is_real:
            pcap.write(trace, folder / "trace.pcap")
        print(f"Capture: {folder / 'trace.pcap'}")


def _show(result: Result) -> None:
    known: dict[str, Any] = {name: v for name, v in result.summary.items() if v is not None}
    metrics = [[k, number(v)] for k, v in known.items() if not isinstance(v, str)]
    print(TextTable("Run", ["metric", "value"], metrics, 1).text())
    flows = result.flows
    columns = [*FLOW_COLUMNS, *(name for name in OPTIONAL_COLUMNS if flows[name].count())]
    rows = [list(map(number, row)) for row in flows.select(columns).head(MAX_FLOWS_SHOWN).rows()]
    caption = (
        "Flows" if len(rows) == flows.height else f"The first {len(rows)} of {flows.height:,} flows"
    )
    print(f"\n{TextTable(caption, columns, rows, 3).text()}")
    if len(rows) < flows.height or flows["group"].n_unique() > 1:
        print(f"\n{_by_group(flows).text()}")
    if known.get("jain_long_lived") is not None:
        print("\nNote: jain spreads each finite transfer over the whole run; see jain_long_lived.")
    if reasons := known.get("suspect"):
        print("\nSuspect:", *reasons.split("; "), sep="\n  ")


def _by_group(flows: pl.DataFrame) -> TextTable:
    totals = pl.col("count", "goodput_mbps", "retransmits", "drops").sum()
    delays = {n: pl.first(f"group_{n}") for n in ("queue_delay_ms", "queue_delay_p99_ms")}
    groups = flows.group_by("group", "variant", maintain_order=True).agg(totals, **delays)
    rows = [list(map(number, row)) for row in groups.head(MAX_FLOWS_SHOWN).rows()]
    return TextTable("By group", groups.columns, rows, 2)
