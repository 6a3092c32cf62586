"""The exact fractional chromatic number, against theorems and the independent checker."""

import random
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np
import pytest

import bnp
from bnp.api.fractional import solve_fractional_with
from bnp.graph.generators import kneser, mycielski, queen
from bnp.graph.inputs import as_graph
from bnp.lp.rational import RationalLP
from bnp.lp.simplex import CoveringLP
from bnp.model.options import Options
from bnp.provisional import incidence, pack


def mycielski_fraction(chromatic_number):
    """Larsen, Propp and Ullman: each step of the construction takes x to x + 1/x."""
    return Fraction(2) if chromatic_number == 2 else (last := mycielski_fraction(chromatic_number - 1)) + 1 / last


KNOWN = {
    "empty": (nx.empty_graph(0), 0),
    "edgeless": (nx.empty_graph(3), 1),
    "petersen": (nx.petersen_graph(), Fraction(5, 2)),
    "grotzsch": (mycielski(4), Fraction(29, 10)),
    "myciel4": (mycielski(5), Fraction(941, 290)),
    "beyond 64 bits": (mycielski(8), mycielski_fraction(8)),
    "kneser(7,2)": (kneser(7, 2), Fraction(7, 2)),
    "kneser(7,3)": (kneser(7, 3), Fraction(7, 3)),
    "kneser(8,3)": (kneser(8, 3), Fraction(8, 3)),
    "queen7": (queen(7), 7),
    "queen8": (queen(8), Fraction(76, 9)),
    "odd cycle": (nx.cycle_graph(41), Fraction(41, 20)),
    "many components": (nx.disjoint_union_all([nx.cycle_graph(5 + 2 * (n % 4)) for n in range(100)]), Fraction(5, 2)),
    "tied components": (nx.disjoint_union_all([mycielski(4), mycielski(7), mycielski(7)]), mycielski_fraction(7)),
    "union": (nx.disjoint_union_all([nx.cycle_graph(7), nx.star_graph(4), nx.cycle_graph(5)]), Fraction(5, 2)),
}


def certified_fraction(graph, path, **options):
    fraction = bnp.fractional_chromatic_number(graph, certificate=path, **options)
    verdict = bnp.verify(graph, path)
    assert verdict.lower_bound == verdict.upper_bound == fraction, verdict.reason
    return fraction


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name, tmp_path):
    graph, expected = KNOWN[name]
    assert certified_fraction(graph, tmp_path / "proof.cert") == expected


@pytest.mark.parametrize("options", [{}, {"reduce": False, "preset": "paper"}])
def test_random_graphs(options, tmp_path):
    for seed in range(40):
        graph = nx.gnp_random_graph(8 + seed, 0.1 + seed % 8 / 10, seed)
        clique = max(map(len, nx.find_cliques(graph)))
        assert certified_fraction(graph, tmp_path / "proof.cert", **options) >= clique


@pytest.mark.parametrize("bits", [52, 6])
def test_exact_pivots_repair_a_pricer_that_gives_up(bits, tmp_path, monkeypatch):
    monkeypatch.setattr("bnp.coloring.fractional.exact.MACHINE_BITS", bits)

    def lies(problem):
        return bnp.PricingResult([], bound=problem.threshold)

    assert certified_fraction(mycielski(5), tmp_path / "proof.cert", pricer=lies, audit=False) == Fraction(941, 290)


def test_exact_pivots_recover_from_an_infeasible_basis():
    graph = mycielski(4)
    columns = pack(list(nx.find_cliques(nx.complement(graph))), 11)
    for seed in range(10):
        program = CoveringLP(11, np.zeros(1, np.int64))
        program.demand[random.Random(seed).sample(range(11), 6)] = 0
        program.load(columns)
        assert program.solve()
        exact = RationalLP(np.ones(11, np.int64), program.stop)
        exact.add([*-np.eye(11, dtype=int), *incidence(columns, 11).astype(int)], [0] * 11 + [1] * len(columns))
        exact.start_from(program.basic.tolist())
        while exact.improve(exact.duals()):
            pass
        assert exact.is_feasible and exact.duals().total() == Fraction(29, 10)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("rounds", [0, 1, 3, 10, 1000])
def test_a_stopped_run_certifies_its_bounds(exact, rounds, tmp_path):
    graph, path = mycielski(6), tmp_path / "proof.cert"
    graph.add_edges_from([("twin", neighbor) for neighbor in list(graph[0])[:3]])
    options = Options(certificate=path, pricer="exact", observer=lambda e: e.pricing_rounds >= rounds and e.stop())
    result, verdict = solve_fractional_with(lambda: as_graph(graph), options, exact), bnp.verify(graph, path)
    assert verdict.lower_bound <= mycielski_fraction(6) <= verdict.upper_bound
    assert (float(verdict.lower_bound), float(verdict.upper_bound)) == (result.lower_bound, result.upper_bound)
    assert result.status == ("optimal" if rounds == 1000 else "stopped")


def test_a_limit_raises_with_the_bounds():
    with pytest.raises(bnp.LimitReached) as caught:
        bnp.fractional_chromatic_number(mycielski(6), time_limit=0)
    assert caught.value.result.lower_bound <= mycielski_fraction(6) <= caught.value.result.upper_bound


def test_large_systems_go_to_a_child_process(tmp_path, monkeypatch):
    monkeypatch.setattr("bnp.lp.linear_system.LARGEST_IN_PROCESS", 0)
    assert certified_fraction(mycielski(5), tmp_path / "proof.cert") == Fraction(941, 290)


def test_an_integral_master_does_not_end_the_float_lp_in_scip(monkeypatch):
    monkeypatch.setattr("bnp.masters.cover.scip.host.COLUMN_BUDGET", 5)
    for seed in range(30):
        graph = nx.gnp_random_graph(20, 0.2, seed)
        options = Options(preset="paper", reduce=False, seed=seed)
        result = solve_fractional_with(partial(as_graph, graph), options, exact=False)
        assert result.lower_bound == pytest.approx(float(bnp.fractional_chromatic_number(graph)), abs=1e-6)


@pytest.mark.parametrize("solve", [bnp.fractional_chromatic_number, partial(bnp.solve, node_limit=1, heuristic="none")])
def test_a_named_threshold_steers_the_root(solve):
    """Even while the LP value is too far below the incumbent for any bound to close the root."""
    graph, rounds = nx.gnp_random_graph(60, 0.5, 1), []
    solve(graph, threshold=1.05, pricer="exact", observer=rounds.append)
    thresholds = [event.threshold for event in rounds if event.kind == "round" and event.lp_value < 12]
    assert pytest.approx(1.05) in thresholds
