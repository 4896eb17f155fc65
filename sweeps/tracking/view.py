"""The saved view that a sweep's link opens: its axes and main metrics, and a few charts.

MLflow's page reads it from a tag of the experiment. The form is the page's own and is not
documented, so a test opens it in a browser.
"""

import json
from typing import Any, NamedTuple
from urllib.parse import urlencode

from sweeps.tracking.store import without_password

TAG_PREFIX = "mlflow.sharedViewState."
MAX_TAG_CHARACTERS = 5000
MAX_AXES, MAX_CHARTS, MAX_SHARES = 10, 6, 8
USUAL_METRICS = ("jain", "goodput_mbps", "loss_rate", "queue_delay_ms")
OURS, THE_REST = "Main results", "Model metrics"


def link(base: str, experiment_id: str, parent_id: str) -> str:
    query = urlencode({"viewStateShareKey": parent_id, "workflowType": "machine_learning"})
    return f"{without_password(base).rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


class Shown(NamedTuple):
    query: str
    description: str = ""  # If they are only a sample
    order_tag: str = ""  # By it, the same point of two sweeps lies in neighbouring rows.
    lacking: frozenset[str] = frozenset()  # The axes and metrics that some of the runs lack


def children_of(parent_id: str) -> Shown:
    return Shown(f"tags.`mlflow.parentRunId` = '{parent_id}'")


def tag(
    key: str, shown: Shown, axes: dict[str, bool], metrics: list[str], histories: list[str]
) -> tuple[str, str]:
    """Returns a view's tag, trimmed to MLflow's limit. `axes` says whether each is numeric."""
    for most in range(MAX_CHARTS, -1, -1):
        some = dict(list(axes.items())[: min(2 * most + 1, MAX_AXES)])
        state = _state(shown, some, metrics[: 2 * most + 1], histories[: most // 2], most)
        if len(text := json.dumps(state, separators=(",", ":"))) <= MAX_TAG_CHARACTERS:
            break
    return TAG_PREFIX + key, text


def _state(
    shown: Shown, axes: dict[str, bool], metrics: list[str], histories: list[str], charts: int
) -> dict[str, Any]:
    first, *rest = (f"metrics.`{metric}`" for metric in metrics)
    columns = [first, *(f"params.`{axis}`" for axis in axes), *rest]  # So that it is in view
    cards = [
        {"uuid": f"chart{index}", "metricSectionId": "ours", **card}
        for index, card in enumerate(_charts(axes, metrics, histories, shown.lacking)[:charts])
    ]
    title = f"{OURS}: {shown.description}" if shown.description else OURS
    title += "; a step is 1 ms of simulated time" * bool(histories)  # The axis cannot be named.
    return {
        "searchFilter": shown.query,
        # In order of time, they hide inside their parent.
        "orderByKey": f"tags.`{shown.order_tag}`" if shown.order_tag else first,
        "orderByAsc": bool(shown.order_tag),
        "selectedColumns": [*columns, "tags.`suspect`"],
        "columnOrder": ["1", "attributes.`Run Name`", *columns, "tags.`suspect`"],
        "runsHiddenMode": "SHOW_ALL",
        "isAccordionReordered": True,
        "compareRunCharts": cards,
        "compareRunSections": [
            {"uuid": "ours", "name": title, "display": True, "isReordered": True, "columns": 2},
            *(
                {"uuid": name, "name": name, "display": False, "isReordered": False}
                for name in ("series", THE_REST)
            ),
        ],
    }


def _charts(
    axes: dict[str, bool], metrics: list[str], histories: list[str], lacking: frozenset[str]
) -> list[Any]:
    """A chart leaves out, in silence, each run that lacks one of its keys; so it uses none such."""
    x = next(
        (a for a, is_numeric in axes.items() if is_numeric and f"axis.{a}" not in lacking), None
    )
    params, common = ([key for key in keys if key not in lacking] for keys in (axes, metrics))
    overview = {"selectedParams": params, "selectedMetrics": common[:3], "showAllRuns": True}
    lines = [
        {"type": "LINE", "metricKey": key, "xAxisKey": "step", "scaleType": "linear"}
        | {"lineSmoothness": 0, "useGlobalLineSmoothing": False}  # Smoothing hides a sawtooth.
        for key in histories
    ]
    each = [
        {
            "type": "SCATTER",
            "displayName": metric,
            "xaxis": {"key": f"axis.{x}", "type": "METRIC"},
            "yaxis": {"key": metric, "type": "METRIC"},
        }
        if x
        else {"type": "BAR", "metricKey": metric}
        for metric in metrics
    ]
    parallel = [{"type": "PARALLEL", **overview}] if len(params) > 1 else []
    return [*each[:2], *lines, *parallel, *each[2:]]
