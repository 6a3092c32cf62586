"""SCIP's users get the model and its parameters, and the answer stays bnp's own."""

import json

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, assert_optimal, assert_valid, brute_chromatic_number, dimacs_text
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Branchrule, Conshdlr, Eventhdlr, Model, Presol, Pricer, Sepa

import bnp
from bnp.cli import main

GROTZSCH, MYCIEL4 = NEEDS_BRANCHING["grotzsch"][0], NEEDS_BRANCHING["myciel4"][0]


def solve_with(graph, prepare=lambda model: None, **options):
    with bnp.scip_model(graph, **options) as session:
        prepare(session.model)
        session.optimize()
    return session.result()


@pytest.mark.parametrize("name", NEEDS_BRANCHING)
def test_one_model_proves_graphs_that_need_branching(name):
    graph, chromatic_number = NEEDS_BRANCHING[name]
    assert_optimal(graph, solve_with(graph), chromatic_number)


@pytest.mark.parametrize("scip_heuristics", [SCIP_PARAMSETTING.OFF, SCIP_PARAMSETTING.AGGRESSIVE])
@pytest.mark.parametrize("seed", range(12))
def test_one_model_matches_brute_force(seed, scip_heuristics):
    graph = nx.gnp_random_graph(1 + 2 * seed, 0.5, seed=seed)
    result = solve_with(graph, lambda model: model.setHeuristics(scip_heuristics), heuristic="none")
    assert_optimal(graph, result, brute_chromatic_number(graph))


class NodeWatcher(Eventhdlr):
    def __init__(self, action):
        self.action = action

    def eventinit(self):
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event):
        self.action(self.model)


def test_an_event_handler_sees_the_tree():
    depths, events = [], []
    with bnp.scip_model(GROTZSCH, observer=events.append) as session:
        assert isinstance(session.model, Model)
        session.model.includeEventhdlr(NodeWatcher(lambda model: depths.append(model.getDepth())), "mine", "")
        session.optimize()
        assert session.model.getPrimalbound() == 4
        assert_optimal(GROTZSCH, session.result(), 4)
    assert max(depths) > 0 and events[0].kind == "incumbent"


@pytest.mark.parametrize(
    ("prepare", "status"),
    [
        (lambda model: model.setParam("limits/nodes", 1), "node_limit"),
        (lambda model: model.setParam("limits/time", 0), "time_limit"),
        (lambda model: model.setParam("limits/gap", 10), "stopped"),
        (lambda model: model.setObjlimit(3), "stopped"),
        (lambda model: model.includeEventhdlr(NodeWatcher(Model.interruptSolve), "mine", ""), "stopped"),
    ],
)
def test_the_status_comes_from_proven_bounds(prepare, status):
    result = solve_with(MYCIEL4, prepare)
    assert_valid(MYCIEL4, result, 5)
    assert result.status == status


@pytest.mark.parametrize(
    "prepare",
    [
        lambda model: model.disablePropagation(),
        lambda model: model.setPresolve(SCIP_PARAMSETTING.DEFAULT),
        lambda model: model.setSeparating(SCIP_PARAMSETTING.DEFAULT),
        lambda model: model.resetParams(),
        lambda model: model.includeBranchrule(Branchrule(), "mine", "", 1, -1, 1.0),
        lambda model: model.includeSepa(Sepa(), "mine", ""),
        lambda model: model.includePricer(Pricer(), "mine", ""),
        lambda model: model.includePresol(Presol(), "mine", "", 1, -1),
        lambda model: model.includeConshdlr(Conshdlr(), "mine", ""),
        lambda model: model.addVar(),
        lambda model: model.addCons(model.getVars()[0] <= 0),
        lambda model: model.setMaximize(),
        lambda model: model.setObjective(2 * model.getVars()[0]),
        lambda model: model.chgVarUb(model.getVars()[0], 0),
        lambda model: model.chgLhs(model.getConss()[0], 0),
        lambda model: model.presolve(),
        lambda model: model.optimize(),
    ],
)
def test_changes_that_break_the_search_are_refused(prepare):
    with pytest.raises(bnp.InputError, match="SCIP"):
        solve_with(GROTZSCH, prepare)


def test_calls_out_of_order_are_input_errors():
    with bnp.scip_model(GROTZSCH) as session:
        with pytest.raises(bnp.InputError, match="no result"):
            session.result()
        session.optimize()
        with pytest.raises(bnp.InputError, match="solved already"):
            session.optimize()
    for call in (session.optimize, lambda: session.model):
        with pytest.raises(bnp.InputError, match="freed"):
            call()


def test_a_model_needs_vertices_and_is_never_reduced():
    with pytest.raises(bnp.InputError, match="vertices"):
        solve_with(nx.Graph())
    with pytest.raises(bnp.InputError, match="'reduce' does not apply"):
        solve_with(GROTZSCH, reduce=True)


def test_a_plugins_exception_leaves_optimize():
    with pytest.raises(ZeroDivisionError):
        solve_with(GROTZSCH, pricer=lambda problem: 1 / 0)


@pytest.mark.parametrize(
    "parameters",
    [
        {"lp/pricing": "s", "lp/presolving": "false"},
        {"nodeselection/bfs/stdpriority": 2**29},
        {"heuristics/fracdiving/freq": 1, "heuristics/rounding/freq": 1},
        {"presolving/maxrounds": 0},
    ],
)
def test_harmless_parameters_pass_through_solve(parameters):
    for graph, chromatic_number in (NEEDS_BRANCHING["grotzsch"], NEEDS_BRANCHING["kneser(7,2)"]):
        assert_optimal(graph, bnp.solve(graph, scip_parameters=parameters), chromatic_number)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("propagating/maxrounds", 0, "refused: propagation"),
        ("separating/gomory/freq", 1, "refused: a cut"),
        ("presolving/maxrounds", 5, "refused: presolving"),
        ("branching/mostinf/priority", 10**8, "refused: give bnp a branching plugin"),
        ("constraints/bnp/propfreq", -1, "refused"),
        ("lp/minsolvedepth", 1, "refused: pricing needs every LP"),
        ("no/such", 1, "has no parameter"),
        ("limits/nodes", 1.5, "does not accept"),
        ("lp/presolving", "perhaps", "does not accept"),
    ],
)
def test_bad_parameters_are_refused_even_if_scip_is_not_needed(name, value, message):
    with pytest.raises(bnp.InputError, match=message) as caught:
        bnp.solve(nx.complete_graph(2), scip_parameters={name: value})
    assert name in str(caught.value)


def test_parameters_pass_through_the_command_line(tmp_path, capsys):
    (tmp_path / "graph.col").write_text(dimacs_text(MYCIEL4))
    command = ["solve", str(tmp_path / "graph.col"), "--json", "--quiet", "--scip-parameter"]
    assert main([*command, "limits/nodes=1"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "node_limit"
    assert main([*command, "propagating/maxrounds=0"]) == 2
    assert "refused" in capsys.readouterr().err
