"""Branching for a master, which needs no code in most pricers. It takes the first of these that splits the LP solution:

1. A fractional total t of a key gives the children "at most ⌊t⌋" and "at least ⌈t⌉".
2. For a pricer that can only forbid keys, each child forbids one half of a group of alternatives.
3. Two keys that share columns in part give a Ryan-Foster pair, if the pricers allow it.
4. The number of columns whose amounts lie within some bounds is made whole, if their pricer allows that.

Pseudo-costs, which are the LP's past gains for each unit of such a step, choose a short list, and strong branching
picks from that.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from bnp import COUNT, BoundedCount, InputError, MasterNode, Pair, Row

from .amounts import fractional_counts

TOLERANCE = 1e-5
LEAST_GAIN = 1e-3  # of the unit of cost
LARGE_AMOUNT = 20  # one more or less of such a key hardly moves the LP, so it is the last resort
RELIABLE = 16  # after so many probes of one split, its pseudo-costs stand in for more
MOST_CANDIDATES = 100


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
        totals = _usable_totals(node)
        large = {key for column in node.columns for key, amount in column.amounts.items() if abs(amount) > LARGE_AMOUNT}
        # Where a subproblem supplies many columns, their number mostly decides the cost, and other totals can evade.
        counts = [total for total in totals if total.key is COUNT and _has_copies(node, total.subproblem)]
        small = [total for total in totals if total.key not in large]
        found = _on_totals(counts or [total for total in small if total.subproblem is None] or small)
        return found or _on_alternatives(node) or _on_pairs(node) or _on_amounts(node) or _on_totals(totals)

    def _short_list(self, ranked: list[Candidate], count: int) -> list[Candidate]:
        """Half of it is left for those that have no history."""
        known = [each for each in ranked if each.name in self._gains][: count // 2]
        return known + [each for each in ranked if each.name not in self._gains][: count - len(known)]

    def _expected_score(self, candidate: Candidate) -> float:
        history = self._gains.get(candidate.name, [[1.0, 1], [1.0, 1]])
        down, up = (total / count for total, count in history)
        return _score(down * candidate.fraction, up * (1 - candidate.fraction))

    def _probe(self, node: MasterNode, candidate: Candidate) -> float:
        if candidate.name in self._gains and self._gains[candidate.name][0][1] >= RELIABLE:
            return self._expected_score(candidate)
        unit = node.cost_unit or 1e-4 * abs(node.lp_value) or 1
        most = min(node.cutoff - node.lp_value, 0.1 * abs(node.lp_value) + unit)
        gains = [min(node.probe(child) - node.lp_value, most) / unit for child in candidate.children]
        steps = max(candidate.fraction, TOLERANCE), max(1 - candidate.fraction, TOLERANCE)
        for history, gain, step in zip(self._gains[candidate.name], gains, steps, strict=True):
            history[0] += gain / step
            history[1] += 1
        return _score(*gains)


def _score(down: float, up: float) -> float:
    return max(down, LEAST_GAIN) * max(up, LEAST_GAIN)


def _usable_totals(node: MasterNode) -> Sequence[Any]:
    """A pricer that only forbids cannot be asked for more of a key, unless that means forbidding it to all others."""
    limited = {number for number, subproblem in enumerate(node.subproblems) if subproblem.declares("only_forbids")}
    if not limited:
        return node.fractional_totals
    once = {row.single_key for row in node.rows if row.sense == "=="}.intersection(node.unit_keys)
    return [
        total
        for total in node.fractional_totals
        if total.key is COUNT
        or (total.subproblem is not None and (total.subproblem not in limited or total.key in once))
    ]


def _has_copies(node: MasterNode, number: int | None) -> bool:
    subproblems = node.subproblems if number is None else [node.subproblems[number]]
    return not node.unit_keys and any(subproblem.pricers and subproblem.at_most > 1 for subproblem in subproblems)


def _on_totals(totals: Sequence[Any]) -> list[Candidate]:
    ordered = sorted(totals, key=lambda total: abs(total.value % 1 - 0.5) - (total.key is COUNT))
    return [
        Candidate(
            (key, subproblem),
            float(value % 1),
            (Row({key: 1}, "<=", math.floor(value), subproblem), Row({key: 1}, ">=", math.ceil(value), subproblem)),
        )
        for key, subproblem, value in ordered[:MOST_CANDIDATES]
    ]


def _on_alternatives(node: MasterNode) -> list[Candidate]:
    """A subproblem supplies at most one key of each group, so it does without one half or the other."""
    candidates = []
    for number, subproblem in enumerate(node.subproblems):
        totals: dict[Hashable, float] = defaultdict(int)
        for column, value in _own(node, number) if subproblem.alternatives else ():
            for key in column.amounts:
                totals[key] += value
        for place, group in enumerate(subproblem.alternatives if totals else ()):
            ordered = sorted(group, key=lambda key: -totals.get(key, 0))
            halves = ordered[::2], ordered[1::2]
            first, second = (sum(totals.get(key, 0) for key in half) for half in halves)
            if second > node.tolerance:
                without_first, without_second = (Row(dict.fromkeys(half, 1), "<=", 0, number) for half in halves)
                fraction = float(first / (first + second))
                candidates.append(Candidate(("alternatives", number, place), fraction, (without_first, without_second)))
    return candidates


def _on_amounts(node: MasterNode) -> list[Candidate]:
    return [
        Candidate(
            (number, *key_bounds.items()),
            float(count % 1),
            (
                BoundedCount(key_bounds, "<=", math.floor(count), number),
                BoundedCount(key_bounds, ">=", math.ceil(count), number),
            ),
        )
        for number, subproblem in enumerate(node.subproblems)
        if subproblem.can_bound_keys and not subproblem.is_blend
        for key_bounds, count in fractional_counts(
            _own(node, number), subproblem.declares("key_bounds"), node.tolerance
        )
    ][:MOST_CANDIDATES]


def _own(node: MasterNode, subproblem: int) -> list[Any]:
    return [pair for pair in zip(node.columns, node.values, strict=True) if pair[0].subproblem == subproblem]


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
        Candidate((first, second, None), float(value), (Pair(first, second, False), Pair(first, second, True)))
        for first, second, value in shared
        if node.tolerance < value < 1 - node.tolerance and _are_split(node, first, second)
    ]


def _are_split(node: MasterNode, first: Hashable, second: Hashable) -> bool:
    """Whether some column has just one of them. A whole total of a key that a column has twice need not mean that."""
    pairs = zip(node.columns, node.values, strict=True)
    return (
        sum(value for column, value in pairs if (first in column.amounts) != (second in column.amounts))
        > node.tolerance
    )
