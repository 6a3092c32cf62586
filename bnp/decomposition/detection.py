"""Finds blocks in a compact model.

Constraints that look alike form a class: by name, by kind or by length. Each choice of some classes for the master
leaves the connected components of the other constraints as blocks. The best choice has many of the nonzeros in blocks
that are worth solving as integer programs, no block that dwarfs the others, and a small master.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from bnp.decomposition.compact import Compact, Constraint

MOST_CLASSES = 6  # the smallest others count as one
MOST_IN_MASTER = 3  # classes
LEAST_SCORE = 0.1
TRIED_NONZEROS = 2e7  # over all choices

Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]


def detect_blocks(compact: Compact) -> list[list[int]]:
    """The positions of each block's constraints. There are none, or at least two."""
    matrix, best, best_score = _Matrix(compact), None, LEAST_SCORE
    choices = {mask.tobytes(): mask for mask in _masters(compact)}.values()
    for is_master in list(choices)[: max(int(TRIED_NONZEROS / (len(matrix.rows) + 1)), 1)]:
        labels = matrix.components(is_master)
        if (score := matrix.score(labels)) > best_score:
            best, best_score = labels, score
    blocks = defaultdict(list)
    for place, label in enumerate([] if best is None else best.tolist()):
        blocks[label].append(place)
    return [places for label, places in blocks.items() if label >= 0]


def _masters(compact: Compact) -> Iterator[Mask]:
    """With few classes first."""

    def kind(constraint: Constraint) -> Hashable:
        integers = {compact.variables[place].is_integer for place in constraint.terms}
        sides = constraint.lower == constraint.upper, constraint.lower > -np.inf, len(constraint.terms) > 2
        return frozenset(integers), set(constraint.terms.values()) == {1}, *sides

    likenesses: list[Callable[[Constraint], Hashable]] = [
        lambda constraint: re.sub(r"\d+", "", constraint.name),
        kind,
        lambda constraint: len(constraint.terms),
    ]
    classifications = [_classes(list(map(likeness, compact.constraints))) for likeness in likenesses]
    for count in range(MOST_IN_MASTER + 1):
        for classes in classifications:
            yield from (np.isin(classes, chosen) for chosen in combinations(range(classes.max(initial=0) + 1), count))
    lengths = np.array([len(constraint.terms) for constraint in compact.constraints])
    yield from (lengths >= length for length in np.unique(lengths)[::-1][:MOST_CLASSES])


def _classes(likenesses: list[Hashable]) -> Numbers:
    numbers: dict[Hashable, int] = {}
    classes = np.array([numbers.setdefault(likeness, len(numbers)) for likeness in likenesses], np.int64)
    ranks = np.argsort(np.argsort(-np.bincount(classes), kind="stable"))
    return np.minimum(ranks[classes], MOST_CLASSES - 1)


class _Matrix:
    """The row and the column of each nonzero."""

    def __init__(self, compact: Compact) -> None:
        constraints, self._width = compact.constraints, len(compact.variables)
        self._lengths = np.array([len(constraint.terms) for constraint in constraints], np.int64)
        self.rows = np.repeat(np.arange(len(constraints)), self._lengths)
        self._columns = np.array([place for constraint in constraints for place in constraint.terms], np.int64)
        is_integer = np.array([variable.is_integer for variable in compact.variables], bool)
        self._has_integers = np.bincount(self.rows, is_integer[self._columns], len(constraints)) > 0
        self._is_weighted = np.array([len(set(map(abs, each.terms.values()))) > 1 for each in constraints], bool)

    def components(self, is_master: Mask) -> Numbers:
        """For each constraint, the least one of its block, or -1."""
        is_kept = ~is_master[self.rows]
        rows, columns, labels = self.rows[is_kept], self._columns[is_kept], np.arange(len(is_master))
        while True:
            np.minimum.at(by_column := np.full(self._width, len(labels)), columns, labels[rows])
            np.minimum.at(lowered := labels.copy(), labels[rows], by_column[columns])
            while not np.array_equal(jumped := lowered[lowered], lowered):
                lowered = jumped
            if np.array_equal(lowered, labels):
                return np.where(is_master | (self._lengths == 0), -1, labels)
            labels = lowered

    def score(self, labels: Numbers) -> float:
        """From 0 to 1. A block with one or two plain constraints, or with no integer variable, tightens nothing."""
        owners = labels[is_inside := labels >= 0]
        nonzeros = np.bincount(owners, self._lengths[is_inside])
        counts = np.bincount(owners, self._has_integers[is_inside])
        is_worthwhile = (counts > 2) | (np.bincount(owners, (self._has_integers & self._is_weighted)[is_inside]) > 0)
        if is_worthwhile.sum() < 2:
            return 0
        useful_share, largest_share = nonzeros[is_worthwhile].sum() / len(self.rows), nonzeros.max() / nonzeros.sum()
        has_substance = np.median(nonzeros[is_worthwhile]) > 4
        return float(useful_share * (1 - largest_share) * (1 + is_inside.mean()) / 2 * has_substance)
