"""Branching for the general master that needs no code in the pricer.

A fractional total t of a key gives the children "at most ⌊t⌋" and "at least ⌈t⌉". Pseudo-costs, which are the LP's past
gains for each unit of such a step, choose a short list, and strong branching picks from that. Where all totals are
whole, two keys that share columns in part give a Ryan-Foster pair, if the pricers allow it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

from bnp import COUNT, InputError, MasterNode, Pair, Row

TOLERANCE = 1e-5
LEAST_GAIN = 1e-3


class Candidate(NamedTuple):
    """A way to split a node in two."""

    name: Hashable
    fraction: float
    """How far the LP solution lies from the first child, between 0 and 1."""
    children: tuple[Row | Pair, Row | Pair]


class KeyBranching:
    """Probes `candidates` splits at the root, and fewer further down. With 0, pseudo-costs alone decide."""

    capabilities = ("threads",)

    def __init__(self, candidates: int = 10) -> None:
        if not isinstance(candidates, int) or candidates < 0:
            raise InputError(f"candidates must be a whole number of at least 0, not {candidates!r}")
        self._most_probed = candidates
        self._gains: dict[Hashable, list[list[float]]] = defaultdict(lambda: [[0.0, 0], [0.0, 0]])
        """By name and child: the sum of the gains for a unit step, and their number."""

    def choose(self, node: MasterNode) -> Sequence[Row | Pair] | None:
        candidates = self._candidates(node)
        if not candidates:
            return None
        ranked = sorted(candidates, key=self._expected_score, reverse=True)
        count = max(self._most_probed - node.depth, self._most_probed // 3)
        best = max(self._short_list(ranked, count), key=lambda each: self._probe(node, each), default=ranked[0])
        return best.children[::-1] if best.fraction >= 0.3 else best.children

    def _candidates(self, node: MasterNode) -> list[Candidate]:
        return _on_totals(node) or _on_pairs(node)

    def _short_list(self, ranked: list[Candidate], count: int) -> list[Candidate]:
        """Half of it is left for those that have no history."""
        known = [each for each in ranked if each.name in self._gains][: count // 2]
        return known + [each for each in ranked if each.name not in self._gains][: count - len(known)]

    def _expected_score(self, candidate: Candidate) -> float:
        history = self._gains.get(candidate.name, [[1.0, 1], [1.0, 1]])
        down, up = (total / count for total, count in history)
        return _score(down * candidate.fraction, up * (1 - candidate.fraction))

    def _probe(self, node: MasterNode, candidate: Candidate) -> float:
        most = min(node.cutoff - node.lp_value, 0.1 * abs(node.lp_value) + 1)
        gains = [min(node.probe(child) - node.lp_value, most) for child in candidate.children]
        steps = candidate.fraction, 1 - candidate.fraction
        for history, gain, step in zip(self._gains[candidate.name], gains, steps, strict=True):
            history[0] += gain / step
            history[1] += 1
        return _score(*gains)


def _score(down: float, up: float) -> float:
    return max(down, LEAST_GAIN) * max(up, LEAST_GAIN)


def _on_totals(node: MasterNode) -> list[Candidate]:
    totals = sorted(node.fractional_totals, key=lambda total: abs(total.value % 1 - 0.5) - (total.key is COUNT))
    return [
        Candidate(
            (key, subproblem),
            value % 1,
            (Row({key: 1}, "<=", math.floor(value), subproblem), Row({key: 1}, ">=", math.ceil(value), subproblem)),
        )
        for key, subproblem, value in totals[:100]
    ]


def _on_pairs(node: MasterNode) -> list[Candidate]:
    if "ryan_foster" not in node.capabilities:
        return []
    places = {key: place for place, key in enumerate(node.unit_keys)}
    joint: Counter[tuple[int, int]] = Counter()
    for column, value in zip(node.columns, node.values, strict=True):
        for pair in combinations(sorted(places[key] for key in column.amounts if key in places), 2):
            joint[pair] += value  # type: ignore[assignment]
    shared = [(node.unit_keys[first], node.unit_keys[second], value) for (first, second), value in joint.items()]
    return [
        Candidate((first, second, None), value, (Pair(first, second, False), Pair(first, second, True)))
        for first, second, value in shared
        if TOLERANCE < value < 1 - TOLERANCE and _are_split(node, first, second)
    ]


def _are_split(node: MasterNode, first: Hashable, second: Hashable) -> bool:
    """Whether some column has just one of them. A whole total of a key that a column has twice need not mean that."""
    pairs = zip(node.columns, node.values, strict=True)
    return sum(value for column, value in pairs if (first in column.amounts) != (second in column.amounts)) > TOLERANCE
