"""Where an exact search keeps its target and the stable sets that it meets."""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import BitMatrix, Bitset, Integers, assign, helper

CAPACITY = 100
COUNT, HEAVIEST = range(2)


class Findings(NamedTuple):
    target: Integers  # one number, shared by all threads: only heavier sets are sought
    enough: int  # the search ends once the target passes this
    worth_keeping: int
    sets: BitMatrix  # row 0 is the heaviest; the others are the latest
    tally: Integers

    @classmethod
    def allocate(cls, size: int, threshold: int, enough: int, worth_keeping: int) -> Self:
        sets = np.empty((CAPACITY + 1, (size + 63) >> 6), np.uint64)
        return cls(np.array([threshold], np.int64), enough, worth_keeping, sets, np.zeros(2, np.int64))

    def with_same_target(self, words: int) -> Self:
        """New findings, for sets of so many words."""
        return self._replace(sets=np.empty((CAPACITY + 1, words), np.uint64), tally=np.zeros(2, np.int64))

    def has_enough(self) -> bool:
        return bool(self.target[0] > self.enough)

    def found(self) -> BitMatrix:
        count = int(self.tally[COUNT])
        return self.sets[: count + 1 if count else 0]


@helper
def report(findings: Findings, stable_set: Bitset, weight: int) -> None:
    assign(findings.sets[1 + findings.tally[COUNT] % CAPACITY], stable_set)
    findings.tally[COUNT] += 1
    if weight > findings.tally[HEAVIEST]:
        findings.tally[HEAVIEST] = weight
        assign(findings.sets[0], stable_set)
        # Threads may race here and lower the target, which only costs time.
        findings.target[0] = max(findings.target[0], weight)
