"""Observers hear the truth as the run goes on, and can end it."""

import csv

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, assert_valid, brute_chromatic_number

import bnp

pytestmark = pytest.mark.usefixtures("without_dsatur")
MYCIEL4 = NEEDS_BRANCHING["myciel4"][0]
KINDS = ["round", "node", "incumbent", "bound"]


@pytest.mark.parametrize("options", [{}, PLAIN], ids=["default", "plain"])
@pytest.mark.parametrize("seed", range(6))
def test_every_event_is_true_when_it_is_sent(seed, options):
    graph = nx.disjoint_union(nx.gnp_random_graph(22, 0.5, seed=seed), nx.cycle_graph(5))
    chromatic_number, events = brute_chromatic_number(graph.subgraph(range(22))), []

    def observer(event):
        events.append(event)
        coloring = event.coloring()
        assert event.lower_bound <= chromatic_number <= len(set(coloring.values())) <= event.upper_bound
        assert all(coloring[first] != coloring[second] for first, second in graph.edges)

    result = bnp.solve(graph, observer=observer, **options)
    assert_optimal(graph, result, chromatic_number)
    for name in ("seconds", "lower_bound", "nodes", "columns", "pricing_rounds"):
        values = [getattr(event, name) for event in events]
        assert values == sorted(values)
    incumbents = [event.upper_bound for event in events if event.kind == "incumbent"]
    assert incumbents == sorted(set(incumbents), reverse=True)
    assert incumbents[-1] == events[-1].lower_bound == chromatic_number


def test_each_observer_hears_each_event():
    first, second = [], []
    result = bnp.solve(MYCIEL4, observer=[first.append, second.append], **PLAIN)
    assert first == second and {event.kind for event in first} == set(KINDS)
    rounds = [event for event in first if event.kind == "round"]
    assert len(rounds) == result.stats["pricing_rounds"]
    assert all(event.threshold >= 1 and event.depth >= 0 for event in rounds)
    assert all(event.lp_bound is None or event.lp_bound <= event.lp_value + 1e-6 for event in rounds)
    assert any(event.depth for event in first if event.kind == "node")


@pytest.mark.parametrize("kind", KINDS)
def test_an_observer_stops_the_run(kind):
    result = bnp.solve(MYCIEL4, observer=lambda event: event.kind == kind and event.stop(), **PLAIN)
    assert_valid(MYCIEL4, result, 5)
    assert result.status == "stopped"


def test_a_stop_after_the_bounds_meet_is_still_optimal():
    result = bnp.solve(MYCIEL4, observer=lambda event: event.lower_bound == 5 and event.stop())
    assert_optimal(MYCIEL4, result, 5)


def test_what_an_observer_returns_means_nothing():
    assert_optimal(MYCIEL4, bnp.solve(MYCIEL4, observer=lambda event: True), 5)


@pytest.mark.parametrize("kind", KINDS)
def test_an_observers_exception_reaches_the_caller(kind):
    def observer(event):
        if event.kind == kind:
            raise LookupError(kind)

    with pytest.raises(LookupError, match=kind):
        bnp.solve(MYCIEL4, observer=observer, **PLAIN)


def test_the_trace_has_a_row_for_each_round(tmp_path):
    events = []
    bnp.solve(MYCIEL4, observer=events.append, trace=tmp_path / "trace.csv")
    rows = csv.DictReader((tmp_path / "trace.csv").read_text().splitlines())
    lp_values = [event.lp_value for event in events if event.kind == "round"]
    assert lp_values and [float(row["lp_value"]) for row in rows] == lp_values


def test_an_observer_must_be_a_function():
    with pytest.raises(bnp.InputError, match="observer must be a function"):
        bnp.solve(MYCIEL4, observer="print")
