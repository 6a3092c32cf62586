"""Every format against an independent writer: detected, packed, re-encoded, cut short and damaged."""

import bz2
import gzip
import io
import json
import lzma
import random
import sys
from contextlib import suppress
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from bnp import InputError, read_graph, read_graphs
from bnp.formats import stream
from bnp.formats.reading import FORMATS

GRAPH = nx.gnm_random_graph(9, 19, seed=3)


def text(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part)).encode()


def pairs(graph, pattern):
    return [pattern.format(tail + 1, head + 1) for tail, head in graph.edges]


def matrix(graph):
    return nx.to_numpy_array(graph, dtype=int)


def binary_dimacs(graph):
    preamble = text("c binary", f"p edge {len(graph)} {graph.size()}")
    rows = (np.packbits(row[: vertex + 1]).tobytes() for vertex, row in enumerate(matrix(graph)))
    return text(str(len(preamble))) + preamble + b"".join(rows)


def metis(graph, code, start, after):
    lists = (start + " ".join(f"{other + 1}{after}" for other in graph[vertex]) for vertex in graph)
    return text("% a comment", f"{len(graph)} {graph.size()} {code}", lists)


def market(graph, kind, after):
    banner = f"%%MatrixMarket matrix coordinate {kind} symmetric"
    return text(banner, f"{len(graph)} {len(graph)} {graph.size()}", pairs(graph, "{1} {0}" + after))


def market_array(graph, symmetry):
    entries = matrix(graph)[np.triu_indices(len(graph))] if symmetry == "symmetric" else matrix(graph).ravel()
    return text(f"%%MatrixMarket matrix array real {symmetry}", f"{len(graph)} {len(graph)}", entries)


def labelled_matrix(graph):
    rows = (",".join(map(str, [vertex, *row])) for vertex, row in enumerate(matrix(graph)))
    return text("," + ",".join(map(str, graph)), rows)


def gal(graph):
    records = ([f"{vertex} {len(graph[vertex])}", " ".join(map(str, graph[vertex]))] for vertex in graph)
    return text(f"0 {len(graph)} map ID", *records)


# Each writer, and the label that it gives to vertex 0.
WRITERS = {
    "dimacs": (lambda graph: text("c a graph", f"p edge {len(graph)} {graph.size()}", pairs(graph, "e {} {}")), 1),
    "binary": (binary_dimacs, 1),
    "pace": (lambda graph: text(f"p tw {len(graph)} {graph.size()}", pairs(graph, "{} {}")), 1),
    "graph6": (nx.to_graph6_bytes, 0),
    "sparse6": (nx.to_sparse6_bytes, 0),
    "metis": (lambda graph: metis(graph, "", "", ""), 1),
    "weighted metis": (lambda graph: metis(graph, "011 2", "4 5 ", " 3"), 1),
    "market": (lambda graph: market(graph, "pattern", ""), 1),
    "real market": (lambda graph: market(graph, "real", " -1.5e-3"), 1),
    "general array": (lambda graph: market_array(graph, "general"), 1),
    "symmetric array": (lambda graph: market_array(graph, "symmetric"), 1),
    "snap": (lambda graph: text(f"# Nodes: {len(graph)} Edges: {graph.size()}", pairs(graph, "{}\t{}")), 1),
    "edge list": (lambda graph: text(nx.generate_edgelist(graph)), 0),
    "csv": (lambda graph: text("Id,Source,Target,Type", pairs(graph, '7,"{}",{},Undirected')), 1),
    "matrix": (lambda graph: text(" ".join(map(str, row)) for row in matrix(graph)), 0),
    "weighted matrix": (lambda graph: text(";".join(map(str, row)) for row in 2.5 * matrix(graph)), 0),
    "labelled matrix": (labelled_matrix, 0),
    "gml": (lambda graph: text(nx.generate_gml(graph)), 0),
    "graphml": (lambda graph: text(nx.generate_graphml(graph)), 0),
    "adjlist": (lambda graph: text(nx.generate_adjlist(graph)), 0),
    "multiline": (lambda graph: text(nx.generate_multiline_adjlist(graph)), 0),
    "lists": (lambda graph: text(f"{vertex}: {' '.join(map(str, graph[vertex]))}" for vertex in graph), 0),
    "gal": (gal, 0),
    "counts": (lambda graph: text(f"{len(graph)} {graph.size()}", pairs(graph, "{} {}"), "")[:-1], 1),
    "pajek": (lambda graph: text(nx.generate_pajek(graph)), 0),
    "gexf": (lambda graph: text(nx.generate_gexf(graph)), 0),
    "node-link": (lambda graph: text(json.dumps(nx.node_link_data(graph, edges="links"), indent=1)), 0),
    "adjacency json": (lambda graph: text(json.dumps(nx.adjacency_data(graph))), 0),
    "dot": (lambda graph: text("graph {", range(1, len(graph) + 1), pairs(graph, '{} -- "{}" [w=1];'), "}"), 1),
}
WITHOUT_A_COUNT = {"sparse6", "edge list", "csv", "adjlist", "multiline", "lists", "pajek", "counts"}


@pytest.fixture
def piped(monkeypatch):
    def read(content, **reading):
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(content)))
        return read_graph("-", **reading)

    return read


def assert_same(found, graph, first):
    assert nx.utils.graphs_equal(nx.relabel_nodes(found, lambda label: int(label) - first), graph)


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_told_by_its_content(piped, name):
    write, first = WRITERS[name]
    for seed, size in enumerate([5, 8, 16, 17, 62, 63, 64, 65]):
        graph = nx.gnp_random_graph(size, 0.3, seed=seed)
        graph.add_edges_from(nx.path_graph(size if name in ("snap", "edge list", "csv", "counts") else 3).edges)
        assert_same(piped(write(graph)), graph, first)


@pytest.mark.parametrize("name", WRITERS)
def test_ordinary_variations_read_alike(piped, name):
    write, first = WRITERS[name]
    clean = write(GRAPH)
    variants = [pack(clean) for pack in (gzip.compress, bz2.compress, lzma.compress)]
    variants += [pack(clean[:9]) + pack(clean[9:]) for pack in (gzip.compress, bz2.compress, lzma.compress)]
    if name != "binary":
        variants += [clean.replace(b"\n", end) for end in (b"\r\n", b"\r", b"\n\n", b" \n")]
        variants += [clean.decode().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")]
        variants += [clean.rstrip(), b"\n" + clean, clean.replace(b" ", b"\t")]
    for variant in variants:
        assert_same(piped(variant), GRAPH, first)


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - WITHOUT_A_COUNT))
def test_a_cut_file_is_never_a_smaller_graph(piped, name):
    write, first = WRITERS[name]
    content = write(GRAPH)
    # So short a start can be a whole file of another kind: "9 19" is an edge.
    for end in range(30 if len(content) > 60 else 1, len(content), 1 + len(content) // 200):
        with suppress(InputError):
            assert_same(piped(content[:end]), GRAPH, first)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_cut_compressed_data_is_an_error(piped, pack):
    content = pack(WRITERS["edge list"][0](GRAPH))
    for end in range(10, len(content)):
        with pytest.raises(InputError, match="cut short"):
            piped(content[:end])


@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_a_graph_or_an_input_error(piped, name):
    generator = random.Random(name)
    pieces = [bytes([byte]) for byte in b'\n\r\t ,;"#%{}[]<>-~:&\\019ex.\0\xff'] + [b"9" * 30, "²".encode(), b""]
    clean = WRITERS[name][0](nx.wheel_graph(5))
    for _ in range(150):
        content = bytearray(clean)
        for _ in range(generator.randint(1, 4)):
            start = generator.randrange(len(content) + 1)
            content[start : start + generator.choice([0, 1, 1, 5, 500])] = generator.choice(pieces)
        with suppress(InputError):
            name = generator.choice([None, generator.choice(list(FORMATS))])
            piped(bytes(content), format=name, header=generator.choice([None, None, True, False]), max_vertices=999)


@pytest.mark.parametrize(
    ("content", "vertices", "edges"),
    [
        (b"J?????A?^y?", 11, 10),
        (b"GpH]tw", 8, 16),
        (b">>graph6<<A_\n", 2, 1),
        (b"Bw\r\n", 3, 3),
        (b":An", 2, 1),
        (b"?", 0, 0),
        (b"@", 1, 0),
        (b"&DI?AO?", 5, 4),
        (b"p edge 3 1\ne 1 2\n", 3, 1),
        (b"%MatrixMarket matrix coordinate pattern symmetric \n3 3 1\n2 1\n", 3, 1),
        (b"%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 0.0\n3 1 1D0\n", 3, 1),
        (b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n0\n-2\n", 3, 2),
        (b"4 1\n\n3\n2\n\n", 4, 1),
    ],
)
def test_inputs_that_trip_other_tools(piped, content, vertices, edges):
    graph = piped(content)
    assert (len(graph), graph.size()) == (vertices, edges)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("strict digraph G { a -> b -> c; b -> a }", "ab bc"),
        ("graph { a -- { b c } ; subgraph s { d } subgraph s { e } -- a }", "ab ac ad ae"),
        ('/* x */ graph { rankdir=LR; node [label="--]"]; a:p:n -- "b" // -- z\n c, d -- a }', "ab ac ad"),
        ('graph { a [label=<<b>x</b> -- y>]; "" + "a" -- <b> }', "ab"),
        (
            'graph [ node [ id 1 label "a" graphics [ id 9 ] ] edge [ source 1 target 2 ] node [ id 2 label "b" ] ]',
            "ab",
        ),
        ('<graphml><graph><node id="a"><graph><edge source="b" target="c"/></graph></node></graph></graphml>', "bc"),
    ],
)
def test_the_syntax_of_nested_formats(piped, content, edges):
    assert sorted("".join(sorted(edge)) for edge in piped(content.encode()).edges) == edges.split()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"D?", "line 1: the graph6 line is cut short"),
        (b"Bw\nBw\n", "several graphs; pick one with --index"),
        (b"graph {a} graph {b}", "--index"),
        (b"", "is empty"),
        (b"graph { New-York -- b }", "line 1: expected a name"),
        (b"graph { 1a -- b }", "needs double quotes"),
        (b"graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2: no node has the id '2'"),
        (b"%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "line 2: an adjacency matrix is square"),
        (b"<?xml version='1.0'?><svg/>", "expected GraphML"),
        (b"*Vertices 2\n1 a\n2 b\n*Edges\n1 3\n", "line 5: vertex 3 is outside"),
        (b"PK\3\4 a workbook", "is not a workbook"),
    ],
)
def test_a_fault_is_named(piped, content, cause):
    with pytest.raises(InputError, match=f"^standard input.*{cause}"):
        piped(content)


@pytest.mark.parametrize(
    "content", [b"p edge 300 1\ne 257 257\n", b"257 257\n1 2\n", b"graph { 257 -- 257 }", b"a,b\n257,257\n"]
)
def test_a_loop_is_noticed(piped, caplog, content):
    assert nx.number_of_selfloops(piped(content)) == 0
    assert "dropped the loop on vertex" in caplog.text and "257" in caplog.text
    with pytest.raises(InputError, match=r"a loop on vertex '?257"):
        piped(content, strict=True)


def test_a_diagonal_is_dropped_silently(piped, caplog):
    assert piped(b"1 1 0\n1 1 0\n0 0 1\n").size() == 1
    assert piped(b"%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n1 2\n").size() == 1
    assert not caplog.text


def test_a_stream_keeps_its_order_and_can_be_indexed(tmp_path):
    graphs = nx.graph_atlas_g()[:300]
    path = tmp_path / "atlas"
    writers = [nx.to_graph6_bytes] * 9 + [nx.to_sparse6_bytes]
    path.write_bytes(b"".join(writers[at % 10](graph, header=at == 0) for at, graph in enumerate(graphs)))
    for found, graph in zip(read_graphs(path), graphs, strict=True):
        assert (list(found), found.edges) == (list(graph), graph.edges)
    assert read_graph(path, index=123).edges == graphs[122].edges
    with pytest.raises(InputError, match="holds 300 graphs"):
        read_graph(path, index=301)


def test_a_stream_answers_before_it_reads_on(monkeypatch):
    chunks = [b"Bw\n", b"Bw\nBw\r", b"\nB", b"w\nBw?\n"]
    pipe = SimpleNamespace(read=None, read1=lambda _: chunks.pop(0))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    batches = stream("-")
    assert [(len(next(batches)), len(chunks)) for _ in range(3)] == [(1, 3), (2, 2), (1, 0)]
    with pytest.raises(InputError, match="line 5: the graph6 line is too long"):
        next(batches)


def test_an_empty_stream_of_graph6_has_no_graphs(tmp_path):
    (tmp_path / "none").touch()
    assert list(read_graphs(tmp_path / "none", format="graph6")) == []
