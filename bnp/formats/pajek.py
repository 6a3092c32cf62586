"""Pajek: `*Vertices N`, perhaps a line for each vertex, and then sections of edges, lists or matrix rows.

networkx's reader is not used, since it drops all but the first neighbour of a list and merges vertices with one name.
"""

import re
from collections.abc import Iterator

import numpy as np

from bnp.formats.labels import typed
from bnp.formats.source import Source, lines, placed, quote
from bnp.formats.table import is_number
from bnp.graph.parallel import Repeats
from bnp.graph.sparse import Graph

_WORD = re.compile(r'"([^"]*+)"|(\S+)')
_NETWORK = re.compile(r"^\s*\*network\b", re.IGNORECASE | re.MULTILINE)
_SECTIONS = ("*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(source: Source) -> Iterator[Graph]:
    size, section, row, sections = -1, "", 0, set[str]()
    first_mode = 0  # a two-mode network has so many vertices of the first kind, and its matrix has a row for each
    names: dict[int, str] = {}
    places: dict[int, list[str]] = {}
    edges: list[tuple[int, int]] = []

    def vertex(field: str) -> int:
        if not 1 <= (number := source.whole_number(field, line)) <= size:
            raise source.error(f"vertex {number} is outside the declared range 1 to {size}", line)
        return number - 1

    for line, text in enumerate(lines(source.text), 1):
        fields = ["".join(groups) for groups in _WORD.findall(text)]
        if not fields or fields[0].startswith(("%", "#")):
            continue
        if fields[0].startswith("*"):
            if (section := fields[0].lower()) == "*vertices":
                if size >= 0:
                    break  # a project file goes on with partitions and vectors
                source.check("vertices", size := source.whole_number("".join(fields[1:2]), line), line)
                first_mode = vertex(fields[2]) + 1 if fields[2:3] and fields[2].strip("0").isdecimal() else 0
            row = 0
            sections.add(section)
        elif section not in _SECTIONS or size < 0:
            raise source.error(f"expected *Vertices, *Edges or *Arcs before {quote(text)}", line)
        elif section == "*vertices":
            names[vertex(fields[0])] = fields[len(fields) > 1]
            places[vertex(fields[0])] = [*fields[2:4], "", ""]
        elif section == "*matrix":
            height, width = first_mode or size, size - first_mode
            if len(fields) != width or row >= height or not all(map(is_number, fields)):
                raise source.error(f"expected one of {height} rows of {width} numbers, found {quote(text)}", line)
            entries = enumerate(fields, first_mode)
            edges += [(row, at) for at, field in entries if at != row and float(field.replace(",", "."))]
            row += 1
        elif section.endswith("list") or len(fields) > 1:
            for name in filter(str.isidentifier, fields[3::2]):  # pairs of name and value follow the weight
                source.check_attribute(name, line)
            others = fields[1:] if section.endswith("list") else fields[1:2]
            edges += [(vertex(fields[0]), vertex(other)) for other in others]
        else:
            raise source.error("an edge line needs two vertices", line)
    lacks_rows = section == "*matrix" and row < (first_mode or size)
    if size < 0 or lacks_rows or (section in ("*vertices", "*network") and not edges):
        raise source.error("the file is cut short before its *Edges or *Arcs end", source.last_line)
    if _NETWORK.search(source.text[source.text.lower().find("*vertices") :]):
        raise source.error("the project holds several networks; save one of them as a .net file")
    is_named = len(set(names.values())) == size
    labels = typed([names[each] for each in range(size)]) if is_named else range(1, size + 1)
    repeats: Repeats = "lists" if sections & {*_SECTIONS[3:]} else "arcs" if "*arcs" in sections else "edges"
    graph = source.graph(labels, np.array(edges, np.int64).reshape(-1, 2), repeats=repeats)
    yield placed(graph, ((places[each][0], places[each][1]) for each in range(size) if len(places) == size))
