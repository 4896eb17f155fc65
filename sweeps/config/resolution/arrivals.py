"""How a group's transfers come about: at a rate, at an offered load, or in rounds."""

from typing import Any

from cc_core.scenario import HEADER_BYTES, key_prefix
from cc_core.units import BYTES_PER_S_PER_MBPS
from sweeps.config.data_files import size_cdfs
from sweeps.config.reading.settings import ARRIVAL_KEYS
from sweeps.config.resolution.effects import Effects
from sweeps.errors import InputError


def fields(group: str, v: dict[str, Any], mbps: float, effects: Effects) -> dict[str, Any]:
    """Returns GroupSpec's arrival fields. `mbps` is the rate of the group's narrowest link."""
    where = key_prefix(group)
    ways = [key for key in ARRIVAL_KEYS if v.get(key)]
    if len(ways) > 1:
        raise InputError(f"{where}{ways[0]} and {ways[1]} both set the arrivals; keep one")
    file, size_bytes = v.get("size_cdf"), v.get("size_bytes")
    points: tuple[tuple[float, float], ...] = ()
    if file and ways:
        sizes = size_cdfs.read(file.table, v.get("size_cdf_unit"), v["mss_bytes"])
        if sizes.warning:
            effects.warn(sizes.warning)
        effects.note_reading("size_cdf", file.file, sizes.describe())
        size_bytes, points = round(sizes.mean_bytes), sizes.points
    per_s = v.get("arrivals_per_s")
    if v.get("repeat_s"):
        per_s = v["count"] / v["repeat_s"]
    elif load := v.get("offered_load"):
        if not size_bytes:
            raise InputError(f"{where}offered_load needs size_bytes or size_cdf")
        per_s = (
            load * mbps * BYTES_PER_S_PER_MBPS / (size_bytes * (1 + HEADER_BYTES / v["mss_bytes"]))
        )
    is_drawn = per_s and not points
    return {
        "count": min(v["count"], 1) if ways else v["count"],
        "arrivals_per_s": per_s,
        "round_flows": v["count"] if v.get("repeat_s") else 0,
        "size_bytes": size_bytes,
        "size_cdf": points,
        "size_dist": v["size_dist"] if is_drawn else "fixed",
        "size_shape": v["size_shape"] if is_drawn else 0.0,
    }
