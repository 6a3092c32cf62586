"""Preset colours: rows of `VERTEX COLOUR`, or of `U V COLOUR` for edges. A colouring that bnp wrote is such a file."""

import re
from collections.abc import Hashable

from bnp.formats.side_tables import COLOR_NAMES, Labels, records
from bnp.formats.source import Source, quote
from bnp.graph.sparse import Graph

_COLOR = re.compile(r"([0-9]{1,18})(?:\.0+)?")


def read_presets(source: Source, graph: Graph, edges: bool) -> dict[Hashable, int]:
    labels = Labels(source, graph.labels)
    ends = 2 if edges else 1
    presets: dict[Hashable, int] = {}
    for line, fields in records(source, labels, ends, COLOR_NAMES):
        if len(fields) <= ends:
            expected = "two vertices and a colour" if edges else "a vertex and a colour"
            raise source.error(f"expected {expected}, found {quote(' '.join(fields))}", line)
        vertices = tuple(labels.find(field, line) for field in fields[:ends])
        if not (color := _COLOR.fullmatch(fields[ends].strip())):
            raise source.error(f"a colour is a whole number from 0, not {quote(fields[ends])}", line)
        key = (vertices[::-1] if vertices[::-1] in presets else vertices) if edges else vertices[0]
        if presets.setdefault(key, int(color[1])) != int(color[1]):
            what = f"{'the edge' if edges else 'vertex'} {' '.join(map(quote, fields[:ends]))}"
            raise source.error(f"{what} gets the colour {color[1]}, but already has {presets[key]}", line)
    return presets
