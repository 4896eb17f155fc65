"""The keys that the packet engine takes, and how a setting reaches the record of its owner."""

from cc_core.engines import Support
from cc_core.packet.network.state import Link
from cc_core.packet.setup.state import Group
from cc_core.scenario import Settings
from cc_core.units import MILLISECOND, SECOND

PS_PER_UNIT = {"ms": MILLISECOND, "s": SECOND}


def as_fields(settings: Settings) -> dict[str, float]:
    """A setting fills the field of its name, except that a time goes into NAME_ps."""
    fields = {}
    for key, value in settings:
        stem, _, unit = key.rpartition("_")
        if unit in PS_PER_UNIT and not stem.endswith("_per"):
            key, value = f"{stem}_ps", (value or 0) * PS_PER_UNIT[unit]
        fields[key] = value or 0
    return {name: value for name, value in fields.items() if name in Link.layout | Group.layout}


_FIELDS = (*Link.layout, *Group.layout)
SUPPORT = Support(
    keys=(
        *("variant.*", "ack.*", "app", "app.*", "aqm", "aqm.*", "loss_model", "loss_model.*"),
        *("window_s", "series_by", "reverse_rate_mbps", "reverse_queue_pkts", "rate_schedule"),
        *("rate_trace", "reverse_rate_trace", "trace_step_s", "trace_columns", "rtt_spread_ms"),
        *("ssthresh_segs", "size_bytes", "drop_segs", "direction", "arrivals_per_s", "repeat_s"),
        *("offered_load", "size_cdf", "size_cdf_unit", "size_dist", "size_shape", "seed"),
        *("events", "medium", "medium.*", "reverse_aqm", "reverse_aqm.*"),
        *_FIELDS,
        *(f"{name[:-2]}{unit}" for name in _FIELDS if name.endswith("_ps") for unit in PS_PER_UNIT),
    )
)
