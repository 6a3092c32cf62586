"""Diving with limited backtracking.

A dive makes the LP's largest column a class, re-optimises over the other items, and repeats. It backs
up once the LP shows that it cannot beat the incumbent. A *discrepancy* is a choice of other than the
largest column, and a dive may make only a few.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.masters.cover.contracts import HeuristicResult, HeuristicState

TOLERANCE = 1e-4
DISCREPANCIES = 2
MOST_WAITING = 12  # each holds an LP
STEPS_PER_CLASS = 1.5


class _Dive(NamedTuple):
    """A state, the classes fixed on the way there, and those to fix next."""

    parent: HeuristicState
    fixed: list[list[int]]
    newly_fixed: list[list[int]]
    discrepancies: int


class Diving:
    """Diving rounds the root LP one column at a time, pricing again after each."""

    when = "root"
    capabilities = ("node_reductions", "threads")

    def run(self, state: HeuristicState) -> HeuristicResult:
        best, size = None, len(state.incumbent)
        waiting = list(_choices(state, [], 0))
        for _ in range(int(STEPS_PER_CLASS * size)):
            if not waiting or size <= state.lower_bound:
                break
            # The fewest discrepancies first, and among those the deepest.
            waiting = sorted(waiting, key=lambda each: -each.discrepancies)[-MOST_WAITING:]
            dive = waiting.pop()
            fixed, residual = dive.fixed + dive.newly_fixed, dive.parent.fix(dive.newly_fixed)
            if residual is None:
                break
            remaining = residual.values.sum()
            if len(fixed) + math.ceil(remaining - TOLERANCE) >= size:
                continue
            if remaining < TOLERANCE:
                best, size = fixed, len(fixed)
            else:
                waiting += _choices(residual, fixed, dive.discrepancies)
        return HeuristicResult(best, best or ())


def _choices(state: HeuristicState, fixed: list[list[int]], discrepancies: int) -> Iterator[_Dive]:
    order = np.argsort(-state.values, kind="stable").tolist()
    whole = int((state.values > 1 - TOLERANCE).sum())
    integral = [state.columns[position] for position in order[:whole]]
    fractional = [position for position in order[whole:] if state.values[position] > TOLERANCE]
    if not fractional:
        yield _Dive(state, fixed, integral, discrepancies)
    for rank, position in enumerate(fractional[: DISCREPANCIES - discrepancies + 1]):
        yield _Dive(state, fixed, [*integral, state.columns[position]], discrepancies + rank)
