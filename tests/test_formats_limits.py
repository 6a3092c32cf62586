"""Hostile files are refused early, each limit can be raised, and reading starts quickly."""

import argparse
import bz2
import gzip
import lzma
import subprocess
import sys
import tracemalloc

import pytest

from bnp import InputError, read_graph, read_graphs
from bnp.cli.reading import add_reading_flags, reading_from
from bnp.formats import Reading

ENTITIES = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
BOMBS = {
    "dimacs": (lambda: b"p edge 1000000000000 0\n", "--max-vertices"),
    "binary": (lambda: b"23\np edge 1000000000000 0\n\0", "--max-vertices"),
    "market": (lambda: b"%%MatrixMarket matrix array real general\n1000000000000 1000000000000\n", "--max-vertices"),
    "big.metis": (lambda: b"1000000000000 0\n", "--max-vertices"),
    "sparse6": (lambda: b":~~~~~~~~\n", "--max-vertices"),
    "gzip": (lambda: gzip.compress(b"A_\n" * 1_000_000) * 1000, "--max-unpacked"),
    "bzip2": (lambda: bz2.compress(b"\n" * 10_000_000) * 1000, "--max-unpacked"),
    "xz": (lambda: lzma.compress(b"1 2\n" * 1_000_000, preset=0) * 1000, "--max-unpacked"),
    "entities": (lambda: f'<!DOCTYPE g [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e12;</graphml>'.encode(), "bomb"),
    "clique.stu": (lambda: " ".join(map(str, range(30_000))).encode(), "--max-edges"),
    "deep.dot": (lambda: b"graph " + b"{" * 100_000, "--max-nesting"),
    "deep.gml": (lambda: b"graph [ " * 100_000, "--max-nesting"),
    "deep.graphml": (lambda: b"<graphml>" + b"<a>" * 100_000, "--max-nesting"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_before_any_graph_in_little_memory(tmp_path, name):
    make, cause = BOMBS[name]
    (tmp_path / name).write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            next(read_graphs(tmp_path / name))
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "keyword", "enough"),
    [
        (b"1 2\n2 3\n", "max_vertices", 3),
        (b"Bw\n", "max_edges", 3),
        (b"graph { { a -- b } }", "max_nesting", 2),
        (gzip.compress(b"p edge 2 1\ne 1 2\nc " + b"-" * 1_500_000), "max_unpacked", 2),
    ],
    ids=["vertices", "edges", "nesting", "unpacked"],
)
def test_a_limit_can_be_raised(tmp_path, content, keyword, enough):
    (tmp_path / "graph").write_bytes(content)
    with pytest.raises(InputError, match=keyword.replace("_", "-")):
        read_graph(tmp_path / "graph", **{keyword: enough - 1})
    assert read_graph(tmp_path / "graph", **{keyword: enough}).size()


@pytest.mark.parametrize("reading", [{"format": "csv2"}, {"index": 0}, {"columns": "ab"}, {"max_edges": 1.5}, {"x": 1}])
def test_a_bad_keyword_is_an_input_error(reading):
    with pytest.raises(InputError, match=next(iter(reading)).replace("_", "-")):
        read_graph("unread", **reading)


def test_flags_become_a_reading():
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)
    assert reading_from(parser.parse_args([])) == Reading()
    given = parser.parse_args(["--no-header", "--columns", "From,3", "--max-edges", "5"])
    assert reading_from(given) == Reading(header=False, columns=["From", 3], max_edges=5)


def test_reading_imports_nothing_slow():
    script = """
import sys, bnp.cli.reading, bnp.formats
assert "numpy" not in sys.modules
bnp.formats.load("-")
assert not {"networkx", "numba", "pandas", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], input=b"a,b\nb,c\n", check=True)
