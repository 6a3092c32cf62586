"""The clique cover bound for at most 128 vertices, whose sets stay in registers.

Each clique's price is what its first vertex still lacks. That is known before the clique grows, so one pass
builds it and pays its members, with no branch but the loop's own. The lightest vertices come first.
"""

import numpy as np

from bnp.provisional import Bitset, Integers, helper, load, store, trailing_zeros

ZERO, ONE, TWO = np.arange(3, dtype=np.uint64)
WEIGHT_LANES = 8


@helper
def _lowest(word: np.uint64) -> np.uint64:
    return word & (ZERO - word)


@helper
def _everywhere(condition: bool) -> np.uint64:
    return ZERO - np.uint64(condition)


@helper
def _copy_weights(weights: Integers, unpaid: Integers, count: int) -> None:
    for start in range(0, count, WEIGHT_LANES):
        store(unpaid, start, load(weights, start))


@helper
def cover_one_word(rows: Bitset, weights: Integers, gap: int, waiting: np.uint64, unpaid: Integers) -> np.uint64:
    """Those of the waiting vertices that cliques, priced `gap` in all, leave uncovered."""
    too_dear = ZERO
    _copy_weights(weights, unpaid, 64)
    while waiting:
        price = unpaid[np.uint64(trailing_zeros(waiting))]
        if price > gap:
            too_dear, waiting = too_dear | _lowest(waiting), waiting ^ _lowest(waiting)
            continue
        gap, eligible = gap - price, waiting
        while eligible:
            vertex = np.uint64(trailing_zeros(eligible))
            unpaid[vertex] -= price
            waiting ^= _lowest(eligible) & _everywhere(unpaid[vertex] <= 0)
            eligible &= rows[vertex]
    return too_dear


@helper
def _first(low: np.uint64, high: np.uint64) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The first member of a set of two words, as a number and as such a set."""
    is_high = _everywhere(low == ZERO)
    vertex = np.uint64(trailing_zeros(low)) + (np.uint64(trailing_zeros(high)) & is_high)
    return vertex, _lowest(low), _lowest(high) & is_high


@helper
def cover_two_words(rows: Bitset, weights: Integers, gap: int, uncovered: Bitset, unpaid: Integers) -> None:
    """Likewise, in place."""
    _copy_weights(weights, unpaid, 128)
    low, high, dear_low, dear_high = uncovered[0], uncovered[1], ZERO, ZERO
    while low | high:
        vertex, low_bit, high_bit = _first(low, high)
        price = unpaid[vertex]
        if price > gap:
            dear_low, dear_high, low, high = dear_low | low_bit, dear_high | high_bit, low ^ low_bit, high ^ high_bit
            continue
        gap, eligible_low, eligible_high = gap - price, low, high
        while eligible_low | eligible_high:
            vertex, low_bit, high_bit = _first(eligible_low, eligible_high)
            unpaid[vertex] -= price
            is_paid = _everywhere(unpaid[vertex] <= 0)
            low, high = low ^ low_bit & is_paid, high ^ high_bit & is_paid
            eligible_low, eligible_high = eligible_low & rows[TWO * vertex], eligible_high & rows[TWO * vertex + ONE]
    uncovered[0], uncovered[1] = dear_low, dear_high
