"""Helpers for authors of Numba kernels."""

from bnp.kernels.bits import (
    assign,
    clear,
    contains,
    count_common,
    first_member,
    insert,
    intersect,
    last_member,
    meets,
    remove,
    subtract,
    unite,
    weight_of,
)
from bnp.kernels.clique_cover import CoverScratch, cover
from bnp.kernels.compiler import BitMatrix, Bitset, IntegerMatrix, Integers, helper, kernel
from bnp.kernels.frames import descend
from bnp.kernels.intrinsics import common, members, popcount, stopped, trailing_zeros
from bnp.kernels.packing import PackedSets, empty_rows, incidence, pack, pack_pairs, renumbered
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.model.general.parts import whole
from bnp.runtime.pausing import SLICE, pause

__all__ = [
    "SLICE",
    "BitMatrix",
    "Bitset",
    "CoverScratch",
    "IntegerMatrix",
    "Integers",
    "PackedSets",
    "RandomState",
    "assign",
    "clear",
    "common",
    "contains",
    "count_common",
    "cover",
    "descend",
    "empty_rows",
    "first_member",
    "helper",
    "incidence",
    "insert",
    "intersect",
    "kernel",
    "last_member",
    "meets",
    "members",
    "pack",
    "pack_pairs",
    "pause",
    "popcount",
    "random_below",
    "random_state",
    "remove",
    "renumbered",
    "stopped",
    "subtract",
    "trailing_zeros",
    "unite",
    "weight_of",
    "whole",
]
