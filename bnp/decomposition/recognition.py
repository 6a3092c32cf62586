"""Recognises a block that is a knapsack or a stable set problem, for which there are compiled pricers.

Such a block may have an *opener*: a binary variable without which all others are 0, as for a bin or a colour. Its
columns are then the solutions in which the opener is 1, and a block that is left closed supplies no column.
"""

import math
from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import Any

import networkx as nx

import bnp
from bnp.decomposition.blocks import BlockClass

MOST_CONFLICTS = 2_000_000

Inequality = tuple[dict[int, float], float]
"""The terms are at most the side."""


def compiled_pricer(block: BlockClass, keys: Sequence[Hashable]) -> Any:
    """None unless the block is of such a kind. There is a key for each member."""
    variables = [member.variable for member in block.members]
    if not all(variable.is_integer and variable.lower == 0 for variable in variables):
        return None
    inequalities = _inequalities(block)
    openers = {place for terms, _ in inequalities for place, factor in terms.items() if factor < 0}
    if len(openers) > 1 or not all(
        variables[place].upper == 1 and _opens(place, block, inequalities) for place in openers
    ):
        return None
    limits, conflicts, knapsacks = [variable.upper for variable in variables], list[tuple[int, int]](), []
    for given, side in inequalities:
        terms = {place: factor for place, factor in given.items() if place not in openers}
        room = side - sum(given.get(place, 0) for place in openers)
        if room < 0:
            return None
        for place, size in terms.items():
            limits[place] = min(limits[place], math.floor(room / size + 1e-9))
        if len(terms) > 1 and sum(sorted(terms.values())[:2]) > room * (1 + 1e-9) and len(terms) ** 2 < MOST_CONFLICTS:
            conflicts += combinations(terms, 2)
        elif len(terms) > 1:
            knapsacks.append((terms, room))
    if len(knapsacks) > 1 or math.inf in limits:
        return None
    shared = {
        "costs": {key: variable.cost for key, variable in zip(keys, variables, strict=True)},
        "required": [keys[place] for place in openers],
    }
    pairs = [(keys[first], keys[second]) for first, second in conflicts]
    if not knapsacks and set(limits) == {1}:
        graph = nx.empty_graph(keys)
        graph.add_edges_from(pairs)
        return bnp.get_plugin("pricer", "master/stable-set", graph=graph, cost=0, **shared)
    terms, room = knapsacks[0] if knapsacks else ({}, 0)
    sizes = {key: terms.get(place, 0) for place, key in enumerate(keys)}
    return bnp.get_plugin(
        "pricer", "master/knapsack", sizes=sizes, capacity=room, limits=limits, conflicts=pairs, **shared
    )


def _inequalities(block: BlockClass) -> list[Inequality]:
    """Without those that no values of at least 0 can break."""
    found = [(each.terms, each.upper) for each in block.constraints]
    found += [({place: -factor for place, factor in each.terms.items()}, -each.lower) for each in block.constraints]
    return [
        (terms, side) for terms, side in found if side < math.inf and (side < 0 or max(terms.values(), default=0) > 0)
    ]


def _opens(opener: int, block: BlockClass, inequalities: list[Inequality]) -> bool:
    closed = {
        place for terms, side in inequalities for place, factor in terms.items() if opener in terms and factor > side
    }
    return all(side >= 0 for _, side in inequalities) and len(closed - {opener}) == len(block.members) - 1
