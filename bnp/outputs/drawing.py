"""A picture of the coloured graph, with a legend, and with marks on the vertices that carry the lower bound."""

import io
import math
import os
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bnp.errors import InputError, import_extra
from bnp.graph.items import Items
from bnp.outputs.labels import without_controls
from bnp.outputs.layout import Places, own_places, places_by_class, places_by_edges
from bnp.outputs.palette import shading
from bnp.outputs.results import Explanation, Result
from bnp.outputs.text import counted, describe_answer
from bnp.runtime.files import HEAD_BYTES, FileKind

KINDS = (".png", ".svg", ".pdf")
MOST_VERTICES = 10_000
MOST_EDGES = 500_000
MOST_LABELLED = 80
LONGEST_LABEL = 16
MOST_IN_LEGEND = 24
MOST_MARKED_EDGES = 600
BLANK = "0.92"


def _is_plot(path: Path) -> object:
    """Matplotlib signs a PNG or SVG at its start, and a PDF at its end. A paper may hold such PDFs further up."""
    content = path.read_bytes()
    if content.startswith(b"%PDF"):
        return re.search(rb"/Producer \(Matplotlib[^>]*>>\s*endobj\s*xref", content)
    return re.search(rb"Software\0Matplotlib|<dc:title>Matplotlib", content[:HEAD_BYTES])


PLOT = FileKind("a plot", _is_plot)


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower()
    if kind not in KINDS:
        raise InputError(f"the plot {os.fspath(path)} must end in {', '.join(KINDS[:-1])} or {KINDS[-1]}")
    import_extra("matplotlib.figure", "plot", "a plot")
    return kind[1:]


def picture_kind(path: str | os.PathLike[str], items: Items) -> str:
    if len(items.graph) > MOST_VERTICES or items.graph.edge_count > MOST_EDGES:
        raise InputError(
            f"a plot holds at most {MOST_VERTICES:,} vertices and {MOST_EDGES:,} edges; "
            "--output FILE.graphml gives a file for a tool such as Gephi"
        )
    return picture_format(path)


def drawn(
    kind: str,
    items: Items,
    result: Result,
    explanation: Explanation | None,
    attributes: Mapping[Hashable, Mapping[str, Any]],
) -> bytes:
    from matplotlib.figure import Figure

    graph, shades = items.graph, list(map(shading(result), result.coloring.values())) or [BLANK] * len(items)
    witness, notes = explanation.vertices if explanation else [], []
    if len(witness) == len(graph) > 0:  # marks on all would say nothing
        witness, notes = [], [f"the lower bound, by {result.lower_bound_method}, takes every vertex"]
    is_marked = np.fromiter(map(set(witness).__contains__, graph.labels), bool)
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.subplots()
    places = own_places(graph, attributes)
    places = places_by_edges(graph) if places is None else places
    shows_edges = places is not None or items.are_edges
    if places is None:
        places = places_by_class([""] * len(graph) if items.are_edges else _class_numbers(result, len(graph)))
    if not shows_edges:
        notes.append(f"the vertices are grouped by colour, without their {graph.edge_count:,} edges")
    _draw_edges(axes, items, places, shades, is_marked, shows_edges)
    _draw_vertices(axes, items, places, np.array([BLANK] * len(graph) if items.are_edges else shades), is_marked)
    axes.set_title("\n".join([describe_answer(result), *notes]), parse_math=False)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    _add_legend(figure, items, result, witness)
    return rendered(figure, kind, dots_per_inch=120)


def _class_numbers(result: Result, size: int) -> list[int]:
    firsts = [each[0] if isinstance(each, list) and each else str(each) for each in result.coloring.values()]
    numbers = {color: number for number, (color, _) in enumerate(Counter(firsts).most_common())}
    return [numbers[color] for color in firsts] or [0] * size


def _draw_edges(axes: Any, items: Items, places: Places, shades: list[str], is_marked: Any, shows_all: bool) -> None:
    from matplotlib.collections import LineCollection

    edges = items.graph.edges()
    segments: Any = places[edges]
    thinning = max(1 / math.sqrt(1 + len(edges) / 100), 0.02)
    if items.are_edges:
        axes.add_collection(LineCollection(segments, colors=shades, linewidths=0.3 + 3 * thinning, zorder=1))
        return
    if shows_all:
        axes.add_collection(LineCollection(segments, colors="0.4", alpha=thinning**0.7, linewidths=0.6, zorder=1))
    if len(marked := segments[is_marked[edges].all(axis=1)]) <= MOST_MARKED_EDGES:
        width = 1.8 / math.sqrt(1 + len(marked) / 20)
        axes.add_collection(LineCollection(marked, colors="black", linewidths=width, zorder=2))


def _draw_vertices(axes: Any, items: Items, places: Places, fills: Any, is_marked: Any) -> None:
    area, rest = min(600, 4 + 22_000 / max(len(places), 1)), ~is_marked
    axes.scatter(*places[rest].T, s=area, c=fills[rest].tolist(), edgecolors="0.3", linewidths=0.3, zorder=1.5)
    size = max(area, min(60, 6000 / max(is_marked.sum(), 1)))
    outline = {"edgecolors": "black", "linewidths": min(2.5, math.sqrt(size) / 5), "zorder": 3}
    axes.scatter(*places[is_marked].T, s=size, c=fills[is_marked].tolist(), **outline)
    if len(places) <= MOST_LABELLED:
        for text, (x, y) in zip(map(_shortened, items.graph.labels), places, strict=True):
            axes.text(x, y, text, ha="center", va="center", fontsize=8, parse_math=False, usetex=False, zorder=4)


def _add_legend(figure: Any, items: Items, result: Result, witness: list[Any]) -> None:
    from matplotlib.lines import Line2D

    def dot(fill: str, width: float) -> Any:
        return Line2D([], [], ls="", marker="o", markersize=10, mfc=fill, mec="black", mew=width)

    shade, has_several = shading(result), result._problem == "demands"
    sizes = Counter(each[0] if has_several else each for each in result.coloring.values() if each != [])
    colors = list(sizes) if result._problem == "lists" else sorted(sizes)
    entries = [
        (dot(shade([color] if has_several else color), 0.3), f"{_shortened(color)}  ({sizes[color]:,})")
        for color in colors[:MOST_IN_LEGEND]
    ]
    if len(colors) > MOST_IN_LEGEND:
        entries.append((Line2D([], [], ls=""), f"and {len(colors) - MOST_IN_LEGEND:,} more"))
    if witness:
        lines = ["lower bound by", result.lower_bound_method, f"({counted(len(witness), 'vertex', 'vertices')})"]
        if len(items.graph) > MOST_LABELLED and len(witness) <= MOST_IN_LEGEND:
            lines += textwrap.wrap(", ".join(map(_shortened, witness)), LONGEST_LABEL + 8, max_lines=10)
        entries.append((dot("white", 2.5), "\n".join(lines)))
    if entries:
        title = f"{'first ' * has_several}colour ({'edges' if items.are_edges else 'vertices'})"
        legend = figure.legend(*zip(*entries, strict=True), loc="outside right upper", title=title, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _shortened(label: object) -> str:
    text = without_controls(label)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def rendered(figure: Any, kind: str, dots_per_inch: int) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label may use letters that the font lacks
        figure.savefig(content, format=kind, dpi=dots_per_inch)
    return content.getvalue()
