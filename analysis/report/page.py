"""Fills in report.html, which is one file and needs no network."""

import base64
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import yaml

from analysis.data import run_settings
from analysis.data.sweep import StoredSweep, folder_of
from analysis.formats import labels

LEGIBLE_PX_PER_IN = 80  # A narrower screen scrolls a figure sideways instead of shrinking it.


@dataclass
class Image:
    caption: str
    data: bytes
    width_in: float

    @property
    def base64(self) -> str:
        return base64.b64encode(self.data).decode()

    @property
    def least_px(self) -> int:
        return round(LEGIBLE_PX_PER_IN * self.width_in)


def write(results: StoredSweep, **content: Any) -> None:
    source, script = (
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("report.html.jinja", "tables.js")
    )
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(
        name=folder_of(results).manifest["name"],
        number=labels.number,
        config=_configuration(results),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **content,
    )
    (results.path / "report.html").write_text(page, encoding="utf-8")


def _configuration(results: StoredSweep) -> str:
    """Returns the manifest with its axes first, and without the keys that no flow takes."""
    manifest, axes = folder_of(results).manifest, dict.fromkeys(results.axes)
    cases = {}
    for case, config in run_settings.fixed_by_case(results).items():
        keys = run_settings.fixed_keys(config)
        used = run_settings.without_overridden(keys | axes)
        cases[case] = {key: value for key, value in keys.items() if key in used}
    first = {"grid": manifest["grid"], "config": cases.get(None, {"cases": cases})}
    rest = {key: value for key, value in manifest.items() if value and key not in first}
    rest.pop("departures", None)
    return yaml.safe_dump(
        first | rest, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
