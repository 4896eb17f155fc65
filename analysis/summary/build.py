"""Builds the one summary that the terminal, the report and MLflow show."""

import textwrap
from dataclasses import dataclass, field

import polars as pl

from analysis.data import run_settings
from analysis.data.run_table import by_run
from analysis.data.sweep import StoredSweep, folder_of
from analysis.formats.text_table import TextTable, for_markdown
from analysis.stats import aggregate, reversals
from analysis.summary import finding, headline, measured, notes, pivot, setting, trust

FILE = "tables/summary.md"
WIDTH = pivot.WIDTH
MAX_LINES = 22  # Two more name the report and the dashboard.
TABLE_ROWS = range(16, 3, -1)  # The first that fits is taken.
MAX_OTHER_GROUPS = 2
IDLE_NOTE = "a flow that starts late or stops early counts its idle time as a rate of 0"
BESIDE_A_FLAT_RESULT = ("loss_rate", "queue_delay_ms")


@dataclass
class Summary:
    caveats: list[str]
    notes: list[str] = field(default_factory=list)
    setting: str = ""
    result: str = ""
    table: TextTable | None = None

    def lines(self, is_full: bool = False) -> list[str]:
        """Returns the text for a terminal. Remarks that do not fit are left to the report."""
        lines = self.head()
        remarks = [*self.caveats, *(f"Note: {note}" for note in self.notes)]
        for index, remark in enumerate(remarks):
            own, is_last = wrapped(remark), index == len(remarks) - 1
            is_too_long = len(lines) + len(own) + (not is_last) > MAX_LINES
            if index and self.setting and is_too_long and not is_full:
                return [
                    *lines,
                    f"summary=full and the report have {len(remarks) - index} more note(s).",
                ]
            lines += own
        return lines

    def head(self) -> list[str]:
        lines = [*wrapped(self.setting), *wrapped(self.result)]
        if self.table:
            caption, *rows = self.table.text().splitlines()
            lines += ["", *wrapped(caption), *rows, ""]
        return lines

    def markdown(self) -> str:
        texts = [for_markdown(text) for text in (self.setting, self.result) if text]
        texts += [self.table.markdown()] if self.table else []
        return "\n\n".join([*texts, *map(for_markdown, [*self.caveats, *self.notes])]) + "\n"


def wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, break_on_hyphens=False)


def of(results: StoredSweep, runs: pl.DataFrame, has_own_answer: bool) -> Summary:
    """Builds the summary. A study or a search has its own answer, and needs less."""
    if folder_of(results).is_measured:
        return Summary(
            [], folder_of(results).manifest["notes"], table=measured.table(results, runs)
        )
    runs = trust.without_chance(runs, results.axes)
    summary = Summary(trust.caveats(runs, results), notes.on_the_input(runs, results))
    if not has_own_answer:
        summary.setting = setting.sentence(results, runs)
        _add_result(summary, runs, results)
    return summary


def stored_text(results: StoredSweep) -> str:
    """Returns the summary as Markdown. A folder of an earlier release has none stored."""
    if (results.path / FILE).exists():
        return (results.path / FILE).read_text(encoding="utf-8")
    return of(results, by_run(results), False).markdown()


def _add_result(summary: Summary, runs: pl.DataFrame, results: StoredSweep) -> None:
    if not (metrics := headline.main_metrics(runs, results, 1)):
        return
    metric, asked = metrics[0], folder_of(results).manifest.get("y")
    if asked not in (None, metric):
        summary.notes.insert(0, f"y={asked} is undefined in all these runs")
    if metric == "jain" and runs["jain_short"].count():
        rivals = runs.filter(pl.col("jain_short").is_not_null() | (pl.col("jain") < 1))
        summary.notes += ["runs of one flow have no fairness"] * (rivals.height < runs.height)
        runs = rivals
    if metric.startswith(("goodput", "share")) and _has_idle_flows(runs, results):
        summary.notes.insert(0, IDLE_NOTE)
    beside = _other_groups(runs, metric)
    points = _points(runs, results, metric, [*beside, *BESIDE_A_FLAT_RESULT])
    ranked = reversals.ranked_axes(points, results.axes, metric)
    doubt = trust.doubt_about(metric, results)
    caveat_lines = sum(len(wrapped(text)) for text in summary.caveats[:2])
    caveat_lines += len(summary.caveats) > 2 or bool(summary.notes)
    second = None
    for most_rows in TABLE_ROWS:
        table = pivot.make(points, results, metric, ranked, most_rows)
        if second is None:
            is_alike = points.height == 1 or finding.is_alike_everywhere(points, metric)
            others = beside or (list(BESIDE_A_FLAT_RESULT) if is_alike else [])
            second = _second(points, [name for name in others if name != metric])
            if not (second or doubt or is_alike):
                second = finding.of_the_axes(points, results, metric, ranked, table)
        first = (
            finding.of_the_table(points, table, metric, doubt),
            finding.equal_share(points, metric),
        )
        sentences = filter(None, ("; ".join(filter(None, first)), second))
        summary.result = " ".join(f"{_capital(text, metric)}." for text in sentences)
        summary.table = table.table if ranked else None
        if len(summary.head()) + caveat_lines <= MAX_LINES:
            break


def _has_idle_flows(runs: pl.DataFrame, results: StoredSweep) -> bool:
    from_s, to_s = run_settings.measured_span(results, runs)
    for group in (*headline.group_names(runs), *headline.reverse_groups(runs)):
        start_s, stop_s = (run_settings.number(results, k, group) for k in ("start_s", "stop_s"))
        idle_s = (start_s - from_s).clip(0) + (to_s - stop_s).clip(0).fill_null(0)
        if runs.select((idle_s > headline.IDLE_SHARE * (to_s - from_s)).any()).item():
            return True
    return False


def _other_groups(runs: pl.DataFrame, metric: str) -> list[str]:
    """Returns the metrics that the leading one tells nothing about."""
    applications = headline.application_metrics(runs)
    for own in applications:
        if metric in own or metric == "round_completion_s":
            others = [names[0] for names in applications if names is not own]
            return [name for name in (*own, *others) if name != metric][: MAX_OTHER_GROUPS + 1]
    forward, back = headline.group_names(runs), headline.reverse_groups(runs)
    kind, _, group = metric.partition(".")
    if kind == "goodput_per_flow_mbps":
        back = [name for name in (*forward, *back) if name != group]
    shares = [f"share.{name}" for name in forward if name != group] * (kind == "share")
    others = [f"goodput_per_flow_mbps.{name}" for name in back]
    return [*others, *(shares if len(shares) > 1 else ())][:MAX_OTHER_GROUPS]


def _second(points: pl.DataFrame, metrics: list[str]) -> str:
    text = ", and ".join(finding.extent(points, name) for name in metrics if points[name].count())
    is_suspect = points.height > 1 and (points["suspect_share"] > 0).any()
    return f"{text}, suspect runs included" if text and is_suspect else text


def _capital(text: str, metric: str) -> str:
    return text if text.startswith(metric) else text[0].upper() + text[1:]


def _points(
    runs: pl.DataFrame, results: StoredSweep, metric: str, others: list[str]
) -> pl.DataFrame:
    """Returns the grid points at which the metric means something."""
    kind, _, group = metric.partition(".")
    if kind == "share":
        others = [*others, f"share_ratio.{group}", "jain"]
    names = list(dict.fromkeys([metric, *others, "suspect_share"]))
    return aggregate.summarise(runs.lazy(), results.axes, names).drop_nulls(metric)
