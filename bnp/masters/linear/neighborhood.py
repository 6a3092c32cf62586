"""Improves the best solution by solving a part of it again, while its other columns stay.

The part grows from one column: a good known column that shares keys with the part frees all the solution's columns
that it shares keys with. The rest of the master is priced and dived into. Parts grow while they hold nothing better.
"""

import math
import random
from collections import defaultdict
from collections.abc import Hashable

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.diving import dive
from bnp.masters.linear.parts import Plan
from bnp.masters.linear.stepwise import Steps, Stepwise

FIRST_EFFORT = 1.0  # a shorter search does not need it
FIRST_SIZE = 3  # columns
LARGEST_SHARE = 0.6  # of the solution's columns
GROWTH = 1.1
LINKS_PER_ROW = 3


class Neighborhood(Stepwise):
    """Runs between the root's rounds too, so that a root which never ends still has a good solution."""

    when, share = ("round", "node"), 0.1

    def __init__(self) -> None:
        super().__init__()
        self._size: float = FIRST_SIZE

    def steps(self, node: MasterNode) -> Steps:
        generator = random.Random(node.seed)
        while node.effort > FIRST_EFFORT and (plan := node.incumbent) and len(plan) * LARGEST_SHARE > FIRST_SIZE - 1:
            before, freed = node.cutoff, _related(node, plan, round(self._size), generator)
            kept = [(column, count - 1 if place in freed else count) for place, (column, count) in enumerate(plan)]
            blends = {number for number, subproblem in enumerate(node.subproblems) if subproblem.is_blend}
            rest = node.take([pair for pair in kept if pair[0].subproblem not in blends], afresh=True)
            if rest is not None:
                yield from dive(rest, 0, generator)
            if node.cutoff == before:  # a part whose LP holds nothing better was too small
                self._size *= GROWTH if rest is None else 1 / math.sqrt(GROWTH)
                self._size = min(max(self._size, FIRST_SIZE), LARGEST_SHARE * len(plan))
            yield None
            if node.effort_left <= 0:
                return  # so that the next attempt has a later node's columns


def _related(node: MasterNode, plan: Plan, size: int, generator: random.Random) -> set[int]:
    """Places in the plan."""
    holders: dict[Hashable, list[int]] = defaultdict(list)
    row_keys = {key for row in node.rows for key in row.coefficients}
    for place, (column, _) in enumerate(plan):
        for key in row_keys.intersection(column.amounts):
            holders[key].append(place)
    links = [
        [holders[key][0] for key in column.amounts if key in holders]
        for column in node.known_columns(LINKS_PER_ROW * len(node.rows))
    ]
    generator.shuffle(links)
    freed = dict.fromkeys([generator.randrange(len(plan))])
    while len(freed) < size:
        link = next((link for link in links if 0 < len(freed.keys() & link) < len(set(link))), None)
        freed |= dict.fromkeys(link or [generator.randrange(len(plan))])
    return set(list(freed)[:size])
