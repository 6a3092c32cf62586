"""An explanation names a subgraph that has the same bound on its own, and a picture marks it."""

import json

import networkx as nx
import numpy as np
import pytest
from cost_oracles import PROBLEMS, random_question
from oracles import NEEDS_BRANCHING, PLAIN, brute_chromatic_number, dimacs_text

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen
from bnp.graph.inputs import as_graph
from bnp.outputs.layout import own_places, places_by_edges


def with_ballast(graph):
    """With text as labels, and a tail that no argument needs."""
    graph = nx.relabel_nodes(graph, {vertex: f"exam {vertex}" for vertex in graph})
    nx.add_path(graph, [next(iter(graph)), "tail 1", "tail 2"])
    return graph


@pytest.mark.parametrize("options", [{}, PLAIN, {"engine": "sat"}, {"engine": "dsatur"}], ids=str)
@pytest.mark.parametrize("name", NEEDS_BRANCHING)
def test_the_subgraph_has_the_same_chromatic_number(name, options):
    graph, colors = with_ballast(NEEDS_BRANCHING[name][0]), NEEDS_BRANCHING[name][1]
    result = bnp.solve(graph, explain=True, **options)
    assert (result.explanation.method, result.certificate) == (result.lower_bound_method, None)
    assert bnp.chromatic_number(graph.subgraph(result.explanation.vertices)) == colors
    assert result.explanation.text in str(result)


@pytest.mark.parametrize("seed", range(20))
def test_so_it_has_on_random_graphs(seed):
    graph = nx.gnp_random_graph(seed, 0.5, seed)
    vertices = bnp.solve(graph, explain=True).explanation.vertices
    assert brute_chromatic_number(graph.subgraph(vertices)) == brute_chromatic_number(graph)


@pytest.mark.parametrize(
    ("graph", "options", "words", "checked"),
    [
        (nx.complete_graph("abc"), {}, "these 3 vertices: a, b and c.\nEvery two of them conflict", "a clique of 3"),
        (nx.cycle_graph(7), {}, "At most 3 of them can share a colour, so they need 3", "weights on 7"),
        (mycielski(7), {}, "Stiebitz's theorem, so they need 7 colours", "a Mycielski graph"),
        (queen(8), {"engine": "bnp"}, "as much as 1/8 of it, so they need 9", "weights on"),
        (mycielski(5), PLAIN, "A search tree splits", "a search tree with"),
        (mycielski(5), {"engine": "sat"}, "that 4 colours are too few", "a SAT refutation"),
        (nx.complete_graph(5), {"edges": True}, "at most 2 of those edges, so they need 5", "a count of the edges"),
        (nx.star_graph(3), {"edges": True}, "3 edges meet at vertex 0", "a count of the edges"),
        (nx.complete_graph(5), {"k": 3}, "So 3 colours cannot suffice.", "a clique of"),
        (nx.path_graph(3), {"precolor": {0: 4, 2: 6}}, "1, the preset colour 4 and the preset colour 6", "a clique"),
        (nx.complete_graph(3), {"lists": dict.fromkeys(range(3), ("a", "b"))}, "has only 2 colours", "1 level"),
        (nx.complete_graph(3), {"weights": {0: 9, 1: 4, 2: 1}}, "9 + 4 + 1, so the cost is at least 14", "3 levels"),
        (nx.path_graph(3), {"lists": {0: [1], 1: []}}, "the list of vertex 1 is empty.", "prices on"),
    ],
)
def test_the_argument_is_named(graph, options, words, checked):
    result = bnp.solve(graph, explain=True, certificate=True, **options)
    assert words in result.explanation.text
    question = {name: options[name] for name in ("edges", "precolor", "lists", "weights") if name in options}
    assert bnp.verify(graph, result.certificate, **question).argument.startswith(checked)


def test_the_subgraph_has_the_same_chromatic_index():
    graph = with_ballast(nx.petersen_graph().subgraph(range(9)))
    result = bnp.solve(graph, edges=True, explain=True)
    assert bnp.chromatic_number(graph.subgraph(result.explanation.vertices), edges=True) == result.lower_bound


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_subgraph_has_the_same_cost(problem):
    for seed in range(10):
        graph, terms = random_question(problem, seed)
        result = bnp.solve(graph, **terms, explain=True)
        kept = result.explanation.vertices
        own = terms | {problem: {vertex: terms[problem][vertex] for vertex in kept}}
        assert bnp.solve(graph.subgraph(kept), **own).lower_bound == result.lower_bound


def test_a_resumed_run_explains_an_earlier_runs_proof(tmp_path):
    graph, options = with_ballast(mycielski(4)), PLAIN | {"checkpoint": tmp_path / "saved"}
    bnp.solve(graph, **options)
    assert brute_chromatic_number(graph.subgraph(bnp.solve(graph, explain=True, **options).explanation.vertices)) == 4


def test_the_json_has_the_files_labels(tmp_path, capsys):
    (path := tmp_path / "exams.txt").write_text("maths physics\nphysics latin\nlatin maths\nlatin art\n")
    assert main(["solve", str(path), "--explain", "--json"]) == 0
    explanation = json.loads(capsys.readouterr().out)["explanation"]
    assert sorted(explanation["vertices"]) == ["latin", "maths", "physics"]


def test_a_picture_has_a_legend_with_the_witness(tmp_path):
    assert bnp.solve(with_ballast(nx.complete_graph(4)), plot=tmp_path / "plot.svg").explanation is None
    assert all(words in (tmp_path / "plot.svg").read_text() for words in ("colour (vertices)", "(4 vertices)"))


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "net", "json", "dot", "col"])
def test_a_files_coordinates_are_kept(tmp_path, suffix):
    graph, path = nx.path_graph(3), tmp_path / f"graph.{suffix}"
    places = [[0.5, 2.0], [1.0, -1.0], [3.0, 4.0]]
    nx.set_node_attributes(graph, {vertex: {"x": x, "y": y} for vertex, (x, y) in enumerate(places)})
    texts = {
        "json": json.dumps(nx.node_link_data(graph, edges="links")),
        "dot": 'graph { a [pos="0.5,2!"]; b [shape=box, pos="1,-1"]; c [pos="3,4"]; a -- b -- c [pos="9,9"] }',
        "col": dimacs_text(graph) + "v 1 0.5 2\nv 2 1 -1\nv 3 3 4\n",
    }
    writers = {"graphml": nx.write_graphml, "gml": nx.write_gml, "gexf": nx.write_gexf, "net": nx.write_pajek}
    writers.get(suffix, lambda *_: path.write_text(texts[suffix]))(graph, path)
    read = bnp.read_graph(path)
    assert own_places(as_graph(read), dict(read.nodes.items())).tolist() == places


def test_a_large_grid_is_laid_out_as_one_and_a_dense_graph_is_not_tried():
    grid = as_graph(nx.grid_2d_graph(30, 30))
    places = places_by_edges(grid)
    lengths = np.linalg.norm(np.diff(places[grid.edges()], axis=1), axis=2)
    assert lengths.max() < np.ptp(places, axis=0).min() / 15
    assert places_by_edges(as_graph(nx.gnp_random_graph(300, 0.3, 0))) is None


def test_components_are_laid_out_side_by_side():
    graph = as_graph(nx.disjoint_union_all([nx.cycle_graph(3), nx.path_graph(9), nx.empty_graph(1)] * 40))
    places = places_by_edges(graph)
    lengths = np.linalg.norm(np.diff(places[graph.edges()], axis=1), axis=2)
    assert lengths.max() < np.ptp(places, axis=0).min() / 10


def test_sat_steps_are_exported_for_other_checkers(tmp_path, capsys):
    from pysat.formula import CNF
    from pysat.solvers import Solver

    (path := tmp_path / "graph.col").write_text(dimacs_text(mycielski(4)))
    main(["solve", str(path), "--engine", "sat", "--certificate", str(tmp_path / "proof")])
    assert main(["verify", str(path), str(tmp_path / "proof"), "--export-sat", str(tmp_path / "sat")]) == 0
    (formula,), (proof,) = (list(tmp_path.glob(f"sat/*.{suffix}")) for suffix in ("cnf", "drat"))
    assert f"wrote {formula} and {proof}" in capsys.readouterr().out
    assert not Solver(name="minisat22", bootstrap_with=CNF(from_file=str(formula)).clauses).solve()
    assert b"a\0" in proof.read_bytes()
