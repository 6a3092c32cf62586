"""GraphML and GEXF, through expat. Nested graphs are flattened.

GraphML's vertices are named by their ids, and GEXF's by `label` if each has its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.source import Source, placed, quote
from bnp.graph.sparse import Graph, number_ends

_ROOTS = ("graphml", "graph", "gexf")
_STRUCTURE = {*_ROOTS, "node", "edge"}
_GEXF_LISTS = ("nodes", "edges", "attributes")


@dataclass
class _Found:
    """What one graph of the file has so far."""

    is_directed: bool
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    """With their coordinates and labels."""
    edges: list[tuple[str, str]] = field(default_factory=list)


def read(source: Source) -> Iterator[Graph]:
    for found in _Parser(source).parse():
        ids, edges = number_ends(found.edges, found.nodes)
        labels = [node["label"] for node in found.nodes.values() if "label" in node]
        names = labels if len(set(labels)) == len(ids) else ids
        graph = source.graph(names, edges, repeats="arcs" if found.is_directed else "edges")
        yield placed(graph, ((place.get("x"), place.get("y")) for place in found.nodes.values()))


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graphs: list[_Found] = []
        self.axes: dict[str | None, str] = {}  # "x" or "y", by the id of its <key>
        self.place: dict[str, str] = {}  # of the latest node
        self.path: list[str | None] = []  # None within data, where any element may occur
        # XML names its own encoding. But expat lacks UTF-32, and UTF-16 often has a false name.
        needs_text = "text" in vars(source) or source.reading.encoding or b"\0" in source.peek()
        whole: Any = source.text if needs_text else bytes(source.content())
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
            raise self._error(cause + "; see --encoding" * ("token" in cause or "encoding" in cause)) from None
        except InputError:
            raise
        except (ValueError, LookupError) as error:
            raise self.source.error(f"its encoding cannot be read by itself ({error}); give --encoding", 1) from None
        if not self.graphs:
            raise self._error("the file ends without a <graph>")
        return self.graphs

    def _error(self, cause: str) -> InputError:
        return self.source.error(cause, self.line)

    def _doctype(self, name: str, system: str | None, public: str | None, has_definitions: bool) -> None:
        if has_definitions:
            raise self._error("a DOCTYPE that defines entities or defaults can be a bomb; remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2].lower()
        if not self.path and name not in _ROOTS:
            raise self._error(f"expected GraphML or GEXF, found the XML element {quote(name)}")
        within_data, is_gexf = bool(self.path) and self.path[-1] is None, self.path[:1] == ["gexf"]
        is_structure = name in _STRUCTURE or (is_gexf and name in _GEXF_LISTS)
        self.path.append(name if is_structure and not within_data else None)
        self.source.check("nesting", len(self.path), self.line)
        if name == "attvalue" and self.path[-3:-2] == ["node"] and (axis := self.axes.get(attributes.get("for"))):
            self.place[axis] = attributes.get("value", "")
        if within_data:
            return
        if name in ("hyperedge", "locator", "nodes", "edges") and not is_gexf:
            raise self._error(f"<{name}> is not supported; the graph needs <node> and <edge> elements")
        if name == "graph" and self.path.count("graph") == 1:
            self.graphs.append(_Found(attributes.get("edgedefault", attributes.get("defaultedgetype")) == "directed"))
        elif name in ("node", "edge") and not (self.graphs and self.path[-2] in ("graph", f"{name}s")):
            raise self._error(f"a <{name}> outside a <graph>")
        elif name == "node":
            self.place = self.graphs[-1].nodes.setdefault(self._attribute(attributes, "id"), {})
            self.place |= {"label": attributes["label"]} if is_gexf and "label" in attributes else {}
        elif name == "edge":
            self.graphs[-1].edges.append((self._attribute(attributes, "source"), self._attribute(attributes, "target")))
            self.graphs[-1].is_directed |= attributes.get("directed") == "true" or attributes.get("type") == "directed"
        else:
            self._start_data(name, attributes)

    def _start_data(self, name: str, attributes: dict[str, str]) -> None:
        """Of all the data, only coordinates count, and a separation is named."""
        title = attributes.get("attr.name", attributes.get("title", ""))
        if name in ("key", "attribute") and title.lower() in ("x", "y"):
            self.axes[attributes.get("id")] = title.lower()
        elif name in ("key", "attribute") and attributes.get("for") not in ("node", "graph"):
            self.source.check_attribute(title, self.line)
        elif name == "position" and self.path[-2] == "node":
            self.place |= {axis: attributes.get(axis, "") for axis in "xy"}
        elif name == "data" and self.path[-2] == "node" and (axis := self.axes.get(attributes.get("key"))):
            self.expat.CharacterDataHandler = lambda text: self.place.update({axis: self.place.get(axis, "") + text})

    def _end(self, _name: str) -> None:
        self.path.pop()
        self.expat.CharacterDataHandler = None

    def _attribute(self, attributes: dict[str, str], name: str) -> str:
        if (value := attributes.get(name, attributes.get(name.upper()))) is None:
            raise self._error(f"a <{self.path[-1]}> has no {name!r}")
        return value
