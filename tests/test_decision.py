"""Do k colours suffice? Yes with a colouring, no with a certificate, or unknown."""

import json

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, assert_valid, brute_chromatic_number, dimacs_text

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen

pytestmark = pytest.mark.usefixtures("without_dsatur")
CASES = [(nx.empty_graph(0), 0), (nx.empty_graph(2), 1), (queen(6), 7), *NEEDS_BRANCHING.values()]
CASES += [(graph, brute_chromatic_number(graph)) for graph in map(nx.gnp_random_graph, [26, 30], [0.5, 0.3], [1, 2])]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threads": 2, "mycielski": "none"},
        {"engine": "sat", "heuristic": "none"},
        {"engine": "bnp"},
        {"engine": "bnp", "heuristic": "none", "reduce": False},
        {"scip_parameters": {"display/freq": 1}},
    ],
    ids=str,
)
def test_every_k_near_the_chromatic_number(options):
    for graph, colors in CASES:
        for k in range(max(colors - 2, 0), colors + 2):
            result = bnp.solve(graph, k=k, certificate=True, **options)
            assert_valid(graph, result, colors)
            assert result.status in ("optimal", "decided")
            assert result.colorable is (k >= colors) is (result.upper_bound <= k) is (result.lower_bound <= k)
            verdict = bnp.verify(graph, result.certificate)
            assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


@pytest.mark.parametrize("engine", ["auto", "bnp", "sat"])
def test_it_stops_once_the_question_is_settled(engine):
    """No method could find this graph's chromatic number, which is about 29."""
    graph = nx.gnp_random_graph(250, 0.5, 1)
    for k, answer in [(12, False), (34, True)]:
        result = bnp.solve(graph, k=k, engine=engine)
        assert (result.status, result.colorable, result.chromatic_number) == ("decided", answer, None)


def test_a_hard_component_does_not_hold_up_an_easy_no():
    hard = nx.gnp_random_graph(700, 0.06, 1)
    assert not bnp.is_colorable(nx.disjoint_union(hard, mycielski(5)), 4)
    assert not bnp.is_colorable(nx.disjoint_union(nx.gnp_random_graph(900, 0.1, 1), mycielski(9)), 8)


def test_a_limit_gives_unknown_and_never_no():
    assert bnp.solve(mycielski(6), k=5, time_limit=0).colorable is None
    with pytest.raises(bnp.LimitReached) as caught:
        bnp.is_colorable(mycielski(6), 5, engine="bnp", node_limit=1)
    assert (caught.value.result.status, caught.value.result.colorable) == ("node_limit", None)


def test_the_command_line(tmp_path, capsys):
    path = tmp_path / "graph.col"
    path.write_text(dimacs_text(mycielski(6)))
    for flags, word, value in [
        (["5"], "no", False),
        (["6"], "yes", True),
        (["5", "--time-limit", "0"], "unknown", None),
    ]:
        assert main(["solve", str(path), "-k", *flags]) == 0
        assert capsys.readouterr().out.startswith(f"{flags[0]}-colourable: {word}\n")
        assert main(["solve", str(path), "--json", "-k", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["colorable"] is value


@pytest.mark.parametrize("k", [-1, 2.5, "3", True, None])
def test_a_bad_k_is_named(k):
    with pytest.raises(bnp.InputError, match="k must be a whole number"):
        bnp.is_colorable(queen(4), k)


@pytest.mark.parametrize("function", ["chromatic_number", "fractional_chromatic_number"])
def test_other_questions_refuse_k(function):
    with pytest.raises(bnp.InputError, match="'k' does not apply"):
        getattr(bnp, function)(queen(4), k=3)
