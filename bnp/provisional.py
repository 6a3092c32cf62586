"""Helpers for authors of pricers and Numba kernels."""

from typing import Any, cast

from bnp.kernels import compiler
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
from bnp.kernels.compiler import BitMatrix, Bitset, FloatMatrix, Floats, Function, IntegerMatrix, Integers
from bnp.kernels.dispatchers import dispatcher_for, register_helpers
from bnp.kernels.frames import descend
from bnp.kernels.intrinsics import common, leading_zeros, members, popcount, scalar_loop, stopped, trailing_zeros
from bnp.kernels.packing import PackedSets, empty_rows, incidence, pack, pack_pairs, renumbered
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.kernels.vectors import lanes_meeting, load, ones_where_above, plus, store
from bnp.masters.linear.numbers import checked_number, common_unit, whole
from bnp.masters.linear.parts import JointRow
from bnp.model.contracts import View
from bnp.runtime.pausing import SLICE, pause
from bnp.storage.fingerprints import fingerprint
from bnp.storage.ownership import is_bnps

__all__ = [
    "SLICE",
    "BitMatrix",
    "Bitset",
    "CoverScratch",
    "FloatMatrix",
    "Floats",
    "IntegerMatrix",
    "Integers",
    "JointRow",
    "PackedSets",
    "RandomState",
    "assign",
    "checked_number",
    "clear",
    "common",
    "common_unit",
    "contains",
    "count_common",
    "cover",
    "descend",
    "empty_rows",
    "fingerprint",
    "first_member",
    "helper",
    "incidence",
    "insert",
    "intersect",
    "kernel",
    "lanes_meeting",
    "last_member",
    "leading_zeros",
    "load",
    "meets",
    "members",
    "ones_where_above",
    "optimize",
    "pack",
    "pack_pairs",
    "pause",
    "plus",
    "popcount",
    "random_below",
    "random_state",
    "remove",
    "renumbered",
    "scalar_loop",
    "stopped",
    "store",
    "subtract",
    "trailing_zeros",
    "unite",
    "weight_of",
    "whole",
]


def optimize(model: Any, problem: View) -> None:
    """Solve a PySCIPOpt model for a plugin's argument, and interrupt SCIP if the run ends."""
    from bnp.scip.model import optimize as until_cancelled  # colouring seldom needs SCIP

    until_cancelled(model, problem._token)


def kernel(function: Function) -> Function:
    """Compile `function` for the types in its annotations, or read it from the cache. It runs without the GIL."""
    if is_bnps(function.__module__):  # which wait for their first call
        return compiler.kernel(function)
    return cast(Function, dispatcher_for(compiler.Kernel(function)))


def helper(function: Function) -> Function:
    """Make `function` callable from any Numba code."""
    compiler.helper(function)
    register_helpers()
    return function


register_helpers()  # those above may be called from a user's own Numba code
