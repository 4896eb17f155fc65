"""Says in a sentence what a sweep ran."""

import math
from typing import Any

import polars as pl

from analysis.data import run_settings
from analysis.data.sweep import StoredSweep, folder_of
from analysis.formats import labels
from analysis.stats.aggregate import group_by_point

MAX_GROUPS, MAX_VALUES, MAX_VALUE_CHARS, MAX_OTHER_CHARS = 4, 5, 30, 150
MAX_TIMED_GROUPS = 64  # Whose RTTs are looked up
NUMBERS = {"1": "one", "2": "two", "3": "three", "4": "four"}
QUEUE_UNITS = {"queue_bdp": "BDP", "queue_pkts": "packets", "queue_bytes": "bytes"}
QUEUE_NAMES = {"droptail": "drop-tail"}


def sentence(results: StoredSweep, runs: pl.DataFrame) -> str:
    return _Setting(results, runs).sentence()


class _Setting:
    """Remembers which keys it has put into words, so that it can list the others."""

    def __init__(self, results: StoredSweep, runs: pl.DataFrame) -> None:
        self._results, self._runs, self._said = results, runs, {"case", "seed"}
        self._cases = [case for case in run_settings.fixed_by_case(results) if case is not None]
        flows = results.flows.group_by("group", "variant", "direction").agg(pl.min("flow"))
        self._flows = flows.sort("flow", "group", "variant").collect()
        groups = self._flows["group"].unique(maintain_order=True).to_list()
        self._groups = list(dict.fromkeys([*run_settings.swept_groups(results, groups), *groups]))
        cases = map(run_settings.fixed_keys, run_settings.fixed_by_case(results).values())
        keys = dict.fromkeys([*(key for case in cases for key in case), *results.axes])
        self._keys = run_settings.without_overridden(keys)

    def sentence(self) -> str:
        text = f"{self._senders()}, {self._network()}, {self._span()}; {self._seeds()}."
        if self._cases:
            text = f"in the cases {_choices(self._cases, 'and')}, taken together: {text}"
        return f"{text[0].upper()}{text[1:]}{self._other_keys()}"

    def _values(self, key: str, group: str | None = None) -> list[Any]:
        self._said |= {key, f"flows.{group}.{key}"}
        return run_settings.values(self._results, self._runs, key, group)

    def _senders(self) -> str:
        if len(self._groups) > MAX_GROUPS:
            self._said |= {key for key in self._keys if key.startswith("flows.")}
            variants = self._flows["variant"].unique(maintain_order=True).to_list()
            names = _choices(variants, "or" if "variant" in self._results.axes else "and")
            most = "up to " * bool({"hops", "case"} & {*self._results.axes})
            return f"{most}{len(self._groups):,} groups of {names} flows"
        texts = [self._group(name) for name in self._groups] or ["no flows"]
        inheriting = [name for name in self._groups if f"flows.{name}.variant" not in self._keys]
        is_shared = "variant" in self._results.axes and len(inheriting) > 1
        alike = f", where {_choices(inheriting, 'and')} have the same variant" * is_shared
        if self._cases or len(texts) == 1 or self._flows["direction"].n_unique() > 1:
            return labels.listing(texts, "and") + alike
        return f"{texts[0]} against {labels.listing(texts[1:], 'and')}{alike}"

    def _group(self, name: str) -> str:
        own, listed = self._flows.filter(group=name), self._values("variant", name)
        variants = own["variant"].unique(maintain_order=True).to_list()
        variants.sort(key=lambda each: listed.index(each) if each in listed else len(listed))
        arrivals = ("arrivals_per_s", "offered_load")
        if any(run_settings.values(self._results, self._runs, key, name) for key in arrivals):
            amount, noun = "randomly arriving", "transfers"
        else:
            counts = self._values("count", name)
            is_finite = run_settings.values(self._results, self._runs, "size_bytes", name)
            amount = NUMBERS.get(_choices(counts), _choices(counts))
            noun = ("transfer" if is_finite else "flow") + "s" * (counts != [1])
        text = f"{amount} {noun} of {_choices(variants)}"
        if own["direction"].unique().to_list() == ["reverse"]:
            self._values("direction", name)
            text += " in the reverse direction"
        return f"{text} ({_text(name)})" if len(self._groups) > 1 else text

    def _network(self) -> str:
        rtts = [self._values("rtt_ms", name) for name in self._groups[:MAX_TIMED_GROUPS]]
        rtt = f"an RTT of {_choices(list({x for own in rtts for x in own}))} ms"
        if any(own != rtts[0] for own in rtts) or len(self._groups) > MAX_TIMED_GROUPS:
            self._said -= {key for key in self._keys if key.endswith("rtt_ms")}
            rtt = ""  # The list of other keys says whose RTT is which.
        if links := run_settings.link_names(self._results):
            return f"over the link{'s' * (len(links) > 1)} {_choices(links, 'and')}" + (
                rtt and f" with {rtt}"
            )
        if logs := self._values("rate_trace"):
            rate = f"a link that follows {_choices(logs)}"
        else:
            rate = f"{_choices(self._values('rate_mbps'))} Mbit/s"
            rate += " at first" if {"rate_schedule", "events"} & {*self._keys} else ""
        sizes = [
            f"{_choices(x)} {unit}" for k, unit in QUEUE_UNITS.items() if (x := self._values(k))
        ]
        kinds = _choices([QUEUE_NAMES.get(name, name) for name in self._values("aqm")])
        queue = f"a queue of {' or '.join(sizes)} under {kinds}"
        return f"on {rate} with {' and '.join(filter(None, (rtt, queue)))}"

    def _span(self) -> str:
        if run_settings.values(self._results, self._runs, "steady") == [True]:
            self._said.add("steady")
            return "until each run has settled"
        text, warmups_s = f"for {_choices(self._values('duration_s'))} s", self._values("warmup_s")
        return f"{text} less a warm-up of {_choices(warmups_s)} s" if any(warmups_s) else text

    def _seeds(self) -> str:
        counts = group_by_point(self._runs.lazy(), self._results.axes, seeds=pl.len()).collect()
        ends = dict.fromkeys(f"{count:,}" for count in counts["seeds"].sort()[[0, -1]])
        text = "1 seed" if list(ends) == ["1"] else f"{' to '.join(ends)} seeds"
        if counts.height < math.prod(counts[axis].n_unique() for axis in self._results.axes):
            text += f" at each of {counts.height:,} points, which are not every combination"
        return text

    def _other_keys(self) -> str:
        # A folder of an earlier release does not say which keys were at their defaults.
        given = folder_of(self._results).manifest.get("departures", ["engine", "ack", "loss"])
        words = []
        shared = run_settings.shared_keys(self._results)
        of_cases = [key for key in self._keys if key not in shared]
        for key in dict.fromkeys([*self._results.axes, *of_cases, *given]):
            if key in self._keys and key not in self._said and (found := self._values(key)):
                words.append(f"{key}={_choices(found).replace(' or ', ',').replace(', ', ',')}")
        kept = [w for n, w in enumerate(words) if len(" ".join(words[: n + 1])) <= MAX_OTHER_CHARS]
        if left := len(words) - len(kept):
            kept.append(f"{'and ' * bool(kept)}{left:,} more under the report's Configuration")
        return f" Other keys: {' '.join(kept)}." if kept else ""


def _text(value: Any) -> str:
    return labels.shortened(labels.cell(value), MAX_VALUE_CHARS)


def _choices(values: list[Any], last_word: str = "or") -> str:
    """Lists a few values, and gives the range or the number of many."""
    is_numeric = all(isinstance(value, int | float) for value in values)
    values = sorted(values) if is_numeric else values
    if len(values) <= MAX_VALUES:
        return labels.listing(list(map(_text, values)), last_word)
    if is_numeric:
        return f"{labels.number(values[0])} to {labels.number(values[-1])}"
    some = list(map(_text, values[: MAX_VALUES - 1]))
    return labels.listing([*some, f"{len(values) - len(some):,} others"], last_word)
