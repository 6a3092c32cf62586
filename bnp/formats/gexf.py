"""GEXF, through networkx. The vertices are named by `label` if each has its own, and else by `id`."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import ParseError

import networkx as nx

from bnp.formats.coordinates import placed
from bnp.formats.source import Source
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph


def read(source: Source) -> Iterator[Graph]:
    content = source.xml().lstrip()
    if "<!ENTITY" in content if isinstance(content, str) else b"<!ENTITY" in content:
        raise source.error("a DOCTYPE that defines entities can be a bomb; remove it")
    try:
        graph = nx.read_gexf(io.StringIO(content) if isinstance(content, str) else io.BytesIO(content))
    except ParseError as error:
        raise source.error(
            f"the XML is cut short or damaged, or needs --encoding: {error}", error.position[0]
        ) from None
    except (nx.NetworkXError, LookupError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise source.error(f"this is not GEXF that networkx can read: {error}") from None
    ids, edges = number_ends(graph.edges(), graph)
    if None in ids:
        raise source.error("a node or an edge lacks an id")
    labels = [graph.nodes[each].get("label") for each in ids]
    places = (graph.nodes[each].get("viz", {}).get("position", graph.nodes[each]) for each in ids)
    named = source.graph(labels if len({*labels} - {None}) == len(ids) else ids, edges)
    yield placed(named, ((place.get("x"), place.get("y")) for place in places))
