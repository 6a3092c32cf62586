"""Preset colours."""

from collections.abc import Hashable

from bnp.formats.source import Source
from bnp.graph.sparse import Graph


def read_presets(source: Source, graph: Graph, edges: bool) -> dict[Hashable, int]:
    labels = {str(label): label for label in graph.labels}
    rows = [line.split() for line in source.text.splitlines()]
    return {(labels[row[0]], labels[row[1]]) if edges else labels[row[0]]: int(row[-1]) for row in rows}
