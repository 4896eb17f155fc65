"""The rows that a figure draws, and an account of all that was averaged or left out of them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from analysis.data import combined, filtering, run_settings, run_table
from analysis.data.filtering import BASE, column
from analysis.data.run_table import values_in_order
from analysis.data.series import by_group
from analysis.data.sweep import StoredSweep
from analysis.errors import InputError
from analysis.formats import labels
from analysis.plotting.canvas import BOUNDED_BY_ONE
from analysis.plotting.request import Request
from analysis.stats.intervals import half_width

MAX_VALUES = {"hue": 12, "col": 12, "row": 6}  # That an axis may have to be given that part
MAX_TIMES, MAX_LISTED, MAX_FLUID_FLOWS = 1500, 8, 5_000_000
QUANTILES = {"median": 0.5, "p95": 0.95, "p99": 0.99}
OF_MEASURED_TRANSFERS = {"completion_s", "slowdown"}


class Selection:
    """The data of one figure. `rows` has the axes, seed and the columns that the request names."""

    def __init__(self, results: StoredSweep, runs: pl.DataFrame, request: Request) -> None:
        self.results, self.request, self.y = results, request, request.y
        self.axes, self.notes = results.axes, list[str]()
        of_runs = {k: v for k, v in request.filters.items() if k in (*self.axes, "seed")}
        self._runs = combined.chosen_runs(runs, of_runs)
        self._filters = {k: v for k, v in request.filters.items() if k not in of_runs}
        self.orders: dict[str, list[Any]] = {}
        self._every_run, self.owner = runs, ""
        self.rows = getattr(self, f"_of_{request.over}")()
        self._drop_undefined()
        self.shown_values: set[str] = set()
        self.lead = ""  # The caption's first sentence, which the kind writes

    def _of_runs(self) -> pl.DataFrame:
        names = dict.fromkeys([*self.axes, "seed", self.y, self.request.x or "seed"])
        if self.request.is_overview and "suspect_share" in self._runs.columns:
            names["suspect_share"] = None
        return self._runs.select(map(column, names))

    def _joined(self, table: pl.LazyFrame, *names: str | None) -> pl.LazyFrame:
        """Joins the named columns to their runs' axes and seed. An axis wins a clash of names."""
        own = [name for name in dict.fromkeys(names) if name and name not in (*self.axes, "seed")]
        points = self._runs.lazy().select("run_id", *self.axes, "seed")
        return points.join(table.select("run_id", *own), on="run_id").drop("run_id")

    def _filtered(self, table: pl.LazyFrame) -> pl.LazyFrame:
        for key, values in self._filters.items():
            present = table.select(column(key).unique().sort()).collect()
            table = table.filter(
                column(key).is_in(filtering.filtered(present, {key: values})[key].implode())
            )
        return table

    def _of_flows(self) -> pl.DataFrame:
        request, flows = self.request, self._filtered(run_table.single_flows(self.results))
        if self.y in self.axes:
            raise InputError(f"y: {self.y} is an axis of this sweep; choose a metric")
        if {self.y, request.x} & OF_MEASURED_TRANSFERS:
            flows = self._measured_transfers(flows)
        self._note_pooled_labels(flows)
        total, height = flows.select(pl.sum("count"), pl.len()).collect().row(0)
        if total > height:  # A fluid row weighs as much as its flows.
            if total > MAX_FLUID_FLOWS:
                raise InputError(f"these are over {MAX_FLUID_FLOWS:,} flows; use over=runs")
            flows = flows.with_columns(member=pl.int_ranges("count")).explode("member")
        rows = self._joined(flows, self.y, request.x, *request.splits).collect()
        return rows.sort(rows.columns, nulls_last=True)

    def _note_pooled_labels(self, flows: pl.LazyFrame) -> None:
        """Adds a note if flows of different groups, variants or directions are pooled."""
        request, names = self.request, ("group", "variant", "direction")
        shown = [n for n in names if n in (request.x, *request.splits) and n not in self.axes]
        chosen = flows.drop_nulls(self.y).join(self._runs.lazy(), on="run_id", how="semi")
        kinds = chosen.select("run_id", *names).unique().collect()
        if "flow" not in (request.x, *request.splits):
            for name in filtering.varying_within(kinds, ["run_id", *shown], names):
                values = kinds[name].cast(pl.String).unique().sort().to_list()
                some = ", ".join(values) if len(values) <= MAX_LISTED else f"{len(values):,}"
                self.notes.append(f"Flows of each {name} ({some}) are taken together.")

    def _measured_transfers(self, flows: pl.LazyFrame) -> pl.LazyFrame:
        """Returns the transfers that began after the warm-up, as the run metrics count them."""
        warmup_s, _ = run_settings.measured_span(self.results, self._runs)
        runs = self._runs.select("run_id", warmup_s=warmup_s).unique("run_id")
        transfers = flows.drop_nulls("size_bytes").join(runs.lazy(), on="run_id")
        is_early = pl.col("start_s") < pl.col("warmup_s")
        early, count = transfers.select(is_early.sum(), pl.len()).collect().row(0)
        if early == count > 0:
            raise InputError("y: every transfer began in the warm-up, and so does not count")
        if early:
            self.notes.append(f"{early:,} transfers that began in the warm-up are left out.")
        return transfers.filter(~is_early)

    def _choose_owner(self) -> str:
        """Chooses whether a series has a line for each link, each group or each flow."""
        request, series = self.request, self.results.series
        self.owner = "link" if self.y == "queue_pkts" else "group"
        is_for_groups = self.y == "jain" or (
            "group" in request.splits and "flow" not in request.splits
        )
        if self.owner == "group" and "flow" in series.collect_schema() and not is_for_groups:
            self.owner = "flow"
            if (
                series.filter(pl.col("group").is_not_null(), pl.col("flow").is_null())
                .head(1)
                .collect()
                .height
            ):
                self.notes.append(
                    "Groups that were not sampled by flow are left out; see hue=group."
                )
        return self.owner

    def _of_series(self) -> pl.DataFrame:
        series, owner = self.results.series, self._choose_owner()
        series = self._filtered(series) if owner == "flow" else by_group(self._filtered(series))
        if self.y.startswith("cc."):  # Only some controllers log it.
            series = series.filter(column(self.y).is_not_null())
            logging = self._runs.lazy().join(series, on="run_id", how="semi").collect()
            for axis in self.axes:
                if 0 < len(values := logging[axis].unique().sort()) < self._runs[axis].n_unique():
                    self.notes.append(
                        f"It is logged only with {filtering.describe({axis: values})}."
                    )
        series = series.drop_nulls(owner)
        self.orders[owner] = (
            series.select(pl.col(owner).unique(maintain_order=True)).collect()[owner].to_list()
        )
        if owner == "link" and "group" not in self.request.splits:
            series = series.unique(["run_id", "link", "time_s"])
        names = [owner, *(n for n in self.request.splits if n not in (owner, *self.axes, "seed"))]
        series = series.rename({self.y: "sample"})  # An axis may have the same name.
        rows = self._joined(series, "time_s", "sample", *names)
        times, end_s = rows.select(pl.n_unique("time_s"), end=pl.max("time_s")).collect().row(0)
        if times > MAX_TIMES:
            step_s = float(f"{end_s / MAX_TIMES:.1g}")
            rows = rows.with_columns((pl.col("time_s") / step_s - 1e-9).ceil() * step_s)
            self.notes.append(f"Samples are averaged over {step_s:g} s.")
        self.y = f"{self.y} " if self.y in self.axes else self.y
        means = rows.group_by(*self.axes, "seed", *names, "time_s").agg(
            pl.col("sample").cast(pl.Float64).mean().alias(self.y)
        )
        self.axes = [*self.axes, *names]
        return means.sort(*self.axes, "seed", "time_s", nulls_last=True).collect()

    def _drop_undefined(self) -> None:
        request, count = self.request, self.rows.height
        self.rows = self.rows.filter(column(self.y).is_not_null())
        if self.rows.is_empty():
            raise InputError(f"y: {request.y} is undefined in all the chosen {request.over}")
        if (lost := count - self.rows.height) and request.over != "series":
            why = "did not finish" if request.y in OF_MEASURED_TRANSFERS else f"have no {request.y}"
            self.notes.append(f"{lost:,} of {count:,} {request.over} {why}, and are left out.")

    def free_axes(self) -> list[str]:
        """Returns the axes that still vary within a line or cell, those with most values first."""
        request = self.request
        taken = [n for n in (request.x, *request.splits) if n in (*self.axes, "seed")]
        rows = self.rows.filter(~filtering.equals(*request.base)) if request.base else self.rows
        free = filtering.varying_within(rows, taken, self.axes)
        return sorted(free, key=lambda axis: -rows[axis].n_unique())

    def choose_x(self) -> str:
        if not self.request.x:
            free = self.free_axes()
            numeric = [axis for axis in free if self.is_numeric(axis)]
            self.request.x = next(iter([*numeric, *free, *self.axes]), "seed")
        return self.request.x

    def spread_out(self, *parts: str) -> None:
        """Assigns each unset part (hue, col, row) an axis that would be averaged, if one fits."""
        for part in (part for part in parts if not getattr(self.request, part)):
            free = sorted(
                self.free_axes(),
                key=lambda a: (a not in ("group", "link", "flow"), a[-7:] != "variant"),
            )
            fitting = [a for a in free if self.rows[a].n_unique() <= MAX_VALUES[part]]
            setattr(self.request, part, next(iter(fitting), None))

    def is_numeric(self, name: str) -> bool:
        return self.rows[name].dtype.is_numeric() and not self.rows[name].null_count()

    def order(self, name: str | None) -> list[Any]:
        if name is None:
            return [None]
        present = values_in_order(self.results, self.rows[name]).to_list()
        return [value for value in self.orders.get(name, present) if value in present]

    def every_value(self, name: str | None) -> list[Any]:
        """Returns all values of a non-numeric axis, including those that are filtered out."""
        if name not in self.results.axes or self._every_run[name].dtype.is_numeric():
            return []
        return values_in_order(self.results, self._every_run[name]).to_list()

    def variants_of_groups(self) -> dict[str, str]:
        """Maps each drawn group to its variant, or returns {} unless they match one to one."""
        chosen = self.results.flows.join(self._runs.lazy(), on="run_id", how="semi")
        pairs = chosen.select("group", "variant").unique().collect()
        is_one_each = pairs.height == pairs["group"].n_unique() == pairs["variant"].n_unique()
        return dict(pairs.rows()) if is_one_each else {}

    def lone_variant(self) -> str | None:
        """Returns the variant if the sweep has a variant axis and just one value is drawn."""
        axes = [axis for axis in self.results.axes if axis.rpartition(".")[2] == "variant"]
        names = self.order(axes[0]) if axes else []
        return names[0] if len(names) == 1 else None

    def text(self, value: Any) -> str:
        self.shown_values.add(filtering.spelling(value))
        return self.request.labels.get(filtering.spelling(value), labels.cell(value))

    def bin(self, name: str | None, most: int) -> None:
        """Merges neighbouring values of a numeric column into their mean."""
        if not name or not self.rows[name].dtype.is_numeric():
            return
        if (distinct := self.rows[name].n_unique()) > most:
            index = (column(name).rank("dense").cast(pl.Int64) - 1) * most // distinct
            self.rows = self.rows.with_columns(column(name).mean().over(index).round_sig_figs(4))
            self.notes.append(f"The {distinct:,} values of {name} are averaged in {most} bins.")

    def bin_by_decade(self, name: str) -> None:
        if self.rows[name].n_unique() > MAX_LISTED:
            powers = self.rows[name].log10().floor()
            names = {p: labels.decade_of_bytes(int(p)) for p in powers.drop_nulls().unique().sort()}
            self.orders[name] = [*names.values(), "endless"]
            self.rows = self.rows.with_columns(powers.replace_strict(names, default="endless"))

    def against_base(self) -> None:
        """Replaces y by its change from the run that has the base's value and the same seed."""
        request = self.request
        if not request.base:
            return
        own = [name for name in (request.x, *request.splits) if name and name not in self.axes]
        also = ["seed", *(name for name in own if request.kind != "scatter" and name != "seed")]
        if request.over == "flows":
            keys = [*self.axes, *also]
            self.rows = self.rows.group_by(keys, maintain_order=True).agg(column(self.y).mean())
        pairs, alone = filtering.paired(self.rows, self.axes, request.base, also, [self.y])
        value, base = column(self.y).cast(pl.Float64), column(self.y + BASE)
        change = {"ratio": value / base, "percent": 100 * (value / base - 1)}
        changed = change.get(request.change, value - base).alias(self.y)
        self.rows = pairs.with_columns(changed).filter(column(self.y).is_finite())
        if self.rows.is_empty():
            raise InputError(f"base: {request.y} is 0 in every base; use change=difference")
        self.notes.append("Each run is compared with the base run that has the same seed.")
        if lost := alone + pairs.height - self.rows.height:
            what = "samples" if request.over == "series" else "runs"
            self.notes.append(f"{lost:,} {what} with no base, or a base of 0, are left out.")

    @property
    def neutral(self) -> float | None:
        """The value of y at which nothing has changed."""
        return float(self.request.change == "ratio") if self.request.base else None

    @property
    def y_title(self) -> str:
        request = self.request
        title = labels.title(request.y)
        if request.stat != "mean":
            title = f"{title}, {request.stat}"
            if not request.base:
                return title
        if not request.base:
            return (
                f"{title} of a flow" if request.over == "flows" and request.kind != "cdf" else title
            )
        base, bare = labels.point_name(dict([request.base])), title.partition(" (")[0]
        return {
            "ratio": f"{bare}, ratio to {base}",
            "percent": f"{bare}, % over {base}",
            "difference": f"{title}, less {base}",
        }[request.change]

    def means(self, keys: list[str], spread: str = "") -> pl.DataFrame:
        """Returns mean, low and high for each value of keys. `spread` names the range's marks."""
        keys, y = list(dict.fromkeys(keys)), column(self.y)
        if self.request.stat != "mean":
            return self._quantiles(keys)
        averaged = filtering.varying_within(self.rows, keys, self.axes)
        cells = list(dict.fromkeys([*keys, *averaged]))
        by_seed = self.rows.group_by(list(dict.fromkeys([*cells, "seed"])), maintain_order=True)
        samples = by_seed.agg(y.mean())
        seeds = samples["seed"].n_unique()
        means = samples.group_by(cells, maintain_order=True).agg(
            mean=y.mean(), width=half_width(self.y, seeds).fill_null(0), low=y.min(), high=y.max()
        )
        if seeds > 1 and "seed" not in keys:
            self.notes.append(f"Means of {self._seeds_text(samples, cells)} seeds.")
        mean, width = pl.col("mean"), pl.col("width")
        if averaged:
            # An interval over seeds would be narrow however much those axes matter.
            shown = f"; {spread} span their range" if spread else ""
            self.notes.append(f"Averaged over {self.listing(averaged)}{shown}.")
            return means.group_by(keys, maintain_order=True).agg(
                mean.mean(), low=mean.min(), high=mean.max()
            )
        if self.request.over == "series":  # An interval of a few sawteeth reaches past the link.
            if means["width"].max():
                self.notes.append("Bands span the seeds' range.")
            return means.select(*keys, "mean", "low", "high")
        if spread and means["width"].max():
            self.notes.append(f"{spread.capitalize()} are 95% intervals.")
        is_plain = not self.request.base
        is_share = is_plain and self.y.partition(".")[0] in BOUNDED_BY_ONE
        low = (mean - width).clip(0 if is_plain and (means["mean"] >= 0).all() else None)
        return means.select(
            *keys, mean, low=low, high=(mean + width).clip(None, 1 if is_share else None)
        )

    def suspect_places(self, means: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        """Returns the rows of means that have suspect runs, which a report's figures mark."""
        if not (self.request.is_overview and "suspect_share" in self.rows.columns):
            return means.clear()
        suspects = self.rows.filter(pl.col("suspect_share") > 0)
        if suspects.height:
            self.notes.append("A red ring marks a point with suspect runs.")
        return means.join(suspects, on=list(dict.fromkeys(keys)), how="semi", nulls_equal=True)

    def _quantiles(self, keys: list[str]) -> pl.DataFrame:
        request = self.request
        value = column(self.y).quantile(QUANTILES[request.stat], "linear")
        found = self.rows.group_by(keys, maintain_order=True).agg(mean=value, rows=pl.len())
        counts = found["rows"].sort()
        sizes = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        pooled = filtering.varying_within(self.rows, keys, [*self.axes, "seed"])
        over = f", pooled over {self.listing(pooled)}" if pooled else ""
        what = "flows" if request.over == "flows" else "runs"
        self.notes.append(f"Each point is the {request.stat} of {sizes} {what}{over}.")
        return found.select(*keys, "mean", low="mean", high="mean")

    def _seeds_text(self, samples: pl.DataFrame, cells: list[str]) -> str:
        counts = samples.group_by(cells).len("seeds")["seeds"].sort()
        return " to ".join(dict.fromkeys(map(str, (counts[0], counts[-1]))))

    def listing(self, axes: list[str]) -> str:
        def values(axis: str) -> str:
            order = [labels.cell(value) for value in self.order(axis)]
            if len(order) <= MAX_LISTED:
                return ", ".join(order)
            return f"{order[0]} to {order[-1]}" if self.is_numeric(axis) else f"{len(order)} values"

        return ", ".join(f"{axis} ({values(axis)})" for axis in axes)

    def _along(self, axis: str, lead: str) -> str:
        """Lists an axis's values in the order of the leading one's, if they pair off."""
        value_at = dict(self.rows.select(column(lead), column(axis)).unique().rows())
        if not len(set(value_at.values())) == len(value_at) <= MAX_LISTED:
            return self.listing([axis])
        return f"{axis} ({', '.join(labels.cell(value_at[x]) for x in self.order(lead))})"

    def caption(self) -> Iterator[str]:
        request = self.request
        yield self.lead
        if request.filters:
            yield f"Only {filtering.describe(request.filters)}."
        shown = [name for name in (request.x, *request.splits) if name in self.axes]
        for axis in self.axes:
            if axis not in shown and self.rows[axis].n_unique() > 1:
                leads = [n for n in shown if not filtering.varying_within(self.rows, [n], [axis])]
                yield from (f"{self._along(axis, lead)} moves with {lead}." for lead in leads[:1])
        yield from self.notes
        if "suspect" in self._runs.columns and (suspects := self._runs["suspect"].count()):
            yield f"{suspects:,} of {self._runs.height:,} runs are suspect."
