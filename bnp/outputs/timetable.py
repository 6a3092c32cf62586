"""A colouring with a capacity as a picture: a row for each class, with its load as a bar and its members beside it."""

import textwrap
from collections.abc import Hashable
from itertools import islice
from typing import Any

import numpy as np

from bnp.graph.posing import Posed
from bnp.outputs.lettering import FONT_SIZE, LITERAL, shortened
from bnp.outputs.results import Result
from bnp.outputs.text import describe_answer

MOST_ROWS = 120
LINE_WIDTH, MOST_LINES = 70, 6  # of one class's members, in letters
LINE_INCHES, LETTER_INCHES, BAR_INCHES = 0.17, 0.08, 5
FILLS = ("#8fd3c7", "#e9f6f3")
MARK = "*"


def timetable(posed: Posed, result: Result, witness: set[Hashable]) -> Any:
    """The members that carry the lower bound are hatched and starred."""
    from matplotlib.figure import Figure

    assert posed.terms is not None and result.loads is not None
    sizes, capacity = dict(zip(posed.given.labels, posed.terms.sizes.tolist(), strict=False)), result._capacity or 1
    classes = {
        color: sorted(members, key=sizes.__getitem__, reverse=True)
        for color, members in islice(result._classes.items(), MOST_ROWS)
    }
    marked = {label for label in sizes if (set(label[:2]) <= witness if result._are_edges else label in witness)}  # type: ignore[index]
    texts = [_members(members, marked, result._are_edges) for members in classes.values()]
    heights = np.array([max(len(lines), 1.3) + 0.5 for lines in texts])
    middles = heights.cumsum() - heights / 2
    text_inches = 0.3 + LETTER_INCHES * max((len(line) for lines in texts for line in lines), default=0)
    figure = Figure(figsize=(BAR_INCHES + 1.5 + text_inches, 1.3 + LINE_INCHES * heights.sum()), layout="constrained")
    bars, names = figure.subplots(1, 2, sharey=True, width_ratios=[BAR_INCHES, text_inches])
    for (color, members), middle, lines in zip(classes.items(), middles, texts, strict=True):
        widths = np.array([sizes[member] for member in members])
        hatches = ["////" if member in marked else None for member in members]
        bars.barh(middle, widths, 1.2, widths.cumsum() - widths, color=FILLS, ec="black", lw=0.4, hatch=hatches)
        bars.text(1.02 * capacity, middle, f"{result.loads[color]:,}", va="center", fontsize=FONT_SIZE)
        names.text(0, middle, "\n".join(lines), va="center", fontsize=FONT_SIZE, in_layout=False, **LITERAL)
    bars.axvline(capacity, color="black", linestyle="dashed", linewidth=0.8)
    bars.set(xlim=(0, 1.15 * capacity), ylim=(heights.sum(), 0), xlabel=f"load, of a capacity of {result._capacity:,}")
    bars.set_yticks(middles, list(map(shortened, classes)), fontsize=FONT_SIZE, **LITERAL)
    bars.spines[["top", "right"]].set_visible(False)
    names.set_axis_off()
    notes = [f"{MARK} carries the lower bound, by {result.lower_bound_method}"] * bool(marked)
    notes += [f"the first {MOST_ROWS} of {len(result.loads):,} classes"] * (len(result.loads) > MOST_ROWS)
    figure.suptitle("\n".join([describe_answer(result), *notes]), **LITERAL)
    return figure


def _members(members: list[Any], marked: set[Hashable], are_edges: bool) -> list[str]:
    names = (shortened(f"{each[0]}–{each[1]}" if are_edges else each) + MARK * (each in marked) for each in members)
    text = ", ".join(name.replace(" ", "\xa0") for name in names)
    lines = textwrap.wrap(text, LINE_WIDTH, max_lines=MOST_LINES, placeholder=" …", break_on_hyphens=False)
    return [line.replace("\xa0", " ") for line in lines]
