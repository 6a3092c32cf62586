"""The dense simplex against SoPlex, and the enumeration of stable sets against networkx."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from pyscipopt import LP

from bnp.lp.probing import Prober
from bnp.lp.simplex import CoveringLP
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.decisions import Branch, RyanFoster, respecting
from bnp.masters.cover.heavy_sets import heavy_sets
from bnp.provisional import PackedSets, incidence, pack

GO = np.zeros(1, np.int64)


def soplex_value(columns, size):
    lp = LP()
    lp.addRows([[] for _ in range(size)], lhss=[1] * size, rhss=[lp.infinity()] * size)
    for column in PackedSets(columns):
        lp.addCol([(item, 1) for item in column], obj=1)
    return lp.solve()


def random_columns(size, count, generator):
    return pack([generator.sample(range(size), generator.randint(1, min(size, 7))) for _ in range(count)], size)


def assert_optimal(program):
    assert program.solve()
    value, duals, columns, values = program.optimum()
    assert value == pytest.approx(soplex_value(columns, program.size), abs=1e-5)
    assert (values @ incidence(columns, program.size)).min() > 1 - 1e-5
    assert (incidence(columns, program.size) @ duals).max() < 1 + 1e-8
    assert duals.sum() == pytest.approx(value)
    return value


@pytest.mark.parametrize("size", [2, 9, 63, 64, 65, 130])
def test_columns_come_and_go(size):
    generator, program = random.Random(size), CoveringLP(size, GO)
    program.load(pack([[item] for item in range(size)], size))
    values = [assert_optimal(program)]
    for step in range(8):
        program = program.copy()
        if step % 3 == 0:
            program.drop_factorization()
        program.load(random_columns(size, size, generator), room=2 * size)
        values.append(assert_optimal(program))
    assert all(later <= earlier + 1e-5 for earlier, later in itertools.pairwise(values))


@pytest.mark.parametrize("seed", range(6))
def test_a_decision_and_its_probe(seed):
    size, generator = 40, random.Random(seed)
    program = CoveringLP(size, GO)
    program.load(np.concatenate([pack([[item] for item in range(size)], size), random_columns(size, 200, generator)]))
    value = assert_optimal(program)
    _, _, columns, values = program.optimum()
    pair = PackedSets(columns)[int(values.argmax())][:2]
    first, second = pack([pair[:1], pair[1:]], size)
    for same in (True, False):
        child = program.copy()
        branch = Branch(RyanFoster(*pair, same), first, second)
        child.fix_to_zero(~respecting(Columns(child.columns), [branch.decision]))
        child.load(branch.restrict(Columns(columns))[1].items)
        rise = assert_optimal(child) - value
        estimate = Prober(program, 1000).rise(first, second, same, 1000, 10)[0]
        # A `differ` probe keeps only the better part of each column.
        assert estimate == pytest.approx(rise, abs=1e-4) if same else estimate >= rise - 1e-4


@pytest.mark.parametrize(("size", "density"), [(1, 0), (18, 0.1), (25, 0.3), (64, 0.7), (65, 0.7), (128, 0.9)])
def test_enumeration(size, density):
    graph, generator = nx.gnp_random_graph(size, density, size), random.Random(size)
    weights = np.array([generator.choice([0, 0, 1, 5, 9]) for _ in graph])
    adjacency = pack([list(graph[vertex]) for vertex in graph], size)
    maximal = sorted(map(sorted, nx.find_cliques(nx.complement(graph))))
    heaviest = max(weights[each].sum() for each in maximal)
    for least in (-1, 0, 1, heaviest // 2, heaviest, heaviest + 1):
        expected = [each for each in maximal if weights[each].sum() >= least]
        assert sorted(PackedSets(heavy_sets(adjacency, weights, least, 10**5, 10**7, GO))) == expected
        if len(expected) > 1:
            assert heavy_sets(adjacency, weights, least, len(expected) - 1, 10**7, GO) is None
            assert heavy_sets(adjacency, weights, least, 10**5, 1, GO) is None
