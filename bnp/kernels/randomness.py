"""Repeatable random numbers inside kernels: the SplitMix64 generator, whose state is one word."""

import numpy as np

from bnp.kernels.compiler import Bitset, Integers, helper

RandomState = Bitset


def random_state(seed: int) -> RandomState:
    return np.array([seed % 2**64], dtype=np.uint64)


@helper
def random_below(state: RandomState, limit: int) -> int:
    """A number in [0, limit), for a limit below 2^32."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))  # type: ignore[return-value]


@helper
def draw(state: RandomState, pool: Integers, count: int) -> int:
    """Take a random one of the first `count` elements out of the pool. The last of them moves into its place."""
    place = random_below(state, count)
    drawn, pool[place] = pool[place], pool[count - 1]
    return drawn
