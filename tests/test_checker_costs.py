"""No change to a certificate about weights, lists or demands, or to its question, makes it prove a false bound."""

import copy
import math
import random
from collections import Counter

import networkx as nx
import pytest
from certificate_tools import header, read, write
from cost_oracles import PROBLEMS, TREE, least_cost, random_question

import bnp


def easier(graph, terms, generator):
    """A question whose optimum may be lower."""
    graph, terms, vertex = graph.copy(), copy.deepcopy(terms), generator.choice(list(graph))
    if generator.random() < 0.5:
        graph.remove_edges_from(generator.sample(list(graph.edges), min(graph.size(), generator.randint(1, 3))))
    elif "lists" in terms:
        terms["lists"][vertex] = list(terms["color_costs"])
    else:
        (numbers,) = terms.values()
        numbers[vertex] = generator.randint(0, numbers[vertex])
    return graph, terms


def edited(value, generator):
    if isinstance(value, int):
        return generator.choice([0, max(value - 1, 0), value + 1, value // 2, 2 * value])
    if not (isinstance(value, list) and value):
        return value
    place = generator.randrange(len(value))
    return [*value[:place], *[edited(value[place], generator)] * (generator.random() < 0.9), *value[place + 1 :]]


def mutant(graph, terms, lines, generator):
    graph, terms = easier(graph, terms, generator) if generator.random() < 0.7 else (graph, terms)
    lines = [header(graph, lines[0]["problem"], 4), *copy.deepcopy(lines[1:])]
    for line in generator.choices(lines[1:], k=generator.randint(0, 2)):
        key = generator.choice(list(line))
        line[key] = edited(line[key], generator)
        if "few" in line and generator.random() < 0.3:
            line["few"], line["many"] = line["many"], line["few"]
    if "demands" in terms:  # a wasteful colouring, so that only the proof can expose the lie
        lines[-1]["coloring"] = list(range(sum(terms["demands"].values())))
    elif generator.random() < 0.8:
        lines[-1]["coloring"] = None if "lists" in terms else list(range(len(graph)))
    lines[-1]["lower_bound"] += generator.random() < 0.2
    return graph, terms, lines


def check_mutants(graph, terms, result, path, count):
    generator, tally, original = random.Random(0), Counter(), read(result.certificate)
    for _ in range(count):
        other_graph, other_terms, lines = mutant(graph, terms, original, generator)
        verdict = bnp.verify(other_graph, write(path, lines), **other_terms)
        tally[verdict.valid] += 1
        if verdict:
            upper = math.inf if verdict.upper_bound is None else verdict.upper_bound
            assert verdict.lower_bound <= least_cost(other_graph, **other_terms) <= upper
    return tally


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("options", [TREE, {}], ids=["tree", "levels"])
def test_no_mutant_proves_a_false_bound(tmp_path, problem, options):
    tally = Counter()
    for seed in range(1, 7):
        graph, terms = random_question(problem, seed)
        result = bnp.solve(graph, **terms, **options, certificate=True)
        tally += check_mutants(graph, terms, result, tmp_path / "proof", 40)
    assert min(tally[True], tally[False]) > 10


def test_no_mutant_of_a_count_on_vertices_proves_a_false_bound(tmp_path):
    graph = nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, 10)))
    terms = {"demands": dict.fromkeys(graph, 2) | {0: 3, 5: 3}}
    result = bnp.solve(graph, **terms, **TREE, certificate=True)
    assert any(line.get("holding") for line in read(result.certificate))
    assert check_mutants(graph, terms, result, tmp_path / "proof", 100)[False] > 10


def test_no_mutant_of_a_budget_proves_a_false_bound(tmp_path, methods):
    methods("sat")
    graph = nx.mycielski_graph(4)
    terms = {"weights": {vertex: 1 + vertex * 7 % 11 for vertex in graph}}
    result = bnp.solve(graph, **terms, certificate=True)
    assert result.lower_bound_method == "sat"
    assert check_mutants(graph, terms, result, tmp_path / "proof", 200)[False] > 10


def test_a_split_needs_demands_of_1(tmp_path):
    """With 2 each, neither merging nor parting a pair of a 5-cycle keeps its 5-colouring."""
    graph, bound = nx.cycle_graph(5), {"rule": "bound", "rows": [], "scale": 1, "surplus": []}
    steps = [
        {"rule": "classes", "node": 0, "vertices": list(graph), "levels": []},
        {"rule": "split", "node": 0, "pair": [0, 2], "same": 1, "differ": 2},
        bound | {"node": 1, "weights": [1, 0, 0, 1, 1]},
        bound | {"node": 2, "weights": [1, 1, 1, 0, 0]},
    ]
    for demand, is_valid in ((1, True), (2, False)):
        last = {"rule": "conclusion", "lower_bound": 3 * demand, "root": 0, "coloring": list(range(5 * demand))}
        path = write(tmp_path / "proof", [header(graph, "demands", 4), *steps, last])
        assert bnp.verify(graph, path, demands=dict.fromkeys(graph, demand)).valid == is_valid


def test_a_certificate_names_its_question():
    graph = nx.cycle_graph(5)
    weighted = bnp.solve(graph, weights=dict.fromkeys(graph, 2), certificate=True).certificate
    assert "check it with --weights" in bnp.verify(graph, weighted).reason
    plain = bnp.solve(graph, certificate=True).certificate
    assert read(plain)[0]["version"] == 2
    assert "without --demands" in bnp.verify(graph, plain, demands=dict.fromkeys(graph, 2)).reason
