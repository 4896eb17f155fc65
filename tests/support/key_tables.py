"""The tables of keys in docs/reference.md. Run as a module, it writes them anew."""

import re

from sweeps.cli.commands.listing import SECTIONS, key_rows
from sweeps.config.reading import schema
from tests.support.commands import ROOT

PAGE = ROOT / "docs/reference.md"


def table(section):
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, default, doc in key_rows(section):
        mark = " †" if schema.entries()[name].bottleneck_only else ""
        lines.append(f"| `{name}`{mark} | {default} | {doc} |")
    return "\n".join(lines) + "\n"


def up_to_date_page():
    text = PAGE.read_text()
    for section, title in SECTIONS.items():
        found = re.search(rf"## {title}\n[^|]*((?:\|.*\n)+)", text)
        text = text[: found.start(1)] + table(section) + text[found.end(1) :]
    return text


if __name__ == "__main__":
    PAGE.write_text(up_to_date_page())
