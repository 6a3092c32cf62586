import gzip
import os
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from certificate_tools import assert_rejected, check_mutants, encode, header, read, write
from oracles import NEEDS_BRANCHING, brute_chromatic_number
from reference_prover import heaviest, prove, stable_sets

from bnp import InputError, verify
from bnp.checker import check, limits
from bnp.checker.elimination import heaviest_by_elimination
from bnp.checker.family import Family
from bnp.checker.stable_sets import arrange, list_maximal, outweighs

GO = np.zeros(1, np.int64)
CYCLE = nx.cycle_graph(5)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.gz"


def edges_of(graph):
    return np.array(list(graph.edges()), np.int64).reshape(-1, 2)


def maximal_sets(graph):
    return [frozenset(members) for members in nx.find_cliques(nx.complement(graph))]


def unpack(sets, bits):
    """Sorted lists of vertices, where vertex v has the bit `bits[v]`."""
    marks = np.unpackbits(sets.view(np.uint8), axis=1, bitorder="little")[:, bits]
    return sorted(np.flatnonzero(row).tolist() for row in marks)


def assert_heaviest(graph, weights, expected):
    assert not outweighs(weights, edges_of(graph), expected, GO)
    assert outweighs(weights, edges_of(graph), expected - 1, GO)


def weights_step(node, weights, claim, rule="weights"):
    return {"rule": rule, "node": node, "weights": weights, "heaviest": claim}


def split_step(node, pair, same, differ):
    return {"rule": "split", "node": node, "pair": pair, "same": same, "differ": differ}


def chromatic(graph, lower_bound, steps):
    vertices = list(range(len(graph)))
    conclusion = {"rule": "conclusion", "lower_bound": lower_bound, "root": 0, "coloring": vertices}
    return [header(graph), {"rule": "subgraph", "node": 0, "vertices": vertices}, *steps, conclusion]


def cycle_proof():
    steps = [split_step(0, [0, 2], 1, 2), weights_step(1, [1, 0, 0, 1, 1], 1)]
    lines = chromatic(CYCLE, 3, [*steps, weights_step(2, [1, 1, 1, 0, 0], 1)])
    lines[-1]["coloring"] = [0, 1, 0, 1, 7]
    return lines


def fractional_cycle_proof(scale=1):
    conclusion = {
        "rule": "conclusion",
        "weights": [scale] * 5,
        "heaviest": 2 * scale,
        "sets": [[vertex, (vertex + 2) % 5] for vertex in range(5)],
        "multiplicities": [scale] * 5,
        "coverage": 2 * scale,
    }
    return [header(CYCLE, "fractional"), conclusion]


@pytest.mark.parametrize("size", [1, 2, 3, 12, 25, 63, 64, 65, 128, 129])
def test_search_and_listing_match_brute_force(size):
    generator = random.Random(size)
    for seed in range(60 if size < 30 else 4):
        graph = nx.gnp_random_graph(size, generator.uniform(0 if size < 30 else 0.6, 0.9), seed)
        sets, top = maximal_sets(graph), generator.choice([1, 3, 1000, 2**54])
        for least in 1, 0:
            weights = [generator.randint(least, top) for _ in graph]
            best = heaviest(sets, weights)
            assert_heaviest(graph, weights, best)
        order, rows = arrange(np.array(weights), edges_of(graph))
        for limit in -1, best // 2, best - 1, best:
            found = unpack(list_maximal(rows, np.array(weights)[order], limit, GO), np.argsort(order))
            assert found == sorted(sorted(each) for each in sets if heaviest([each], weights) > limit)
        huge = [weight * 10**200 + generator.choice([0, 1, 10**183, 10**199]) for weight in weights]
        assert_heaviest(graph, huge, heaviest(sets, huge))


def test_weights_at_the_edge_of_machine_integers():
    for weight in 2**62 // 5, 2**62 // 5 + 1, 2**62, 2**63, 2**64 - 1:
        assert_heaviest(CYCLE, [weight] * 5, 2 * weight)
        assert not outweighs([weight] * 5, edges_of(CYCLE), 10**100, GO)


def test_elimination_matches_brute_force():
    generator = random.Random(0)
    for seed in range(150):
        graph = nx.gnp_random_graph(generator.randint(1, 14), generator.uniform(0.05, 0.6), seed)
        weights = [generator.randint(0, generator.choice([2, 10**30])) for _ in graph]
        found = heaviest_by_elimination(weights, edges_of(graph), 14, GO)
        assert found == heaviest(maximal_sets(graph), weights)
    assert heaviest_by_elimination([1] * 5, edges_of(CYCLE), 1, GO) is None


def test_large_sparse_graphs():
    assert_heaviest(nx.cycle_graph(5001), [1] * 5001, 2500)
    assert_heaviest(nx.disjoint_union_all([nx.petersen_graph()] * 100), [10**50] * 1000, 400 * 10**50)
    assert_heaviest(nx.cycle_graph(100_000), [1] * 5 + [0] * 99_995, 3)
    graph, generator = nx.random_labeled_tree(1000, seed=1), random.Random(1)
    left, right = map(sorted, nx.bipartite.sets(graph))
    graph.add_edges_from((generator.choice(left), generator.choice(right)) for _ in range(20))
    assert_heaviest(graph, [1] * 1000, 1000 - len(nx.bipartite.maximum_matching(graph)) // 2)


@pytest.mark.parametrize("size", [9, 14, 63, 64, 65, 128])
def test_family_stays_exactly_the_maximal_passing_sets(size):
    generator = random.Random(size)
    for seed in range(30 if size < 20 else 2):
        graph = nx.gnp_random_graph(size, 0.35 if size < 20 else 0.85, seed)
        groups, floors = np.arange(size), []
        family = Family.listed(groups, np.ones(size, np.int64), edges_of(graph), 0, GO)
        while not nx.is_empty(nx.complement(graph)) and len(floors) < 10:
            weights = [generator.randint(0, 5) for _ in range(size)]
            floors.append((weights, generator.randint(0, 5)))
            family = family.above(np.array(weights), family.weigh(np.array(weights)), floors[-1][1])
            first, second = generator.choice(list(nx.non_edges(graph)))
            merge = generator.random() < 0.5
            family = family.split(groups, first, second, merge, GO)
            if merge:
                graph, groups = (
                    nx.contracted_nodes(graph, first, second),
                    np.where(groups == second, first, groups),
                )
            else:
                graph.add_edge(first, second)
            sets = [[at for at, group in enumerate(groups.tolist()) if group in each] for each in maximal_sets(graph)]
            passing = [each for each in sets if all(heaviest([each], by) >= least for by, least in floors)]
            assert unpack(family.sets, family.bits) == sorted(passing)


@pytest.mark.parametrize("floors", [False, True])
def test_atlas_graphs(path, floors):
    for seed, graph in enumerate(nx.graph_atlas_g()[:20] + nx.graph_atlas_g()[20::7]):
        answer = brute_chromatic_number(graph)
        verdict = verify(graph, write(path, prove(graph, answer, seed, floors)))
        assert verdict and verdict.lower_bound == answer
        assert verdict.optimal == (verdict.upper_bound == answer)


@pytest.mark.parametrize("floors", [False, True])
@pytest.mark.parametrize("name", ["grotzsch", "two 5-cycles joined"])
def test_accepted_mutants_are_true(path, name, floors):
    graph, answer = NEEDS_BRANCHING[name]
    graph = nx.convert_node_labels_to_integers(graph)
    lines = prove(graph, answer, floors=floors)
    assert floors or any("pair" in line for line in lines)
    for threads in 1, 3:
        assert verify(graph, write(path, lines), threads=threads).lower_bound == answer
    tally = check_mutants(graph, read(path), path, seed=0, count=150)
    assert tally[True] and tally[False]


def test_accepted_fractional_mutants_are_true(path):
    assert check_mutants(CYCLE, fractional_cycle_proof(10**40), path, seed=0, count=300)[False]


def test_no_proof_of_a_false_bound_passes(path):
    """Random floors with tight true claims, random splits, and leaves that claim whatever they need."""
    generator = random.Random(0)
    for seed in range(300):
        graph = nx.gnp_random_graph(8, 0.5, seed)
        colors, steps, sets = brute_chromatic_number(graph), [], stable_sets(graph)
        for _ in range(generator.randrange(4)):
            weights = [generator.randint(2, 4) for _ in graph]
            claim = heaviest(sets, weights) - (generator.random() < 0.2)
            steps.append(weights_step(0, weights, claim, "floor"))
            sets = [each for each in sets if heaviest([each], weights) >= sum(weights) - (colors - 1) * claim]
        steps.append(split_step(0, list(generator.choice(list(nx.non_edges(graph)))), 1, 2))
        steps += [weights_step(node, [generator.randint(1, 2) for _ in graph], 0) for node in (1, 2)]
        assert_rejected(graph, write(path, chromatic(graph, colors + 1, steps)), "a stable set outweighs")


@pytest.mark.parametrize("floors", [False, True])
def test_a_tie_refutes_nothing(path, floors):
    graph = nx.cycle_graph(6)
    steps = [weights_step(0, [1] * 6, 3, "floor")] * floors + [weights_step(0, [1] * 6, 2)]
    assert_rejected(graph, write(path, chromatic(graph, 3, steps)), "a stable set outweighs 2")


def test_floors_bind_their_node_but_not_its_sibling(path):
    floor, leaf = weights_step(0, [1] * 5, 2, "floor"), weights_step(0, [1, 0, 0, 0, 0], 0)
    assert verify(CYCLE, write(path, chromatic(CYCLE, 3, [leaf, floor])))
    assert_rejected(CYCLE, write(path, chromatic(CYCLE, 3, [leaf])), "weights step at node 0")
    assert_rejected(CYCLE, write(path, chromatic(CYCLE, 4, [leaf, floor])), "weights step at node 0")
    lie = floor | {"heaviest": 1}
    assert_rejected(CYCLE, write(path, chromatic(CYCLE, 3, [leaf, lie])), "line 4, floor step at node 0")
    steps = [split_step(0, [0, 2], 1, 2), floor | {"node": 1, "heaviest": 2, "weights": [1, 0, 0, 2, 2]}]
    steps += [leaf | {"node": 1}, leaf | {"node": 2}]
    assert_rejected(CYCLE, write(path, chromatic(CYCLE, 3, steps)), "weights step at node 2")


@pytest.mark.parametrize("floors", [False, True])
def test_deep_tree(path, floors):
    graph = nx.complete_graph(3)
    graph.add_nodes_from(range(60))
    triangle = [1] * 3 + [0] * 57
    steps = [weights_step(0, triangle, 1, "floor")] * floors
    pairs = list(combinations(range(3, 60), 2))
    for depth, pair in enumerate(pairs):
        steps += [split_step(2 * depth, list(pair), 2 * depth + 1, 2 * depth + 2)]
        steps += [weights_step(2 * depth + 1, triangle, 1)]
    steps.append(weights_step(2 * len(pairs), triangle, 1))
    calls = []
    write(path, chromatic(graph, 3, steps[::-1]))
    assert check(graph, path, threads=2, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and calls[-1] == (2 * len(pairs) + 1,) * 2


def test_labels_and_unused_steps(path):
    lines = cycle_proof()
    lines[1:1] = [weights_step(9, [5], 0), weights_step(0, [1] * 5, 3), split_step(8, [99, 99], 8, 7)]
    graph = nx.Graph([("c", "d"), ("a", "e"), ("b", "c"), ("d", "e"), ("a", "b")])
    verdict = verify(graph, str(write(path, lines)))
    assert (verdict.optimal, verdict.upper_bound, verdict.problem, verdict.reason) == (
        True,
        3,
        "chromatic",
        None,
    )


@pytest.mark.parametrize("scale", [1, 10**500], ids=["small", "huge"])
def test_fractional(path, scale):
    lines = fractional_cycle_proof(scale)
    verdict = verify(CYCLE, write(path, lines))
    assert verdict.optimal and verdict.lower_bound == Fraction(5, 2) and verdict.problem == "fractional"
    lines[1]["weights"][3] += 1
    assert_rejected(CYCLE, write(path, lines), "outweighs")


@pytest.mark.parametrize(
    ("index", "change", "reason"),
    [
        (0, {"format": "other"}, "not a bnp certificate"),
        (0, {"version": 6, "more": 1}, "unknown version 6"),
        (0, {"version": True}, "wrong type"),
        (0, {"problem": []}, "unknown problem"),
        (0, {"problem": "fractional"}, "only a conclusion"),
        (0, {"sha256": "0" * 64}, "another graph"),
        (0, {"edges": 6}, "another graph"),
        (1, {"vertices": [0, 1, 2, 3, 3]}, "repeats"),
        (1, {"vertices": [0, 1, 2, 3, 5]}, "out of range"),
        (1, {"vertices": []}, "not in the subgraph"),
        (2, {"rule": "join"}, "line 3: unknown rule"),
        (2, {"rule": []}, "unknown rule"),
        (2, {"note": 1}, "keys"),
        (2, {"pair": [0, 1]}, "line 3, split step at node 0: the pair is adjacent"),
        (2, {"pair": [2, 2]}, "one group"),
        (2, {"pair": [0, 5]}, "not in the subgraph"),
        (2, {"pair": [0, -3]}, "out of range"),
        (2, {"pair": [0, 2, 3]}, "two positions"),
        (2, {"same": 0}, "already a root or a child"),
        (2, {"differ": 1}, "already a root or a child"),
        (2, {"same": 2, "differ": 1}, "outweighs"),
        (2, {"differ": 3}, "node 3: it has no split"),
        (3, {"weights": [1, 0, 0, 1, 1.0]}, "wrong type"),
        (3, {"weights": [1, 0, 0, 1, True]}, "wrong type"),
        (3, {"weights": [1, 0, 0, 1, float("nan")]}, "wrong type"),
        (3, {"weights": [1, -1, 0, 1, 1]}, "out of range"),
        (3, {"weights": [2**64, 0, 0, 1, 1]}, "out of range"),
        (3, {"weights": [2**61] * 5}, "limit of 2^62"),
        (3, {"weights": [1, 1, 1]}, "each position"),
        (3, {"weights": [0] * 5, "heaviest": 0}, "node 1: it has no split"),
        (3, {"heaviest": 2}, "node 1: it has no split"),
        (5, {"coloring": [0, 1, 0, 1, 0]}, "edge [0, 4]"),
        (5, {"coloring": [0, 1, 2]}, "each vertex"),
        (5, {"lower_bound": 4}, "exceeds"),
        (5, {"lower_bound": 1}, "must be null"),
        (5, {"root": None}, "wrong type"),
        (5, {"root": 1}, "no subgraph step"),
    ],
)
def test_edited_line(path, index, change, reason):
    lines = cycle_proof()
    lines[index].update(change)
    assert_rejected(CYCLE, write(path, lines), reason)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"heaviest": 0}, "out of range"),
        ({"heaviest": 10**4000}, "out of range"),
        ({"coverage": 0}, "out of range"),
        ({"coverage": 3}, "vertex 0 is covered"),
        ({"weights": [1] * 6}, "each vertex"),
        ({"multiplicities": [1, 1, 1, 1, -1]}, "out of range"),
        ({"multiplicities": [1]}, "one multiplicity"),
        ({"sets": 5}, "one multiplicity"),
        ({"sets": [0, 1, 2, 3, 4]}, "wrong type"),
        ({"sets": [[vertex, vertex] for vertex in range(5)]}, "repeats"),
        ({"sets": [[0, 1, 2, 3, 4]] * 5}, "set 0 is not stable"),
    ],
)
def test_edited_fractional_conclusion(path, change, reason):
    first, last = fractional_cycle_proof()
    assert_rejected(CYCLE, write(path, [first, last | change]), reason)


def test_second_splits(path):
    for step, reason in [
        (split_step(0, [0, 3], 3, 4), "already split"),
        (split_step(2, [2, 0], 3, 4), "adjacent"),
        (split_step(2, [0, 3], 0, 4), "already a root"),
    ]:
        lines = cycle_proof()
        lines[4:5] = [step, weights_step(3, [1] * 5, 2), weights_step(4, [1] * 5, 2)]
        assert_rejected(CYCLE, write(path, lines), reason)


def test_malformed_text(path):
    first, whole = encode(cycle_proof()[:1]), encode(cycle_proof())
    for text, reason in [
        (b"", "not a bnp certificate"),
        (encode(cycle_proof()[:-1]), "without a conclusion"),
        (whole + first, "after the conclusion"),
        (first + b"\n", "line 2: not one JSON object"),
        (first + b"[{}]", "not one JSON object"),
        (first + b'{"a":' + b"[" * 10**5 + b"]" * 10**5 + b"}", "not one JSON object"),
        (first + b'{"a":' + b'["]",' * 10**5 + b"}", "not one JSON object"),
        (first + b'{"a":' * 10**5, "not one JSON object"),
        (first + b'{"\xff":1}', "not valid JSON"),
        (first + b'{"node":' + b"9" * 10**5 + b"}", "too many digits"),
        (whole.replace(b'"root"', b'"root": 0, "root"'), "repeated"),
        (b" " * 2 * limits.LINE_BYTES, "longer than the limit"),
    ]:
        path.write_bytes(gzip.compress(text, 1))
        assert_rejected(CYCLE, path, reason)


def test_truncated_or_damaged_file(path):
    data = write(path, cycle_proof()).read_bytes()
    damaged = [data + b"more", data[:-8] + bytes(4) + data[-4:], gzip.decompress(data)]
    for bad in [data[:length] for length in range(len(data))] + damaged:
        path.write_bytes(bad)
        assert_rejected(CYCLE, path, "line")


@pytest.mark.parametrize(
    "name", ["TEXT_BYTES", "STEP_BYTES", "PATH_BYTES", "SEARCH_VERTICES", "FAMILY_SETS", "FAMILY_WORDS"]
)
def test_limits(path, monkeypatch, name):
    lines = cycle_proof()
    lines.insert(2, weights_step(0, [0] * 5, 0, "floor"))
    assert verify(CYCLE, write(path, lines))
    monkeypatch.setattr(limits, name, 4)
    assert_rejected(CYCLE, path, "limit of 4")


def test_bad_arguments(path):
    for certificate in path, path.parent, None, 0, "a\0b":
        with pytest.raises(InputError):
            verify(CYCLE, certificate)
    with pytest.raises(InputError, match="threads"):
        verify(CYCLE, write(path, cycle_proof()), threads=0)


def test_parser_fuzz(path):
    generator, tally = random.Random(0), Counter()
    pieces = [
        b"",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"1e9",
        b"9" * 30,
        *(bytes([byte]) for byte in b'-012,:"[]\\\n\xff'),
    ]
    for _ in range(1000):
        text = bytearray(encode(generator.choice([cycle_proof, fractional_cycle_proof])()))
        for _ in range(generator.randint(1, 2)):
            place = generator.randrange(len(text))
            text[place : place + generator.randrange(3)] = generator.choice(pieces)
        path.write_bytes(gzip.compress(text, 1))
        verdict = verify(CYCLE, path)
        tally[verdict.valid] += 1
        if verdict:
            assert verdict.lower_bound <= (3 if verdict.problem == "chromatic" else 2.5) <= verdict.upper_bound
    assert tally[True] and tally[False]


def test_interrupt_ends_a_hopeless_search(path):
    graph = nx.gnp_random_graph(600, 0.05, 0)
    write(path, chromatic(graph, 5, [weights_step(0, [1] * 600, 149)]))
    calls = []

    def interrupt(done, total):
        calls.append(done)
        if len(calls) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check(graph, path, threads=2, progress=interrupt)


def test_fresh_process_loads_nothing_of_the_solver(path):
    script = (
        "import sys, networkx, bnp.checker;"
        "assert bnp.checker.verify(networkx.cycle_graph(5), sys.argv[1]);"
        "print(*sys.modules)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script, write(path, cycle_proof())]
    modules = subprocess.check_output(command, env=environment, text=True).split()
    ours = {name for name in modules if name.split(".")[0] in ("bnp", "pricers", "branching", "pyscipopt")}
    others = {name for name in ours if not name.startswith("bnp.checker")}
    kernel_cache = {"bnp.kernels", "bnp.kernels.caching", "bnp.runtime", "bnp.runtime.files", "bnp.runtime.memory"}
    assert {name for name in others if not name.startswith("bnp.graph")} == {"bnp", "bnp.errors"} | kernel_cache
    assert "bnp.checker.propagation" not in ours
