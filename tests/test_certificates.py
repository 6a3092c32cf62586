"""The solver's certificates, through the independent checker."""

import gc
import json
import pickle
from pathlib import Path

import certificate_tools
import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, brute_chromatic_number, dimacs_text, shuffled, supergraph

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen

pytestmark = pytest.mark.usefixtures("without_dsatur")
FIXTURES = Path(__file__).parent / "fixtures"
PAPER = {"preset": "paper", "branching": "dual-weight"}
NATIVE, PRICED = {"host": "native"}, {"enumeration": False}
SMALL_POOLS = {"bnp.masters.cover.enumeration.MOST_SETS": 25}
TINY_MODELS = {"bnp.masters.cover.scip.host.COLUMN_BUDGET": 3, "bnp.masters.cover.scip.host.COLUMN_BUDGET_PER_ITEM": 0}
# Small graphs take one road through the solver. These settings force the others.
ROADS = {
    "native, enumerated at the root": ({}, NATIVE),
    "native, with no enumeration": ({"bnp.masters.cover.dense.MOST_ROWS_KEPT_FACTORIZED": 0}, NATIVE | PRICED),
    "native, enumerated deep in the tree": (SMALL_POOLS, NATIVE),
    "native, with too many rows": ({"bnp.masters.cover.search.MOST_ROWS": 0}, NATIVE),
    "SCIP, enumerated at the root": ({}, {}),
    "SCIP, with no enumeration": ({}, PRICED),
    "SCIP, with no node reductions": ({}, {"node_reductions": False}),
    "SCIP, enumerated deep in the tree": (SMALL_POOLS, {}),
    "SCIP, enumerated across models": (TINY_MODELS, {}),
    "SCIP, priced across models": (TINY_MODELS, PRICED),
    "one SCIP model, enumerated": ({}, {"scip_parameters": {"lp/pricing": "s"}, "enumeration": True}),
    "the paper's method, natively": ({}, PAPER | NATIVE),
    "every LP in SCIP": ({}, PAPER),
    "every LP in SCIP, across models": (TINY_MODELS, PAPER),
    "one SCIP model": ({}, {"scip_parameters": {"lp/pricing": "s"}}),
}


def assert_certified(graph, result):
    verdict = bnp.verify(graph, result.certificate)
    assert verdict.valid, verdict.reason
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


def test_atlas_graphs_round_trip():
    atlas = nx.graph_atlas_g()
    for graph in atlas[:209] + atlas[209::5]:  # all with up to six vertices, and some with seven
        result = bnp.solve(graph, certificate=True)
        assert result.status == "optimal"
        assert_certified(graph, result)


@pytest.mark.parametrize("road", ROADS)
def test_every_road_through_the_solver_is_right_and_certified(road, monkeypatch):
    constants, options = ROADS[road]
    for name, value in constants.items():
        monkeypatch.setattr(name, value)
    graphs = [supergraph(graph, 1) for graph, _ in NEEDS_BRANCHING.values()]
    for graph in graphs + [nx.gnp_random_graph(30, 0.2 + seed / 20, seed) for seed in range(0, 8, 2)]:
        result = bnp.solve(graph, certificate=True, engine="bnp", heuristic="none", **options)
        assert_optimal(graph, result, brute_chromatic_number(graph))
        assert_certified(graph, result)


@pytest.mark.parametrize("solves", [0, 5])
@pytest.mark.parametrize("host", ["native", "scip"])
def test_scip_takes_over_if_the_dense_simplex_fails(host, solves, monkeypatch):
    from bnp.lp.simplex import CoveringLP

    solve, remaining = CoveringLP.solve, iter(range(solves))
    monkeypatch.setattr(CoveringLP, "solve", lambda program: next(remaining, None) is not None and solve(program))
    graph = mycielski(5)
    result = bnp.solve(graph, engine="bnp", host=host, certificate=True)
    assert_optimal(graph, result, 5)
    assert_certified(graph, result)
    assert result.stats["fallbacks"]["the dense simplex failed"] > 0


@pytest.mark.parametrize("nodes", [0, 1, 4, 60])
@pytest.mark.parametrize("options", [{}, NATIVE, {"scip_parameters": {"nodeselection/bfs/stdpriority": 2**29 - 1}}])
def test_a_stopped_run_certifies_the_bounds_that_it_reached(nodes, options):
    graph = mycielski(6)
    result = bnp.solve(graph, engine="bnp", node_limit=nodes, certificate=True, **options)
    assert result.status == "node_limit"
    assert_certified(graph, result)


def test_components_reductions_and_labels():
    graph = nx.disjoint_union_all([nx.path_graph(5), mycielski(4), mycielski(5), queen(3)])
    graph.add_edges_from([(16, "leaf"), (("twin", 1), 17), (("twin", 1), 19)])
    result = bnp.solve(graph, certificate=True)
    reordered = nx.Graph()
    reordered.add_nodes_from(reversed(list(graph)))
    reordered.add_edges_from(graph.edges)
    assert result.chromatic_number == 5
    assert_certified(reordered, result)


def test_the_checker_exposes_a_pricer_that_lies():
    def lies(problem):
        return bnp.PricingResult([], bound=problem.threshold)

    graph = shuffled(queen(7), 3)
    result = bnp.solve(graph, pricer=lies, audit=False, certificate=True, **PLAIN)
    assert result.lower_bound > 7
    assert result.unchecked_pricers == ("lies",)
    assert "outweighs" in bnp.verify(graph, result.certificate).reason


def test_the_scip_model_is_certified():
    graph = mycielski(4)
    with bnp.scip_model(graph, certificate=True) as session:
        session.optimize()
    assert_certified(graph, session.result())


@pytest.mark.parametrize("name", NEEDS_BRANCHING)
@pytest.mark.parametrize("options", [{}, PAPER])
def test_whatever_mutant_is_accepted_is_true(name, options, tmp_path):
    graph = shuffled(NEEDS_BRANCHING[name][0], 1)
    lines = certificate_tools.read(bnp.solve(graph, engine="bnp", certificate=True, **options).certificate)
    assert any(line.get("rule") == "split" for line in lines)
    certificate_tools.check_mutants(graph, lines, tmp_path / "mutant.cert", seed=1, count=40)


def test_a_temporary_certificate_can_be_saved_and_pickled_and_leaves_nothing(tmp_path):
    graph = mycielski(4)
    result = bnp.solve(graph, certificate=True)
    result.certificate.save(tmp_path / "saved.cert")
    copy, temporary = pickle.loads(pickle.dumps(result)), Path(result.certificate)
    del result
    gc.collect()
    assert not temporary.exists()
    assert bnp.verify(graph, tmp_path / "saved.cert").optimal
    assert_certified(graph, copy)


def test_a_failed_run_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "proof.cert"
    old = Path(bnp.solve(mycielski(3), certificate=path).certificate).read_bytes()
    with pytest.raises(ZeroDivisionError):
        bnp.solve(mycielski(4), certificate=path, pricer=lambda _problem: 1 / 0)
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [("proof.cert", old)]


def test_the_command_line(tmp_path, capsys):
    graph, other, proof = (str(tmp_path / name) for name in ("graph.col", "other.col", "proof.cert"))
    Path(graph).write_text(dimacs_text(mycielski(4)))
    Path(other).write_text(dimacs_text(mycielski(5)))
    for command, answer in (("solve", "chromatic number 4 "), ("fractional", "chromatic number 29/10")):
        assert main([command, graph, "--certificate", proof]) == main(["verify", graph, proof]) == 0
        assert capsys.readouterr().out.count(answer) == 2
    assert main(["verify", graph, proof, "--json"]) == 0
    expected = {"valid": True, "optimal": True, "lower_bound": 2.9, "fractional_chromatic_number": "29/10"}
    assert json.loads(capsys.readouterr().out).items() >= expected.items()
    assert main(["verify", other, proof]) == 1
    assert "another graph" in capsys.readouterr().out
    assert main(["verify", graph, str(tmp_path / "missing.cert")]) == 2


@pytest.mark.parametrize(("name", "value"), [("chromatic", "5"), ("fractional", "941/290")])
def test_version_1_stays_readable(name, value):
    """Never regenerate these files: they stand for the certificates that users have stored."""
    verdict = bnp.verify(bnp.read_graph(FIXTURES / "mycielski5.col"), FIXTURES / f"mycielski5.{name}.v1.cert")
    assert verdict.optimal
    assert str(verdict.lower_bound) == value


def test_version_2_stays_readable():
    """The join of Grötzsch's graph, a 5-cycle and a Hajós graph. Never regenerate this file either."""
    verdict = bnp.verify(bnp.read_graph(FIXTURES / "join.col"), FIXTURES / "join.chromatic.v2.cert")
    assert (verdict.optimal, verdict.lower_bound) == (True, 4 + 3 + 4)


@pytest.mark.parametrize("length", [5, 500, 501, 4001])
def test_long_cycles_need_no_search(length):
    graph = nx.cycle_graph(length)
    graph.add_edges_from(nx.relabel_nodes(nx.hypercube_graph(4), str).edges)
    result = bnp.solve(graph, certificate=True)
    assert_optimal(graph, result, 2 + length % 2)
    assert result.stats["nodes"] == 0
    assert_certified(graph, result)
