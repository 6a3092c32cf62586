"""GraphML, through expat. The vertices are named by their ids, and nested graphs are flattened."""

from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.coordinates import placed
from bnp.formats.source import Source, quote
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph

_STRUCTURE = {"graphml", "graph", "node", "edge"}

_Found = tuple[dict[str, dict[str, str]], list[tuple[str, str]]]
"""Each node with its coordinates, and the edges."""


def read(source: Source) -> Iterator[Graph]:
    for nodes, edges in _Parser(source).parse():
        graph = source.graph(*number_ends(edges, dict.fromkeys(nodes)))
        yield placed(graph, ((place.get("x"), place.get("y")) for place in nodes.values()))


class _Parser:
    """This parser collects the vertices and edges of a GraphML file as its elements arrive."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.graphs: list[_Found] = []
        self.axes: dict[str | None, str] = {}  # "x" or "y", by the id of its <key>
        self.place: dict[str, str] = {}  # of the latest node
        self.path: list[str | None] = []  # None within data, where any element may occur
        whole: Any = source.xml()
        self.content = whole.lstrip()
        self.blank_lines = len(whole[: len(whole) - len(self.content) + 1].splitlines()) - 1
        self.expat = expat.ParserCreate()
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.StartDoctypeDeclHandler = self._doctype

    @property
    def line(self) -> int:
        return self.blank_lines + self.expat.CurrentLineNumber

    def parse(self) -> list[_Found]:
        try:
            self.expat.Parse(self.content, True)
        except expat.ExpatError as error:
            cause = f"the XML is cut short or damaged: {expat.ErrorString(error.code)}"
            raise self.source.error(
                cause + "; see --encoding" * ("token" in cause or "encoding" in cause), self.line
            ) from None
        except InputError:
            raise
        except (ValueError, LookupError) as error:
            raise self.source.error(f"its encoding cannot be read by itself ({error}); give --encoding", 1) from None
        if not self.graphs:
            raise self.source.error("the file ends without a <graph>", self.line)
        return self.graphs

    def _doctype(self, name: str, system: str | None, public: str | None, has_definitions: bool) -> None:
        if has_definitions:
            raise self.source.error("a DOCTYPE that defines entities or defaults can be a bomb; remove it", self.line)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2].lower()
        if not self.path and name not in ("graphml", "graph"):
            raise self.source.error(f"expected GraphML, found the XML element {quote(name)}", self.line)
        within_data = bool(self.path) and self.path[-1] is None
        self.path.append(name if name in _STRUCTURE and not within_data else None)
        self.source.check("nesting", len(self.path), self.line)
        if within_data:
            return
        if name in ("hyperedge", "locator", "nodes", "edges"):
            raise self.source.error(f"<{name}> is not supported; the graph needs <node> and <edge> elements", self.line)
        if name == "graph" and self.path.count("graph") == 1:
            self.graphs.append(({}, []))
        elif name in ("node", "edge") and self.path[-2] != "graph":
            raise self.source.error(f"a <{name}> outside a <graph>", self.line)
        elif name == "node":
            self.place = self.graphs[-1][0].setdefault(self._attribute(attributes, "id"), {})
        elif name == "key" and attributes.get("attr.name", "").lower() in ("x", "y"):
            self.axes[attributes.get("id")] = attributes["attr.name"].lower()
        elif name == "data" and self.path[-2] == "node" and (axis := self.axes.get(attributes.get("key"))):
            self.expat.CharacterDataHandler = lambda text: self.place.update({axis: self.place.get(axis, "") + text})
        elif name == "edge":
            self.graphs[-1][1].append((self._attribute(attributes, "source"), self._attribute(attributes, "target")))

    def _end(self, _name: str) -> None:
        self.path.pop()
        self.expat.CharacterDataHandler = None

    def _attribute(self, attributes: dict[str, str], name: str) -> str:
        if (value := attributes.get(name, attributes.get(name.upper()))) is None:
            raise self.source.error(f"a <{self.path[-1]}> has no {name!r}", self.line)
        return value
