"""Formats in which a line `VERTEX COUNT` comes before that vertex's neighbours."""

from collections.abc import Iterator

from bnp.errors import InputError
from bnp.formats.labels import typed
from bnp.formats.source import Source, quote
from bnp.formats.table import Table
from bnp.graph.sparse import Graph, number_ends

_LEAST_REGIONS = 3  # with fewer, other tables have this shape by chance


def read_multiline(source: Source) -> Iterator[Graph]:
    """As networkx writes it: each neighbour has a line, with its attributes."""
    import networkx as nx

    try:
        graph = nx.parse_multiline_adjlist(filter(str.strip, source.text.split("\n")), create_using=nx.MultiDiGraph)
    except (TypeError, ValueError, SyntaxError) as error:
        raise source.error(f"the lists are cut short or damaged: {error}") from None
    for name in {name for *_, attributes in graph.edges(data=True) for name in attributes}:
        source.check_attribute(str(name))
    labels, edges = number_ends(graph.edges(), graph)
    yield source.graph(typed(list(map(str, labels))), edges, repeats="lists")


def read_gal(source: Source) -> Iterator[Graph]:
    """As GeoDa and PySAL write it: the number of regions comes first, and a region's neighbours share a line."""
    lists = _lists(Table(source))
    _, edges = number_ends(((region, other) for region, others in lists.items() for other in others), lists)
    yield source.graph(typed(list(lists)), edges, repeats="pairs")


def is_gal(table: Table) -> bool:
    try:
        return len(_lists(table)) >= _LEAST_REGIONS
    except InputError:
        return False


def _lists(table: Table) -> dict[str, list[str]]:
    source, rows = table.source, table.rows()
    if (header := next(rows, None)) is None:
        raise source.error("the file ends before GAL's line with the number of regions", 1)
    is_long = header.fields[0] == "0" and len(header.fields) > 1  # as in "0 49 columbus POLYID"
    size, lists = source.whole_number(header.fields[is_long], header.line), dict[str, list[str]]()
    for row in rows:
        if len(row.fields) != 2 or row.fields[0] in lists:
            raise source.error(f"expected a new region and its count, found {quote(' '.join(row.fields))}", row.line)
        count = source.whole_number(row.fields[1], row.line)
        lists[row.fields[0]] = neighbors = next(rows, row._replace(fields=[])).fields if count else []
        if len(neighbors) != count:
            raise source.error(f"the region has {len(neighbors)} of its {count} neighbours; is it cut short?", row.line)
    if len(lists) != size:
        raise source.error(f"the file has {len(lists)} regions, and its first line says {size}", header.line)
    if strangers := set().union(*lists.values()) - lists.keys():
        raise source.error(f"the neighbour {quote(min(strangers))} is no region")
    return lists
