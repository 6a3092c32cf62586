"""A result as HTML."""

from collections import defaultdict
from html import escape
from typing import Any

from bnp.outputs.labels import without_controls
from bnp.outputs.palette import shade, shading
from bnp.outputs.text import describe_coloring

MOST_CLASSES = 30
MOST_MEMBERS = 12
LONGEST_LABEL = 60


def as_html(result: Any) -> str:
    headline, *details = map(escape, describe_coloring(result).splitlines())
    classes = defaultdict(list)
    for label, given in result.coloring.items():
        for color in given if result._problem == "demands" else [given]:
            classes[color].append(label)
    order, swatch = (list(classes), shading(result)) if result._problem == "lists" else (sorted(classes), shade)
    rows = [_row(color, swatch(color), classes[color]) for color in order[:MOST_CLASSES]]
    if len(classes) > MOST_CLASSES:
        rows.append(f'<tr><td colspan="3">and {len(classes) - MOST_CLASSES:,} more colours</td></tr>')
    heading = '<tr><th>Colour</th><th>Size</th><th style="text-align:left">Members</th></tr>'
    summary = "<br/>".join([f"<b>{headline}</b>", *details])
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{summary}</p><table>{heading}{"".join(rows)}</table></div>'


def _row(color: Any, tint: str, members: list[Any]) -> str:
    names = [escape(without_controls(label)[:LONGEST_LABEL]) for label in members[:MOST_MEMBERS]]
    listed = ", ".join(names + ["…"] * (len(members) > MOST_MEMBERS))
    swatch = f'<span style="color:{tint}">■</span> {escape(without_controls(color))}'
    return f'<tr><td>{swatch}</td><td>{len(members):,}</td><td style="text-align:left"><code>{listed}</code></td></tr>'
