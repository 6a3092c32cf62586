"""By default, no bound from a user's pricer counts until bnp's own search has confirmed it."""

import json
import random
from fractions import Fraction

import networkx as nx
import pytest
from master_support import TRIANGLE
from oracles import PLAIN, brute_chromatic_number
from plugin_support import heaviest, honest

import bnp
from pricers.knapsack import Knapsack
from pricers.stable_set import StableSet

GROTZSCH = nx.mycielski_graph(4)


def greedy_with_false_bound(problem):
    column = []
    for group in sorted(problem.graph, key=lambda group: -problem.weights[group]):
        if not any(problem.graph.has_edge(group, other) for other in column):
            column.append(group)
    return bnp.PricingResult([column], bound=int(problem.weights[column].sum()))


def lying_below_the_root(problem):
    return greedy_with_false_bound(problem) if problem.depth else honest(problem)


@pytest.mark.parametrize("pricer", [greedy_with_false_bound, lying_below_the_root])
@pytest.mark.parametrize(
    "options", [{}, {"host": "native"}, {"preset": "paper"}, {"scip_parameters": {"lp/pricing": "s"}}], ids=str
)
def test_a_false_bound_is_refused_or_harmless(pricer, options):
    refusals = 0
    for seed in range(8):
        graph = nx.gnp_random_graph(30, 0.5, seed) if seed else nx.mycielski_graph(5)
        try:
            result = bnp.solve(graph, pricer=pricer, heuristic="none", certificate=True, **options)
        except bnp.PluginError as error:
            refusals += "below the weight" in str(error)
        else:
            assert (result.chromatic_number, result.unchecked_pricers) == (brute_chromatic_number(graph), ())
            assert bnp.verify(graph, result.certificate).optimal
    assert refusals


def test_the_bound_of_the_root_lp_is_audited_too():
    def slightly_low(problem):
        is_close = heaviest(problem)[1] < 1.3 * problem.scale
        return bnp.PricingResult([], bound=problem.threshold) if is_close else honest(problem)

    for run in (bnp.fractional_chromatic_number, bnp.solve):
        with pytest.raises(bnp.PluginError, match="slightly_low"):
            run(nx.mycielski_graph(5), pricer=slightly_low, threshold=1, heuristic="none")
    assert bnp.fractional_chromatic_number(GROTZSCH, pricer=honest) == Fraction(29, 10)


@pytest.mark.parametrize("host", ["scip", "native"])
def test_the_audit_has_its_own_figures_and_changes_no_course(host):
    def course(audit):
        stats = bnp.solve(nx.mycielski_graph(5), pricer=honest, audit=audit, **PLAIN | {"host": host}).stats
        calls = {name: usage["calls"] for name, usage in stats["pricers"].items()}
        return (stats["nodes"], stats["columns"], calls), stats["audits"].get("honest", {"calls": 0})["calls"]

    (trusting, none), (default, some), (thorough, every) = map(course, (False, None, True))
    assert trusting == default == thorough
    assert 0 == none < some < every


def test_a_summary_names_the_pricers_that_nothing_has_checked():
    cover = bnp.minimum_cover(GROTZSCH, conflicts=GROTZSCH.edges, is_feasible=bool, pricer=honest)
    master = bnp.Master()
    master.add_row({0: 1}, ">=", 3)
    master.add_subproblem(Knapsack([5], 10, cost=1))
    summaries = json.loads(json.dumps([each.summary() for each in (cover, TRIANGLE.master().solve(), master.solve())]))
    assert [each["unchecked_pricers"] for each in summaries] == [["honest"], ["Listed"], []]


def master_pricer(problem):
    return bnp.PricingResult([], bound=sum(problem.prices.values()))


class AnySets(StableSet):
    pass


@pytest.mark.parametrize(
    "pricer",
    [StableSet(GROTZSCH), AnySets(GROTZSCH), master_pricer, lambda problem: bnp.PricingResult([bnp.Column(1, {0: 1})])],
)
def test_a_masters_pricer_is_refused_in_colouring(pricer):
    with pytest.raises(bnp.PluginError, match=r"is written for a bnp\.Master"):
        bnp.solve(GROTZSCH, pricer=pricer)
    with pytest.raises(bnp.PluginError, match=r"is written for a bnp\.Master"):
        bnp.solve(GROTZSCH, pricer=pricer, weights={vertex: random.Random(vertex).randint(5, 7) for vertex in GROTZSCH})


@pytest.mark.parametrize("pricer", [honest, bnp.get_plugin("pricer", "exact")])
def test_a_colouring_pricer_is_refused_in_a_master(pricer):
    with pytest.raises(bnp.PluginError, match="is written for colouring"):
        TRIANGLE.master(lambda _: pricer).solve()
