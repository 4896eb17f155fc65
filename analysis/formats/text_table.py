"""A table of text, for the terminal, Markdown or LaTeX."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from analysis.formats import labels

ROUNDING_ERROR = 1e-12
LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[*"}  # Or the \\ before a row would take them
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
)


@dataclass
class TextTable:
    caption: str
    header: list[str]
    rows: list[list[str]]
    label_columns: int
    footer: str = ""

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = (
            "  ".join(
                text.ljust(width) if index < self.label_columns else text.rjust(width)
                for index, (text, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        )
        return "\n".join([self.caption, *aligned, *filter(None, [self.footer])])

    def markdown(self) -> str:
        rule = ["---" if n < self.label_columns else "--:" for n in range(len(self.header))]
        lines = [
            map(for_markdown, self.header),
            rule,
            *(map(for_markdown, row) for row in self.rows),
        ]
        return f"{for_markdown(self.caption)}\n\n" + "".join(
            f"| {' | '.join(x)} |\n" for x in lines
        )

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            return " & ".join(_on_one_line(text).translate(LATEX) for text in cells) + r" \\"

        columns = "l" * self.label_columns + "r" * (len(self.header) - self.label_columns)
        lines = [
            f"% {_on_one_line(self.caption).translate(LATEX)}",
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\hline", line(self.header), r"\hline", *map(line, self.rows), r"\hline"),
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def write(self, stem: Path) -> None:
        stem.with_suffix(".md").write_text(self.markdown(), encoding="utf-8")
        stem.with_suffix(".tex").write_text(self.latex(), encoding="utf-8")


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _on_one_line(text))


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def measured(mean: float | None, width: float | None) -> str:
    """Writes a mean with its interval, and with no digit that the interval makes meaningless."""
    if width is None or mean is None or not math.isfinite(mean + width):
        return labels.number(mean)
    if width <= ROUNDING_ERROR * abs(mean):
        return f"{labels.number(mean)} ± 0"
    # An interval gets one digit, or two if the first is a 1. A mean gets two to four.
    decimals = min(_decimals(width / 2), _decimals(abs(mean) or width) + 3)
    decimals = max(decimals, _decimals(abs(mean) or width) + 1, 0)
    return f"{mean:,.{decimals}f} ± {max(width, 10**-decimals):,.{decimals}f}"


def _decimals(value: float) -> int:
    """Returns the place after the point of a positive number's first digit."""
    return -math.floor(math.log10(value))
