"""What the tests of the framework share: a brute-force pricer and cover, and the examples as modules."""

import runpy
from functools import cache
from itertools import combinations
from pathlib import Path

import networkx as nx

import bnp

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


@cache
def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def heaviest(problem):
    """The heaviest stable set and its weight, from a list of all maximal ones."""
    weights = problem.weights.tolist()
    sets = nx.find_cliques(nx.complement(problem.graph))
    column = max(sets, key=lambda column: sum(weights[group] for group in column))
    return column, sum(weights[group] for group in column)


def honest(problem):
    column, weight = heaviest(problem)
    return bnp.PricingResult([column], bound=weight)


def silent(problem):
    return bnp.PricingResult([])


def brute_minimum_cover(items, is_feasible, conflicts=()):
    apart = set(map(frozenset, conflicts))

    @cache
    def fewest(left):
        if not left:
            return 0
        subsets = ((left[0], *rest) for size in range(len(left)) for rest in combinations(left[1:], size))
        return 1 + min(
            fewest(tuple(item for item in left if item not in subset))
            for subset in subsets
            if is_feasible(subset) and apart.isdisjoint(map(frozenset, combinations(subset, 2)))
        )

    return fewest(tuple(items))


def assert_partition(result, items, is_feasible, conflicts=()):
    assert len(result.cover) == result.upper_bound
    covered = [item for subset in result.cover for item in subset]
    assert len(covered) == len(items) and set(covered) == set(items)
    assert all(map(is_feasible, result.cover))
    assert not any(set(pair) <= set(subset) for pair in conflicts for subset in result.cover)
