"""A picture of the coloured graph."""

import io
import math
import os
import warnings
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from bnp.errors import InputError, import_extra
from bnp.graph.items import Items
from bnp.graph.sparse import Graph
from bnp.outputs.colorings import Output
from bnp.outputs.labels import without_controls
from bnp.outputs.palette import shading
from bnp.outputs.results import Result
from bnp.outputs.text import describe_answer

KINDS = (".png", ".svg", ".pdf")
MOST_VERTICES = 10_000
MOST_EDGES = 500_000
MOST_FOR_SPRINGS = 499  # beyond, networkx needs SciPy
MOST_LABELLED = 80
LONGEST_LABEL = 16


def picture_writer(path: str | os.PathLike[str], items: Items) -> Output:
    kind = Path(path).suffix.lower()
    if kind not in KINDS:
        raise InputError(f"the plot {os.fspath(path)} must end in {', '.join(KINDS[:-1])} or {KINDS[-1]}")
    if len(items.graph) > MOST_VERTICES or items.graph.edge_count > MOST_EDGES:
        raise InputError(
            f"a plot holds at most {MOST_VERTICES:,} vertices and {MOST_EDGES:,} edges; "
            "--output FILE.graphml gives a file for a tool such as Gephi"
        )
    import_extra("matplotlib.figure", "plot", "a plot")
    return partial(_draw, kind[1:])


def _draw(kind: str, file: IO[Any], items: Items, result: Result) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    graph, shades = items.graph, list(map(shading(result), result.coloring.values())) or ["0.92"] * len(items)
    is_labelled = len(graph) <= MOST_LABELLED
    places = _layout(graph, [""] * len(graph) if items.are_edges else shades)
    figure = Figure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots()
    thinning = 1 / math.sqrt(1 + graph.edge_count / 100)
    segments: Any = places[graph.edges()]
    if items.are_edges:
        axes.add_collection(LineCollection(segments, colors=shades, linewidths=0.3 + 3 * thinning, zorder=1))
    else:
        axes.add_collection(LineCollection(segments, colors="0.4", alpha=thinning, linewidths=0.8, zorder=1))
    area = min(600, 2 + 16_000 / max(len(graph), 1))
    fills = "0.92" if items.are_edges else shades
    axes.scatter(places[:, 0], places[:, 1], s=area, c=fills, edgecolors="0.3", linewidths=0.5)
    for label, place in zip(graph.labels, places, strict=True) if is_labelled else ():
        text = without_controls(label)
        text = text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"
        axes.text(place[0], place[1], text, ha="center", va="center", fontsize=8, parse_math=False, usetex=False)
    axes.set(title=describe_answer(result), aspect="equal")
    axes.set_axis_off()
    file.write(rendered(figure, kind, dots_per_inch=120))


def rendered(figure: Any, kind: str, dots_per_inch: int) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label may use letters that the font lacks
        figure.savefig(content, format=kind, dpi=dots_per_inch)
    return content.getvalue()


def _layout(graph: Graph, colors: list[str]) -> Any:
    """By springs, or else on a circle with each colour class together."""
    import networkx as nx

    if 0 < len(graph) <= MOST_FOR_SPRINGS:
        numbered = nx.empty_graph(len(graph))
        numbered.add_edges_from(graph.edges().tolist())
        return np.array(list(nx.spring_layout(numbered, k=2 / math.sqrt(len(graph)), iterations=300, seed=0).values()))
    angles = 2 * np.pi * np.argsort(np.argsort(colors, kind="stable")) / max(len(graph), 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])
