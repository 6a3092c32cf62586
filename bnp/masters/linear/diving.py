"""Diving for a linear master: take the LP's surest columns into the solution, price again, and repeat.

The first dive is greedy. Where a solution at the node's bound seems near, or no rule can split the node, more dives
follow. They choose with some noise, and try another column where a step fails.
"""

import math
import random
from collections import Counter
from collections.abc import Hashable, Iterator

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import Column, Plan

TOLERANCE = 1e-6
NODES_BETWEEN_DIVES = 20
NODES_AT_FULL_RATE = 200  # after these, dives become rarer
STEPS_PER_ROW = 2  # for one dive, since with amounts of both signs it could go on for ever
LEAST_STEPS = 20
FURTHER_DIVES = 30
DIVES_FOR_A_SOLUTION = 2
NEAR = 2  # the incumbent's distance from the bound, in units of cost
ALTERNATIVES = 3  # for one step
MOST_FAILURES = 6  # in one dive
NOISE = 0.3


class Diving:
    """Runs at the root, now and then below it, and at each node that no rule can split."""

    capabilities = ("threads",)

    def run(self, node: MasterNode) -> None:
        """Each whole LP solution on the way is offered by `take`."""
        # The root comes again after a tree with a guessed cutoff, below which dives cannot find a poor solution.
        lacks_solution = node.depth == 0 and node.visits >= NODES_BETWEEN_DIVES and node.cutoff == math.inf
        pause = NODES_BETWEEN_DIVES * (1 + math.isqrt(node.visits // NODES_AT_FULL_RATE))
        if node.visits % pause and not (node.is_stuck or lacks_solution):
            return
        unit, generator = node.cost_unit, random.Random(node.seed)
        target = math.ceil(node.lp_value / unit - TOLERANCE) * unit if unit else node.lp_value
        _dive(node, 0, generator)
        for attempt in range(1, DIVES_FOR_A_SOLUTION + 1):
            if lacks_solution and node.cutoff == math.inf:
                _dive(node, attempt, generator)
        # With unit keys, branching finds solutions sooner than more dives do.
        if node.is_stuck or (node.visits and not node.unit_keys and node.cutoff <= target + NEAR * unit):
            for attempt in range(1, FURTHER_DIVES + 1):
                is_hopeless = node.cutoff == math.inf and attempt > DIVES_FOR_A_SOLUTION
                if node.cutoff > target and not (is_hopeless or node.stop[0]):
                    _dive(node, attempt, generator)


def _dive(node: MasterNode, attempt: int, generator: random.Random) -> None:
    failures_left = MOST_FAILURES if attempt else 0
    for _ in range(LEAST_STEPS + STEPS_PER_ROW * len(node.rows)):
        for plan in _steps(node, attempt, generator):
            if (rest := node.take(plan)) is not None:
                node = rest
                break
            if (failures_left := failures_left - 1) < 0:
                return
        else:
            return


def _steps(node: MasterNode, attempt: int, generator: random.Random) -> Iterator[Plan]:
    """The whole copies, and then single columns. Every other dive leaves one copy of each, to have more room."""
    pairs = list(zip(node.values, node.columns, strict=True))
    pairs = [(value, column) for value, column in pairs if not node.subproblems[column.subproblem or 0].is_blend]
    if not (attempt and node.taken):
        counts = ((column, math.floor(value + TOLERANCE) - attempt % 2) for value, column in pairs)
        if whole := [(column, count) for column, count in counts if count > 0]:
            yield whole
    left, noise = _demands_left(node), NOISE if attempt > 1 else 0
    pairs.sort(key=lambda pair: (_exceeds(pair[1], left), -pair[0] - noise * generator.random()))
    yield from ([(column, 1)] for _, column in pairs[:ALTERNATIVES])


def _demands_left(node: MasterNode) -> Counter[Hashable]:
    left = Counter({row.single_key: row.right_side for row in node.rows if row.subproblem is None})
    for column, count in node.taken:
        left.subtract({key: amount * count for key, amount in column.amounts.items() if key in left})
    return left


def _exceeds(column: Column, demands: Counter[Hashable]) -> bool:
    return any(amount > demands[key] for key, amount in column.amounts.items() if key in demands)
