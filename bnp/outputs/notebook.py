"""A result as HTML."""

from collections import defaultdict
from html import escape
from typing import Any

from bnp.outputs.labels import without_controls
from bnp.outputs.palette import shade
from bnp.outputs.text import describe_coloring

MOST_CLASSES = 30
MOST_MEMBERS = 12
LONGEST_LABEL = 60


def as_html(result: Any) -> str:
    headline, *details = map(escape, describe_coloring(result).splitlines())
    classes = defaultdict(list)
    for label, color in result.coloring.items():
        classes[color].append(label)
    rows = [_row(color, classes[color]) for color in sorted(classes)[:MOST_CLASSES]]
    if len(classes) > MOST_CLASSES:
        rows.append(f'<tr><td colspan="3">and {len(classes) - MOST_CLASSES:,} more colours</td></tr>')
    heading = '<tr><th>Colour</th><th>Size</th><th style="text-align:left">Members</th></tr>'
    summary = "<br/>".join([f"<b>{headline}</b>", *details])
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{summary}</p><table>{heading}{"".join(rows)}</table></div>'


def _row(color: int, members: list[Any]) -> str:
    names = [escape(without_controls(label)[:LONGEST_LABEL]) for label in members[:MOST_MEMBERS]]
    listed = ", ".join(names + ["…"] * (len(members) > MOST_MEMBERS))
    swatch = f'<span style="color:{shade(color)}">■</span> {color}'
    return f'<tr><td>{swatch}</td><td>{len(members):,}</td><td style="text-align:left"><code>{listed}</code></td></tr>'
