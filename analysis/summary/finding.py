"""A sweep's main result, in a sentence or two. Its figures are those of the summary's table."""

import itertools
import math

import polars as pl

from analysis.data.filtering import column
from analysis.data.sweep import StoredSweep
from analysis.formats import labels
from analysis.stats import reversals
from analysis.summary.pivot import Cell, Pivot, written

FAIR_JAIN, FAIR_SHARE_RATIO = 0.95, (0.9, 1.1)
FLAT_SHARE_GAP, FLAT_RELATIVE_GAP = 0.02, 0.03
SUBJECTS = {
    "share": "the share of group {}",
    "share_by_variant": "the share of {}",
    "jain": "Jain's index",
    "jain_long_lived": "Jain's index of the long-lived flows",
    "jain_short": "Jain's index among the active flows",
    "goodput_mbps": "the total goodput",
    "goodput_per_flow_mbps": "the goodput of each flow of {}",
    "loss_rate": "the loss rate",
    "completion_p50_s": "the median completion time",
    "round_completion_s": "the time for a round of {}",
    "message_p50_s": "the median time for a message of {}",
    "message_p99_s": "the 99th-percentile time for a message of {}",
    "frame_delay_p50_ms": "the median frame delay of {}",
    "frame_delay_p99_ms": "the 99th-percentile frame delay of {}",
    "late_frame_share": "the share of late or lost frames of {}",
    "video_mbps": "the video bit rate of {}",
    "stall_share": "the stalled share of the time of {}",
    "startup_s": "the start-up time of {}",
    "queue_delay_ms": "the mean queueing delay of {}",
    "queue_delay_p99_ms": "the 99th-percentile queueing delay of {}",
}


def subject(metric: str) -> str:
    kind, _, group = metric.partition(".")
    if kind not in SUBJECTS:
        return metric
    return SUBJECTS[kind].format(group) if group else SUBJECTS[kind].removesuffix(" of {}")


def _unit(metric: str) -> str:
    unit = labels.UNITS.get(metric.partition(".")[0].rpartition("_")[2])
    return f" {unit}" if unit else ""


def extent(points: pl.DataFrame, metric: str) -> str:
    """Gives a metric's range over the grid points."""
    ends = dict.fromkeys(
        written(metric, x, None) for x in points[metric].drop_nulls().sort()[[0, -1]]
    )
    return f"{subject(metric)} is {' to '.join(ends)}{_unit(metric)}"


def equal_share(points: pl.DataFrame, metric: str) -> str:
    """Gives what a group would get if all flows were equal, unless that is always a half."""
    kind, _, group = metric.partition(".")
    if kind != "share":
        return ""
    shares = (points[metric] / points[f"share_ratio.{group}"]).fill_nan(None).drop_nulls().sort()
    ends = dict.fromkeys(written(metric, x, None) for x in (*shares.head(1), *shares.tail(1)))
    if list(ends) in ([], ["0.50"]):
        return ""
    return f"equal flows would give it {' to '.join(ends)}"


def of_the_table(points: pl.DataFrame, pivot: Pivot, metric: str, doubt: str) -> str:
    """`doubt` is a reason to distrust the whole sweep, or empty."""
    low, high = (pick(pivot.cells, key=lambda cell: cell.mean) for pick in (min, max))
    name, unit, used = subject(metric), _unit(metric), pivot.cells
    if points.height == 1:
        text = f"{name} is {low.text}{unit}"
    elif _is_fair(points, metric):
        text = f"every point is fair: {name} is {_span(low, high, pivot)}"
    elif _is_flat(points[metric], metric):
        text = f"{name} hardly changes: it is {_span(low, high, pivot, unit)}"
    else:
        used, verb = [low, high], "ranges"
        if len(low.where) == 1 and points[next(iter(low.where))].dtype.is_numeric():
            steps = [b.mean - a.mean for a, b in itertools.pairwise(pivot.cells)]
            if min(steps, default=0) > 0 or max(steps, default=0) < 0:
                used, verb = pivot.cells, "rises" if steps[0] > 0 else "falls"
        first, last = (
            f"{x.number}{unit} at {labels.point_name(x.where)}" for x in (used[0], used[-1])
        )
        text = f"{'on average, ' * bool(pivot.averaged)}{name} {verb} from {first} to {last}"
        if high.mean - low.mean < math.hypot(low.width or 0, high.width or 0):
            text += " (a gap within the noise between seeds)"
    if any(cell.is_suspect for cell in used):
        doubt = "that rests on suspect runs"
    return f"{text}, but {doubt}" if doubt else text


def _span(low: Cell, high: Cell, pivot: Pivot, unit: str = "") -> str:
    ends = " to ".join(dict.fromkeys((low.number, high.number)))
    return f"{ends}{unit}{' on average' * bool(pivot.averaged)}"


def _is_fair(points: pl.DataFrame, metric: str) -> bool:
    kind, _, group = metric.partition(".")
    if kind == "share":
        is_equal = points[f"share_ratio.{group}"].is_between(*FAIR_SHARE_RATIO).all()
        return is_equal and (points["jain"] >= FAIR_JAIN).all()
    return kind.startswith("jain") and (points[metric] >= FAIR_JAIN).all()


def is_alike_everywhere(points: pl.DataFrame, metric: str) -> bool:
    return _is_fair(points, metric) or _is_flat(points[metric], metric)


def _is_flat(means: pl.Series, metric: str) -> bool:
    least, greatest = means.sort()[[0, -1]]
    is_share = metric.partition(".")[0] in labels.SHARES_AND_INDICES
    gap = FLAT_SHARE_GAP if is_share else FLAT_RELATIVE_GAP * abs(greatest)
    return greatest - least <= gap


def of_the_axes(
    points: pl.DataFrame, results: StoredSweep, metric: str, ranked: list[str], pivot: Pivot
) -> str:
    """Names a reversal among the sound points, or else the axes that matter. It may be empty."""
    sound = points.filter(column("suspect_share") == 0)
    is_whole = sound.height == points.height
    axes = sorted(ranked, key=lambda axis: not reversals.is_about_variants(axis))
    for axis in axes if sound.height else ():
        if reversals.is_about_variants(axis) or pivot.averaged:  # Means would hide the reversal.
            for flip in reversals.flips(sound, results, metric, axis)[:1]:
                return f"the ranking flips{'' if is_whole else ' among the sound points'}: {flip}"
    if len(ranked) > 1 and is_whole:
        return f"it changes most along {', then '.join(ranked[:3])}"
    return ""
