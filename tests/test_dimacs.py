"""The DIMACS reader."""

import re

import pytest

import bnp

CLEAN = "c a path and a lone vertex\np edge 4 2\ne 1 2\ne 2 3\n"


def read(tmp_path, content):
    path = tmp_path / "graph.col"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bnp.read_graph(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.upper(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \n\n "),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("e 1 2", "e 1\r 2"),
        CLEAN.replace("edge", "col"),
        CLEAN.replace("edge", "edges"),
        CLEAN.replace("e 1 2\n", "e 1 2\r"),
        CLEAN.replace(" ", ";"),
        "My graph\n" + CLEAN,
        "p tw 4 2\n1 2\n2 3\n",
        "p sp 4 2\na 1 2 70\na 2 3 80\n",
        CLEAN.replace("e 2 3", "c between\nn 1 7\ne 2 3 99"),
        CLEAN.replace("lone", "isolé").encode("latin-1"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN + "e 2 1\ne 3 2\n",
        CLEAN.replace("4 2", "4 5") + "e 2 1\ne 3 2\ne 4 4\n",
    ],
)
def test_ordinary_variations_read_alike(tmp_path, content):
    graph = read(tmp_path, content)
    assert list(graph) == [1, 2, 3, 4]
    assert list(graph.edges) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", 1, "is empty"),
        ("c only a comment\n", 1, "without a 'p edge"),
        ("e 1 2\n", 1, "before the 'p edge"),
        ("p edge 3\n", 1, "must read"),
        ("p cnf 3 1\n", 1, "must read"),
        ("p edge -3 1\n", 1, "whole number, found '-3'"),
        ("p edge 1000000000000 0\n", 1, "over the limit"),
        (CLEAN + "p edge 4 2\n", 5, "second 'p' line"),
        (CLEAN + "e 1 3\ne 4 5\ne 1 4\n", 6, "vertex 5 is outside"),
        (CLEAN + "e 0 4\n", 5, "vertex 0 is outside"),
        (CLEAN + "e 1 2\n" * 100 + "e 1 9\n", 105, "vertex 9 is outside"),
        (CLEAN + "e 1 x\n", 5, "found 'x'"),
        (CLEAN + "e 1 " + "9" * 5000, 5, "whole number"),
        (CLEAN + "e 1", 5, "needs two vertices"),
        (CLEAN + "e 1 3 e 1 4\n", 5, "two edges on one line"),
        (CLEAN + "\x1b[2J\n", 5, r"found '\x1b[2J'"),
        (CLEAN.replace("4 2", "4 3"), 4, "ends after 2 of its 3 edges"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, content, line, cause):
    with pytest.raises(bnp.InputError, match=rf"graph\.col, line {line}: .*{re.escape(cause)}"):
        read(tmp_path, content)


def test_a_file_that_uses_vertex_0_counts_from_0(tmp_path):
    assert list(read(tmp_path, "p edge 3 1\ne 0 1\n")) == [0, 1, 2]


def test_a_cut_within_the_last_number_is_noticed(tmp_path, caplog):
    path = "p edge 20 19\n" + "\n".join(f"e {vertex} {vertex + 1}" for vertex in range(1, 20))
    assert read(tmp_path, path).number_of_edges() == 19
    assert not caplog.text
    with pytest.raises(bnp.InputError, match="line 20: the last line has no line end"):
        read(tmp_path, path[:-1])
