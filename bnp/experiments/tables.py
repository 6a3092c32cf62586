"""Tables as Markdown, CSV and LaTeX. Each keeps a user's text as mere text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence

from bnp.outputs.labels import cell, without_controls

Value = str | int | float | None
Table = Sequence[Mapping[str, Value]]
"""Each line maps the headings to its cells."""

_MARKDOWN = re.compile(r"[\\`*|<>&$~]|\](?=[(\[:])|(?<![^\W_])_|_(?![^\W_])")
_LATEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the end of a line, this and * would be taken for arguments
    "*": "{*}",
    "–": "--",
    "τ": r"$\tau$",
    "χ": r"$\chi$",
}


def figure(value: Value) -> str:
    """Three digits of a measurement."""
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.001 else f"{round(value, 4):g}"
    return "" if value is None else without_controls(value)


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", without_controls(text))


def as_markdown(table: Table) -> str:
    headings, *lines = ([markdown_text(text) for text in line] for line in _shown(table))
    cells = [headings, ["---"] * len(headings), *lines]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def as_latex(table: Table) -> str:
    """A `tabular`, for the package booktabs."""
    shown = _shown(table)
    headings, *lines = (" & ".join(text.translate(str.maketrans(_LATEX)) for text in line) + r" \\" for line in shown)
    is_text = [any(text[:1].isalpha() for text in column[1:]) for column in zip(*shown, strict=True)]
    alignment = "l" + "".join("l" if each else "r" for each in is_text[1:])
    body = [r"\toprule", headings, r"\midrule", *lines, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{alignment}}}", *body, r"\end{tabular}"])


def as_csv(table: Table) -> str:
    """With every column and every digit, for programs."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, table[0]))
    for line in table:
        writer.writerow(cell(value) if isinstance(value, str) else value for value in line.values())
    return text.getvalue().removesuffix("\n")


def _shown(table: Table) -> list[list[str]]:
    """The headings and the lines, without the empty columns."""
    headings = [heading for heading in table[0] if any(figure(line[heading]) for line in table)]
    return [list(map(figure, headings)), *([figure(line[heading]) for heading in headings] for line in table)]
