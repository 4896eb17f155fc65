"""The words that ask for a figure, checked."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import polars as pl

from analysis.data import filtering
from analysis.data.sweep import SERIES_METRICS, StoredSweep, folder_of
from analysis.errors import InputError, refuse_unknown, repeated, unknown
from analysis.plotting import overlay, wording
from analysis.plotting.export import FORMATS
from analysis.stats import aggregate

CHOICES = {
    "kind": ("line", "heat", "scatter", "cdf", "series", "bar", "ellipse"),
    "stat": ("mean", "median", "p95", "p99"),
    "change": ("ratio", "difference", "percent"),
    "over": ("runs", "flows"),
    "xscale": ("linear", "log"),
    "yscale": ("linear", "log"),
}
FLOW_LABELS = ("group", "variant", "direction", "flow", "size_bytes")
SERIES_LABELS = ("group", "link")
MIN_WIDTH_IN, MIN_HEIGHT_IN, MAX_SIZE_IN = 2, 1, 30
NOT_TEXTS = ("points", "out", "width_in", "height_in", "xlim", "ylim", "caption", "ax")
OF_TWO_METRICS = ("scatter", "ellipse")
HINT = "docs/results.md lists them"


@dataclass
class Vocabulary:
    """What a sweep's figures can name. It is known before the sweep has run."""

    points: pl.DataFrame  # Has the axes
    axes: list[str]
    run_metrics: Collection[str]
    flow_metrics: Collection[str]
    has_series: bool
    series_columns: Collection[str] | None = (
        None  # None before a sweep has run: any cc.NAME may come.
    )

    @classmethod
    def of(cls, results: StoredSweep, runs: pl.DataFrame) -> Self:
        flows = [n for n, kind in results.flows.collect_schema().items() if kind.is_numeric()]
        metrics = aggregate.metrics_of(runs, results)
        has_series = folder_of(results).has("series")
        columns = results.series.collect_schema().names() if has_series else []
        return cls(runs, results.axes, metrics, flows, has_series, columns)

    def of_series(self, y: str) -> tuple[list[str], list[str]]:
        """Returns the metrics of the series, and the labels that its rows can be split by."""
        columns = [y, "flow"] if self.series_columns is None else self.series_columns
        logged = [name for name in columns if name.startswith("cc.")]
        stored = [
            name for name in SERIES_METRICS if name in (self.series_columns or SERIES_METRICS)
        ]
        return [*stored, *logged], [*SERIES_LABELS, *({"flow"} & {*columns})]


@dataclass
class Request:
    y: str = ""
    x: str | None = None
    hue: str | None = None
    col: str | None = None
    row: str | None = None
    kind: str = ""
    over: str = ""  # The rows that are drawn: runs, flows or series
    base: Any = None
    change: str = "ratio"
    points: Any = None
    xscale: str | None = None
    yscale: str | None = None
    width_in: float | None = None
    height_in: float | None = None
    out: Path | None = None
    stat: str = "mean"
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: Any = None
    ylim: Any = None
    caption: Any = True
    labels: dict[str, str] = field(default_factory=dict)  # By the spelling of each value
    ax: Any = None
    filters: dict[str, Any] = field(default_factory=dict)
    is_overview: bool = False  # We chose this figure for a report, and no user asked for it.

    @property
    def is_for_paper(self) -> bool:
        return bool(
            self.width_in or self.height_in or (self.out and self.out.suffix.lower() != ".png")
        )

    @property
    def splits(self) -> list[str]:
        return [name for name in (self.hue, self.col, self.row) if name]

    @classmethod
    def read(cls, words: Mapping[str, Any], vocabulary: Vocabulary) -> Self:
        words = {str(key): value for key, value in words.items()}
        labels = wording.take_labels(words)
        own = {key: value for key, value in words.items() if key in WORDS and value is not None}
        for key in own.keys() - NOT_TEXTS:
            own[key] = str(own[key]).strip().lower() if key in CHOICES else str(own[key])
            if own[key] not in CHOICES.get(key, [own[key]]):
                raise unknown(key, own[key], CHOICES[key])
        if "change" in own and "base" not in own:
            raise InputError("change needs base=AXIS:VALUE")
        filters = {key: value for key, value in words.items() if key not in WORDS}
        request = cls(**own, labels=labels, filters=filters)
        request._choose_kind(vocabulary)
        request._check_names(vocabulary)
        request._check_values(vocabulary)
        request._check_output()
        return request

    def _choose_kind(self, known: Vocabulary) -> None:
        if self.kind == "heat" and self.y in known.axes and self.hue not in (None, *known.axes):
            self.y, self.hue = str(self.hue), self.y  # As other tools have it
        if not self.y:
            raise InputError("a figure needs y=METRIC, such as y=jain")
        if "," in self.y and self.y not in (*known.run_metrics, *known.axes):
            raise InputError("y takes one metric; draw a figure for each")
        is_of_runs = self.y in known.run_metrics
        is_of_flows = self.y in known.flow_metrics
        is_of_series = self.y in SERIES_METRICS or self.y.startswith("cc.")
        if self.x == "time_s" or (is_of_series and not (is_of_runs or is_of_flows)):
            self.kind = self.kind or "series"
        elif self.x in known.run_metrics or (
            self.x in known.flow_metrics and self.x not in (*known.axes, *FLOW_LABELS)
        ):
            self.kind = self.kind or "scatter"
        self.kind = self.kind or ("cdf" if is_of_flows and not (is_of_runs or self.x) else "line")
        if self.kind == "series":
            if self.x not in (None, "time_s") or self.over:
                raise InputError("kind=series runs over time_s; leave out x and over")
            self.over, self.x = "series", "time_s"
        if self.kind in OF_TWO_METRICS and not self.x:
            self.x = "queue_delay_ms" if is_of_runs and self.over != "flows" else "rtt_mean_ms"
        named = {self.x, *self.splits, *self.filters} - {*known.axes, *known.run_metrics}
        needs_flows = not is_of_runs or named & {*FLOW_LABELS, *known.flow_metrics}
        if self.x == "queue_delay_ms" and self.kind in OF_TWO_METRICS and needs_flows:
            self.x = "rtt_mean_ms"  # The delay that a flow has
        self.over = self.over or ("flows" if is_of_flows and needs_flows else "runs")

    def _check_names(self, known: Vocabulary) -> None:
        if self.over == "series" and not known.has_series:
            raise InputError("this sweep has no series; run it with series_s=0.1, say")
        metrics, own_labels = {
            "runs": (known.run_metrics, ()),
            "flows": (known.flow_metrics, FLOW_LABELS),
            "series": known.of_series(self.y),
        }[self.over]
        if self.y not in metrics:
            others = known.flow_metrics if self.over == "runs" else ()
            if self.y in others:
                raise InputError(f"y: {self.y} belongs to flows; leave out over=runs")
            raise unknown(f"metric of {self.over} in y:", self.y, [*metrics, *others], HINT)
        splitting = [*known.axes, "seed", *own_labels]
        for key in ("hue", "col", "row"):
            if getattr(self, key) not in (None, *splitting):
                raise unknown(f"axis in {key}:", getattr(self, key), splitting)
        refuse_unknown("axis or word", self.filters, [*splitting, *WORDS])
        self._check_x(splitting, metrics)
        y = None if self.over == "series" else self.y  # An axis may have a sample's name.
        used = [name for name in (self.x, y, *self.splits) if name]
        if name := repeated(used):
            raise InputError(f"{name} is used twice among x, y, hue, col and row; keep one")

    def _check_x(self, splitting: list[str], metrics: Collection[str]) -> None:
        if self.kind == "cdf" and self.x:
            raise InputError("kind=cdf draws y along the bottom; leave out x")
        if self.x in (None, *splitting) or self.kind == "series":
            return
        if self.x not in metrics:
            raise unknown("axis in x:", str(self.x), [*splitting, *metrics], HINT)
        if self.kind not in OF_TWO_METRICS:
            raise InputError(f"x: {self.x} is a metric, which needs kind=scatter")

    def _check_values(self, known: Vocabulary) -> None:
        chosen = filtering.filtered(
            known.points, {key: v for key, v in self.filters.items() if key in known.axes}
        )
        if self.base is not None:
            if self.over == "flows" and self.kind in ("cdf", *OF_TWO_METRICS):
                raise InputError(f"base pairs runs, so kind={self.kind} cannot take it over flows")
            self.base = filtering.base_of(self.base, chosen, known.axes)
        if self.kind == "heat" and (self.xscale or self.yscale):
            raise InputError("kind=heat has a cell for each value; leave out xscale and yscale")
        if self.kind == "heat" and (self.xlim or self.ylim):
            raise InputError("kind=heat has a cell for each value; leave out xlim and ylim")
        if self.stat != "mean" and self.kind in ("cdf", *OF_TWO_METRICS):
            raise InputError(f"kind={self.kind} takes no stat; leave it out")
        if self.stat != "mean" and self.base and self.over == "flows":
            raise InputError("base pairs the means of flows, so it takes no stat; leave one out")
        if self.points is not None:
            self.points = overlay.read(self.points, self.y)

    def _check_output(self) -> None:
        if self.out is not None:
            self.out = Path(str(self.out)).expanduser()
            if self.out.suffix.lower() not in FORMATS:
                raise InputError(f"out must end in {', '.join(FORMATS)}, not '{self.out.name}'")
        for key, least in (("width_in", MIN_WIDTH_IN), ("height_in", MIN_HEIGHT_IN)):
            if getattr(self, key) is not None:
                setattr(self, key, overlay.number(getattr(self, key)))
                if not least <= getattr(self, key) <= MAX_SIZE_IN:
                    raise InputError(f"{key} must be from {least} to {MAX_SIZE_IN}")
        self.xlim = None if self.xlim is None else wording.limits("xlim", self.xlim)
        self.ylim = None if self.ylim is None else wording.limits("ylim", self.ylim)
        self.caption = wording.switch("caption", self.caption)
        if self.ax is not None and not hasattr(self.ax, "get_figure"):
            raise InputError("ax takes one matplotlib Axes, and so works only in Python")
        if self.ax is not None and (self.col or self.row or self.width_in or self.height_in):
            raise InputError("ax is one panel of your figure; leave out col, row and the sizes")


WORDS = tuple(each.name for each in fields(Request) if each.name not in ("filters", "is_overview"))
