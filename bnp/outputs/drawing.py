"""A picture of the coloured graph, with a legend, and with marks on the vertices that carry the lower bound."""

import io
import math
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError, import_extra
from bnp.graph.items import Items
from bnp.graph.posing import Posed
from bnp.graph.sparse import Attributes, Graph, Indices
from bnp.graph.terms import Mask
from bnp.outputs.layout import Places, own_places, places_by_class, places_by_edges
from bnp.outputs.lettering import LITERAL, LONGEST_LABEL, add_labels, shortened, without_missing_glyphs
from bnp.outputs.palette import DASHES, MARKERS, grey, numbering, shade
from bnp.outputs.results import CriticalResult, Explanation, Result
from bnp.outputs.text import counted, describe_answer, describe_size
from bnp.outputs.timetable import timetable
from bnp.runtime.files import HEAD_BYTES, FileKind

KINDS = (".png", ".svg", ".pdf")
MOST_VERTICES = 10_000
MOST_EDGES = 500_000
MOST_LABELLED = 80
MOST_IN_LEGEND = 24
MOST_MARKED_EDGES = 600
TITLE_WIDTH = 85
DOTS_PER_INCH = 120
NO_CLASS = -1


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
    _check_size(items.graph)
    return picture_format(path)


def _check_size(graph: Graph) -> None:
    if len(graph) > MOST_VERTICES or graph.edge_count > MOST_EDGES:
        raise InputError(
            f"a plot holds at most {MOST_VERTICES:,} vertices and {MOST_EDGES:,} edges; "
            "--output FILE.graphml gives a file for a tool such as Gephi"
        )


class _Marks(NamedTuple):
    """The vertices and edges that stand out, and what the legend calls them."""

    vertices: Mask
    edges: Mask
    caption: str


def drawn(kind: str, posed: Posed, result: Result, explanation: Explanation | None, attributes: Attributes) -> bytes:
    graph, witness, notes = posed.given.graph, set(explanation.vertices if explanation else ()), []
    if len(witness) == len(graph) > 0:  # marks on all would say nothing
        witness, notes = set(), [f"the lower bound, by {result.lower_bound_method}, takes every vertex"]
    if result.loads:
        return rendered(timetable(posed, result, witness), kind, DOTS_PER_INCH)
    is_marked = np.fromiter(map(witness.__contains__, graph.labels), bool)
    caption = "cannot be coloured" if result.reason else f"lower bound by\n{result.lower_bound_method}"
    marks = _Marks(is_marked, np.asarray(is_marked[graph.edges()].all(axis=1)), caption)
    title = "\n".join([*textwrap.wrap(describe_answer(result), TITLE_WIDTH, max_lines=3), *notes])
    return rendered(_picture(posed.given, result, marks, title, attributes), kind, DOTS_PER_INCH)


def drawn_subgraph(kind: str, whole: Graph, colored: Result | None, critical: CriticalResult) -> bytes:
    """Within the whole graph if that is small, and otherwise alone. `colored` has a colour for each vertex's number."""
    inside, pairs = set(critical.vertices), set(critical.edges)
    shown = [vertex for vertex, label in enumerate(whole.labels) if label in inside or len(whole) <= MOST_LABELLED]
    graph = whole.subgraph(np.array(shown, np.int64))
    is_kept = np.array(
        [(graph.labels[tail], graph.labels[head]) in pairs for tail, head in graph.edges().tolist()], bool
    )
    marks = _Marks(np.fromiter(map(inside.__contains__, graph.labels), bool), is_kept, "the subgraph")
    if len(whole) > MOST_LABELLED:
        graph = Graph.from_edges(graph.labels, graph.edges()[is_kept])
        marks = _Marks(np.zeros(len(graph), bool), np.zeros(graph.edge_count, bool), "")
    _check_size(graph)
    colored = colored and replace(
        colored, coloring={whole.labels[vertex]: colored.coloring[vertex] for vertex in shown}
    )
    what = "a critical subgraph" if critical.critical else "a subgraph"
    size = describe_size(len(inside), len(pairs), " and ")
    title = f"{what} with {size}, which needs {counted(critical.lower_bound, 'colour')}"
    return rendered(_picture(Items(graph), colored, marks, title, whole.attributes), kind, DOTS_PER_INCH)


def _picture(items: Items, result: Result | None, marks: _Marks, title: str, attributes: Attributes) -> Any:
    from matplotlib.figure import Figure

    graph, classes = items.graph, _class_numbers(result, len(items))
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.subplots()
    places = own_places(graph, attributes)
    places = places_by_edges(graph) if places is None else places
    shows_edges = places is not None or items.are_edges
    vertex_classes = np.full(len(graph), NO_CLASS) if items.are_edges else classes
    if places is None:
        places = places_by_class(vertex_classes.tolist())
    if not shows_edges:
        title += f"\nthe vertices are grouped by colour, without their {graph.edge_count:,} edges"
    segments, area = places[graph.edges()], min(500, 4 + 18_000 / max(len(graph), 1))
    if items.are_edges:
        _draw_colored_edges(axes, segments, classes)
    else:
        _draw_edges(axes, segments, marks.edges, shows_edges)
    _draw_vertices(axes, places, vertex_classes, marks.vertices, area)
    axes.set_title(title, **LITERAL)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    _add_legend(figure, items, result, marks)
    if 0 < len(graph) <= MOST_LABELLED:
        inks = ["white" if grey(_fill(number)) < 0.5 else "black" for number in vertex_classes.tolist()]
        add_labels(axes, list(map(shortened, graph.labels)), places, inks, math.sqrt(area) / 2)
    return figure


def _class_numbers(result: Result | None, size: int) -> Indices:
    """An item with several colours shows its first."""
    if result is None or not result.coloring:
        return np.full(size, NO_CLASS)
    number, held = numbering(result), (each if result._has_demands else [each] for each in result.coloring.values())
    return np.array([number(colors[0]) if colors else NO_CLASS for colors in held], np.int64)


def _fill(number: int) -> str:
    return "#ffffff" if number == NO_CLASS else shade(number)


def _thinning(edges: int) -> float:
    return max(1 / math.sqrt(1 + edges / 100), 0.02)


def _draw_edges(axes: Any, segments: Any, is_marked: Mask, shows_all: bool) -> None:
    from matplotlib.collections import LineCollection

    if shows_all:
        alpha = _thinning(len(segments)) ** 0.7
        axes.add_collection(LineCollection(segments, colors="0.4", alpha=alpha, linewidths=0.6, zorder=1))
    if len(marked := segments[is_marked]) <= MOST_MARKED_EDGES:
        width = 2.4 / math.sqrt(1 + len(marked) / 40)
        axes.add_collection(LineCollection(marked, colors="black", linewidths=width, zorder=1.4))


def _draw_colored_edges(axes: Any, segments: Any, classes: Indices) -> None:
    from matplotlib.collections import LineCollection

    width = 0.3 + 3 * _thinning(len(segments))
    axes.add_collection(LineCollection(segments, colors="0.3", linewidths=1.3 * width, alpha=0.4, zorder=0.9))
    for dashes, chosen in _by_style(classes, DASHES):
        colors = list(map(_fill, classes[chosen].tolist()))
        axes.add_collection(LineCollection(segments[chosen], colors=colors, linewidths=width, ls=[dashes], zorder=1))


def _by_style(classes: Indices, styles: Sequence[Any]) -> Iterator[tuple[Any, Mask]]:
    places = classes.clip(0) % len(styles)
    return ((styles[place], places == place) for place in np.unique(places).tolist())


def _draw_vertices(axes: Any, places: Places, classes: Indices, is_marked: Mask, area: float) -> None:
    marked_area = max(area, min(60, 6000 / max(is_marked.sum(), 1)))
    plain = {"s": area, "edgecolors": "0.3", "linewidths": 0.3, "zorder": 1.5}
    marked = {"s": marked_area, "edgecolors": "black", "linewidths": min(3, math.sqrt(marked_area) / 5), "zorder": 3}
    for marker, has_marker in _by_style(classes, MARKERS):
        for chosen, look in (has_marker & ~is_marked, plain), (has_marker & is_marked, marked):
            axes.scatter(*places[chosen].T, c=list(map(_fill, classes[chosen].tolist())), marker=marker, **look)


def _add_legend(figure: Any, items: Items, result: Result | None, marks: _Marks) -> None:
    from matplotlib.lines import Line2D

    def sample(number: int, outline: float = 0.3) -> Any:
        if items.are_edges and number != NO_CLASS:
            return Line2D([], [], color=shade(number), lw=3, ls=DASHES[number % len(DASHES)], gapcolor="0.75")
        marker = MARKERS[max(number, 0) % len(MARKERS)]
        return Line2D([], [], ls="", marker=marker, markersize=10, mfc=_fill(number), mec="black", mew=outline)

    classes, number = (result._classes, numbering(result)) if result else ({}, int)
    shown = list(classes)[:MOST_IN_LEGEND]
    entries = [(sample(number(color)), f"{shortened(color)}  ({len(classes[color]):,})") for color in shown]
    if len(classes) > MOST_IN_LEGEND:
        entries.append((Line2D([], [], ls=""), f"and {len(classes) - MOST_IN_LEGEND:,} more"))
    if witness := list(compress(items.graph.labels, marks.vertices.tolist())):
        lines = [marks.caption, f"({counted(len(witness), 'vertex', 'vertices')})"]
        if len(items.graph) > MOST_LABELLED and len(witness) <= MOST_IN_LEGEND:
            lines += textwrap.wrap(", ".join(map(shortened, witness)), LONGEST_LABEL + 8, max_lines=10)
        entries.append((sample(NO_CLASS, 3), "\n".join(lines)))
    if entries:
        title = f"colour ({'edges' if items.are_edges else 'vertices'})" * bool(classes)
        title += "\neach shows its first" * bool(classes and result and result._has_demands)
        legend = figure.legend(
            *zip(*entries, strict=True), loc="outside right upper", title=title, frameon=False, handlelength=3
        )
        for text in legend.get_texts():
            text.set(**LITERAL)


def rendered(figure: Any, kind: str, dots_per_inch: int) -> bytes:
    """Text stays text. Publishers refuse the Type 3 fonts that Matplotlib would put into a PDF."""
    import matplotlib

    content = io.BytesIO()
    with without_missing_glyphs(), matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        figure.savefig(content, format=kind, dpi=dots_per_inch)
    return content.getvalue()
