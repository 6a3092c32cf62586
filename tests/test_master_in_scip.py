"""bnp's Pricer and Branchrule in a model that the user built."""

import math

import networkx as nx
import pytest
from master_support import Listed, any_rows, compare, partitioning, total
from oracles import brute_chromatic_number
from plugin_support import example
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum

import bnp
from bnp import Column, Subproblem


def quiet_model():
    model = Model()
    model.hideOutput()
    return model


def included(case):
    """Row number i is the key ("row", i), which each column gets."""

    def with_rows(column):
        amounts = {("row", number): total(row[0], column) for number, row in enumerate(case.rows)}
        return Column(column.cost, {**column.amounts, **amounts}, data=column)

    model = quiet_model()
    rows = {
        ("row", number): model.addCons(compare(quicksum([]), sense, side), modifiable=True)
        for number, (_, sense, side) in enumerate(case.rows)
    }
    subproblems = [
        Subproblem(Listed(list(map(with_rows, columns)), case.capabilities), at_least=least, at_most=most)
        for columns, least, most in case.subproblems
    ]
    return model, bnp.include_branch_and_price(model, rows, subproblems)


def one_row(pricer, **flags):
    model = quiet_model()
    rows = {"a": model.addCons(model.addVar(vtype="I", obj=9) >= 5, **({"modifiable": True} | flags))}
    return model, bnp.include_branch_and_price(model, rows, [Subproblem(pricer)])


@pytest.mark.parametrize("make", [any_rows, partitioning])
@pytest.mark.parametrize("seeds", [range(20), range(20, 40)], ids=str)
def test_random_masters(make, seeds):
    for case in map(make, seeds):
        (model, plugin), optimum = included(case), case.optimum()
        model.optimize()
        if optimum == math.inf:
            assert (model.getStatus(), plugin.solution()) == ("infeasible", None)
        else:
            assert (model.getStatus(), round(model.getObjVal())) == ("optimal", optimum)
            assert sum(column.cost * count for column, count in plugin.solution()) == optimum


@pytest.mark.parametrize("seed", range(8))
def test_the_colouring_example(seed):
    graph = nx.gnp_random_graph(11, 0.5, seed) if seed else nx.mycielski_graph(4)
    model, classes = example("coloring_in_scip")["color"](graph, penalty=20)
    assert (model.getStatus(), len(classes)) == ("optimal", brute_chromatic_number(graph))
    assert sorted(vertex for members in classes for vertex in members) == sorted(graph)
    assert not any(graph.subgraph(members).number_of_edges() for members in classes)


def test_the_users_variables_constraints_and_handlers_take_part():
    """Three units cost 4 in a column, once the shop is open for 10. One unit costs 3 outside."""
    for demand, optimum in (4, 12), (10, 25):
        model, found = quiet_model(), []
        bought, is_open = model.addVar(vtype="I", obj=3), model.addVar(vtype="B", obj=10)
        rows = {"unit": model.addCons(bought == demand, modifiable=True)}
        rows["shop"] = model.addCons(-10 * is_open <= 0, modifiable=True)
        model.attachEventHandlerCallback(lambda *_: found.append(1), [SCIP_EVENTTYPE.BESTSOLFOUND])  # noqa: B023
        plugin = bnp.include_branch_and_price(model, rows, [Subproblem(Listed([Column(4, {"unit": 3, "shop": 1})]))])
        model.optimize()
        assert (round(model.getObjVal()), len(plugin.solution())) == (optimum, round(model.getVal(is_open)))
        assert found


def test_a_limit_can_be_raised():
    case = partitioning(5)
    model, _ = included(case)
    for limit in range(1, 1000):
        model.setParam("limits/nodes", limit)
        model.optimize()
        assert model.getDualbound() <= case.optimum() + 1e-6
        if model.getStatus() != "nodelimit":
            break
    assert round(model.getObjVal()) == case.optimum() and limit > 1


def test_a_pricers_exception_comes_out_of_optimize():
    model, plugin = one_row(lambda problem: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.optimize()
        plugin.solution()  # under a debugger or a coverage tool, it comes from here
    assert model.getStatus() != "optimal"


def test_a_lazy_pricer_gives_no_optimum():
    model, plugin = one_row(lambda problem: bnp.PricingResult([]))
    with pytest.raises(bnp.PluginError, match="its bound does not prove"):
        model.optimize()
        plugin.solution()
    assert model.getStatus() != "optimal"


@pytest.mark.parametrize(
    ("flags", "message"), [({"modifiable": False}, "modifiable=True"), ({"removable": True}, "always be in the LP")]
)
def test_a_row_that_cannot_take_columns_is_refused(flags, message):
    with pytest.raises(bnp.InputError, match=message):
        one_row(Listed([]), **flags)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.setPresolve(SCIP_PARAMSETTING.DEFAULT), "presolving would change the rows"),
        (lambda model: model.setSeparating(SCIP_PARAMSETTING.DEFAULT), "a cut has a dual value"),
        (lambda model: model.setMaximize(), "must minimise"),
    ],
)
def test_a_later_change_that_would_spoil_the_answer_is_refused(change, message):
    model, plugin = one_row(Listed([Column(1, {"a": 2})]))
    change(model)
    with pytest.raises(bnp.InputError, match=message):
        model.optimize()
        plugin.solution()
