"""`bnp filter` passes just the lines in its range, and streams name their graphs."""

import json
from itertools import combinations, product, repeat

import networkx as nx
import pytest
from oracles import brute_chromatic_number

import bnp
from bnp.cli import main

ATLAS = nx.graph_atlas_g()[:400]


def line(graph, spell=nx.to_graph6_bytes):
    return spell(nx.convert_node_labels_to_integers(graph), header=False).decode().strip()


def queen(size):
    pairs = combinations(product(range(size), repeat=2), 2)
    return nx.Graph(((a, b), (c, d)) for (a, b), (c, d) in pairs if a == c or b == d or abs(a - c) == abs(b - d))


@pytest.fixture
def run(tmp_path, capsys):
    def run(lines, *arguments):
        (path := tmp_path / "graphs.g6").write_text("\n".join(lines) + "\n")
        status, captured = main([arguments[0], str(path), *arguments[1:]]), capsys.readouterr()
        return status, captured.out.splitlines(), captured.err

    return run


@pytest.mark.parametrize("chi", ["0", "1", "3", "0:", "1:", "4:", "9:", ":0", ":2", ":99", "2:3", "8:9"])
def test_the_lines_in_the_range_pass_in_order(run, chi):
    least, colon, most = chi.partition(":")
    wanted = range(int(least or 0), int(most or 99) + 1 if colon else int(least) + 1)
    passing = [line(graph) for graph in ATLAS if brute_chromatic_number(graph) in wanted]
    assert run(map(line, ATLAS), "filter", "--chi", chi) == (0, passing, "")


def test_large_graphs_and_sparse6_pass_unchanged(run):
    lines = [
        line(nx.mycielski_graph(6)),
        line(nx.cycle_graph(101), nx.to_sparse6_bytes),
        line(nx.mycielski_graph(7)),
        "Bw",
    ]
    assert run(lines, "filter", "--chi", "3:6")[1] == [lines[0], lines[1], lines[3]]
    assert json.loads(run(lines, "filter", "--chi", "7:", "--json")[1][0]) == {"index": 3, "graph6": lines[2]}


def test_an_empty_stream_passes_nothing(run):
    assert run([], "filter", "--chi", "3") == (0, [], "")


def test_an_undecided_graph_is_named(run):
    status, passed, errors = run(["Bw", hard := line(queen(9)), "Bw"], "filter", "--chi", ":9", "--time-limit", "0")
    assert (status, passed) == (1, ["Bw", "Bw"])
    assert f"graph 2 is undecided (time_limit): {hard}" in errors


@pytest.mark.parametrize("command", ["solve", "fractional"])
def test_json_lines_carry_the_index_and_the_line(run, command):
    lines = [*map(line, ATLAS[30:50]), "D\\{", line(nx.cycle_graph(70), nx.to_sparse6_bytes), "Bw"]
    answers = map(json.loads, run(lines, command, "--json")[1])
    assert [(answer["index"], answer["graph6"]) for answer in answers] == list(enumerate(lines, 1))
    assert json.loads(run(lines, command, "--json", "--index", "21")[1][0])["index"] == 21


def is_critical(graph):
    number = brute_chromatic_number(graph)
    return all(brute_chromatic_number(nx.restricted_view(graph, [vertex], [])) < number for vertex in graph)


@pytest.mark.parametrize("spell", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
@pytest.mark.parametrize("flags", ["--critical", "--critical --chi 3", "--edges --chi 3", "--edges --critical"])
def test_edges_and_critical_graphs_pass_as_by_brute_force(run, flags, spell):
    graphs = ATLAS[:209] if spell is nx.to_graph6_bytes else ATLAS[:50:3] + ATLAS[38:39]
    posed = [nx.line_graph(graph) if "--edges" in flags else graph for graph in graphs]
    passing = [
        line(graph, spell)
        for graph, own in zip(graphs, posed, strict=True)
        if ("--chi" not in flags or brute_chromatic_number(own) == 3)
        and ("--critical" not in flags or is_critical(own))
    ]
    assert run([line(graph, spell) for graph in graphs], "filter", *flags.split()) == (0, passing, "")


@pytest.mark.parametrize("form", [line, lambda graph: nx.to_sparse6_bytes(graph), lambda graph: graph])
def test_a_scan_gives_each_number_in_order(form):
    graphs = [*ATLAS, nx.mycielski_graph(6), nx.cycle_graph(71), *ATLAS[:5]]
    expected = [*map(brute_chromatic_number, ATLAS), 6, 3, *map(brute_chromatic_number, ATLAS[:5])]
    assert list(bnp.chromatic_numbers(map(form, graphs))) == expected
    indices = [brute_chromatic_number(nx.line_graph(graph)) for graph in ATLAS[:150]]
    assert list(bnp.chromatic_numbers(map(form, [*ATLAS[:150], nx.petersen_graph()]), edges=True)) == [*indices, 4]


def test_a_scan_takes_a_file_and_an_endless_stream_and_no_gap(tmp_path):
    (path := tmp_path / "graphs.g6").write_text("Dhc\nC~\n")
    assert list(bnp.chromatic_numbers(path)) == [3, 4]
    assert next(bnp.chromatic_numbers(repeat("Dhc"))) == 3
    with pytest.raises(bnp.InputError, match="one is empty"):
        list(bnp.chromatic_numbers(["Dhc", "", "C~"]))
