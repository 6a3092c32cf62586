"""Exact DSATUR: as an engine, on tiny graphs under `auto`, and on streams of them."""

import json
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, assert_certified, assert_valid, brute_chromatic_number, shuffled

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen


def graph6(graphs):
    return b"".join(nx.to_graph6_bytes(graph, header=False) for graph in graphs)


def answers(tmp_path, capsys, content, *flags):
    (tmp_path / "graphs.g6").write_bytes(content)
    assert main(["solve", str(tmp_path / "graphs.g6"), "--json", *flags]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("options", [{"engine": "dsatur"}, {"engine": "dsatur", "reduce": False}, {}])
def test_it_agrees_with_brute_force_and_is_certified(options):
    graphs = [nx.gnp_random_graph(8 + seed % 20, 0.15 + seed % 8 / 10, seed) for seed in range(60)]
    for graph in graphs + [graph for graph, _ in NEEDS_BRANCHING.values()]:
        assert_certified(graph, bnp.solve(graph, certificate=True, **options), brute_chromatic_number(graph))


@pytest.mark.parametrize("engine", ["auto", "dsatur"])
def test_it_decides_every_k(engine):
    for graph, chromatic_number in NEEDS_BRANCHING.values():
        for k in range(chromatic_number + 2):
            result = bnp.solve(shuffled(graph, k), k=k, engine=engine, certificate=True)
            assert result.colorable == (k >= chromatic_number)
            assert bnp.verify(shuffled(graph, k), result.certificate).lower_bound == result.lower_bound


def test_a_limit_leaves_valid_bounds():
    result = bnp.solve(queen(9), engine="dsatur", time_limit=0.2, certificate=True)
    assert_valid(queen(9), result, 10)
    assert (result.status, bnp.verify(queen(9), result.certificate).lower_bound) == ("time_limit", 9)


def test_it_refuses_the_options_of_branch_and_price():
    with pytest.raises(bnp.InputError, match="'dsatur' does not run"):
        bnp.solve(queen(4), engine="dsatur", pricer="exact")


def test_the_graphs_on_seven_vertices_have_the_published_distribution(tmp_path, capsys):
    """The row for seven vertices of OEIS A084268."""
    graphs = [graph for graph in nx.graph_atlas_g() if len(graph) == 7]
    rows = answers(tmp_path, capsys, graph6(graphs))
    assert Counter(row["chromatic_number"] for row in rows) == {1: 1, 2: 87, 3: 579, 4: 318, 5: 52, 6: 6, 7: 1}
    for graph, row in zip(graphs, rows, strict=True):
        assert row["edges"] == graph.number_of_edges()
        assert set(row["coloring"].values()) == set(range(row["chromatic_number"]))
        assert all(row["coloring"][str(first)] != row["coloring"][str(second)] for first, second in graph.edges())


def test_a_stream_keeps_its_order_where_the_full_solver_steps_in(tmp_path, capsys):
    hard, easy = mycielski(6), nx.cycle_graph(47)
    rows = answers(tmp_path, capsys, graph6([easy, hard, easy, nx.Graph(), queen(9).subgraph(range(9))]), "-k", "9")
    assert [row["colorable"] for row in rows] == [True] * 5
    rows = answers(tmp_path, capsys, graph6([easy, hard, easy, nx.Graph(), nx.cycle_graph(100)]))
    assert [row["chromatic_number"] for row in rows] == [3, 6, 3, 0, 2]
    assert rows[0].keys() == rows[1].keys()
    assert rows[0]["stats"].keys() <= rows[1]["stats"].keys()


@pytest.mark.parametrize(
    ("content", "expected"),
    [(b"J?????A?^y?\nGpH]tw\n", [2, 3]), (b">>graph6<<A_\n", [2]), (b"Bw\r\n", [3]), (b"?\n@\n", [0, 1])],
)
def test_graph6_lines_that_trip_other_tools(tmp_path, capsys, content, expected):
    assert [row["chromatic_number"] for row in answers(tmp_path, capsys, content)] == expected


def test_a_stream_answers_up_to_a_bad_line(tmp_path, capsys):
    (tmp_path / "cut.g6").write_text("Bw\nD?")
    assert main(["solve", str(tmp_path / "cut.g6"), "-k", "2"]) == 2
    captured = capsys.readouterr()
    assert captured.out.startswith("2-colourable: no\nchromatic number 3")
    assert "line 2" in captured.err


def test_tiny_graphs_never_load_scip():
    program = (
        "import sys, bnp, bnp.cli, networkx\n"
        "assert bnp.cli.main(['solve', '-', '--json']) == 0\n"
        "assert bnp.chromatic_number(networkx.mycielski_graph(4)) == 4\n"
        "assert 'pyscipopt' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], input=b"Bw\n", capture_output=True, check=True)
    assert json.loads(done.stdout)["chromatic_number"] == 3
