"""Branching for colouring with side conditions.

Each split is on a number of classes. First come those that cost at least some amount, since their numbers fix the
total. Then come the classes of one colour, and Ryan-Foster pairs. With demands above 1 a pair may be together in some
classes and apart in others, so the split is on the classes that hold some vertices together. If the LP solution is
fractional at all, then so is that number for its largest fractional class.
"""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from bnp import MasterNode, Pair, Row
from bnp.provisional import Floats, Integers, JointRow

from .keys import TOLERANCE, Candidate, KeyBranching

SHORT_LIST = 30
PROBED = 20


class ClassBranching(KeyBranching):
    """The keys are the vertices, and then the kinds, whose costs ascend."""

    def __init__(self, vertices: int, costs: Integers) -> None:
        super().__init__(PROBED)
        self._size, self._costs = vertices, costs

    def _candidates(self, node: MasterNode) -> list[Candidate]:
        values, has = np.array(node.values), np.zeros((len(node.values), self._size + len(self._costs)), bool)
        for row, column in zip(has, node.columns, strict=True):
            row[list(column.amounts)] = True
        members, totals = has[:, : self._size], values @ has[:, self._size :]
        units = np.array(node.unit_keys, np.int64)
        if found := list(self._on_costs(totals)):
            return found
        found = [*self._on_kinds(totals), *_on_pairs(members[:, units], values, units)]
        return found or list(_on_joints(members, values))

    def _on_costs(self, totals: Floats) -> Iterator[Candidate]:
        firsts = np.flatnonzero(np.diff(self._costs, prepend=-1))
        dearer = totals[::-1].cumsum()[::-1][firsts]
        is_new = np.append(abs(np.diff(dearer)) > TOLERANCE, True)
        for place in _most_fractional(dearer * is_new if len(firsts) > 1 else dearer[:0]):
            yield _on_keys(("cost", place), range(self._size + firsts[place], self._size + len(totals)), dearer[place])

    def _on_kinds(self, totals: Floats) -> Iterator[Candidate]:
        for kind in _most_fractional(totals) if len(totals) > 1 else ():
            yield _on_keys(("kind", kind), [self._size + kind], totals[kind])


def _most_fractional(totals: Floats) -> list[int]:
    distances = abs(totals - np.rint(totals))
    places = np.flatnonzero(distances > TOLERANCE)
    return places[np.argsort(-distances[places], kind="stable")[:SHORT_LIST]].tolist()


def _on_keys(name: Hashable, keys: Sequence[int], total: float) -> Candidate:
    counted = dict.fromkeys(map(int, keys), 1)
    return Candidate(name, total % 1, (Row(counted, "<=", math.floor(total)), Row(counted, ">=", math.ceil(total))))


def _on_pairs(members: np.ndarray, values: Floats, keys: Integers) -> Iterator[Candidate]:
    """A pair must be together in some column and split by another, or one child would keep the LP solution."""
    joint = (members.T * values) @ members
    split = joint.diagonal() + joint.diagonal()[:, None] - 2 * joint
    merits = np.triu(np.minimum(joint, split / 2), 1).ravel()
    places = np.flatnonzero(merits > TOLERANCE)
    for place in places[np.argsort(-merits[places], kind="stable")[:SHORT_LIST]].tolist():
        first, second = keys[list(divmod(place, len(keys)))].tolist()
        fraction = joint.flat[place] / (joint.flat[place] + split.flat[place] / 2)
        yield Candidate((first, second), fraction, (Pair(first, second, False), Pair(first, second, True)))


def _on_joints(members: np.ndarray, values: Floats) -> Iterator[Candidate]:
    members, places = np.unique(members, axis=0, return_inverse=True)  # one set may be shared among several kinds
    values = np.bincount(places, values).astype(float)
    joint = np.triu((members.T * values) @ members, 1)
    sets = [list(divmod(place, len(joint))) for place in _most_fractional(joint.ravel())]
    if not sets and len(fractional := members[abs(values - np.rint(values)) > TOLERANCE]):
        sets = [np.flatnonzero(fractional[fractional.sum(axis=1).argmax()]).tolist()]
    for vertices in sets:
        total = float(values @ members[:, vertices].all(axis=1))
        children = JointRow(vertices, "<=", math.floor(total)), JointRow(vertices, ">=", math.ceil(total))
        yield from [Candidate(("joint", *vertices), total % 1, children)] * (abs(total - round(total)) > TOLERANCE)
