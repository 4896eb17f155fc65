"""What a report says of a search: its answer, its finalists and its progress."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from analysis import plotting
from analysis.data.folder import FolderError
from analysis.data.run_table import by_run
from analysis.data.sweep import StoredSweep
from analysis.errors import InputError
from analysis.formats import labels
from analysis.formats.text_table import TextTable, measured
from analysis.plotting.canvas import Canvas, Plot
from analysis.plotting.request import Request, Vocabulary
from analysis.stats import aggregate

FACTS = "search.json"
SERIES = {"goodput_mbps": "best_goodput", "queue_pkts": "best_queue"}
LEFT_OUT = {
    "suspect": "had a suspect run; search.suspect=allow lets such candidates win",
    "out of bounds": "broke a bound of search.subject_to",
    "undefined": "had no value of some metric",
    "failed": "had a run that failed",
    "refused": "made no valid scenario",
}


def stored(path: Path) -> "SearchResult | None":
    try:
        return SearchResult(path, json.loads((path / FACTS).read_bytes()))
    except (OSError, ValueError):
        return None


@dataclass
class SearchResult:
    path: Path
    facts: dict[str, Any]

    @property
    def names(self) -> list[str]:
        word = {"difference": "less", "ratio": "over", "distance": "against"}[self.facts["gap_as"]]
        gap = "".join(f" of {key}={a} {word} {b}" for key, (a, b) in self.facts["gap"].items())
        return [metric + gap for metric in self.facts["objectives"]]

    @property
    def best_point(self) -> str:
        return labels.point_name(self.facts["best"]["values"]) or "the defaults"

    def text_table(self) -> TextTable:
        facts, best = self.facts, self.facts["best"]
        axes = list(facts["tried"][0]["values"])
        rows = [self._cells("best.yaml", best, axes)]
        for finalist in facts["finalists"]:
            name = str(finalist["candidate"])
            if len(self.names) > 1 and finalist["is_on_front"]:
                name += ", on the front"
            rows.append(self._cells(name, finalist, axes))
        over = f", the {facts['over']} of the scenarios" if facts["over"] else ""
        caption = f"The best of {len(facts['tried']):,} candidates, on {best['seeds']} fresh seeds"
        return TextTable(
            f"{caption}{over}: mean ± 95% interval",
            ["candidate", *axes, *self.names],
            rows,
            len(axes) + 1,
        )

    def _cells(self, name: str, candidate: dict[str, Any], axes: list[str]) -> list[str]:
        if candidate["standing"] != "clean":
            name += f" ({candidate['standing']})"
        elif candidate["remark"]:
            name += " (suspect)"
        values = [labels.cell(candidate["values"].get(axis)) for axis in axes]
        pairs = zip(candidate["means"], candidate["ci95"], strict=True)
        figures = [measured(mean, ci95) for mean, ci95 in pairs] or [""] * len(self.names)
        return [name, *values, *figures]

    def notes(self) -> Iterator[str]:
        facts, best = self.facts, self.facts["best"]
        dropped = [axis for axis in facts["tried"][0]["values"] if axis not in best["values"]]
        irrelevant = best.get("irrelevant", [])
        yield f"best.yaml is candidate {facts['winner']}, measured on seeds of its own."
        if irrelevant:
            yield (
                f"It leaves out {', '.join(irrelevant)}, which did not matter: other values gave"
                " the same result."
            )
        if at_default := [axis for axis in dropped if axis not in irrelevant]:
            yield (
                f"It leaves {', '.join(at_default)} at the default, which does as well as the"
                " winner's value. Other values may give another result."
            )
        if best["remark"]:
            yield f"The answer is suspect: {best['remark']}."
        if best["standing"] not in ("clean", "suspect"):
            yield f"The answer does not stand: on its own seeds it {LEFT_OUT[best['standing']]}."
        signs = list(facts["objectives"].values())
        for standing, count in Counter(row["standing"] for row in facts["tried"]).items():
            rows = [row for row in facts["tried"] if row["standing"] == standing]
            if standing == "suspect":
                top = min(rows, key=lambda row: signs[0] * row["means"][0])
                detail = f" The best of them has {labels.number(top['means'][0])}: {top['remark']}."
            else:
                detail = f" The first: {rows[0]['remark']}." if standing == "refused" else ""
            if standing in LEFT_OUT:
                yield f"{count:,} candidates {LEFT_OUT[standing]}.{detail}"

    def _record(self, candidate: dict[str, Any]) -> dict[str, Any]:
        record = {"candidate": candidate["candidate"], **candidate["values"]}
        for suffix, key in (("", "means"), ("_ci95", "ci95")):
            for metric, value in zip(self.facts["objectives"], candidate[key], strict=False):
                record[f"objective.{metric}{suffix}"] = value
        verdicts = ("standing", "remark", "is_on_front")
        return record | {key: candidate[key] for key in verdicts if key in candidate}

    def write_tables(self) -> None:
        for name, key in (("search", "tried"), ("finalists", "finalists")):
            rows = [self._record(row) for row in self.facts[key]]
            table = pl.DataFrame(rows, infer_schema_length=None)
            aggregate.write_csv(table, self.path / "tables" / f"{name}.csv")

    def plots(self) -> Iterator[Plot]:
        yield self._front() if len(self.names) > 1 else self._progress()
        with suppress(FolderError, InputError):
            yield from self._series(StoredSweep(self.path / "best"))

    def _dots(self, panel: Any, is_pareto: bool) -> None:
        for (label, is_clean), colour in zip(
            ((" candidate", True), (" left out", False)), ("C0", "0.7"), strict=True
        ):
            rows = [
                r
                for r in self.facts["tried"]
                if r["means"] and (r["standing"] == "clean") == is_clean
            ]
            indices = [
                row["means"] if is_pareto else [row["candidate"], *row["means"]] for row in rows
            ]
            if indices:
                panel.plot(*np.transpose(indices), ".", color=colour, markersize=3, label=label)

    def _progress(self) -> Plot:
        canvas = Canvas(1, 1, (6, 3.4))
        panel, (sign,), best = (
            canvas.grid[0, 0],
            self.facts["objectives"].values(),
            self.facts["best"],
        )
        self._dots(panel, False)
        if clean := [row for row in self.facts["tried"] if row["standing"] == "clean"]:
            so_far = sign * np.minimum.accumulate([sign * row["means"][0] for row in clean])
            numbers = [row["candidate"] for row in clean]
            panel.step(numbers, so_far, where="post", color="black", label=" best so far")
        for mean, width in zip(best["means"], best["ci95"], strict=True):
            index = 1.03 * len(self.facts["tried"])
            panel.errorbar(index, mean, width, fmt="D", color="C3", label=" best.yaml")
        panel.set(xlabel="Candidate", ylabel=textwrap.fill(self.names[0], 34))
        canvas.legend()
        return canvas.plot("progress", "Each candidate in turn, and the answer on fresh seeds.")

    def _front(self) -> Plot:
        canvas = Canvas(1, 1, (6, 3.8))
        panel = canvas.grid[0, 0]
        self._dots(panel, True)
        front = [row for row in self.facts["finalists"] if row["is_on_front"]]
        front.sort(key=lambda row: row["means"])
        for rows, look in (
            (front, {"fmt": "o-", "color": "black", "label": " front"}),
            ([self.facts["best"]], {"fmt": "D", "color": "C3", "label": " best.yaml"}),
        ):
            if rows[0]["means"]:
                (xs, ys), (x_widths, y_widths) = (
                    np.transpose([row[key] for row in rows]) for key in ("means", "ci95")
                )
                panel.errorbar(xs, ys, y_widths, x_widths, **look)
        panel.set(xlabel=self.names[0], ylabel=textwrap.fill(self.names[1], 34))
        canvas.legend()
        return canvas.plot("front", "The Pareto front, on fresh seeds, with 95% intervals.")

    def _series(self, best: StoredSweep) -> Iterator[Plot]:
        runs = by_run(best)
        point: dict[str, Any] = next(iter(self.facts["best"]["point"]), {})
        chosen = {
            k: [v]
            for k, v in point.items()
            if k not in self.facts["gap"] and runs[k].n_unique() > 1
        }
        for y, name in SERIES.items():
            words = {"y": y, "kind": "series", "seed": runs["seed"].min()} | chosen
            drawn = plotting.draw(best, runs, Request.read(words, Vocabulary.of(best, runs)))
            yield replace(drawn, name=name, caption=f"best.yaml: {drawn.caption}")
