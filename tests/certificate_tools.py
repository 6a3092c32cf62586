"""Reads, writes and mutates certificates, whoever made them. A certificate here is a list of dictionaries."""

import copy
import gzip
import json
import random
from collections import Counter
from fractions import Fraction

import networkx as nx
from oracles import is_colorable

from bnp.checker import verify
from bnp.graph.identity import canonical_numbers, fingerprint
from bnp.graph.inputs import as_graph


def read(path):
    with gzip.open(path) as file:
        return [json.loads(line) for line in file]


def encode(lines):
    return "".join(json.dumps(line) + "\n" for line in lines).encode()


def write(path, lines):
    path.write_bytes(gzip.compress(encode(lines), 1))
    return path


def header(graph, problem="chromatic", version=1):
    compact = as_graph(graph)
    return {
        "format": "bnp certificate",
        "version": version,
        "problem": problem,
        "vertices": len(compact),
        "edges": compact.edge_count,
        "sha256": fingerprint(compact, canonical_numbers(compact)),
    }


def with_root(graph, lower_bound, steps):
    """A version 2 certificate with its root at node 0, and a colour for each vertex."""
    conclusion = {"rule": "conclusion", "lower_bound": lower_bound, "root": 0, "coloring": list(range(len(graph)))}
    return [header(graph, version=2), *steps, conclusion]


def assert_rejected(graph, path, reason):
    verdict = verify(graph, path)
    assert not verdict and not verdict.optimal and verdict.lower_bound is verdict.upper_bound is None
    assert reason in verdict.reason


def mutate(graph, lines, generator):
    """Copies of the graph and the certificate, with one to three edits."""
    graph, lines = graph.copy(), copy.deepcopy(lines)
    edits = [_change_weights, _change_claim, _raise_bound, _remove_edges, _remove_edges]
    if lines[0]["problem"] == "chromatic":
        edits += [_drop_step, _drop_child, _swap_pair, _swap_children, _change_rule]
    else:
        edits += [_change_cover]
    for edit in generator.choices(edits, k=generator.randint(1, 3)):
        edit(graph, lines, generator)
    return graph, lines


def check_mutants(graph, lines, path, seed, count):
    """Assert that each accepted mutant is true, and count the accepted (True) and the rejected (False)."""
    generator, tally = random.Random(seed), Counter()
    for _ in range(count):
        mutant_graph, mutant = mutate(graph, lines, generator)
        verdict = verify(mutant_graph, write(path, mutant))
        tally[verdict.valid] += 1
        if verdict:
            assert_true(mutant_graph, mutant, verdict)
        else:
            assert verdict.reason
    return tally


def assert_true(graph, lines, verdict):
    if verdict.problem == "chromatic":
        assert verdict.lower_bound == 0 or not is_colorable(graph, verdict.lower_bound - 1)
        assert is_colorable(graph, verdict.upper_bound)
        return
    numbers = canonical_numbers(as_graph(graph)).tolist()
    graph, last = nx.relabel_nodes(graph, dict(zip(graph, numbers, strict=True))), lines[-1]
    for members in nx.find_cliques(nx.complement(graph)):
        assert sum(last["weights"][vertex] for vertex in members) <= last["heaviest"]
    cover = list(zip(last["sets"], last["multiplicities"], strict=True))
    assert all(times > 0 and not graph.subgraph(members).edges for members, times in cover)
    for vertex in graph:
        assert sum(times for members, times in cover if vertex in members) >= last["coverage"]
    assert verdict.lower_bound == Fraction(sum(last["weights"]), last["heaviest"])
    assert verdict.upper_bound == Fraction(sum(last["multiplicities"]), last["coverage"])


def _pick(lines, key, generator):
    """A line with a non-empty `key`, as a list of at most one."""
    having = [line for line in lines if line.get(key, []) != []]
    return generator.sample(having, min(1, len(having)))


def _change_weights(graph, lines, generator):
    for line in _pick(lines, "weights", generator):
        weights = line["weights"]
        place = generator.randrange(len(weights))
        weights[place] = generator.choice([0, weights[place] + 1, 2 * weights[place], max(weights)])


def _change_claim(graph, lines, generator):
    for line in _pick(lines, "heaviest", generator):
        line["heaviest"] = generator.choice([0, line["heaviest"] // 2, line["heaviest"] - 1])


def _raise_bound(graph, lines, generator):
    """Also waste colours and lower the claims, so that only a search can expose the lie."""
    if "lower_bound" not in lines[-1]:
        lines[-1]["heaviest"] -= 1
        return
    colors = lines[-1]["lower_bound"]
    lines[-1].update(lower_bound=colors + 1, coloring=list(range(len(graph))))
    if colors and generator.random() < 0.7:
        for line in lines:
            if line.get("rule") == "weights":
                line["heaviest"] = max(0, min(line["heaviest"], (sum(line["weights"]) - 1) // colors))


def _remove_edges(graph, lines, generator):
    edges = list(graph.edges())
    graph.remove_edges_from(generator.sample(edges, min(len(edges), generator.randint(1, 2))))
    lines[0] = header(graph, lines[0]["problem"], lines[0]["version"])


def _drop_step(graph, lines, generator):
    for line in _pick(lines, "node", generator):
        lines.remove(line)


def _drop_child(graph, lines, generator):
    for split in _pick(lines, "pair", generator):
        child = split[generator.choice(["same", "differ"])]
        lines[:] = [line for line in lines if line.get("node") != child]


def _swap_pair(graph, lines, generator):
    for split in _pick(lines, "pair", generator):
        other = _pick(lines, "pair", generator)[0]
        split["pair"], other["pair"] = other["pair"], split["pair"]
        if generator.random() < 0.5:
            split["pair"][generator.randrange(2)] = generator.randrange(len(graph))


def _swap_children(graph, lines, generator):
    for split in _pick(lines, "pair", generator):
        split["same"], split["differ"] = split["differ"], split["same"]


def _change_rule(graph, lines, generator):
    for line in _pick(lines, "heaviest", generator):
        line["rule"] = "floor" if line["rule"] == "weights" else "weights"


def _change_cover(graph, lines, generator):
    for line in _pick(lines, "sets", generator):
        place = generator.randrange(len(line["sets"]))
        line["sets"][place] = sorted(set(line["sets"][place]) ^ {generator.randrange(len(graph))})
        line["coverage"] += generator.randrange(2)
