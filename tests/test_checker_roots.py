"""The mycielski and join rules, and what the two versions allow."""

import random
from collections import Counter
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from certificate_tools import assert_rejected, header, with_root, write
from oracles import brute_chromatic_number, is_colorable
from reference_prover import formula_steps

from bnp import verify
from bnp.checker import check, limits
from bnp.checker.limits import CertificateError
from bnp.checker.mycielski import check_image
from bnp.graph.inputs import as_graph


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.gz"


def generalized_mycielski(clique, layers):
    graph = nx.complete_graph(clique)
    for depth in layers:
        size, edges = len(graph), list(graph.edges())
        graph.add_nodes_from(range(depth * size + 1))
        for layer in range(1, depth):
            for tail, head in edges + [edge[::-1] for edge in edges]:
                graph.add_edge(layer * size + tail, (layer - 1) * size + head)
        graph.add_edges_from((depth * size, (depth - 1) * size + vertex) for vertex in range(size))
    return graph


def mycielski_step(node, clique, layers, image):
    return {"rule": "mycielski", "node": node, "clique": clique, "layers": layers, "image": list(image)}


def join_step(node, parts, bounds):
    return {"rule": "join", "node": node, "parts": parts, "bounds": bounds}


def joined(graphs):
    graph = nx.Graph()
    for part in graphs:
        before = len(graph)
        graph = nx.disjoint_union(graph, part)
        graph.add_edges_from((old, new) for old in range(before) for new in range(before, len(graph)))
    return graph


def join_proof():
    """Three 5-cycles, each by another rule, and a vertex."""
    graph = joined([nx.cycle_graph(5), generalized_mycielski(2, [2]), nx.cycle_graph(5), nx.empty_graph(1)])
    steps = [
        join_step(0, [1, 2, 3, 4], [3, 3, 3, 1]),
        {"rule": "subgraph", "node": 1, "vertices": [4, 2, 0, 3, 1]},
        mycielski_step(2, 2, [2], range(5, 10)),
        *formula_steps(3, [12, 11, 10, 13, 14], 2, 2, b""),
        {"rule": "subgraph", "node": 4, "vertices": [15]},
        {"rule": "split", "node": 1, "pair": [2, 1], "same": 5, "differ": 6},
        {"rule": "weights", "node": 5, "weights": [1, 0, 1, 1, 0], "heaviest": 1},
        {"rule": "weights", "node": 6, "weights": [0, 1, 1, 0, 1], "heaviest": 1},
    ]
    return graph, with_root(graph, 10, steps)


@pytest.mark.parametrize(
    ("clique", "layers"), [(2, []), (4, []), (2, [1, 1]), (2, [4]), (3, [3]), (2, [2, 2]), (2, [3, 1]), (2, [2, 3])]
)
def test_mycielski_needs_each_edge_and_proves_the_chromatic_number(path, clique, layers):
    pattern, answer = generalized_mycielski(clique, layers), clique + len(layers)
    assert brute_chromatic_number(pattern) == answer
    image = random.Random(0).sample(range(len(pattern) + 3), len(pattern))
    graph, steps = nx.empty_graph(len(pattern) + 3), [mycielski_step(0, clique, layers, image)]
    graph.add_edges_from((image[tail], image[head]) for tail, head in pattern.edges())
    for bound in 2, answer:
        assert verify(graph, write(path, with_root(graph, bound, steps))).lower_bound == bound
    assert_rejected(graph, write(path, with_root(graph, answer + 1, steps)), "is needed")
    for edge in graph.edges():
        smaller = nx.restricted_view(graph, [], [edge])
        assert_rejected(smaller, write(path, with_root(smaller, answer, steps)), "is not an edge")


def test_the_ordinary_construction_is_that_of_networkx(path):
    graph = nx.mycielski_graph(9)
    assert verify(graph, write(path, with_root(graph, 9, [mycielski_step(0, 2, [2] * 7, range(len(graph)))])))


def test_an_image_passes_exactly_if_it_is_a_homomorphism(path):
    generator, tally = random.Random(0), Counter()
    for seed in range(200):
        graph, layers = nx.gnp_random_graph(6, 0.9, seed), [generator.randint(1, 3)]
        pattern = generalized_mycielski(2, layers)
        image = generator.choices(range(6), k=len(pattern))
        verdict = verify(graph, write(path, with_root(graph, 3, [mycielski_step(0, 2, layers, image)])))
        assert verdict.valid == all(graph.has_edge(image[tail], image[head]) for tail, head in pattern.edges())
        tally[verdict.valid, len(set(image)) < len(image)] += 1
    assert len(tally) == 4


def test_an_image_is_checked_to_its_last_edge(path):
    """A long odd cycle winds onto a triangle, but not onto a single edge."""
    graph, depth = nx.complete_graph(3), 140_000
    for apex in 2, 1:
        steps = [mycielski_step(0, 2, [depth], [0, 1] * depth + [apex])]
        assert verify(graph, write(path, with_root(graph, 3, steps))).valid == (apex == 2)


def test_a_stopped_check_never_succeeds():
    step = SimpleNamespace(clique=2, layers=np.arange(0), image=np.arange(2), vertices=np.arange(2))
    with pytest.raises(CertificateError, match="stopped"):
        check_image(as_graph(nx.complete_graph(2)), step, np.ones(1, np.int64))


def test_edge_limit(path, monkeypatch):
    graph = nx.mycielski_graph(4)
    for step in mycielski_step(0, 10**5, [], [0] * 10**5), mycielski_step(0, 2, [1] * 10**5, [0] * (10**5 + 2)):
        assert_rejected(graph, write(path, with_root(graph, 4, [step])), "passes the limit")
    write(path, with_root(graph, 4, [mycielski_step(0, 2, [2, 2], range(11))]))
    monkeypatch.setattr(limits, "MYCIELSKI_EDGES", 20)
    assert verify(graph, path)
    monkeypatch.setattr(limits, "MYCIELSKI_EDGES", 19)
    assert_rejected(graph, path, "limit of 19")


@pytest.mark.parametrize("threads", [1, 3])
def test_join_of_each_rule_in_any_order(path, threads):
    graph, lines = join_proof()
    lines[1:-1] = random.Random(threads).sample(lines[1:-1], len(lines) - 2)
    calls = []
    verdict = check(graph, write(path, lines), threads=threads, progress=lambda *call: calls.append(call))
    assert verdict.lower_bound == 10 and calls[-1] == (5, 5)


def test_join_needs_each_edge(path):
    graph, lines = join_proof()
    for edge in graph.edges():
        smaller = nx.restricted_view(graph, [], [edge])
        assert not verify(smaller, write(path, [header(smaller, version=2), *lines[1:]]))


def test_random_joins_of_cliques(path):
    generator, tally = random.Random(0), Counter()
    for seed in range(200):
        graph = nx.gnp_random_graph(9, 0.9, seed)
        parts = [generator.sample(range(9), generator.randint(1, 2)) for _ in range(generator.randint(2, 3))]
        steps = [join_step(0, list(range(1, len(parts) + 1)), [len(part) for part in parts])]
        for node, part in enumerate(parts, 1):
            steps.append({"rule": "subgraph", "node": node, "vertices": part})
            steps.append({"rule": "weights", "node": node, "weights": [1] * len(part), "heaviest": 1})
        members = [vertex for part in parts for vertex in part]
        verdict = verify(graph, write(path, with_root(graph, len(members), steps)))
        assert verdict.valid == all(graph.has_edge(*pair) for pair in combinations(members, 2))
        assert not verdict or not is_colorable(graph, len(members) - 1)
        tally[verdict.valid] += 1
    assert tally[True] and tally[False]


@pytest.mark.parametrize("bound", [1, 2])
def test_hundreds_of_parts(path, bound):
    graph, nodes = nx.complete_graph(400), list(range(1, 201))
    steps = [join_step(0, nodes, [bound] * 200)]
    for node in nodes:
        pair = [2 * node - 2, 2 * node - 1]
        steps += formula_steps(node, pair, 0, 1, b"") if node % 2 else [mycielski_step(node, 2, [], pair)]
    assert verify(graph, write(path, with_root(graph, 200 * bound, steps))).lower_bound == 200 * bound


@pytest.mark.parametrize(
    ("index", "change", "reason"),
    [
        (1, {"bounds": [3, 3, 2, 1]}, "join step at node 0: it claims a bound of 9, and 10 is needed"),
        (1, {"bounds": [4, 3, 3, 1]}, "node 5: it has no split"),
        (1, {"bounds": [3, 4, 3, 1]}, "mycielski step at node 2: it claims a bound of 3"),
        (1, {"bounds": [3, 3, 4, 1]}, "formula step at node 3: it claims a bound of 3"),
        (1, {"bounds": [3, 3, 3, 2]}, "node 4: it has no split"),
        (1, {"bounds": [2**62 - 1] * 4}, "node 5: it has no split"),
        (1, {"bounds": [3, 3, 4, 0]}, "out of range"),
        (1, {"bounds": [10]}, "one bound"),
        (1, {"parts": [], "bounds": []}, "claims a bound of 0"),
        (1, {"parts": [4] * 17, "bounds": [1] * 17}, "more parts than vertices"),
        (1, {"parts": [1, 2, 2, 4]}, "node 2 overlaps"),
        (1, {"parts": [1, 2, 3, 0]}, "node 0 has no step that opens a root on some vertices"),
        (1, {"parts": [1, 2, 3, 5]}, "node 5 has no step"),
        (1, {"parts": [1, 2, 3, 99]}, "node 99 has no step"),
        (1, {"parts": [[1], 2, 3, 4]}, "wrong type"),
        (1, {"node": 5}, "already a root or a child"),
        (3, {"node": 1}, "already a root or a child"),
        (3, {"clique": 1, "layers": [1, 2]}, "out of range"),
        (3, {"layers": [0, 4]}, "out of range"),
        (3, {"layers": [2, 2]}, "a vertex for each"),
        (3, {"layers": [1]}, "a vertex for each"),
        (3, {"layers": [2**62 - 1] * 1000}, "a vertex for each"),
        (3, {"clique": 2**62 - 1}, "a vertex for each"),
        (3, {"image": [5, 6, 7, 8, 16]}, "out of range"),
        (3, {"image": [5, 6, 7, 8, 15]}, "overlaps"),
        (4, {"node": 2}, "already a root or a child"),
        (5, {"vertices": []}, "has no vertex"),
        (5, {"vertices": [15, 0]}, "overlaps"),
    ],
)
def test_edited_line(path, index, change, reason):
    graph, lines = join_proof()
    lines[index].update(change)
    assert_rejected(graph, write(path, lines), reason)


def test_unused_steps_may_be_false_but_need_version_2(path):
    graph = nx.path_graph(3)
    proof = [{"rule": "subgraph", "node": 0, "vertices": [0, 1]}]
    proof.append({"rule": "weights", "node": 0, "weights": [1, 1], "heaviest": 1})
    for step in mycielski_step(1, 3, [], [0] * 3), join_step(1, [1, 7], [9, 9]), *formula_steps(1, [0], 1, 9, b"?"):
        lines = with_root(graph, 2, [step, *proof])
        assert verify(graph, write(path, lines))
        assert_rejected(graph, write(path, [header(graph), *lines[1:]]), "line 2: unknown rule in version 1")


def test_fractional_certificates_are_the_same_in_version_2(path):
    graph = nx.path_graph(2)
    conclusion = {"weights": [1, 1], "heaviest": 1, "sets": [[0], [1]], "multiplicities": [1, 1], "coverage": 1}
    assert verify(graph, write(path, [header(graph, "fractional", 2), {"rule": "conclusion", **conclusion}])).optimal
