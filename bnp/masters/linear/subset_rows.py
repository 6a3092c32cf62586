"""Finds the subset rows that an LP solution breaks.

Three keys that occur once each cannot lie two at a time in more than one column: Σ ⌊(a + b + c) / 2⌋·λ ≤ 1, where
a, b and c are a column's amounts of them (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).
"""

from collections import Counter
from collections.abc import Hashable
from itertools import pairwise

import numpy as np

from bnp.kernels.compiler import FloatMatrix, Floats, IntegerMatrix, helper, kernel
from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import Column, Row, SubsetRow

LEAST_VIOLATION = 0.05
MOST_CANDIDATES = 50_000
CUTS_PER_ROUND = 40
CUTS_PER_KEY = 3  # in one round, since cuts on the same keys say much the same


class SubsetRows:
    """Looks at every triple of keys that share columns."""

    capabilities = ("threads", "costly")

    def separate(self, node: MasterNode) -> list[Row]:
        if "subset_rows" not in node.capabilities:
            return []
        fractional = [(column, value) for column, value in zip(node.columns, node.values, strict=True) if value < 0.999]
        used = {key for column, _ in fractional for key in column.amounts}
        keys = [key for key in node.unit_keys if key in used]
        amounts = np.array([[column.amounts.get(key, 0) for column, _ in fractional] for key in keys], np.int64)
        if len(keys) < 3:
            return []
        values = np.array([value for _, value in fractional])
        triples, sums = np.empty((MOST_CANDIDATES, 3), np.int64), np.empty(MOST_CANDIDATES)
        count = _find_violated(amounts, values, np.ascontiguousarray(amounts * values @ amounts.T), triples, sums)
        cuts: list[Row] = []
        uses = Counter[int]()
        for triple in triples[np.argsort(-sums[:count], kind="stable")].tolist():
            if len(cuts) < CUTS_PER_ROUND and all(uses[key] < CUTS_PER_KEY for key in triple):
                uses.update(triple)
                own = [keys[key] for key in triple]
                holders = [fractional[place][0] for place in np.flatnonzero(amounts[triple].sum(axis=0) > 1).tolist()]
                is_limited = "limited_memory" in node.capabilities and not node.is_listed
                cuts.append(SubsetRow(own, _least_memory(own, holders) if is_limited else None))
        return cuts


def _least_memory(keys: list[Hashable], columns: list[Column]) -> set[Hashable] | None:
    """One with which these columns keep their coefficients."""
    if not all(column.sequence for column in columns):
        return None
    memory = set[Hashable]()
    for column in columns:
        places = [place for place, key in enumerate(column.sequence) if key in keys]
        pairs = list(pairwise(places))
        for start, end in [min(pairs, key=lambda pair: pair[1] - pair[0])] if len(places) == 3 else pairs[::2]:
            memory.update(column.sequence[start:end])
    return memory


@helper
def _left_side(amounts: IntegerMatrix, values: Floats, first: int, second: int, third: int) -> float:
    total = 0.0
    for column in range(len(values)):
        total += ((amounts[first, column] + amounts[second, column] + amounts[third, column]) >> 1) * values[column]
    return total


@kernel
def _find_violated(
    amounts: IntegerMatrix, values: Floats, joint: FloatMatrix, triples: IntegerMatrix, sums: Floats
) -> int:
    count = 0
    for first in range(len(amounts)):
        for second in range(first + 1, len(amounts)):
            for third in range(second + 1, len(amounts)):
                if joint[first, second] + joint[first, third] + joint[second, third] <= 1 + LEAST_VIOLATION:
                    continue
                total = _left_side(amounts, values, first, second, third)
                if total > 1 + LEAST_VIOLATION and count < len(sums):
                    triples[count, 0], triples[count, 1], triples[count, 2], sums[count] = first, second, third, total
                    count += 1
    return count
