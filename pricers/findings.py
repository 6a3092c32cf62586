"""Where an exact search keeps its target and the stable sets that it meets."""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import BitMatrix, Bitset, Integers, assign, empty_rows, helper

CAPACITY = 100
TARGET, WANTED, COUNT, HEAVIEST = range(4)


class Findings(NamedTuple):
    sets: BitMatrix  # row 0 is the heaviest; the others are the latest to outweigh `wanted`
    numbers: Integers

    @classmethod
    def allocate(cls, size: int, target: int, wanted: int) -> Self:
        return cls(empty_rows(CAPACITY + 1, size), np.array([target, min(wanted, target), 0, 0], np.int64))

    def found(self) -> BitMatrix:
        count = int(self.numbers[COUNT])
        return self.sets[: count + 1 if count else 0]


@helper
def report(findings: Findings, stable_set: Bitset, weight: int) -> None:
    numbers = findings.numbers
    assign(findings.sets[1 + numbers[COUNT] % CAPACITY], stable_set)
    numbers[COUNT] += 1
    if weight > numbers[HEAVIEST]:
        numbers[HEAVIEST] = weight
        numbers[TARGET] = max(numbers[TARGET], weight)
        assign(findings.sets[0], stable_set)
