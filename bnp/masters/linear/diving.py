"""Diving for a linear master: take the LP's surest columns into the solution, price again, and repeat.

The first dive is greedy. Where a solution at the node's bound seems near, or no rule can split the node, more dives
follow, with some noise and *limited discrepancy*: after a failure they go back some steps and pass over the column that
was taken there, which later steps must not choose either (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019).
"""

import math
import random
from collections import Counter
from collections.abc import Hashable, Iterator

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import Column, Plan
from bnp.masters.linear.stepwise import Steps, Stepwise

TOLERANCE = 1e-6
NODES_BETWEEN_DIVES = 20
NODES_AT_FULL_RATE = 200  # after these, dives become rarer
SLOW_ROOT = 2.0  # estimated seconds, after which a dive need not wait for the root's last round
STEPS_PER_ROW = 2  # for one dive, since with amounts of both signs it could go on for ever
LEAST_STEPS = 20
FURTHER_DIVES = 30
DIVES_FOR_A_SOLUTION = 2
NEAR = 2  # the incumbent's distance from the bound, in units of cost
SHARE_WHEN_NEAR = 2.0
BACK = 1.3
NOISE = 0.3


class Diving(Stepwise):
    """Runs at the root, now and then below it, and at each node that no rule can split."""

    when, share = ("round", "node"), 0.25

    def __init__(self) -> None:
        super().__init__()
        self._due = 0
        """The number of visits from which the next attempt may start."""

    def steps(self, node: MasterNode) -> Steps:
        generator = random.Random(node.seed)
        if not node.is_solved:
            has_cheap_pricers = any(len(subproblem.pricers) > 1 for subproblem in node.subproblems)
            if has_cheap_pricers and node.cutoff == math.inf and node.effort > SLOW_ROOT and (start := node.take([])):
                yield from dive(start, 0, generator)
            return
        if node.visits < self._due and self.share < SHARE_WHEN_NEAR and not node.is_stuck:
            return
        self._due = node.visits + NODES_BETWEEN_DIVES * (1 + math.isqrt(node.visits // NODES_AT_FULL_RATE))
        unit = node.cost_unit
        target = math.ceil(node.lp_value / unit - TOLERANCE) * unit if unit else node.lp_value
        self.share = SHARE_WHEN_NEAR if node.depth == 0 and not node.unit_keys else self.share
        yield from dive(node, 0, generator)
        for attempt in range(1, FURTHER_DIVES + 1):
            # With unit keys, branching finds solutions sooner than more dives do.
            is_promising = node.is_stuck or (not node.unit_keys and node.cutoff <= target + NEAR * unit)
            self.share = SHARE_WHEN_NEAR if is_promising else Diving.share
            if attempt <= DIVES_FOR_A_SOLUTION if node.cutoff == math.inf else is_promising and node.cutoff > target:
                yield from dive(node, attempt, generator)


def dive(node: MasterNode, attempt: int, generator: random.Random) -> Iterator[None]:
    """The attempt 0 is greedy, and ends at its first failure. Others go back, each time twice as far."""
    path: list[tuple[MasterNode, set[Column]]] = [(node, set())]
    steps_back = 1.0
    for _ in range((LEAST_STEPS + STEPS_PER_ROW * len(node.rows)) * (1 + bool(attempt))):
        node, passed = path[-1]
        plan = next(_steps(node, attempt, passed, generator), None)
        rest = None if plan is None else node.take(plan)
        yield
        if plan is not None and rest is not None:
            path.append((rest, set(passed)))
        passed.update(column for column, _ in (plan or ())[:1])
        if rest is None:
            if not attempt or steps_back > len(path):
                return
            del path[max(len(path) + 1 - int(steps_back), 1) :]
            steps_back *= BACK


def _steps(node: MasterNode, attempt: int, passed: set[Column], generator: random.Random) -> Iterator[Plan]:
    """The whole copies, and then single columns. Every other dive leaves one copy of each, to have more room."""
    if not (attempt and node.taken):
        counts = ((column, math.floor(value + TOLERANCE) - attempt % 2) for value, column in _candidates(node, passed))
        if whole := [(column, count) for column, count in counts if count > 0]:
            yield whole
    yield from ([(column, 1)] for column in _surest(node, passed, NOISE * (attempt > 1), generator)[:1])


def _surest(node: MasterNode, passed: set[Column], noise: float, generator: random.Random) -> list[Column]:
    left, pairs = _demands_left(node), _candidates(node, passed)
    pairs.sort(key=lambda pair: (_exceeds(pair[1], left), -pair[0] - noise * generator.random()))
    return [column for _, column in pairs]


def _candidates(node: MasterNode, passed: set[Column]) -> list[tuple[float, Column]]:
    return [
        (value, column)
        for value, column in zip(node.values, node.columns, strict=True)
        if not node.subproblems[column.subproblem or 0].is_blend and not (passed and column in passed)
    ]


def _demands_left(node: MasterNode) -> Counter[Hashable]:
    left = Counter({row.single_key: row.right_side for row in node.rows if row.subproblem is None})
    for column, count in node.taken:
        left.subtract({key: amount * count for key, amount in column.amounts.items() if key in left})
    return left


def _exceeds(column: Column, demands: Counter[Hashable]) -> bool:
    return any(amount > demands[key] for key, amount in column.amounts.items() if key in demands)
