"""The rules of version 3, in certificates that are built here from the specification alone."""

import copy
import random
from collections import Counter
from itertools import combinations, count

import networkx as nx
import pytest
from certificate_tools import assert_rejected, header, write
from oracles import brute_chromatic_number, is_colorable
from reference_prover import binary_drat, cadical_proof, formula_steps

from bnp import verify

ROTATION = [1, 2, 3, 4, 0]
CYCLE = nx.cycle_graph(5)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.gz"


def certificate(graph, bound, steps, version=3):
    conclusion = {"rule": "conclusion", "lower_bound": bound, "root": 0, "coloring": list(range(len(graph)))}
    return [header(graph, version=version), *steps, conclusion]


def clique_steps(node, vertices):
    weights = {"rule": "weights", "node": node, "weights": [1] * len(vertices), "heaviest": 1}
    return [{"rule": "subgraph", "node": node, "vertices": list(vertices)}, weights]


def cycle_by_orbits(**changes):
    """Merging 0 and 2 makes a triangle, and joining all such pairs makes K5."""
    step = {"rule": "orbit", "node": 0, "vertices": list(CYCLE), "pair": [0, 2], "generators": [ROTATION]}
    return [step | {"same": 1, "differ": 2} | changes, *clique_steps(1, [0, 3, 4]), *clique_steps(2, [0, 1, 3])]


def some_automorphisms(graph, generator):
    """On the vertices' ranks."""
    ranked = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    found = [each for each, _ in zip(nx.vf2pp_all_isomorphisms(ranked, ranked), range(30), strict=False)]
    return [[each[rank] for rank in range(len(graph))] for each in generator.sample(found, min(2, len(found)))]


def orbit(points, generators):
    known = [frozenset(points)]
    for each in known:
        known += {frozenset(images[point] for point in each) for images in generators} - set(known)
    return known


def orbit_steps(graph, bound, node, numbers, generator):
    clique = max(nx.find_cliques(graph), key=len)
    if len(clique) >= bound:
        return clique_steps(node, clique)
    vertices, generators = sorted(graph), some_automorphisms(graph, generator)
    pair = generator.choice(
        [each for each in combinations(range(len(graph)), 2) if vertices[each[0]] not in graph[vertices[each[1]]]]
    )
    same, differ = nx.Graph(nx.contracted_nodes(graph, *(vertices[rank] for rank in pair)).edges), graph.copy()
    differ.add_edges_from([vertices[rank] for rank in each] for each in orbit(pair, generators))
    step = {"rule": "orbit", "node": node, "vertices": vertices, "pair": list(pair), "generators": generators}
    step |= {"same": next(numbers), "differ": next(numbers)}
    children = (
        orbit_steps(child, bound, step[name], numbers, generator)
        for name, child in [("same", same), ("differ", differ)]
    )
    return [step, *(each for steps in children for each in steps)]


def choice_steps(graph, node, numbers, generator):
    if len(graph) < 4:
        return []
    vertices, generators, rank = sorted(graph), some_automorphisms(graph, generator), generator.randrange(len(graph))
    step = {"rule": "choice", "node": node, "vertex": rank, "generators": generators}
    step |= {"taken": next(numbers), "left": next(numbers)}
    taken = graph.subgraph(set(graph) - {vertices[rank], *graph[vertices[rank]]})
    left = graph.subgraph(set(graph) - {vertices[other] for (other,) in orbit([rank], generators)})
    return [
        step,
        *choice_steps(taken, step["taken"], numbers, generator),
        *choice_steps(left, step["left"], numbers, generator),
    ]


def packing_steps(graph, heaviest, generator):
    step = {"rule": "packing", "node": 0, "vertices": sorted(graph), "weights": [1] * len(graph), "heaviest": heaviest}
    return [step, *choice_steps(graph, 0, count(1), generator)]


def symmetric_graphs():
    yield from (
        nx.circulant_graph(*each) for each in [(7, [1]), (7, [1, 2]), (8, [1, 2]), (8, [1, 4]), (10, [1, 2, 5])]
    )
    yield nx.petersen_graph()


def mutant(graph, steps, generator):
    graph, steps = graph.copy(), copy.deepcopy(steps)
    step, kind = generator.choice([each for each in steps if "generators" in each]), generator.randrange(5)
    if kind == 0:
        graph.remove_edges_from(generator.sample(list(graph.edges), 3))
    elif kind == 1 and step["generators"]:
        generator.shuffle(generator.choice(step["generators"]))
    elif kind == 2:
        first, second = ("same", "differ") if "same" in step else ("taken", "left")
        step[first], step[second] = generator.choice(
            [(step[second], step[first]), (step[first], 0), (step[second],) * 2]
        )
    elif kind == 3:
        step |= {"pair": generator.sample(range(5), 2)} if "pair" in step else {"vertex": generator.randrange(5)}
    elif steps[0]["rule"] == "packing":
        steps[0]["weights"][generator.randrange(len(graph))] += 3
    return graph, steps


def test_the_documented_orbit_step(path):
    assert verify(CYCLE, write(path, certificate(CYCLE, 3, cycle_by_orbits()))).lower_bound == 3


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"generators": [[1, 0, 2, 3, 4]]}, "not an automorphism"),
        ({"generators": [[0, 0, 2, 3, 4]]}, "repeats a vertex"),
        ({"generators": [[1, 0]]}, "an image for each vertex"),
        ({"generators": [ROTATION, [0]]}, "differ in length"),
        ({"generators": [1]}, "wrong type"),
        ({"generators": []}, "a stable set outweighs"),
        ({"pair": [0, 1]}, "adjacent"),
        ({"pair": [2, 2]}, "repeats a vertex"),
        ({"pair": [0, 5]}, "out of range"),
        ({"pair": [2, 0]}, "a stable set outweighs"),
        ({"same": 0}, "twice"),
        ({"same": 2}, "twice"),
        ({"differ": 9}, "node 9 has no step"),
    ],
)
def test_a_faulty_orbit_step_is_named(path, changes, reason):
    assert_rejected(CYCLE, write(path, certificate(CYCLE, 3, cycle_by_orbits(**changes))), reason)


def test_an_older_version_has_no_orbit_step(path):
    assert_rejected(
        CYCLE, write(path, certificate(CYCLE, 3, cycle_by_orbits(), version=2)), "unknown rule in version 2"
    )


def test_a_generator_must_keep_the_weights(path):
    packing = {"rule": "packing", "node": 0, "vertices": list(CYCLE), "weights": [0, 3, 0, 3, 0], "heaviest": 2}
    choice = {"rule": "choice", "node": 0, "vertex": 0, "generators": [ROTATION], "taken": 1, "left": 2}
    assert_rejected(CYCLE, write(path, certificate(CYCLE, 3, [packing, choice])), "changes a weight")


def test_true_proofs_pass_and_no_mutant_proves_a_false_bound(path):
    generator, tally = random.Random(0), Counter()
    for graph in symmetric_graphs():
        colors, alpha = brute_chromatic_number(graph), max(map(len, nx.find_cliques(nx.complement(graph))))
        proofs = [(-(-len(graph) // alpha), packing_steps(graph, alpha, generator))]
        proofs += [(colors, orbit_steps(graph, colors, 0, count(1), generator))]
        lie = certificate(graph, -(-len(graph) // (alpha - 1)), packing_steps(graph, alpha - 1, generator))
        assert_rejected(graph, write(path, lie), "too heavy")
        for bound, steps in proofs:
            assert verify(graph, write(path, certificate(graph, bound, steps))).lower_bound == bound
            for _ in range(30):
                (other, changed), claim = mutant(graph, steps, generator), bound + generator.randrange(2)
                verdict = verify(other, write(path, certificate(other, claim, changed)))
                assert not (verdict and is_colorable(other, claim - 1))
                tally[verdict.valid] += 1
    assert tally[True] and tally[False]


def test_a_direct_formula_is_refuted_exactly_when_the_graph_needs_more_colors(path):
    tally = Counter()
    for graph in nx.graph_atlas_g()[20::40]:
        clique = max(nx.find_cliques(graph), key=len)[:2]
        vertices = clique + sorted(set(graph) - set(clique))
        for colors in range(len(clique), min(5, len(graph))):
            has = {
                vertex: [place * colors + color + 1 for color in range(colors)] for place, vertex in enumerate(vertices)
            }
            clauses = [*has.values(), *([has[vertex][place]] for place, vertex in enumerate(clique))]
            clauses += [[-has[one][color], -has[other][color]] for one, other in graph.edges for color in range(colors)]
            steps = formula_steps(0, vertices, len(clique), colors, binary_drat(cadical_proof(clauses) or [("a", [])]))
            steps[0]["rule"] = "direct"
            verdict = verify(graph, write(path, certificate(graph, colors + 1, steps)))
            assert verdict.valid != is_colorable(graph, colors)
            tally[verdict.valid] += 1
    assert tally[True] and tally[False]
