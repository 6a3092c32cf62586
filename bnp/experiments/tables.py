"""Tables as Markdown, CSV and LaTeX. Each keeps a user's text as mere text."""

import csv
import io
import re
import unicodedata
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
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # those that have a command
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]|[ßæÆøØœŒłŁ]")  # which any LaTeX has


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
    headings, *lines = (" & ".join("".join(map(_latex_character, text)) for text in line) + r" \\" for line in shown)
    is_text = [any(text[:1].isalpha() for text in column[1:]) for column in zip(*shown, strict=True)]
    alignment = "l" + "".join("l" if each else "r" for each in is_text[1:])
    body = [r"\toprule", headings, r"\midrule", *lines, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{alignment}}}", *body, r"\end{tabular}"])


def _latex_character(character: str) -> str:
    """pdfLaTeX stops at a character that it lacks, so there it becomes its code. LuaLaTeX and XeLaTeX keep it."""
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if character.isupper() else name}$"
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    if _ACCENTED.fullmatch(unicodedata.normalize("NFD", character)) and ord(character) < 0x180:
        return character
    return rf"{{\ifdefined\Umathcode {character}\else U+{ord(character):04X}\fi}}"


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
